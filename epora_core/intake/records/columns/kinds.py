"""What a column is, judged from its header and the set of all its values.

Only the set counts, so repeating or reordering a table's rows never changes what a column is.
"""

import re
from collections.abc import Collection

from epora_core.intake.cells import headers
from epora_core.intake.cells.dates import looks_dated
from epora_core.intake.cells.numbers import is_error, is_placeholder, looks_numeric, signed_number
from epora_core.intake.grids import Percent
from epora_core.intake.records.framing.table import Column, Kind, Table

_PLAIN_NUMBERS = re.compile(r"(?:\d+(?:\.\d+)?\n)*", re.ASCII)
_SERIAL = re.compile(r"(?=(?:\D*\d){3})[\w#/.-]+")
_BREAKDOWNS = headers.vocabulary("race ethnicity age agegroup sex gender income")
_FILLERS = headers.vocabulary("by and group groups category range band bracket identity level household")
_STAGES = headers.vocabulary(
    "series complete completed initiated started fully partially partial booster boosted ordered received "
    "requested used wasted cumulative daily weekly"
)
_INWARD = headers.vocabulary("received receipt receipts in delivery donated donation purchase purchased opening")
_OUTWARD = headers.vocabulary(
    "distributed distribution issued issue dispensed administered used out expired wasted waste spoiled damaged "
    "discarded lost"
)


def column(table: Table, header: str) -> Column:
    if header not in table.judged:
        table.judged[header] = _judged(table, header)
    return table.judged[header]


def is_numeric(table: Table, header: str) -> bool:
    return column(table, header).is_numeric


def is_dated(table: Table, header: str) -> bool:
    return column(table, header).kind is Kind.DATE


def is_marked_percent(cells: Collection[str]) -> bool:
    return bool(cells) and all(isinstance(cell, Percent) or cell.endswith("%") for cell in cells)


def is_row_key(table: Table, header: str) -> bool:
    """Whether it is an identifier that no two different rows share."""
    own = column(table, header)
    return own.kind is Kind.IDENTIFIER and len(own.values) == table.distinct_rows


def is_breakdown(table: Table, header: str) -> bool:
    """Whether each of the column's values counts the same people again: by race and by age, say."""
    values = column(table, header).values
    words = (set(headers.words(value)) for value in values)
    named = {frozenset(own & _BREAKDOWNS) for own in words if own & _BREAKDOWNS and own <= _BREAKDOWNS | _FILLERS}
    bare = {headers.compact(value).removeprefix("race") for value in values}
    return len(named) > 1 or {"alone", "aloneorincombination"} <= bare


def outgoings(table: Table, header: str) -> tuple[str, ...]:
    """In a stock ledger's column of kinds, such as Received and Expired: those that take stock away."""
    words = {value: set(headers.words(value)) for value in column(table, header).values}
    outward = sorted(value for value, own in words.items() if own & _OUTWARD)
    has_inward = any(own & _INWARD and not own & _OUTWARD for own in words.values())
    return tuple(outward) if has_inward and all(len(own) < 4 for own in words.values()) else ()


def is_measure(table: Table, header: str) -> bool:
    """Whether the column says what each row counts, as in "Doses given", or which breakdown it is from."""
    values = column(table, header).values
    if headers.is_note(header) or len(values) > 50:
        return False
    if is_numeric(table, header):
        return headers.compact(header) in ("dose", "dosenumber", "doseno", "scenario")
    if headers.is_measure(header) or is_breakdown(table, header):
        return True
    counts = sum(headers.is_amount(value) or not _STAGES.isdisjoint(headers.words(value)) for value in values)
    return not headers.is_known(header) and (counts > max(1, len(values) / 2) or bool(outgoings(table, header)))


def _judged(table: Table, header: str) -> Column:
    cells = set(table.columns[header])
    if _PLAIN_NUMBERS.fullmatch("\n".join(values := cells - {""}) + "\n"):
        numbers = [number for number in map(float, values) if number < 1e18]
    else:
        values = {cell for cell in cells if not is_placeholder(cell) and not is_error(cell)}
        written = [cell for cell in values if looks_numeric(cell)]
        if 2 * len(written) < len(values) or not any(cells):
            return Column(_kind_of_text(table, header, values), frozenset(values), False)
        numbers = [signed_number(cell, "point") or signed_number(cell, "comma") or 0.0 for cell in written]
    return Column(_kind_of_numbers(table, header, values, numbers), frozenset(values), True, max(numbers, default=0))


def _kind_of_text(table: Table, header: str, values: set[str]) -> Kind:
    if headers.is_date(header) or (values and all(map(looks_dated, values))):
        return Kind.DATE
    is_serial = len(values) > 2 and all(map(_SERIAL.fullmatch, values)) and not headers.is_attribute(header)
    if headers.is_identifier(header) or (is_serial and len(values) == table.distinct_rows):
        return Kind.IDENTIFIER
    return Kind.LABEL


def _kind_of_numbers(table: Table, header: str, values: set[str], numbers: list[float]) -> Kind:
    is_amount, are_whole = headers.is_amount(header), all(number.is_integer() for number in numbers)
    # "Week 3" heads a week's counts, and "Week" heads weeks.
    is_headed_date = headers.is_date(header) and "per" not in headers.words(header) and not re.search(r"\d", header)
    if not is_amount and (is_headed_date or (len(values) > 1 and all(map(looks_dated, values)))):
        return Kind.DATE
    if headers.is_identifier(header):
        return Kind.IDENTIFIER
    if headers.is_rate(header) or is_marked_percent(values):
        return Kind.RATE
    if headers.is_denominator(header):
        return Kind.DENOMINATOR
    if not headers.counts_something(header) and are_whole and _look_like_codes(table, values, numbers):
        return Kind.IDENTIFIER
    if headers.is_measurement(header) or not (is_amount or are_whole or max(numbers) > 100):
        return Kind.MEASUREMENT
    return Kind.COUNT


def _look_like_codes(table: Table, values: set[str], numbers: list[float]) -> bool:
    """Counts have no leading zeros, differ in length and don't run 1041, 1042, 1043."""
    if any(len(value) > 1 and value[0] == "0" and value.isdigit() for value in values):
        return True
    if len(values) < 4 or not numbers:
        return False
    is_run = max(numbers) - min(numbers) < 1.1 * len(values) and len(values) == table.distinct_rows
    return (
        is_run
        or sorted(numbers)[len(numbers) // 2] > 1e9
        or (len(values) > 9 and min(numbers) >= 10_000 and len({len(value) for value in values}) == 1)
    )
