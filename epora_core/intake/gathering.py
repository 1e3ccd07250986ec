"""Opens a scenario's files, settles their places, and reads each table as far as its problems allow."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells.labels import UNKNOWN, races
from epora_core.intake.places import Located, resolve_places
from epora_core.intake.records import Hints, Records, attribute_key, open_records
from epora_core.intake.tables.arrivals import read_log
from epora_core.intake.tables.demand import read_forecast, warn_if_already_served
from epora_core.intake.tables.edges import read_minutes, read_pairs
from epora_core.intake.tables.ethnicity import hispanic_label, lists_hispanic_among_races, two_questions
from epora_core.intake.tables.place_table import PlaceGroups, read_place_groups
from epora_core.intake.tables.served import aligned, as_types, read_record, warn_of_served_elsewhere
from epora_core.intake.tables.supply import read_sites, warn_of_unread_orders
from epora_core.intake.tables.targets import Targets, open_targets
from epora_core.intake.tables.traffic import read_traffic
from epora_core.intake.tables.watching import merged_over
from epora_core.model import Floats, Labels, Places, Sites, Types
from epora_core.model.dataset import ArrivalLog, Pairs, Record
from epora_core.model.folding import fold
from epora_core.model.traffic import Traffic
from epora_core.problems import Problem
from epora_core.progress import checkpoint
from epora_core.scenario import Scenario
from epora_core.schema import TABLES, Role


@dataclass
class Tables:
    """What each table gave. One that is absent, or had a problem, is None."""

    opened: dict[Role, Records]
    targets: Targets | None
    places: Places | None = None
    sites: Sites | None = None
    # Those whose labels the targets must match: the demand, or with no demand file, the people served.
    people: Types | None = None
    # What describes the places, and the other names that the user gave attributes.
    by_place: PlaceGroups = field(default_factory=PlaceGroups)
    aliases: dict[str, str] = field(default_factory=dict)
    log: ArrivalLog | None = None
    record: Record | None = None
    pairs: Pairs | None = None
    minutes: Floats | None = None
    traffic: Traffic | None = None

    @property
    def place_attributes(self) -> Labels:
        return tuple(self.by_place.attributes)


def gather(scenario: Scenario, diagnostics: Diagnostics) -> Tables:
    targets, hints = open_targets(scenario, diagnostics)
    if rules := open_records("eligibility", scenario, Hints(), Diagnostics()):
        # An attribute that decides who may use a resource is read from the demand, whatever its header.
        hints = replace(hints, attributes=hints.attributes | set(map(fold, filter(None, rules.cells("attribute")))))
    tables = Tables(opened := _open_tables(scenario, hints, diagnostics), targets)
    if targets and not targets.groups:
        _has_rows(targets.records)
    located = {role: Located(records) for role, records in opened.items() if "location" in TABLES[role].field_names}
    ends = [Located(opened["edges"], end) for end in ("supply_location", "demand_location") if "edges" in opened]
    checkpoint()
    placed = [rows for rows in located.values() if rows.header or "lat" in rows.records.layout.columns]
    with diagnostics.collecting():
        nowhere = Places("labels", (), (), np.zeros(0), np.zeros(0))
        tables.places = resolve_places([*placed, *ends], scenario, diagnostics) if placed else nowhere
    if (places := tables.places) is None:
        for records in opened.values():
            records.settle_amounts([""] * len(records.table))
        return tables
    if "served" in opened:
        opened["served"].take_back(UNKNOWN)
    usable: dict[Role, Located] = {role: rows for role, rows in located.items() if _has_rows(rows.records)}
    checkpoint()
    types = _read_each(tables, places, usable, scenario, diagnostics)
    with diagnostics.collecting():
        if ends and types and (tables.sites or "supply" not in scenario.files):
            tables.pairs, tables.minutes = read_pairs(ends[0], ends[1], places), read_minutes(ends[0], ends[1], places)
    emptied = [role for role, rows in usable.items() if not _has_rows(rows.records)]
    with diagnostics.collecting():
        if types and not emptied:
            _describe(tables, places, types, usable["demand"], scenario, hints)
        elif tables.record and not emptied and "demand" not in scenario.files:
            _describe(tables, places, as_types(tables.record), usable["served"], scenario, hints)
    return tables


def _open_tables(scenario: Scenario, hints: Hints, diagnostics: Diagnostics) -> dict[Role, Records]:
    opened: dict[Role, Records] = {}
    for role in ("supply", "demand", "edges", "arrivals", "traffic", "served"):
        if records := open_records(role, scenario, hints, diagnostics):
            opened[role] = records
            if role == "demand":
                layout = records.layout
                labels = {fold(cell) for header in layout.attributes for cell in set(records.table.columns[header])}
                labels |= set(map(fold, layout.wide.values()))
                hints = Hints(hints.labels | labels, hints.attributes | set(map(fold, layout.attributes)))
    for first, second in combinations((own for own in opened.values() if own.layout.schema.is_counted), 2):
        if first.source == second.source.but(name=first.file) and first.amounts.keys() & second.amounts.keys():
            diagnostics.warn(
                f"{second.file}: the same figures of the same file are both the {first.role} and the {second.role} "
                "table. Check that each table has the right file."
            )
    return opened


def _read_each(
    tables: Tables, places: Places, usable: dict[Role, Located], scenario: Scenario, diagnostics: Diagnostics
) -> Types | None:
    opened, targets, forecast = tables.opened, tables.targets, None
    if "supply" in usable:
        tables.sites = read_sites(usable["supply"], places)
        if scenario.shipping:
            warn_of_unread_orders(opened["supply"])
    with diagnostics.collecting():
        if "demand" in usable:
            is_by_place = "places" in scenario.files or scenario.reading.bands
            targeted = [target.label for target in targets.groups] if targets and not is_by_place else []
            forecast = read_forecast(usable["demand"], targeted)
            if not scenario.balance:
                warn_if_already_served(opened["demand"])
    with diagnostics.collecting():
        if "traffic" in opened and _has_rows(opened["traffic"]):
            tables.traffic = read_traffic(opened["traffic"], opened.get("arrivals"))
    with diagnostics.collecting():
        if forecast and "arrivals" in usable:
            tables.log = read_log(usable["arrivals"], forecast, tables.traffic)
    with diagnostics.collecting():
        if "served" in usable:
            tables.record = read_record(usable["served"], places)
    return forecast.types(places) if forecast else None


def _describe(tables: Tables, places: Places, types: Types, rows: Located, scenario: Scenario, hints: Hints) -> None:
    """Give the people, and the record, the same attributes: those of `rows`, and those of their places."""
    records, opened = rows.records, tables.opened
    tables.aliases = {fold(a): attribute_key(h) for h, a in records.layout.attributes.items() if a}
    demand = types if records.role == "demand" else None
    by_place = read_place_groups(scenario, places, hints, records.diagnostics, demand=rows, types=demand)
    opened |= {"places": by_place.records} if by_place.records else {}
    tables.people, tables.by_place = by_place.added_to(types), by_place
    if record := tables.record:
        own = record.attributes
        if records.role == "demand":
            label = hispanic_label({label for labels in types.attributes.values() for label in set(labels)})
            if label and (asked := two_questions(own)) and _has_one_breakdown(types, label):
                records.diagnostics.warn(f"{opened['served'].file}: {asked.described(own, record.served)}")
                own = replace(asked, label=label).combined(record).attributes
            personal = {name: labels for name, labels in types.attributes.items() if name not in by_place.attributes}
            own = {name: labels for name, labels in own.items() if name not in by_place.attributes}
            own = aligned(replace(record, attributes=own), opened["served"], personal, tables.aliases)
            warn_of_served_elsewhere(record, types, places, opened["served"])
        described = {**own, **by_place.of(record.place)}
        tables.record = replace(record, attributes={name: described[name] for name in tables.people.attributes})
    _combine_race_and_ethnicity(tables, scenario, records.file, records.diagnostics)


def _has_one_breakdown(types: Types, hispanic: str) -> bool:
    """Whether Hispanic people are one group among the races."""
    own = next(set(labels) for labels in types.attributes.values() if hispanic in labels)
    return any(races(label) - {"hispanic"} for label in own) and not two_questions(types.attributes)


def _combine_race_and_ethnicity(tables: Tables, scenario: Scenario, file: str, diagnostics: Diagnostics) -> None:
    """Only for targets that count as the Census does. Otherwise each question keeps targets of its own."""
    people, listed = tables.people, tables.targets and lists_hispanic_among_races(tables.targets)
    if not (people and (listed or scenario.reading.targets_from == "census")):
        return
    if asked := two_questions(people.attributes):
        asked = replace(asked, label=listed or asked.label)
        diagnostics.warn(f"{file}: {asked.described(people.attributes, people.demand)}")
        tables.people, into = merged_over(asked.combined(people), ())
        tables.record = tables.record and asked.combined(tables.record)
        tables.log = tables.log and replace(tables.log, type=into[tables.log.type].astype(np.int32))
        tables.aliases[fold(asked.ethnicity)] = asked.race


def _has_rows(records: Records) -> bool:
    if not records.live:
        reasons = [part.reason for part in records.reconcile().set_aside]
        if "problem" not in reasons:
            records.diagnostics.problem(
                Problem(
                    f"Every row was set aside ({', '.join(reasons)}).",
                    f"Check the state (--state) and the columns. If it holds only separate breakdowns, "
                    f"keep one with a filter (--{records.role}-filter).",
                    records.file,
                    code="every_row_set_aside",
                )
            )
    return bool(records.live)
