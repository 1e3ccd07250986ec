"""Figures that can't all be right, and what a report would change. Each names its site, and alters no other's stock."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from epora_core.model import totals
from epora_core.programme.books import Round
from epora_core.programme.ledger import Draft, Measure, Site
from epora_core.programme.reports import Reports
from epora_core.programme.state import State


class Query(NamedTuple):
    round: date
    site: str
    code: str
    text: str


class Change(NamedTuple):
    """`before` or `after` is None where the figure isn't reported."""

    round: date
    site: str
    figure: str
    before: int | None
    after: int | None


@dataclass(frozen=True, eq=False)
class Preview:
    """What some reports would do to a programme."""

    reports: Reports
    draft: Draft
    before: State
    after: State
    changes: list[Change]
    queries: list[Query]

    @property
    def may_be_by_residence(self) -> bool:
        """Whether a file doesn't say where its people live, and they may have come from other locations."""
        return self.reports.lacks_homes and bool(self.before.inputs.instance.edge_is_away.any())


def queries_of(state: State, round: Round) -> list[Query]:
    shelves, found = state.books.shelves, []

    def query(shelf: int, code: str, text: str, whole_site: bool = False) -> None:
        site = shelves.sites[shelf]
        title = state.inputs.title(site._replace(resource=None) if whole_site else site)
        found.append(Query(round.date, title, code, f"{title} {text}"))

    served, stock, used = round.of(Measure.SERVED), round.stock, round.served + round.spoilt
    # Counts by residence don't say whose stock was used, and history may come with no stock at all.
    wide = [number for number in set(served["site"].tolist()) if state.ledger.sites[number].site is None]
    has_home = np.array([bool(each.home) for each in state.ledger.people], bool)[served["people"]]
    is_traced = ~shelves.covered(served[np.isin(served["site"], wide) & has_home]) & stock.any()
    for at in np.flatnonzero((round.overdrawn > 0) & is_traced).tolist():
        what = "served or wasted" if round.spoilt[at] else "served"
        query(at, "above_stock", f"reports {used[at]:,} {what}, but had stock for only {stock[at]:,}.")
    for at in np.flatnonzero(round.is_counted & round.has_reported & is_traced & (round.overdrawn == 0)).tolist():
        if round.adjustment[at]:
            text = f"counted {round.closing[at]:,} left, where its other figures leave {stock[at] - used[at]:,}."
            query(at, "count_differs", text)
    if lines := state.cells.lines(round):
        for at in np.flatnonzero(lines.least > lines.limit):
            if not round.overdrawn[shelves.desk == shelves.desk[lines.shelf[at]]].any():
                text = f"reports {lines.least[at]:,.0f} served on a line whose limit is {lines.limit[at]:,.0f}."
                query(lines.shelf[at], "above_limit", text, whole_site=True)
    watched = round.of(Measure.WATCHED)
    attribute = np.array(["".join(dict(state.ledger.people[at].labels)) for at in watched["people"]])
    at_desk = totals(shelves.desk, round.served, len(shelves))
    for name in set(attribute):
        counts = totals(shelves.desk, shelves.spread(watched[attribute == name], round.served), len(shelves))
        for desk in np.flatnonzero(counts > at_desk):
            text = f"counts {counts[desk]:,.0f} people in watched groups, but served only {at_desk[desk]:,.0f}."
            query(int((shelves.desk == desk).argmax()), "watched_above_served", text, whole_site=True)
    return found


def preview(state: State, reports: Reports) -> Preview:
    days = sorted({figure.round for figure in reports.figures if figure.round})
    names = [source.name for source in reports.files]
    draft = Draft("report", days[0] if len(days) == 1 else None, {}, reports.figures, names, spots=reports.spots)
    after = State(state.ledger.plus(draft), state.inputs)
    old, new = ({each.date: each for each in own.rounds} for own in (state, after))
    changes = [change for day in days for change in _changes(after, day, old.get(day), new[day])]
    # A correction to one round may raise a query about a later one.
    later = [day for day in new if days and day >= days[0]]
    known = {query for day in later if day in old for query in queries_of(state, old[day])}
    queries = [query for day in later for query in queries_of(after, new[day]) if query not in known]
    return Preview(reports, draft, state, after, changes, _disagreements(after, reports) + queries)


def _changes(state: State, day: date, old: Round | None, new: Round) -> list[Change]:
    def by_site(round: Round | None) -> dict[tuple[int, int], dict[int, float]]:
        found = defaultdict[tuple[int, int], dict[int, float]](dict)
        for _, measure, site, people, amount, _ in round.figures.tolist() if round else ():
            found[site, measure][people] = amount
        return found

    def total(amounts: dict[int, float] | None) -> int | None:
        return None if amounts is None else int(sum(amounts.values()))

    before, after, changes = by_site(old), by_site(new), []
    for key in sorted(before.keys() | after.keys()):
        if before.get(key) != after.get(key):
            site, measure = state.inputs.title(state.ledger.sites[key[0]]), Measure(key[1])
            totals = total(before.get(key)), total(after.get(key))
            if measure == Measure.EXPIRES:
                changes.append(Change(day, site, "date of expiry", None, None))
            else:
                changes.append(Change(day, site, measure.words + ", by group" * (totals[0] == totals[1]), *totals))
    return changes


def _disagreements(state: State, reports: Reports) -> list[Query]:
    """Between the files of one upload, and between a workbook and the sheets that were issued."""
    given = defaultdict[tuple[date, Measure, Site], dict[int, float]](lambda: defaultdict(float))
    for figure in reports.figures:
        assert figure.round and figure.site
        given[figure.round, figure.measure, figure.site][figure.part] += figure.amount
    found = []
    for (day, measure, site), amounts in given.items():
        if len(set(amounts.values())) > 1 and measure != Measure.EXPIRES:
            title = state.inputs.title(site)
            said = " and ".join(f"{amount:,.0f} in {reports.files[part].name}" for part, amount in amounts.items())
            text = f"{title} has {measure.words} as {said}. The last file stands."
            found.append(Query(day, title, "files_disagree", text))
    for code, day in reports.sets.items():
        if day and not ((issue := state.ledger.issues.get(day)) and issue.detail["set"] == code):
            text = f"A workbook is of set {code}, and those aren't the sheets that this programme issued for {day}."
            found.append(Query(day, "", "other_set", text))
    return found
