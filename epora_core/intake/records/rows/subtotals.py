"""Rows that add up other rows."""

from collections.abc import Iterable, Sequence

from epora_core.intake.cells.labels import TOTAL, is_total, totalled
from epora_core.intake.records.columns.kinds import is_dated, is_measure, is_numeric
from epora_core.intake.records.rows.records import Records
from epora_core.model.folding import fold


def totals_among(labels: Iterable[str], records: Records) -> set[str]:
    """The labels that mean a total. "North Total" does if the table has a "North"; else it is a name."""
    found, doubtful = set(), {}
    for label in labels:
        if is_total(label):
            found.add(label)
        elif part := totalled(label):
            doubtful[label] = fold(part)
    if doubtful:
        cells = {fold(cell) for column in records.table.columns.values() for cell in set(column)}
        found |= {label for label, part in doubtful.items() if part in cells}
    return found


def set_aside_subtotals(records: Records, headers: list[str]) -> None:
    """Set aside rows labelled "Total" or "All ages" in a column that has more detailed rows too."""
    totals: dict[int, str] = {}
    for header in headers:
        cells = records.table.columns[header]
        values = {cells[row] for row in records.live}
        if (labels := totals_among(values, records)) and labels != values:
            totals |= {row: cells[row] for row in records.live if cells[row] in labels}
    records.set_aside(totals, TOTAL)


def set_aside_totals_of_details(records: Records, header: str, within: Sequence[Sequence[str]]) -> None:
    """Set aside a column's total rows, but only where other rows alike in `within` give the detail."""
    cells = records.table.columns[header]
    if labels := totals_among({cells[row] for row in records.live}, records):
        keys = [tuple(map(fold, key)) for key in zip(*within, strict=True)]
        detailed = {keys[row] for row in records.live if cells[row] not in labels}
        totals = {row: cells[row] for row in records.live if cells[row] in labels and keys[row] in detailed}
        records.set_aside(totals, TOTAL)


def summed_over(records: Records) -> list[str]:
    """The unused columns of text whose rows get added up, rather than asked about."""
    table = records.table
    return [
        header
        for header in records.layout.free
        if header in records.kept
        or not (is_numeric(table, header) or is_dated(table, header) or is_measure(table, header))
    ]
