"""The eligibility table: who may use each resource."""

from collections import defaultdict

from epora_core.intake.cells.labels import age_band, closeness, overlap
from epora_core.intake.records import Records
from epora_core.intake.tables.watching import attributes_called
from epora_core.model.dataset import Dataset
from epora_core.model.folding import fold
from epora_core.model.instance import Eligibility
from epora_core.phrases import listed, quoted
from epora_core.problems import bad_input
from epora_core.scenario import Scenario


def read_eligibility(records: Records, dataset: Dataset, scenario: Scenario) -> Eligibility:
    rules: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    resources = records.cells("resource")
    for row in _rows_in_stock(records, dataset, scenario) if len(dataset.types) else ():
        if attribute := _attribute(records, row, dataset):
            labels = _labels(records, row, dataset.labels[attribute], attribute)
            rules[fold(resources[row])][attribute].update(labels)
    return {resource: {name: frozenset(own) for name, own in rule.items()} for resource, rule in rules.items()}


def _rows_in_stock(records: Records, dataset: Dataset, scenario: Scenario) -> list[int]:
    """A standing table may name resources that this round lacks. A misspelt one would be open to anyone."""
    given = {
        fold(name): name for name in (*dataset.sites.resources, *(scenario.shipping.stock if scenario.shipping else ()))
    }
    cells, header = records.cells("resource"), records.layout.columns["resource"]
    named = {fold(cells[row]) for row in records.live}
    free = [name for key, name in given.items() if key and key not in named]
    absent = {row: cells[row] for row in records.live if not cells[row] or fold(cells[row]) not in given}
    if len(absent) == len(records.live):
        has = f"which has {listed(free)}" if free else "which names none"
        message = f"None of its resources ({listed(sorted(set(absent.values())))}) is in the supply, {has}."
        remedy = "Use the same names in the supply file's resource column, or in the stock (--stock RESOURCE=N)."
        raise bad_input("no_resource_matches", message, remedy, records.file)
    for row, name in absent.items():
        if not name:
            remedy = "Name it on every row."
            records.problem(row, header, "The resource is blank.", remedy, "blank resources", code="blank_resource")
        elif near := [other for other in free if closeness(name, other)]:
            message = f"The supply has no {quoted(name)}, but has {listed(near)}, which would be open to anyone."
            remedy = "Correct the name. If they differ, delete this row or add one for the other."
            records.problem(row, header, message, remedy, "unmatched resources", code="unmatched_resource")
    records.set_aside(absent, "not in the supply")
    if free:
        records.diagnostics.warn(f"{records.file} has no row for {listed(free)}, which anyone may use.")
    return records.live


def _attribute(records: Records, row: int, dataset: Dataset) -> str | None:
    """The one that the row names, or else the only one that has its group."""
    name, group = records.cells("attribute")[row], records.cells("group")[row]
    header, every = records.layout.columns.get("attribute"), dataset.labels
    holding = [own for own, labels in every.items() if fold(group) in map(fold, labels) or _ages_within(group, labels)]
    found = attributes_called(name, every) if name else holding
    # A table with a column for each group doesn't say what they are groups of.
    found = found or [own for own in holding if own == "group"]
    if len(found) != 1:
        message = f"The demand has no attribute {quoted(name)}." if name else f"{quoted(group)} needs its attribute."
        remedy = f"In a column headed attribute, give one of {listed(every, 8)}, or add that column to the demand file."
        records.problem(row, header, message, remedy, "unmatched attributes", code="no_such_attribute")
    elif found[0] not in dataset.types.attributes:
        message = f"{quoted(found[0])} is only watched, so it may bear on no decision, and eligibility is a decision."
        remedy = "Delete this row, or stop watching that attribute (--watch)."
        records.problem(row, header, message, remedy, "watched attributes", code="eligibility_is_watched")
    else:
        return found[0]
    return None


def _labels(records: Records, row: int, labels: tuple[str, ...], attribute: str) -> list[str]:
    """The demand's labels that a row admits. A range of ages admits each band inside it."""
    group, header = records.cells("group")[row], records.layout.columns["group"]
    if same := [label for label in labels if fold(label) == fold(group)]:
        return same
    within, span = _ages_within(group, labels), age_band(group)
    if split := [own for own in labels if own not in within and span and overlap(span, age_band(own) or (-1, -1))]:
        message = f"{quoted(group)} takes in only part of the demand's {listed(split)}."
        remedy = "Split that band in the demand file, or list the whole bands that may use the resource."
        records.problem(row, header, message, remedy, "split age bands", code="age_band_is_split")
    elif not within:
        message = f"The demand has no {quoted(group)} under {quoted(attribute)}."
        remedy = f"Use one of {listed(labels, 8)}, or delete the row."
        records.problem(row, header, message, remedy, "unmatched groups", code="unmatched_group")
    return within


def _ages_within(group: str, labels: tuple[str, ...]) -> list[str]:
    if (span := age_band(group)) is None:
        return []
    return [label for label in labels if (own := age_band(label)) and span[0] <= own[0] and own[1] <= span[1]]
