"""What a column holds, judged from its cells as well as its header."""

from collections.abc import Sequence

from epora_core.intake.cells import headers
from epora_core.intake.cells.numbers import is_error, is_placeholder, looks_numeric
from epora_core.intake.cells.times import looks_dated
from epora_core.intake.records.framing.table import Table

_BREAKDOWNS = headers.vocabulary("race ethnicity raceethnicity raceandethnicity age agegroup sex gender income")
_STAGES = headers.vocabulary(
    "series complete completed initiated started fully partially partial booster boosted ordered received "
    "requested used wasted cumulative daily weekly"
)


def sample(cells: Sequence[str]) -> set[str]:
    """A few hundred of the values, from all through the column."""
    return {cell for cell in cells[:: len(cells) // 500 + 1] if not is_placeholder(cell) and not is_error(cell)}


def is_numeric(table: Table, header: str) -> bool:
    values = sample(table.columns[header])
    return 2 * sum(map(looks_numeric, values)) >= len(values) and any(table.columns[header])


def is_dated(table: Table, header: str) -> bool:
    if is_numeric(table, header):
        return headers.is_date(header) and not headers.is_amount(header) and "per" not in headers.words(header)
    return holds_dates(table, header) or headers.is_date(header)


def holds_dates(table: Table, header: str) -> bool:
    values = sample(table.columns[header])
    return bool(values) and all(map(looks_dated, values))


def is_breakdown(table: Table, header: str) -> bool:
    """Whether each of the column's values counts the same people again: by race and by age, say."""
    values = set(map(headers.compact, sample(table.columns[header])))
    return len(values & _BREAKDOWNS) > 1 or {"alone", "aloneorincombination"} <= {
        v.removeprefix("race") for v in values
    }


def is_measure(table: Table, header: str) -> bool:
    """Whether the column says what each row counts, as in "Doses given", or which breakdown it is from."""
    values = sample(table.columns[header])
    if headers.is_note(header) or len(values) > 50:
        return False
    if is_numeric(table, header):
        return headers.compact(header) in ("dose", "dosenumber", "doseno", "scenario")
    if headers.is_measure(header) or is_breakdown(table, header):
        return True
    counts = sum(headers.is_amount(value) or not _STAGES.isdisjoint(headers.words(value)) for value in values)
    return not headers.is_known(header) and counts > max(1, len(values) / 2)
