"""Learns each demand type's rate of arrival from what the sites reported. docs/forecast.md describes the model.

A type's rate is the demand file's figure times three factors: its location's, which moves from round to round, its
cohort's, and a small one of its own. Queues' totals tell of the first, and the mix within queues of the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.special import ndtri

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.linear.solver import incidence
from epora_core.programme.turnout_model import TurnoutModel
from epora_core.progress import checkpoint

ROUNDS_USED = 16
_STEPS = 12
# The weight that a round's mix of groups keeps with each later round.
_FADING = 0.8
# Standard deviations, in logs, before any count is seen.
_COHORT_SPREAD, _TYPE_SPREAD = 0.3, 0.03
# The share of a type that is taken to be still waiting when the demand file says that all have been served.
_LEAST_WAITING = 0.02
_Z = float(ndtri(0.95))


@dataclass(frozen=True, eq=False)
class Turnout:
    """One round's counts. A *queue* is the people of one location who waited for the same stock or the same line."""

    # Counts × demand types: whom each count is of. No type is in two counts.
    covers: csr_array
    # By count.
    served: Floats
    queue: Ints
    # By queue. `turned_away` is NaN where it wasn't reported. `exposure` is the share of the demand that could have
    # been counted, which is below 1 when only some of a location's sites reported.
    turned_away: Floats
    sold_out: Bools
    exposure: Floats


@dataclass(frozen=True, eq=False)
class Forecast:
    """By type, for the next round. The range holds the true rate nine times in ten."""

    demand: Floats
    low: Floats
    high: Floats


def learn(prior: Floats, place: Ints, cohort: Ints, rounds: Sequence[Turnout], once: bool = False) -> Forecast:
    """`prior` is the demand file, and `rounds` are in order. With `once`, the people served leave the demand."""
    bases = _bases(prior, rounds, once)
    counts = _Counts(rounds[-ROUNDS_USED:], bases[-ROUNDS_USED - 1 : -1], place)
    model = TurnoutModel(counts.place, counts.round, counts.came, counts.is_at_least, place.max() + 1, counts.rounds)
    cohorts = _Factors(cohort, _COHORT_SPREAD)
    types = _Factors(np.arange(len(prior)), _TYPE_SPREAD)
    for step in range(_STEPS):
        checkpoint()
        factor = np.exp(cohorts.by_type + types.by_type)
        for _ in range(2):
            model.refine(np.log(counts.by_queue @ (counts.covers @ factor)))
        # Cohorts go first, so that a type's own factor takes only what its cohort's can't explain.
        if step < _STEPS * 2 // 3:
            cohorts.refine(counts, factor, model, across_places=True)
        else:
            types.refine(counts, factor, model, across_places=False)
    demand = bases[-1] * np.exp(cohorts.by_type + types.by_type + model.next_mean[place])
    variance = model.next_variance[place] + sum(each.share_variance(demand, place) for each in (cohorts, types))
    width = np.exp(_Z * np.sqrt(variance))
    return Forecast(demand, demand / width, demand * width)


def _bases(prior: Floats, rounds: Sequence[Turnout], once: bool) -> list[Floats]:
    """The demand that the factors multiply, in each round and then in the next."""
    base = prior.astype(float)
    for each in rounds:
        # People came where the demand file has none, so their count stands in for it.
        size = np.diff(each.covers.indptr)
        base = base + ratio(each.served * (each.covers @ base == 0), size, 0) @ each.covers
    bases, before = [base], np.zeros(len(base))
    for each in rounds:
        if once:
            before += bases[-1] * (ratio(each.served, each.covers @ bases[-1], 0) @ each.covers)
        bases.append(np.maximum(base - before, _LEAST_WAITING * base))
    return bases


