"""Reads all of a scenario's files together."""

from dataclasses import replace

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.intake.gathering import Tables, gather
from epora_core.intake.tables.census import residents
from epora_core.intake.tables.rules import groups_of, members_of
from epora_core.intake.tables.supply_estimates import empty_sites, estimated_sites, is_estimated
from epora_core.intake.tables.targeting import Targeting, choose_targets
from epora_core.intake.tables.typed import typed_lines
from epora_core.intake.tables.watching import as_shares, merged_over
from epora_core.model import Places, Sites, Types
from epora_core.model.dataset import Dataset, missing_table
from epora_core.model.membership import untargeted_labels
from epora_core.problems import Role
from epora_core.scenario import Scenario

_NONE, _NO_INDEX = np.zeros(0), np.zeros(0, np.int64)


def missing_roles(scenario: Scenario) -> list[Role]:
    """The tables that a plan needs, and that have neither a file nor an estimate."""
    instead: dict[Role, object] = {
        "supply": scenario.shipping or is_estimated(scenario.reading),
        "demand": None,
        "targets": scenario.reading.targets_from,
    }
    return [role for role, other in instead.items() if role not in scenario.files and not other]


def read_dataset(scenario: Scenario) -> Dataset:
    """Raises InputError with every problem that can be found, in all the files."""
    diagnostics, missing = Diagnostics(), missing_roles(scenario)
    if "served" in scenario.files and {"supply", "demand"}.intersection(missing):
        # An audit joins nobody to any supply, so its places need no borders or coordinates.
        missing, scenario = [role for role in missing if role == "targets"], scenario.changed(reach="same")
    for role in missing:
        diagnostics.problem(missing_table(role))
    tables, targeting = gather(scenario, diagnostics), None
    places, people, targets = tables.places, tables.people, tables.targets
    has_targets = bool(targets and targets.groups) if "targets" in scenario.files else "targets" not in missing
    with diagnostics.collecting():
        if places is not None and people and has_targets:
            targeting = choose_targets(
                targets, people, places, scenario.reading, tables.aliases, tables.place_attributes, diagnostics
            )
    diagnostics.stop_on_problems()
    assert places is not None and people and targeting
    opened = dict(tables.opened)
    if targets:
        opened["targets"] = targets.records
    return replace(
        _assembled(scenario, tables, places, people, targeting),
        reconciliation={role: records.reconcile() for role, records in opened.items()},
        typed={role: typed_lines(records) for role, records in opened.items() if records.source.typed},
        warnings=diagnostics.warnings,
    )


def _assembled(scenario: Scenario, tables: Tables, places: Places, people: Types, targeting: Targeting) -> Dataset:
    sites, log, record = tables.sites, tables.log, tables.record
    adults = None
    if "demand" not in scenario.files:
        adults = residents(targeting.steering, people, places, targeting.census)
        people = Types(_NO_INDEX, dict.fromkeys(people.attributes, ()), _NONE, _NONE, _NONE)
    types = people = replace(people, attributes=targeting.with_everyone(people))
    watched = groups_of(targeting.watched, people) if targeting.watched else None
    if watched:
        types, into = merged_over(people, targeting.hidden)
        watched = as_shares(watched, people, into)
        log = log and replace(log, type=into[log.type].astype(np.int32))
    if record:
        record = replace(record, attributes=targeting.with_everyone(record))
        watching = members_of(targeting.watched, record) if watched else None
        record = replace(record, members=members_of(targeting.steering, record), watched_members=watching)
    estimates = {role: source.estimate for role, source in scenario.files.items() if source.estimate}
    if is_estimated(scenario.reading) and types:
        sites, estimates["supply"] = estimated_sites(sites, places, types, scenario.reading)
    elif sites is None:
        sites = empty_sites(places, types) if scenario.shipping else Sites(_NO_INDEX, (), (), _NO_INDEX, _NONE, _NONE)
    groups = groups_of(targeting.steering, types)
    return Dataset(
        places,
        sites,
        types,
        groups,
        untargeted=tuple(untargeted_labels(types, groups)),
        log=log,
        pairs=tables.pairs,
        minutes=tables.minutes,
        traffic=tables.traffic,
        record=record,
        watched=watched,
        estimates=estimates | ({"targets": targeting.estimate} if targeting.estimate else {}),
        place_attributes=tables.place_attributes,
        residents=adults,
        census=targeting.census,
    )
