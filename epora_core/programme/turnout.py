"""Turns a round's reports into what the forecast learns from: who came, and where more may have come."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.model.markers import is_unknown
from epora_core.programme.books import Books, Round
from epora_core.programme.forecast import Turnout
from epora_core.programme.inputs import Inputs
from epora_core.programme.ledger import Figures, Measure

# In place of a cell: people whose group wasn't given, and people who are in no demand type.
VAGUE, STRANGERS = -1, -2


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines of a round's sheets, beside its reports. `line` and `cell` list who is on each."""

    line: Ints
    cell: Ints
    # By line: a shelf of its site, its limit, and the most and the least that it can have served.
    shelf: Ints
    limit: Floats
    most: Floats
    least: Floats


class Cells:
    """A *cell* is the people who use one location's sites and whom its reports can't tell apart."""

    def __init__(self, inputs: Inputs, books: Books) -> None:
        self.shelves, types = books.shelves, inputs.instance.types
        self.places = len(inputs.dataset.places)
        self.place_of_shelf = inputs.place_of(site.location for site in self.shelves.sites)
        was_sent = sum((each.shipped for each in books.rounds), np.zeros(len(self.shelves))) > 0
        self.place_of_type = np.where(
            np.isin(types.place, self.place_of_shelf[was_sent]), types.place, inputs.nearest_place
        )
        cohorts: dict[tuple[str, ...], int] = {}
        labels = [tuple(dict(each.labels)[name] for name in inputs.personal) for each in inputs.people]
        cohort = np.array([cohorts.setdefault(own, len(cohorts)) for own in labels])
        self.cohorts = list(cohorts)
        self._keys, self.of_type = np.unique(self.place_of_type * len(cohorts) + cohort, return_inverse=True)
        self.place, self.cohort = np.divmod(self._keys, len(cohorts))

        def cohort_of(given: dict[str, str]) -> int:
            own = tuple(given.get(name, "") for name in inputs.personal)
            return cohorts[own] if own in cohorts else VAGUE if any(map(is_unknown, own)) else STRANGERS

        people = books.ledger.people
        known = {labels: cohort_of(dict(labels)) for labels in {each.labels for each in people}}
        self.cohort_of_people = np.array([known[each.labels] for each in people], int)
        # A home of -1 takes the last entry.
        uses = np.append(np.arange(self.places), -1)
        uses[types.place] = self.place_of_type
        self._place_of_people = uses[inputs.place_of(each.home for each in people)]

    def __len__(self) -> int:
        return len(self.place)

    def locate(self, figures: Figures) -> tuple[Ints, Ints]:
        """Each figure's location and cell. People whose home isn't given are taken to be the site's own."""
        place, cohort = self._place_of_people[figures["people"]], self.cohort_of_people[figures["people"]]
        place[place < 0] = self.place_of_shelf[self.shelves.first(figures[place < 0])]
        keys = place * len(self.cohorts) + cohort
        cell = np.minimum(np.searchsorted(self._keys, keys), len(self) - 1)
        cell = np.where(cohort < 0, cohort, np.where(self._keys[cell] == keys, cell, STRANGERS))
        return place, np.where(place < 0, STRANGERS, cell)

    def by_place(self, shelf_amounts: Floats | Ints | Bools) -> Floats:
        is_placed = self.place_of_shelf >= 0
        return totals(self.place_of_shelf[is_placed], shelf_amounts[is_placed], self.places)

    def counted(self, figures: Figures, demand: Floats) -> tuple[Floats, Bools]:
        """The people in each cell, and by location whether most were counted by group.

        People of unknown group are shared out like the rest or, where that is most of them, like the `demand`.
        """
        place, cell = self.locate(figures)
        known = totals(cell[cell >= 0], figures["amount"][cell >= 0], len(self))
        vague = totals(place[cell == VAGUE], figures["amount"][cell == VAGUE], self.places)
        is_by_group = vague <= totals(self.place, known, self.places)
        weight = np.where(is_by_group[self.place], known, totals(self.of_type, demand, len(self)) + 1e-12)
        return known + weight * ratio(vague, totals(self.place, weight, self.places), 0)[self.place], is_by_group

    def lines(self, round: Round) -> Lines | None:
        if round.issue is None or not len(limits := round.issue.of(Measure.LIMIT)):
            return None
        cell, desk = self.locate(limits)[1], self.shelves.desk
        limits, cell = limits[cell >= 0], cell[cell >= 0]
        _, once = np.unique(limits["part"].astype(np.int64) * len(self) + cell, return_index=True)
        limits, cell, shelf = limits[once], cell[once], self.shelves.first(limits[once])
        _, first, line = np.unique(limits["part"], return_index=True, return_inverse=True)
        served = round.of(Measure.SERVED)
        served_cell, covers = self.locate(served)[1], self.shelves.covers[served["site"]]
        served_desk = desk[self.shelves.first(served)]
        is_one_site = covers @ desk == served_desk * np.diff(covers.indptr)
        kept = is_one_site & (served_cell >= 0)
        shape = len(desk), len(self)
        counts = csr_array((served["amount"][kept], (served_desk[kept], served_cell[kept])), shape)[desk[shelf], cell]
        lines_there = csr_array((np.ones(len(cell)), (desk[shelf], cell)), shape)[desk[shelf], cell]
        # People who can't be put on a line might have been on any.
        loose = self.shelves.spread(served[~kept], round.stock)
        most = totals(line, counts, len(first)) + totals(desk, loose, len(desk))[desk[shelf[first]]]
        least = totals(line, counts * (lines_there == 1), len(first))
        return Lines(line, cell, shelf[first], limits["amount"][first], most, least)


