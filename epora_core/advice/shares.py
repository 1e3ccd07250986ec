"""Which groups get less than their target share, judged among the people whose group is known."""

from dataclasses import dataclass

import numpy as np

from epora_core.advice.confidence import LARGE, SLIGHT, margin
from epora_core.model import Bools, Floats, Groups, Instance, ratio
from epora_core.model.dataset import Record
from epora_core.model.membership import is_unknown, unknown_mask
from epora_core.simulation.estimates import Outcome

# Targets that add up to this much are meant to describe everyone.
_NEARLY_EVERYONE = 0.9
# A group that is turned away less often than this is short of arrivals, not of service.
_HARDLY_EVER = 0.005


@dataclass(frozen=True, eq=False)
class Shares:
    """One policy's fairness to some groups, counting those served before. Indices are worst first."""

    groups: Groups
    # By group: its share of those served whose group is known, and the people it lacks for its target share.
    share: Floats
    missing: Floats
    under_served: tuple[int, ...]
    # Below their share although nearly all who come are served.
    under_represented: tuple[int, ...]
    # Neither found short nor cleared.
    in_doubt: tuple[int, ...]
    # Whether the first of `under_served` is surely worse off than the rest.
    has_clear_worst: bool
    # Whether people with no target take so much that the groups were measured against each other.
    among_themselves: bool


def unknown_shares(instance: Instance, record: Record | None) -> dict[str, float]:
    """For each targeted attribute that has any: the share of people, expected or served before, of unknown group."""
    everyone = instance.total_before + instance.demand_total
    shares = {
        attribute: _unknown(instance, instance.types.demand, record, attribute) / everyone
        for attribute in dict.fromkeys(instance.groups.attributes)
    }
    return {attribute: share for attribute, share in shares.items() if share > 0}


def shares_under(instance: Instance, outcome: Outcome, record: Record | None, watched: bool = False) -> Shares:
    groups, standing, before = instance.groups, outcome, instance.group_before
    if watched:
        assert instance.watched and outcome.watched
        groups, standing = instance.watched, outcome.watched  # type: ignore[assignment]
        before = instance.history.by_watched if instance.history else np.zeros(len(groups))
    served, everyone = before + standing.group_means, instance.total_before + outcome.means.total
    judged = np.array([not is_unknown(name) for name in groups.names])
    known, base = np.zeros((2, len(groups)))
    for attribute in set(groups.attributes):
        own = np.array(groups.attributes) == attribute
        unknown = max(_unknown(instance, outcome.means.by_type, record, attribute), served[own & ~judged].sum())
        peers, wanted = served[own & judged].sum(), groups.target[own & judged].sum()
        known[own] = base[own] = everyone - unknown
        if wanted >= _NEARLY_EVERYONE and (own & judged).sum() > 1:
            base[own] = min(everyone - unknown, peers / wanted)

    due = base * groups.target
    fairness = ratio(served, due)
    comes = groups.members @ (instance.types.demand * instance.has_supply_in_reach) > 0
    # The base is noisy too: it is taken as a binomial share of everyone, and its error is added in full.
    base_error = np.sqrt(ratio(np.maximum(1 - ratio(base, everyone, 1), 0), base * max(outcome.runs, 1), 0))
    error = standing.rsr.error * ratio(everyone, base) + fairness * base_error
    slack = 0 * error if outcome.is_exact else margin(error, outcome.runs, len(groups), ratio(comes, due))
    low, high = fairness - slack, fairness + slack

    def worst_first(mask: Bools) -> tuple[int, ...]:
        return tuple(at for at in np.argsort(fairness, kind="stable").tolist() if mask[at])

    short, welcomed = judged & (high < 1 - SLIGHT), _hardly_refused(instance, groups, outcome)
    under_served = worst_first(short & ~welcomed)
    rivals = judged & ~welcomed
    rivals[list(under_served[:1])] = False
    return Shares(
        groups,
        np.where(judged, ratio(served, known), np.nan),
        known * groups.target - served,
        under_served,
        worst_first(short & welcomed),
        worst_first(judged & (due > 0) & ~short & ~welcomed & ~(low >= 1 - LARGE)),
        bool(under_served and (low[rivals] > high[under_served[0]]).all()),
        bool((base < (1 - SLIGHT) * known).any()),
    )


def _hardly_refused(instance: Instance, groups: Groups, outcome: Outcome) -> Bools:
    """A group that no run met counts as refused if any of it is out of reach of supply."""
    members, seen = groups.members, outcome.simulated
    stranded = ratio(
        members @ (instance.types.demand * ~instance.has_supply_in_reach), members @ instance.types.demand, 0
    )
    refused = ratio(members @ (seen.arrived - seen.by_type), members @ seen.arrived, 0)
    return np.maximum(refused, stranded) < _HARDLY_EVER


def _unknown(instance: Instance, by_type: Floats, record: Record | None, attribute: str) -> float:
    count = by_type[unknown_mask(instance.types, attribute)].sum() if attribute in instance.types.attributes else 0
    if record and attribute in record.attributes:
        count += record.served[unknown_mask(record, attribute)].sum()
    return float(count)
