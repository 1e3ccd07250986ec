"""From one round and its counts to the next round's scenario, for those who keep no programme."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from epora_core.auditing import Audit, audit_of
from epora_core.auditing.planned import tallied
from epora_core.instances.balance import record_of, site_key
from epora_core.intake.grids import is_workbook
from epora_core.model import Instance, Ints, apportion
from epora_core.phrases import joined
from epora_core.pipeline import on_hand, read
from epora_core.problems import InputError, bad_input
from epora_core.programme.books import USUAL_DAYS
from epora_core.programme.carried_files import SPENT, Entries, demand_factor_of, entries_of, served_file, supply_file
from epora_core.programme.floor import floor_for_rest, promised
from epora_core.programme.inputs import Inputs, sites_of
from epora_core.programme.ledger import Draft, Figure, Ledger, Measure, People, Site
from epora_core.programme.queries import queries_of
from epora_core.programme.report_tables import tables_in, unpacked
from epora_core.programme.reports import ReportChoices, ReportReader
from epora_core.programme.state import State
from epora_core.reporting.sheets.words import set_code
from epora_core.result import Result
from epora_core.scenario import Scenario, Source
from epora_core.scenario.balance import Held
from epora_core.scenario.last_round import LastRound, Reported

# A ledger of one round needs a date, and any will do.
_DAY = date(2000, 1, 1)


@dataclass(frozen=True)
class NextRound:
    scenario: Scenario
    # People served in the round, and in all.
    served: float
    record: float
    # People's worth at the sites, and at the depot.
    on_hand: int
    unsent: int
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Counts:
    """What some counts say of their round, and what they take back from the record if they correct an earlier one."""

    people: Entries
    replaced: Entries
    # The sites whose stock they draw on, and what they leave of it.
    instance: Instance
    left: Ints
    warnings: list[str]
    is_correction: bool
    # Fields of `LastRound`.
    kept: dict[str, Any]


def next_round(
    result: Result,
    counts: Source | Sequence[Source],
    *,
    running_total: bool = False,
    stock_left: Source | None = None,
    period_left: float = 1.0,
    counted_to: date | None = None,
    send_reserve: bool = False,
) -> NextRound:
    """Carry the record and the unused stock into a new scenario, with the same forecast and targets.

    `counts` is the sheets' filled-in workbook (or each site's copy), or a served table: of this round alone or, with
    `running_total`, of everyone so far. Without `stock_left`, the stock is what the counts leave. `counted_to` dates
    undated counts. Counts for the round before this one correct it, and the scenario stays the present round's.
    """
    old, sources = result.scenario, [counts] if isinstance(counts, Source) else list(counts)
    before, file = entries_of(result.dataset, result.dataset.record), joined(source.name for source in sources)
    if sources and all(_is_form(source, result) for source in sources):
        found = _from_workbooks(result, sources, counted_to)
    else:
        found = _from_tables(result, sources, before, running_total, counted_to, says_stock=stock_left is None)
    if not (found.people.total > 0 or found.is_correction):
        message = "It adds nobody to the record, so there is no round to carry over."
        raise bad_input("nobody_added", message, "Fill in the people served, or use the latest counts.", file)
    before, people, warnings = _dated_alike(before, found.people)
    record = before.plus(found.replaced, -1).plus(people)
    served = served_file(record, result.dataset.place_attributes)
    scenario = _with(old, served=served, supply=stock_left or supply_file(found.instance, found.left)).changed(
        **SPENT, scarcity=None, demand_factor=demand_factor_of(old), balance=None
    )
    tally = audit_of(replace(result.dataset, record=people.as_record(result.dataset)), old.settings)
    assert tally
    if found.is_correction:
        last = old.last_round and _recounted(old.last_round, tally if found.kept else None)
        scenario = scenario.but(last_round=last and last.but(record=served.sha256, **found.kept))
    else:
        kept = found.kept and found.kept | {"day": max(people.days, default=None)}
        scenario = _moved_on(scenario, result, tally, found.people, period_left, send_reserve, kept)
    dataset = read(scenario)
    if not np.isclose(entries_of(dataset, dataset.record).total, record.total):
        message = "Its counts and the earlier record can't be joined, since some rows would be taken for totals."
        raise bad_input("counts_not_joined", message, "Upload everyone served so far as one served file.", file)
    reserve = sum(scenario.last_round.reserve.values()) if scenario.last_round else 0
    unsent = reserve + (sum(scenario.shipping.stock.values()) if scenario.shipping else 0)
    stock = int(dataset.sites.capacity.sum())
    return NextRound(scenario, people.total, record.total, stock, unsent, (*found.warnings, *warnings))


def _moved_on(
    scenario: Scenario, result: Result, tally: Audit, people: Entries, left: float, send: bool, kept: dict[str, Any]
) -> Scenario:
    old, shipments, settings = result.scenario, result.shipping, result.scenario.settings
    last, reserve = old.last_round, dict(old.last_round.reserve if old.last_round else {})
    for resource, units in shipments.unsent.items() if shipments else ():
        reserve[resource] = reserve.get(resource, 0) + units
    stock = {name: reserve.pop(name, 0) if send else 0 for name in old.shipping.stock} if old.shipping else {}
    planned = shipments.chosen.expected.means.by_type if shipments else result.plan.by_type
    is_untouched = last and last.floor_owed is not None and last.floor_owed == settings.floor
    setting = last.floor_setting if last and is_untouched else settings.floor
    scenario = _with(scenario, arrivals=None, traffic=None).changed(
        period_left=left, floor=setting, shipping=old.shipping and old.shipping.but(stock=stock, pins={})
    )
    if left < settings.period_left:
        owed = promised(result.instance)[: len(tally.standing.served)] - tally.standing.served
        scenario = scenario.changed(floor=min(floor_for_rest(scenario, owed), result.instance.floor))
        kept = kept | {"floor_owed": scenario.settings.floor, "floor_setting": setting}
    carried = (*(last.carried if last else ()), people.undated().checksum)
    kept = kept | {"record": scenario.files["served"].sha256, "carried": carried, "reserve": reserve}
    return scenario.but(last_round=tallied(tally, result.instance, planned).but(**kept))


def _recounted(last: LastRound, tally: Audit | None) -> LastRound:
    """The same plan's shares, beside the corrected counts if those are of the whole round."""
    if tally is None:
        return last.but(groups={}, places={})
    standing, here = tally.standing, tally.by_place(tally.record.served)
    groups = dict(zip(standing.groups.names, zip(standing.served, standing.known, strict=True), strict=True))
    places = {key: (served, here.sum()) for key, served in zip(tally.dataset.places.keys, here, strict=True)}
    return last.but(
        served=standing.total,
        groups={key: (*groups[key], *own[2:]) for key, own in last.groups.items() if key in groups},
        places={key: (*places[key], *own[2:]) for key, own in last.places.items() if key in places},
    )


