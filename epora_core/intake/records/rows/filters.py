"""Keeping the rows that the user asked for."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches

from epora_core.geography.states import find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import spellings
from epora_core.intake.cells.numbers import looks_numeric, signed_number
from epora_core.intake.cells.ordering import order, within
from epora_core.intake.cells.times import day_order, looks_dated, moment
from epora_core.intake.records.columns.kinds import is_dated, is_measure, is_numeric
from epora_core.intake.records.framing.table import Table
from epora_core.intake.records.rows.records import Records
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import Question, bad_input
from epora_core.scenario.source import values_of

_FEW = 30
_MOST_OPTIONS = 2000


def choices(table: Table, header: str, rows: Collection[int] | None = None) -> tuple[str, ...]:
    """A column's values: dates with the latest first, and others in their own order."""
    cells = table.columns[header]
    values = sorted(spellings(cells if rows is None else (cells[row] for row in rows)).values())
    direction = -1 if is_dated(table, header) else 1
    position = order(values) if direction < 0 or is_numeric(table, header) else {}
    values.sort(key=lambda value: (value not in position, not value, direction * position.get(value, 0)))
    return tuple(values[:_MOST_OPTIONS])


def filterable(table: Table, amounts: Collection[str] = ()) -> dict[str, tuple[str, ...]]:
    """The columns worth offering a filter on, and their values. `amounts` are not."""
    found = {}
    for header, cells in table.columns.items():
        count = len(set(cells))
        is_code = headers.is_attribute(header) or headers.is_identifier(header)
        is_few = count <= min(_FEW, len(table) - 1) and (is_code or not is_numeric(table, header))
        is_state = headers.rank(header, "state") is not None
        is_useful = is_few or is_state or is_dated(table, header) or is_measure(table, header)
        if count > 1 and is_useful and header not in amounts:
            found[header] = choices(table, header)
    return found


def apply_filters(records: Records) -> None:
    for name, kept in records.source.filters.items():
        _keep(records, _header(records, name), name, values_of(kept))
    for name, excluded in records.source.exclusions.items():
        _exclude(records, _header(records, name), values_of(excluded))


def _header(records: Records, name: str) -> str:
    table = records.table
    if header := table.find(name):
        return header
    near = get_close_matches(name, list(table.columns), 3)
    remedy = f"Filter on one of {listed(dict.fromkeys([*near, *table.columns]), 12)}."
    raise bad_input(
        "no_such_column", f"It has no column {quoted(name)} to filter on.", remedy, table.file, values={"column": name}
    )


def _keep(records: Records, header: str, name: str, values: Sequence[str]) -> None:
    if "*" in values:
        records.note(f"Rows are added up whatever their {header}.")
        return
    cells, kept = records.table.columns[header], set()
    present = {cells[row] for row in records.live}
    for value in values:
        if not (own := _matching(records, header, value) & present):
            options = choices(records.table, header, records.live)
            near = [] if is_dated(records.table, header) else get_close_matches(value, options, 1)
            options = tuple(dict.fromkeys([*near, *options]))
            question = Question(f"Which {header} should be used?", "filters", options, records.role, name)
            remedy = f"In its place, choose one ({question.flag()}) of {listed(options, 8)}."
            message, named = f"No row has {quoted(value)}.", {"value": value}
            raise bad_input("no_such_value", message, remedy, records.file, None, header, question, values=named)
        kept |= own
    others = {row: cells[row] for row in records.live if cells[row] not in kept}
    records.set_aside(others, f"{header} isn't {' or '.join(values)}", warn=False)
    records.note(f"Only rows whose {header} is {' or '.join(values)} are used.")


def _exclude(records: Records, header: str, values: Sequence[str]) -> None:
    cells, excluded = records.table.columns[header], set()
    for value in values:
        if not (own := _matching(records, header, value)):
            records.diagnostics.warn(
                f"{records.file}: no row has {quoted(value)} in {quoted(header)}, so that left nothing out. "
                f"It has {listed(choices(records.table, header), 8)}."
            )
        excluded |= own
    rows = {row: cells[row] for row in records.live if cells[row] in excluded}
    if len(rows) == len(records.live):
        message = f"Leaving out {listed(values)} leaves no rows."
        raise bad_input("all_rows_excluded", message, "Leave out fewer.", records.file, column=header)
    records.set_aside(rows, f"{header} is {' or '.join(values)}", warn=False)
    records.note(f"Rows whose {header} is {' or '.join(values)} are left out.")


def _matching(records: Records, header: str, value: str) -> set[str]:
    """The cells that say the same as `value`, in whatever way, or else lie in its range."""
    cells = set(records.table.columns[header])
    is_state = headers.rank(header, "state") is not None or header == records.layout.columns.get("state")
    if is_state and (state := find_state(value)):
        return {cell for cell in cells if find_state(cell) == state}
    if same := {cell for cell in cells if fold(cell) == fold(value)}:
        return same
    # A month or a year, among days, is the range of its days.
    is_period = looks_dated(value) and moment(value) is None and is_dated(records.table, header)
    if (sides := within(cells, f"{value}..{value}" if is_period and ".." not in value else value)) is not None:
        if unplaced := sorted(cells - sides.keys()):
            records.diagnostics.warn(
                f"{records.file}: {listed(unplaced)} in {quoted(header)} can't be compared with {value}, "
                "and counted as outside it."
            )
        return {cell for cell, side in sides.items() if not side}
    day_first, _ = day_order(cells)
    if looks_dated(value) and (when := moment(value, day_first)) is not None:
        return {cell for cell in cells if moment(cell, day_first) == when}
    number = signed_number(value, "point") if looks_numeric(value) else None
    return {cell for cell in cells if number is not None and signed_number(cell, "point") == number}