def turnout_of(round: Round, cells: Cells, prior: Floats, part_of_period: float) -> Turnout:
    place, shelves = cells.place, cells.shelves
    served, is_by_group = cells.counted(round.of(Measure.SERVED), prior)
    refused, is_refused_by_group = cells.counted(round.of(Measure.TURNED_AWAY), prior)
    gave_refusals = shelves.covered(round.of(Measure.TURNED_AWAY))
    # A site with nothing to hand out sees who comes only if it counts those that it turns away.
    had_stock = round.stock + round.served > 0
    is_heard = round.has_reported & (had_stock | gave_refusals)
    size = np.maximum(round.stock, round.served) + 1e-9
    exposure = ratio(cells.by_place(size * is_heard), cells.by_place(size * (had_stock | is_heard)), 0)

    desk, desks = shelves.desk, len(shelves)
    # Where no stock was ever entered, an empty shelf on the books is no sign that it ran out.
    is_tracked = totals(desk, round.stock + round.is_counted, desks) > 0
    ran_out = is_heard & (is_tracked & (totals(desk, round.closing, desks) == 0))[desk]
    lines = cells.lines(round)
    # With no lines to fill, a site that has stock left turned nobody away, whether or not it says so.
    is_uncounted = (is_heard if lines else ran_out) & ~gave_refusals
    has_refusals = (cells.by_place(is_uncounted) == 0) & (cells.by_place(gave_refusals) > 0)
    sold_out = (cells.by_place(ran_out) > 0)[place] | (totals(place, refused, cells.places) > 0)[place]
    # A group whose box was left blank wasn't counted, which isn't a count of nobody.
    has_box = np.isin(np.arange(len(cells)), cells.locate(round.of(Measure.SERVED))[1])
    is_seen = (exposure[place] > 0) & (
        has_box | ~is_by_group[place] | (totals(place, has_box, cells.places) == 0)[place]
    )
    # Cells wait in one queue unless sheets part them, or each has its own count of people turned away.
    queue = np.zeros(len(cells))
    if lines:
        sold_out |= totals(lines.cell, (lines.most >= lines.limit)[lines.line], len(cells)) > 0
        is_seen &= np.isin(np.arange(len(cells)), lines.cell) | has_refusals[place]
        queue = totals(lines.cell, np.sqrt(lines.line + np.pi), len(cells))
        is_by_group &= is_refused_by_group | ~has_refusals
    is_apart = has_refusals & is_refused_by_group
    queue = np.where(is_apart[place], np.arange(len(cells)), queue) * is_by_group[place]

    seen = np.flatnonzero(is_seen)
    count_keys = np.where(is_by_group[place], np.arange(len(cells)), -1 - place)[seen]
    _, example, count = np.unique(count_keys, return_index=True, return_inverse=True)
    _, first, queue_of = np.unique(place[seen] + 1j * queue[seen], return_index=True, return_inverse=True)
    count_of_cell = np.full(len(cells), -1)
    count_of_cell[seen] = count
    types = np.flatnonzero(is_seen[cells.of_type])
    covers = csr_array((np.ones(len(types)), (count_of_cell[cells.of_type[types]], types)), (len(example), len(prior)))
    at = place[seen[first]]
    return Turnout(
        covers=covers,
        served=totals(count, served[seen], len(example)),
        queue=queue_of[example],
        turned_away=np.where(has_refusals[at], totals(queue_of, refused[seen], len(first)), np.nan),
        sold_out=totals(queue_of, sold_out[seen], len(first)) > 0,
        exposure=exposure[at] * part_of_period,
    )