def _is_form(source: Source, result: Result) -> bool:
    try:
        return is_workbook(source.data) and tables_in(next(unpacked([source])), result.dataset)[0].is_form
    except InputError:
        # It may still be a served table, and is refused in that reading if not.
        return False


def _from_workbooks(result: Result, sources: Sequence[Source], counted_to: date | None) -> _Counts:
    scenario, last, code = result.scenario, result.scenario.last_round, set_code(result.scenario)
    opening, old_code = _held(result.instance), scenario.released_fingerprint()[:8].upper()
    sites = [Site(*row[:3]) for row in (*opening, *(last.opening if last else ()))]
    reports = ReportReader(Inputs(scenario), sites, {}, ReportChoices(_DAY)).read(sources)

    if old_code in reports.sets:
        code = old_code

    def is_for(own: str, stock: Iterable[Held]) -> bool:
        """A workbook of release 1.1 that has lost its read-me is known by its stock."""
        units = {site_key(*row[:3]): row.units for row in stock}
        starts = ((site_key(s.location, s.site or "", s.resource or ""), n) for s, n in reports.starts.items())
        return set(reports.sets) == {own} if reports.sets else all(units.get(key, n) == n for key, n in starts)

    def people(state: State, day: date | None) -> Entries:
        return entries_of(result.dataset, record_of(result.dataset, state.served_in(state.rounds))).dated(day)

    warnings = [note for note in reports.notes if "dates of its own" not in note]
    kept: dict[str, Any]
    if is_correction := bool(last and last.opening and not is_for(code, opening) and is_for(last.sheets, last.opening)):
        assert last
        earlier = [Figure(_DAY, Measure(m), Site(*site), who and People(*who), n) for m, site, who, n in last.reported]
        was, state = (_books(scenario, last.opening, earlier, *more) for more in ([], [reports.figures]))
        instance, replaced, day, kept = on_hand(scenario, result.dataset)[0], people(was, last.day), last.day, {}
        left = instance.sites.capacity + _left(state, instance) - _left(was, instance)
        warnings.append("These counts are for the sheets of the round before, and were put into that round.")
    else:
        state, instance, replaced = _books(scenario, opening, reports.figures), result.instance, Entries({})
        day = counted_to or max({figure.round or _DAY for figure in reports.figures} - {_DAY}, default=None)
        left, kept = _left(state, instance), {"sheets": next(iter(reports.sets), code), "opening": opening}
        if not is_for(code, opening):
            other = f"the sheets of set {joined(reports.sets)}" if reports.sets else "sheets with other stock"
            warnings.insert(
                0,
                f"The workbook is for {other}, and this scenario's are set {code}. Its counts will be taken from "
                "this scenario's stock. Check that it is the right one.",
            )
    ledger = state.ledger
    for each in state.rounds:
        kept["reported"] = [
            Reported(measure, ledger.sites[site], ledger.people[who] if who >= 0 else None, amount)
            for _, measure, site, who, amount, _ in each.figures.tolist()
        ]
        warnings += [query.text for query in queries_of(state, each)]
        if silent := [state.inputs.title(state.books.shelves.sites[at]) for at in np.flatnonzero(each.is_awaited)]:
            warnings.append(f"No people served are reported for {joined(silent)}. That stock is taken as still there.")
    return _Counts(people(state, day), replaced, instance, np.maximum(left, 0), warnings, is_correction, kept)