class _Counts:
    """All rounds' counts end to end, without the queues that say nothing."""

    def __init__(self, rounds: Sequence[Turnout], bases: Sequence[Floats], place: Ints) -> None:
        def joined(parts: list, kind: type = float) -> np.ndarray:
            return np.concatenate([np.empty(0, kind), *parts]).astype(kind)

        self.rounds, sizes = len(rounds), [len(each.exposure) for each in rounds]
        first = np.cumsum([0, *sizes])
        queue = joined([each.queue + first[at] for at, each in enumerate(rounds)], int)
        served, turned_away = joined([each.served for each in rounds]), joined([each.turned_away for each in rounds])
        blocks = [
            diags_array(each.exposure[each.queue].astype(float)) @ each.covers @ diags_array(base)
            for each, base in zip(rounds, bases, strict=True)
            if len(each.queue)
        ]
        covers = csr_array(vstack([csr_array((0, len(place))), *blocks]))
        covers.eliminate_zeros()
        came = totals(queue, served, first[-1]) + np.nan_to_num(turned_away)
        is_at_least = joined([each.sold_out for each in rounds], bool) & np.isnan(turned_away)
        kept = (np.diff(covers.indptr) > 0) & ~(is_at_least & (came <= 0))[queue]
        queues, example, self.queue = np.unique(queue[kept], return_index=True, return_inverse=True)
        # `covers` holds the people expected of each type, before any factor.
        self.covers, self.served = covers[kept], served[kept]
        self.came, self.is_at_least = came[queues], is_at_least[queues]
        self.round = np.repeat(np.arange(self.rounds), sizes)[queues]
        self.place = place[self.covers.indices[self.covers.indptr[example]]]
        self.by_queue = incidence(self.queue, len(queues))


class _Factors:
    """Log factors on sets of types, each pulled towards 0. They are fitted by Newton's method, one at a time."""

    def __init__(self, label: Ints, spread: float) -> None:
        self._label, self._members = label, csr_array(incidence(label, label.max() + 1).T)
        self._usual = self._spread = spread**2
        self._log, self._information = np.zeros((2, label.max() + 1))

    @property
    def by_type(self) -> Floats:
        return self._log[self._label]

    def refine(self, counts: _Counts, factor: Floats, model: TurnoutModel, across_places: bool) -> None:
        expected = counts.covers @ diags_array(factor) @ self._members
        in_count, queue = counts.covers @ factor, counts.queue
        in_queue, fading = counts.by_queue @ in_count, _FADING ** (counts.rounds - 1 - counts.round[queue])
        count_shares = diags_array(1 / in_count) @ expected
        queue_shares = diags_array(1 / in_queue) @ counts.by_queue @ expected
        # Within a queue, the people served are a fair sample of those who came, even if it sold out.
        due = (counts.by_queue @ counts.served / in_queue)[queue] * in_count
        slope = (fading * (counts.served - due)) @ count_shares
        self._information = _scatter(count_shares, fading * due, queue)[0]

        within, place_shares = _scatter(queue_shares, model.precision, counts.place)
        pull, places = model.pull, place_shares.shape[0]
        if across_places:
            within += model.place_information[:places] @ place_shares
        else:
            mean = ratio(totals(counts.place, pull, places), totals(counts.place, model.precision, places), 0)
            pull = pull - model.precision * mean[counts.place]
        self._information += within
        slope += pull @ queue_shares - self._log / self._spread
        # Half a step, since factors that share a queue all move at once.
        self._log += np.clip(0.5 * slope / (self._information + 1 / self._spread), -0.5, 0.5)
        known = self._information / (self._information + 1 / self._spread)
        self._spread = (self._log @ self._log + self._usual) / (known.sum() + 1)

    def share_variance(self, demand: Floats, place: Ints) -> Floats:
        """By type, what these factors leave uncertain in the log of its share of its location's demand."""
        parts, part = np.unique(np.column_stack([place, self._label]), axis=0, return_inverse=True)
        where, label = parts.T
        share = ratio(totals(part, demand, len(parts)), totals(place, demand, place.max() + 1)[where], 0)
        variance = 1 / (self._information + 1 / self._spread)[label]
        whole = totals(where, share**2 * variance, place.max() + 1)[where]
        return np.maximum(variance * (1 - 2 * share) + whole, 0)[part]


def _scatter(shares: csr_array, weight: Floats, block: Ints) -> tuple[Floats, csr_array]:
    """Each column's weighted sum of squares about its blocks' means, and those means."""
    blocks = block.max(initial=0) + 1
    weighted = incidence(block, blocks) @ diags_array(weight)
    block_weight = totals(block, weight, blocks)
    means = csr_array(diags_array(ratio(np.ones(blocks), block_weight, 0)) @ weighted @ shares)
    return np.maximum(weight @ shares.power(2) - block_weight @ means.power(2), 0), means
