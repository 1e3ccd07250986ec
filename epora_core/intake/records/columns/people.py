"""The columns of a list with a row a person. Only those that say where, when and which group are ever used."""

from epora_core.intake.cells import headers
from epora_core.intake.cells.numbers import is_placeholder
from epora_core.intake.records.columns.layout import Layout
from epora_core.phrases import counted, quoted

ROWS = "(rows)"


def take_rows_as_amount(layout: Layout) -> None:
    """Each row counts as 1, or as the size of its household."""
    table, name = layout.table, layout.schema.amount
    if layout.amounts or layout.pattern:
        remedy = f"Leave out one of the two. To weight each row, choose household=HEADER (--{layout.role}-column)."
        layout.fail(f"Its rows are to be counted, but a column was chosen as the {name}.", remedy, code="two_amounts")
    header = layout.columns[name] = layout.columns.pop("household", ROWS)
    cells = table.columns.get(header, ["1"] * len(table))
    if unknown := sum(map(is_placeholder, cells)):
        layout.diagnostics.warn(f"{table.file}: {counted(unknown, 'row')} with no {quoted(header)} counted as 1.")
    table.columns[header] = ["1" if is_placeholder(cell) else cell for cell in cells]
    table.written[header] = header


def is_private(header: str) -> bool:
    """Whether, in a list of people, a column may be about who they are and so is never guessed to be a field."""
    return headers.is_personal(header) or headers.is_person_id(header) or headers.compact(header) in ("name", "id")
