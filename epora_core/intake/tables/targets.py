"""The targets table: labels and their shares, percentages or counts."""

import math
from collections import defaultdict
from dataclasses import dataclass

from epora_core import limits
from epora_core.diagnostics import Diagnostics
from epora_core.geography.states import find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import OUT_OF_STATE, TOTAL, is_total, spellings
from epora_core.intake.records import Hints, Records, open_records, require_filters
from epora_core.model.folding import fold
from epora_core.phrases import figure, quoted
from epora_core.problems import Problem, Question, bad_input
from epora_core.scenario import Scenario
from epora_core.schema import Role

_UNITS = {"share": "shares from 0 to 1", "percent": "percentages", "count": "counts of people"}
_COUNT_WORDS = {"population", "pop", "count", "people", "persons", "residents", "adults", "number"}


@dataclass(frozen=True)
class Target:
    label: str
    # As written; empty where the file doesn't say.
    attribute: str
    # The label to look for in the demand file.
    meant: str
    rows: tuple[int, ...]
    # Further labels, folded, that one target covers when it is written as "Asian + Pacific Islander".
    more: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Targets:
    records: Records
    groups: tuple[Target, ...]
    # Folded attribute as written -> the amount in its Total row.
    totals: dict[str, float]
    # The file whose labels they must match.
    counts: Role


def read_targets(records: Records, counts: Role) -> Targets:
    labels, attributes, states = records.cells("group"), records.cells("attribute"), records.cells("state")
    if state := find_state(records.reading.state or ""):
        away = {row: states[row] for row in records.live if find_state(states[row]) not in (None, state)}
        records.set_aside(away, OUT_OF_STATE, warn=False)
    sums = {row: labels[row] for row in records.live if is_total(labels[row])}
    totals: dict[str, float] = defaultdict(float)
    if len(sums) < len(records.live):
        for row in sums:
            totals[fold(attributes[row])] += records.total([row])
        records.set_aside(sums, TOTAL, warn=False)
    for row in (row for row in records.live if not labels[row]):
        header, remedy = records.layout.columns["group"], "Name it, or delete the row."
        records.problem(row, header, "The group is blank.", remedy, "blank groups", code="blank_group")
    records.settle_amounts(labels)
    keys = {row: (fold(attributes[row]), fold(labels[row])) for row in records.live if labels[row]}
    require_filters(records, dict(keys), [(fold(a), fold(label)) for a, label in zip(attributes, labels, strict=True)])
    if len({fold(states[row]) for row in keys}) > 1 and len(set(keys.values())) < len(keys):
        header = records.layout.columns["state"]
        if header not in map(records.table.find, records.source.filters):
            options = tuple(sorted({states[row] for row in keys}))
            question = Question("Which state's targets should be used?", "filters", (*options, "*"), "targets", header)
            remedy = f"Keep one ({question.flag()}), or add them up ({question.flag('*')})."
            records.diagnostics.problem(
                Problem(
                    "It holds targets for several states.",
                    remedy,
                    records.file,
                    None,
                    header,
                    question,
                    code="targets_of_several_states",
                )
            )
    rows = defaultdict(list)
    for row, key in keys.items():
        rows[key].append(row)
    if len(rows) > limits.GROUPS:
        message = f"It has {len(rows):,} groups, over the limit of {limits.GROUPS:,}."
        raise bad_input("too_many_groups", message, "Merge some groups, or check the group column.", records.file)
    spelling = spellings(cells[row] for cells in (labels, attributes) for row in keys)
    matches = {fold(label): meant for label, meant in records.reading.group_matches.items()}
    groups = tuple(
        Target(spelling[label], spelling[attribute], matches.get(label, spelling[label]), tuple(rows[attribute, label]))
        for attribute, label in sorted(rows)
    )
    return Targets(records, groups, dict(totals), counts)


