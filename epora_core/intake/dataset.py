"""Reads all of a scenario's files together."""

from dataclasses import replace

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.geography.spreading import spread_people
from epora_core.intake.candidates import with_candidates
from epora_core.intake.gathering import Tables, gather
from epora_core.intake.records import Hints, Records, open_records
from epora_core.intake.tables import READERS
from epora_core.intake.tables.census import adults_of, residents
from epora_core.intake.tables.rules import groups_of, members_of
from epora_core.intake.tables.supply_estimates import empty_sites, estimated_sites, is_estimated
from epora_core.intake.tables.targeting import Targeting, choose_targets
from epora_core.intake.tables.watching import as_shares, merged_over
from epora_core.model import Labels, Places, Sites, Types
from epora_core.model.dataset import Dataset, missing_table
from epora_core.model.folding import fold
from epora_core.model.membership import untargeted_labels
from epora_core.problems import InputError
from epora_core.scenario import Scenario
from epora_core.schema import TABLES, Role

_NONE, _NO_INDEX = np.zeros(0), np.zeros(0, np.int64)


def missing_roles(scenario: Scenario) -> list[Role]:
    """The tables that a plan needs, and that have neither a file nor an estimate."""
    reading = scenario.reading
    instead = {"supply": scenario.shipping or is_estimated(reading), "targets": reading.targets_from}
    return [
        role for role, table in TABLES.items() if table.needed and not (role in scenario.files or instead.get(role))
    ]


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
                targets, people, places, scenario, tables.aliases, tables.place_attributes, diagnostics
            )
    if problems := diagnostics.problems:
        raise InputError(with_candidates(scenario, problems))
    assert places is not None and people and targeting
    opened = dict(tables.opened)
    if targets:
        opened["targets"] = targets.records
    dataset, further = _assembled(scenario, tables, places, people, targeting), {}
    for role, reader in READERS.items():
        if records := open_records(role, scenario, Hints(), diagnostics):
            with diagnostics.collecting():
                opened[role], further[role] = records, reader(records, dataset, scenario)
    diagnostics.stop_on_problems()
    dataset = replace(
        dataset,
        further=further,
        reconciliation={role: records.reconcile() for role, records in opened.items()},
        typed={
            role: _typed_lines(records)
            for role, records in opened.items()
            if records.source.typed and not records.layout.lists_people
        },
        warnings=diagnostics.warnings,
    )
    return spread_people(dataset, scenario)


def _assembled(scenario: Scenario, tables: Tables, places: Places, people: Types, targeting: Targeting) -> Dataset:
    sites, log, record = tables.sites, tables.log, tables.record
    adults, labels = None, {name: tuple(sorted(set(values))) for name, values in people.attributes.items()}
    population, counted_by = tables.by_place.population, "the population in the table about the places"
    if population is None:
        population, counted_by = adults_of(places, people), "adults in the 2020 Census"
    if "demand" not in scenario.files:
        adults = residents(targeting.steering + targeting.watched, people, places, targeting.census)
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
        sites = empty_sites(places, types) if scenario.shipping else Sites.at(places, _NO_INDEX)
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
        labels=labels,
        doubts=targeting.doubts,
        meanings={
            rule.title: meaning
            for rule in targeting.steering + targeting.watched
            for band, meaning in tables.by_place.meanings.get(rule.attribute, {}).items()
            if rule.labels == {fold(band)}
        },
        population=population,
        population_source="" if population is None else counted_by,
    )


def _typed_lines(records: Records) -> Labels:
    """A table that was typed or pasted, as lines for reports."""
    rows = zip(*records.table.columns.values(), strict=True)
    columns = list(records.table.columns)
    figures = [at for at, header in enumerate(columns) if header in records.amounts]

    def line(row: tuple[str, ...]) -> str:
        labels = ", ".join(cell for at, cell in enumerate(row) if cell and at not in figures)
        amounts = ", ".join(f"{columns[at]} {row[at]}" if len(figures) > 1 else row[at] for at in figures)
        return ": ".join(filter(None, (labels, amounts)))

    return tuple(map(line, rows))
