"""Differences of columns that fall below zero in a breakdown, where the table also gives its totals."""

from collections.abc import Collection, Sequence

from epora_core.intake.cells.numbers import unwrapped
from epora_core.intake.records.rows.records import Records
from epora_core.phrases import quoted
from epora_core.problems import as_flag


def take_totals(records: Records, header: str, totals: Collection[str], places: Sequence[str]) -> bool:
    """Use an attribute's totals in place of its parts, if nothing needs the parts. Otherwise offer them.

    Each part below zero counts as 0, so the finer the breakdown, the more it overstates the difference.
    """
    layout, cells = records.layout, records.table.columns[header]
    differences = [records.amounts[name] for name in layout.amounts if any(s < 0 for s, _ in layout.terms(name))]
    parts = {row: cells[row] for row in records.live if cells[row] not in totals}
    if len(totals) != 1 or header in records.kept or all(own[row] >= 0 for own in differences for row in parts):
        return False
    (total,) = totals
    others = [other for other in layout.attributes if other != header]
    keys = {row: (places[row], *(records.table.columns[h][row] for h in others)) for row in records.live}
    if {keys[row] for row in parts} - {key for row, key in keys.items() if row not in parts}:
        return False
    found = f"The difference falls below zero in some rows by {quoted(header)}"
    if _is_needed(records, header) or not (layout.wide or any(_is_needed(records, other) for other in others)):
        records.diagnostics.warn(
            f"{records.file}: {found}, so its parts may add up to more than its {quoted(total)} rows. If that "
            f"breakdown isn't needed, use those ({as_flag('filters', total, records.role, header)})."
        )
        return False
    records.set_aside(parts, f"counted in {total}", warn=False)
    del layout.attributes[header]
    records.note(
        f"{found}, which has no targets, so its {quoted(total)} rows are used.",
        warn=True,
        advice=f"To use the breakdown, leave those out ({as_flag('exclusions', total, records.role, header)}).",
    )
    return True


def _is_needed(records: Records, header: str) -> bool:
    hints = records.layout.hints
    if records.reading.targets_from in ("demand", "equal"):
        return True
    return hints.wants(header) or any(map(hints.names, map(unwrapped, set(records.table.columns[header]))))
