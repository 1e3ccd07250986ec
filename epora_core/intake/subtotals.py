"""Rows that repeat or add up other rows of the same place."""

from collections.abc import Hashable

from epora_core.intake.findings import counted
from epora_core.intake.labels import TOTAL, is_total
from epora_core.intake.records import Records


def set_aside_subtotals(records: Records, headers: list[str]) -> None:
    """Set aside rows labelled "Total" or "All ages" in a column that has more detailed rows too."""
    totals: dict[int, str] = {}
    for header in headers:
        cells = records.table.columns[header]
        values = {cells[row] for row in records.live}
        labels = {value for value in values if is_total(value)}
        if labels != values:
            totals |= {row: cells[row] for row in records.live if cells[row] in labels}
    records.set_aside(totals, TOTAL)


def note_repeats(records: Records, keys: dict[int, Hashable], noun: str) -> None:
    first: dict[Hashable, int] = {}
    repeats = [row for row, key in keys.items() if first.setdefault(key, row) != row]
    if repeats:
        numbers = records.table.numbers
        records.findings.warn(
            f"{records.file}: {counted(len(repeats), 'repeated row')} added to an earlier one for the same "
            f"{noun} (row {numbers[repeats[0]]} to row {numbers[first[keys[repeats[0]]]]}, for one)."
        )
