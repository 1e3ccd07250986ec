"""Tables that were typed or pasted, as lines for reports."""

from epora_core.intake.records import Records
from epora_core.model import Labels


def typed_lines(records: Records) -> Labels:
    rows = zip(*records.table.columns.values(), strict=True)
    columns = list(records.table.columns)
    figures = [at for at, header in enumerate(columns) if header in records.amounts]

    def line(row: tuple[str, ...]) -> str:
        labels = ", ".join(cell for at, cell in enumerate(row) if cell and at not in figures)
        amounts = ", ".join(f"{columns[at]} {row[at]}" if len(figures) > 1 else row[at] for at in figures)
        return ": ".join(filter(None, (labels, amounts)))

    return tuple(map(line, rows))
