"""Keeping one date or measure of a file that holds several."""

from collections.abc import Hashable, Sequence

from epora_core.findings import listed, quoted
from epora_core.geography.states import find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import spellings
from epora_core.intake.cells.times import day_order, looks_dated, moment
from epora_core.intake.records.column_kinds import holds_dates, is_dated, is_measure, is_numeric
from epora_core.intake.records.records import Records
from epora_core.intake.records.table import Table
from epora_core.model.folding import fold
from epora_core.problems import InputError, Problem, Question

_FEW = 30
_MOST_OPTIONS = 2000


def choices(cells: Sequence[str]) -> tuple[str, ...]:
    """A column's values; dates with the latest first."""
    values = sorted(spellings(cells).values())[-_MOST_OPTIONS:]
    moments = {value: moment(value) for value in values}
    if None in moments.values():
        return tuple(values)
    return tuple(sorted(values, key=lambda value: moments[value] or 0, reverse=True))


def filterable(table: Table) -> dict[str, tuple[str, ...]]:
    found = {}
    for header, cells in table.columns.items():
        count = len(set(cells))
        is_few = count <= min(_FEW, len(table) - 1) and not is_numeric(table, header)
        is_state = headers.rank(header, "state") is not None
        if count > 1 and (is_few or is_state or is_dated(table, header) or is_measure(table, header)):
            found[header] = choices(cells)
    return found


def apply_filters(records: Records) -> None:
    role, table = records.role, records.table
    for name, value in records.source.filters.items():
        if (header := table.find(name)) is None:
            remedy = f"Filter on one of {listed(table.columns, 12)} (--{role}-filter 'Header=value')."
            raise InputError(Problem(f"It has no column {quoted(name)} to filter on.", remedy, table.file))
        if value == "*":
            continue
        cells = table.columns[header]
        kept = _equal_to(value, set(cells), is_state=header == records.layout.columns.get("state"))
        others = {row: cells[row] for row in records.live if cells[row] not in kept}
        if len(others) == len(records.live):
            options = choices(list(others.values()))
            question = Question(f"Which {header} should be used?", "filters", options, role, name)
            remedy = f"Choose one of {listed(options, 8)} (--{role}-filter '{header}=value')."
            raise InputError(Problem(f"No row has {quoted(value)}.", remedy, table.file, None, header, question))
        records.set_aside(others, f"{header} isn't {value}", warn=False)


def _equal_to(value: str, cells: set[str], is_state: bool) -> set[str]:
    """The cells that say the same as `value`, which may be a state or a date written another way."""
    if is_state and (state := find_state(value)):
        return {cell for cell in cells if find_state(cell) == state}
    if (same := {cell for cell in cells if fold(cell) == fold(value)}) or not looks_dated(value):
        return same
    day_first, _ = day_order(cells)
    when = moment(value, day_first)
    return {cell for cell in cells if when is not None and moment(cell, day_first) == when}


def require_filters(records: Records, keys: dict[int, Hashable], places: Sequence[Hashable]) -> bool:
    """Stop rows with one key from being summed across dates, or a place's rows across measures."""
    table, role = records.table, records.role
    decided = {table.find(header) for header in records.source.filters}
    if not records.layout.free:
        return True
    has_repeats = len(set(keys.values())) < len(keys)
    is_clear = True
    for header in records.layout.free:
        cells = table.columns[header]
        if header in decided or len({cells[row] for row in keys}) < 2:
            continue
        if is_measure(table, header):
            what, within = "measures", {row: places[row] for row in keys}
        elif has_repeats and (is_dated(table, header) or holds_dates(table, header)):
            what, within = "dates", keys
        else:
            continue
        if len({(key, fold(cells[row])) for row, key in within.items()}) > len(set(within.values())):
            is_clear = False
            options = choices([cells[row] for row in keys])
            records.findings.problem(
                Problem(
                    f"It holds several {what} for the same place: {listed(options)}.",
                    f"Keep one (--{role}-filter '{header}={options[0]}'), or add them up "
                    f"(--{role}-filter '{header}=*').",
                    table.file,
                    column=header,
                    question=Question(f"Which {header} should be used?", "filters", (*options, "*"), role, header),
                )
            )
    return is_clear