def _from_tables(
    result: Result, sources: Sequence[Source], before: Entries, running: bool, day: date | None, says_stock: bool
) -> _Counts:
    old, given, warnings, file = result.scenario, Entries({}), list[str](), joined(source.name for source in sources)
    for source in sources:
        if not running and source == old.files.get("served") and old.last_round:
            remedy = "Give only the people served since, or say that the file is a running total."
            raise bad_input("counted_already", "This file is the record itself.", remedy, source.name)
        counted = read(_with(old, served=source).but(balance=None))
        given = given.plus(entries_of(counted, counted.record))
        warnings += [warning for warning in counted.warnings if warning not in result.dataset.warnings]
    people = given.dated(day)
    if running:
        people = given.less(before).dated(max(given.days, default=day))
        if people.total < 0:
            message = f"As a running total, it has {-people.total:,.0f} fewer people than the record already does."
            remedy = "Use the latest counts, or say that they are for this round alone."
            raise bad_input("running_total_fell", message, remedy, file, values={"fewer": -people.total})
        if people.taken_back >= 1:
            warnings.append(
                f"In some locations and groups, {file} has fewer people than the record ({people.taken_back:,.0f} in "
                "all). They were taken as corrections. If it is an older file, use the latest."
            )
    replaced = Entries({}) if running else before.replaced_by(people)
    is_correction = not running and bool(people.days) and people.days <= before.days
    if replaced.served:
        warnings.append(
            f"{file} replaces the counts that the record had for {joined(map(str, sorted(replaced.days)))}."
        )
    elif old.last_round and people.checksum in old.last_round.carried:
        warnings.append(
            f"{file} has the same counts as an earlier round, and was taken as a new one. To correct a round, give "
            "its counts their date."
        )
    instance = on_hand(old, result.dataset)[0] if is_correction else result.instance
    left, notes = _stock_after(old, instance, people.less(replaced))
    return _Counts(people, replaced, instance, left, warnings + notes * says_stock, is_correction, {})