def shares(targets: Targets, attributes: list[str]) -> list[float]:
    """Each target as a share. `attributes` says which demand attribute each belongs to."""
    records = targets.records
    header, cells = records.layout.columns["target"], records.cells("target")
    amounts = [records.total(target.rows) for target in targets.groups]
    is_marked = [cells[target.rows[0]].endswith("%") for target in targets.groups]
    parts = defaultdict(list)
    for attribute, amount, marked in zip(attributes, amounts, is_marked, strict=True):
        if not marked:
            parts[attribute].append(amount)
    sums = {attribute: math.fsum(own) for attribute, own in parts.items()}
    unit = records.reading.target_unit or _unit(records, parts, any(is_marked))
    result = []
    for target, attribute, amount, marked in zip(targets.groups, attributes, amounts, is_marked, strict=True):
        if unit == "count" and not marked:
            # A Total row above the sum means that some people are in no listed group.
            whole = max(sums[attribute], targets.totals.get(fold(target.attribute), 0))
            share = amount / whole if whole else 0
            records.diagnostics.warn(
                f"{records.file}: targets were read as counts, and divided by their total of {figure(whole)}."
            )
            if len(target.rows) > 1:
                records.diagnostics.warn(f"{records.file}: repeated rows for the same group were added up.")
        else:
            # Rounding keeps 80.1% from becoming 0.8009999999999999.
            share = float(f"{amount / 100:.15g}") if marked or unit == "percent" else amount
            if len(target.rows) > 1:
                first = records.table.numbers[target.rows[0]]
                message = f"{quoted(target.label)} already has a target, in row {first}."
                records.problem(
                    target.rows[1], header, message, "Keep one row a group.", "repeated groups", code="repeated_group"
                )
            elif share > 1 or 0 < share < 1e-9:
                size = "more than the whole population" if share > 1 else "too small to be a share of people"
                remedy = "Correct it, or say whether the targets are shares, percentages or counts (--target-unit)."
                message = f"{quoted(cells[target.rows[0]])} is {size}."
                records.problem(target.rows[0], header, message, remedy, "impossible targets", code="impossible_target")
        result.append(share)
    return result


def _unit(records: Records, parts: dict[str, list[float]], some_marked: bool) -> str:
    header = records.layout.columns["target"]
    named = set(headers.words(header))
    says_percent = some_marked or not named.isdisjoint({"percent", "percentage", "pct"})
    largest = max((max(own) for own in parts.values()), default=0)
    sums = [math.fsum(own) for own in parts.values()]
    if largest <= 1 and (some_marked or not says_percent or all(abs(total - 1) <= 0.05 for total in sums)):
        if not (some_marked and sums):
            return "share"
    elif says_percent or (
        largest <= 100 and named.isdisjoint(_COUNT_WORDS) and all(abs(total - 100) <= 5 for total in sums)
    ):
        if not says_percent:
            records.diagnostics.warn(f"{records.file}: targets add up to about 100, and were read as percentages.")
        return "percent"
    elif (
        all(amount.is_integer() for own in parts.values() for amount in own) and largest > 100
    ) or not named.isdisjoint(_COUNT_WORDS):
        return "count"
    row = max(
        (row for row in records.live if not records.cells("target")[row].endswith("%")),
        key=lambda row: records.total([row]),
    )
    options = ("share", "percent") if largest <= 1 else ("percent", "count") if largest <= 100 else ("count",)
    question = Question("What are the targets?", "target_unit", options)
    cell, amounts = records.cells("target")[row], sorted(amount for own in parts.values() for amount in own)
    message = f"With a target of {quoted(cell)}, it isn't clear whether the targets are shares, percentages or counts."
    remedy = (
        f"Correct it, or say that they are all {' or '.join(f'{_UNITS[u]} ({question.flag(u)})' for u in options)}."
    )
    if 1 < largest <= 100 and len(amounts) > 1 and amounts[-2] < 1:
        message = f"A target of {quoted(cell)} is more than everyone, as the other targets are shares from 0 to 1."
        remedy = f"For {largest:g}%, write {largest / 100:g}. Or say that they are all percentages ({question.flag()})."
    number = records.table.numbers[row]
    raise bad_input("unclear_target_unit", message, remedy, records.file, number, header, question)


def open_targets(scenario: Scenario, diagnostics: Diagnostics) -> tuple[Targets | None, Hints]:
    """Targets are read first, because their labels show which of the demand's columns matter."""
    is_audit = "served" in scenario.files and "demand" not in scenario.files
    if records := open_records("targets", scenario, Hints(), diagnostics):
        with diagnostics.collecting():
            targets = read_targets(records, "served" if is_audit else "demand")
            labels = frozenset(fold(part) for own in targets.groups for part in (own.meant, *own.meant.split(" + ")))
            named = {target.attribute for target in targets.groups} | {records.layout.columns["group"]}
            return targets, Hints(labels, frozenset(map(fold, named)))
    return None, Hints()
