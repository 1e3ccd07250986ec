"""Figures that can't all be right, and what a report would change. Each names its site, and alters no other's stock."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from epora_core.model import ratio, totals
from epora_core.phrases import joined
from epora_core.programme.books import Round
from epora_core.programme.ledger import Draft, Measure, Site
from epora_core.programme.reports import Reports
from epora_core.programme.state import State
from epora_core.programme.turnout import VAGUE

# A group that is left blank is queried if this many of it would be expected.
_NOTICED = 3
# Each doubtful figure's site, the query's code, and what follows the site's name.
Found = Iterator[tuple[Site, str, str]]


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
    found = []
    for check in _against_stock, _against_limits, _against_watched, _missing_groups:
        for site, code, text in check(state, round):
            found.append(Query(round.date, title := state.inputs.title(site), code, f"{title} {text}"))
    if round.issue and (beyond := round.received - sum(round.issue.detail["stock"].values())) > 0:
        text = f"This round shipped {beyond:,} more than the depot had. They are counted as received."
        found.append(Query(round.date, "", "above_depot", text))
    if not round.issue and state.ledger.was_issued(round.date) and not len(round.of(Measure.SHIPPED)):
        text = "This round has reports, but its list was withdrawn. Issue it again, or record what was shipped."
        found.append(Query(round.date, "", "list_withdrawn", text))
    return found


def new_queries(before: State, after: State, since: date = date.min) -> list[Query]:
    """A change to one round may raise a query about a later one."""
    old, new = (
        [q for each in own.rounds if each.date >= since for q in queries_of(own, each)] for own in (before, after)
    )
    known = set(old)
    return [query for query in new if query not in known]


def _against_stock(state: State, round: Round) -> Found:
    """A figure for a whole site or location gets one query, however many shelves it covers."""
    ledger, shelves, served = state.ledger, state.books.shelves, round.of(Measure.SERVED)
    # History may come with no stock at all, and counts by residence don't say whose stock was used.
    is_wide = np.array([site.site is None for site in ledger.sites], bool)[served["site"]]
    homes = served[is_wide][np.array([bool(ledger.people[at].home) for at in served["people"][is_wide]], bool)]
    is_traced = ~shelves.covered(homes) & round.stock.any()
    amounts = round.stock, round.served + round.spoilt, round.spoilt, round.closing, round.overdrawn * is_traced
    stock, used, spoilt, left, overdrawn = (shelves.covers @ each for each in amounts)
    wasted = round.of(Measure.WASTED)
    sites = np.union1d(served["site"], wasted["site"][~round.has_reported[shelves.first(wasted)]])
    for at in sites[overdrawn[sites] > 0].tolist():
        had = f"stock for only {stock[at]:,}" if stock[at] else "no stock"
        yield (
            ledger.sites[at],
            "above_stock",
            f"reports {used[at]:,} served{' or wasted' * bool(spoilt[at])}, but had {had}.",
        )
    is_doubtful = shelves.covers @ (~is_traced | (round.overdrawn > 0) | round.is_awaited) > 0
    sites = np.unique(round.of(Measure.LEFT)["site"])
    for at in sites[((left != stock - used) & ~is_doubtful)[sites]].tolist():
        text = f"counted {left[at]:,} left, where its other figures leave {stock[at] - used[at]:,}."
        yield ledger.sites[at], "count_differs", text


def _against_limits(state: State, round: Round) -> Found:
    shelves = state.books.shelves
    if lines := state.cells.lines(round):
        for at in np.flatnonzero(lines.least > lines.limit):
            if not round.overdrawn[shelves.desk == shelves.desk[lines.shelf[at]]].any():
                text = f"reports {lines.least[at]:,.0f} served on a line whose limit is {lines.limit[at]:,.0f}."
                yield shelves.sites[lines.shelf[at]]._replace(resource=None), "above_limit", text


def _against_watched(state: State, round: Round) -> Found:
    shelves, watched = state.books.shelves, round.of(Measure.WATCHED)
    attribute = np.array(["".join(dict(state.ledger.people[at].labels)) for at in watched["people"]])
    served = totals(shelves.desk, round.served, len(shelves))
    for name in set(attribute):
        counts = totals(shelves.desk, shelves.spread(watched[attribute == name], round.served), len(shelves))
        for desk in np.flatnonzero(counts > served):
            text = f"counts {counts[desk]:,.0f} people in watched groups, but served only {served[desk]:,.0f}."
            yield shelves.sites[(shelves.desk == desk).argmax()]._replace(resource=None), "watched_above_served", text


def _missing_groups(state: State, round: Round) -> Found:
    """A site that counted by group, and left out one of which it would be expected to have served some."""
    cells, shelves, served = state.cells, state.books.shelves, round.of(Measure.SERVED)
    if not (state.inputs.personal and len(served)):
        return
    sites, which = np.unique(served["site"], return_inverse=True)
    cohort, size = cells.cohort_of_people[served["people"]], (len(sites), len(cells.cohorts))
    is_given, demand = np.zeros(size, bool), np.zeros((cells.places + 1, size[1]))
    is_given[which[cohort >= 0], cohort[cohort >= 0]] = True
    # Under sheets a group may rightly get none, so the plan says whom to expect.
    planned = state.frozen(round.issue, Measure.PLANNED) if round.issue else state.prior
    demand[cells.place, cells.cohort] = totals(cells.of_type, planned, len(cells))
    shelf = shelves.covers.indices[shelves.covers.indptr[sites]]
    mix = demand[cells.place_of_shelf[shelf]]
    known, vague = (totals(which, served["amount"] * own, len(sites)) for own in (cohort >= 0, cohort == VAGUE))
    expected = ratio(mix * known[:, None], (mix * is_given).sum(axis=1, keepdims=True), 0)
    is_missing = ~is_given & (expected >= _NOTICED) & (vague == 0)[:, None]
    for at in np.flatnonzero(is_missing.any(axis=1)):
        names = joined(", ".join(cells.cohorts[own]) for own in np.flatnonzero(is_missing[at]))
        text = f"gives no number served for {names}, so the record has none of them there. If nobody came, enter 0."
        yield state.ledger.sites[sites[at]], "group_left_blank", text


def preview(state: State, reports: Reports) -> Preview:
    days = sorted({figure.round for figure in reports.figures if figure.round})
    names = [source.name for source in reports.files]
    draft = Draft("report", days[0] if len(days) == 1 else None, {}, reports.figures, names, spots=reports.spots)
    after = State(state.ledger.plus(draft), state.inputs)
    old, new = ({each.date: each for each in own.rounds} for own in (state, after))
    changes = [change for day in days for change in _changes(after, day, old.get(day), new[day])]
    queries = new_queries(state, after, days[0]) if days else []
    for day in (day for day in days if state.ledger.issues and day not in old and not new[day].shipped.any()):
        nearest = min(state.ledger.issues, key=lambda issued: abs(issued - day))
        text = f"No list was issued for this date, so it makes a new round. The nearest one issued is {nearest}."
        queries.insert(0, Query(day, "", "round_not_issued", text))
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
    for code, day in ((code, day) for code, day in reports.sets.items() if day):
        if not ((issue := state.ledger.issues.get(day)) and issue.detail["set"] == code):
            text = f"A workbook is of set {code}, and those aren't the sheets that this programme issued for {day}."
            found.append(Query(day, "", "other_set", text))
    return found