def _stock_after(scenario: Scenario, instance: Instance, people: Entries) -> tuple[Ints, list[str]]:
    """People use their own location's stock. Only those of a location with no site are put down to the others."""
    served = dict.fromkeys((site.location for site in sites_of(instance)), 0.0)
    for entry, amount in people.served.items():
        if entry.location in served:
            served[entry.location] += amount
    figures = [Figure(_DAY, Measure.SERVED, Site(key, None, None), People(), round(n)) for key, n in served.items()]
    state, notes = _books(scenario, _held(instance), [figure for figure in figures if figure.amount > 0]), []
    left = _left(state, instance)
    for figure in figures:
        # A correction that lowers a count gives the stock back.
        if figure.amount < 0 and figure.site:
            own = instance.sites.place == instance.places.index[figure.site.location]
            left[own] += apportion(left[own] + 1.0, int(-figure.amount))
    if above := [query.site for each in state.rounds for query in queries_of(state, each)]:
        notes.append(
            f"The counts have more people than there was stock for at {joined(above)}. No other site's stock was "
            "lowered for them. If they were served elsewhere, give the stock left as a file."
        )
    if (elsewhere := round(people.total - sum(served.values()))) > 0:
        notes.append(
            f"The counts don't say whose stock served {elsewhere:,} of the people, so it was taken from every site in "
            "proportion. For exact figures, give the stock left as a file."
        )
        left = apportion(left.astype(float), max(int(left.sum()) - elsewhere, 0))
    return left, notes


def _held(instance: Instance) -> tuple[Held, ...]:
    rows = zip(sites_of(instance), instance.sites.capacity.tolist(), strict=True)
    return tuple(Held(site.location, site.site or "", site.resource or "", units) for site, units in rows)


def _books(scenario: Scenario, opening: Iterable[Held], *reports: Sequence[Figure]) -> State:
    """One round's reports, in a ledger that is never stored."""
    figures = [Figure(None, Measure.OPENING, Site(*row[:3]), None, row.units) for row in opening]
    ledger = Ledger().plus(Draft("start", None, {"once": False, "shelf_life": None, "reserve": {}}, figures))
    for report in reports:
        ledger = ledger.plus(Draft("report", figures=[figure._replace(round=_DAY) for figure in report]))
    return State(ledger, Inputs(scenario))


def _left(state: State, instance: Instance) -> Ints:
    def key(site: Site) -> tuple[str, str, str]:
        return site_key(site.location, site.site or "", site.resource or "")

    units = dict(zip(map(key, state.books.shelves.sites), state.books.on_hand.tolist(), strict=True))
    return np.array([units.get(key(site), 0) for site in sites_of(instance)], np.int64)


def _dated_alike(before: Entries, people: Entries) -> tuple[Entries, Entries, list[str]]:
    """A served file has dates for all its rows or for none, and one round without shouldn't cost the others theirs."""
    if before.days and not people.is_dated:
        day = max(before.days) + timedelta(USUAL_DAYS)
        return (
            before,
            people.dated(day),
            [f"The counts have no date, so they were put a week after the last, on {day}."],
        )
    if people.days and not before.is_dated:
        day = min(people.days) - timedelta(1)
        return before.dated(day), people, [f"The earlier record has no dates, so it was put on {day}."]
    return before, people, []


def _with(scenario: Scenario, **files: Source | None) -> Scenario:
    return scenario.but(files={role: source for role, source in {**scenario.files, **files}.items() if source})
