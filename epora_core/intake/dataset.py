"""Reads all of a scenario's files together."""

from epora_core.findings import Findings
from epora_core.intake.places import Located, resolve_places
from epora_core.intake.records import Hints, Records, attribute_key, open_records
from epora_core.intake.tables import (
    match_groups,
    open_targets,
    read_forecast,
    read_log,
    read_pairs,
    read_sites,
    warn_of_overlaps,
)
from epora_core.model.dataset import Dataset
from epora_core.model.folding import fold
from epora_core.model.membership import untargeted_labels
from epora_core.problems import Problem, Role
from epora_core.scenario import Scenario

_REQUIRED: tuple[Role, ...] = ("supply", "demand", "targets")


def read_dataset(scenario: Scenario) -> Dataset:
    """Raises InputError with every problem that can be found, in all the files."""
    findings = Findings()
    for role in _REQUIRED:
        if role not in scenario.files:
            findings.problem(Problem(f"There is no {role} file.", f"Add one (--{role})."))
    targets, hints = open_targets(scenario, findings)
    opened = _open_tables(scenario, hints, findings)
    located = {role: Located(records) for role, records in opened.items() if role != "edges"}
    ends = [Located(opened["edges"], end) for end in ("supply_location", "demand_location") if "edges" in opened]
    places = sites = forecast = log = pairs = types = groups = None
    with findings.collecting():
        places = resolve_places([*located.values(), *ends], scenario, findings)
    if places is None:
        for records in opened.values():
            records.settle_amounts([""] * len(records.table))
    else:
        usable = {role: rows for role, rows in located.items() if _has_rows(rows.records)}
        if "supply" in usable:
            sites = read_sites(usable["supply"], places)
        with findings.collecting():
            if "demand" in usable:
                forecast = read_forecast(usable["demand"], [t.label for t in targets.groups] if targets else [])
        with findings.collecting():
            if forecast and "arrivals" in usable:
                log = read_log(usable["arrivals"], forecast)
        with findings.collecting():
            if ends and sites and forecast:
                pairs = read_pairs(ends[0], ends[1], places)
        emptied = [role for role, rows in usable.items() if not _has_rows(rows.records)]
        with findings.collecting():
            if not emptied and forecast and targets and targets.groups:
                types, records = forecast.types(places), forecast.located.records
                aliases = {fold(a): attribute_key(h) for h, a in records.layout.attributes.items() if a}
                groups = match_groups(targets, types, aliases)
                warn_of_overlaps(records, types, hints.labels)
    if targets:
        opened["targets"] = targets.records
        if not targets.groups:
            _has_rows(targets.records)
    findings.stop_on_problems()
    assert places and sites and types and groups
    accounts = {role: records.reconcile() for role, records in opened.items()}
    return Dataset(
        places,
        sites,
        types,
        groups,
        findings.warnings,
        tuple(untargeted_labels(types, groups)),
        accounts,
        log,
        pairs,
    )


def _open_tables(scenario: Scenario, hints: Hints, findings: Findings) -> dict[Role, Records]:
    opened: dict[Role, Records] = {}
    role: Role
    for role in ("supply", "demand", "edges", "arrivals"):
        if records := open_records(role, scenario, hints, findings):
            opened[role] = records
            if role == "demand":
                layout = records.layout
                labels = {fold(cell) for header in layout.attributes for cell in set(records.table.columns[header])}
                labels |= set(map(fold, layout.wide.values()))
                hints = Hints(hints.labels | labels, hints.attributes | set(map(fold, layout.attributes)))
    return opened


def _has_rows(records: Records) -> bool:
    if not records.live:
        reasons = [part.reason for part in records.reconcile().set_aside]
        if "problem" not in reasons:
            records.findings.problem(
                Problem(
                    f"Every row was set aside ({', '.join(reasons)}).",
                    f"Check the state (--state) and the columns. If it holds only separate breakdowns, "
                    f"keep one with a filter (--{records.role}-filter 'Sex=All').",
                    records.file,
                )
            )
    return bool(records.live)
