"""Keeping the rows that the user asked for."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches

from epora_core.geography.states import find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import spellings
from epora_core.intake.cells.numbers import looks_numeric, signed_number
from epora_core.intake.records.columns.kinds import is_dated, is_measure, is_numeric
from epora_core.intake.records.columns.layout import Ways
from epora_core.intake.records.framing.table import Table
from epora_core.intake.records.rows.records import Records
from epora_core.model.folding import fold
from epora_core.model.traffic import DAY
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import Answer, Question, bad_input
from epora_core.scenario.source import LATEST, values_of

_FEW = 30
_RECENT = 45 * DAY
_MOST_OPTIONS = 2000


def choices(table: Table, header: str, rows: Collection[int] | None = None) -> tuple[str, ...]:
    """A column's values: dates with the latest first, and others in their own order."""
    cells = table.columns[header]
    values = sorted(spellings(cells if rows is None else (cells[row] for row in rows)).values())
    direction = -1 if is_dated(table, header) else 1
    position = table.dates(header).position if direction < 0 or is_numeric(table, header) else {}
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


def ways_with_dates(records: Records, header: str, may_add: bool) -> Ways:
    """The newest date, each place's own latest, and all of them."""
    newest = choices(records.table, header, records.live)[:1]
    values = [*newest, *[LATEST] * bool(records.table.dates(header)), *["*"] * may_add]
    return [(Answer("filters", value, records.role, header),) for value in values]


def apply_filters(records: Records) -> None:
    source, latest = records.source, []
    for name, excluded in source.exclusions.items():
        _exclude(records, _header(records, name), values_of(excluded))
    # Dates come last, so that a place is missed only if it had rows of the kind that is wanted.
    for name in sorted(source.filters, key=lambda name: is_dated(records.table, _header(records, name))):
        header, before = _header(records, name), records.live
        if source.kept(name) == (LATEST,) and records.table.dates(header):
            latest.append(header)
        else:
            _keep(records, header, name, source.kept(name))
            _name_lost_places(records, header, before)
    for header in latest:
        _keep_latest(records, header)
    for name, values in source.subtracted.items():
        _subtract(records, _header(records, name), values_of(values))


def _name_lost_places(records: Records, header: str, before: list[int]) -> None:
    field = "name" if "name" in records.layout.columns else "location"
    places, cells = records.cells(field), records.table.columns[header]
    if lost := {places[row] for row in before} - {places[row] for row in records.live} - {""}:
        found = f"The filter on {quoted(header)} leaves out {counted(len(lost), 'place')}: {listed(sorted(lost))}."
        if is_dated(records.table, header):
            records.doubt(found, f"Or use each place's latest date in its place: {header}={LATEST}.")
        else:
            # A filter on a region, say, is meant to leave out its places.
            is_meant = len({(places[row], cells[row]) for row in before}) == len({places[row] for row in before})
            records.note(found, warn=not is_meant)


def _keep_latest(records: Records, header: str) -> None:
    """Each place's or site's rows of its latest day. Of a group's several rows on that day, the last in time."""
    cells, dates = records.table.columns[header], records.table.dates(header)
    day, position = dates.days or dates.position, dates.position
    where = [own for own in records.identity if own not in records.layout.attributes]
    kept, last = set[int](), {}
    for rows in records.alike(where, [row for row in records.live if cells[row] in position]).values():
        newest = max(rows, key=lambda row: position[cells[row]])
        last[newest] = day[cells[newest]]
        on_day = [row for row in rows if day[cells[row]] == last[newest]]
        for alike in records.alike(list(records.layout.attributes), on_day).values():
            moment = max(position[cells[row]] for row in alike)
            kept.update(row for row in alike if position[cells[row]] == moment)
    earlier = {row: cells[row] for row in records.live if row not in kept}
    records.set_aside(earlier, f"not the place's latest {header}", warn=False)
    records.note(f"Only each place's latest {header} is used.")
    newest = max(last, key=last.__getitem__, default=0)
    if stale := sorted((row for row in last if last[row] < last[newest]), key=last.__getitem__):
        names = listed(dict.fromkeys(records.cells("name")[row] or records.cells("location")[row] for row in stale))
        is_recent = dates.on_calendar and position[cells[newest]] - position[cells[stale[0]]] <= _RECENT
        found = f"The latest figure is older than {cells[newest]} for {names}, the oldest being of {cells[stale[0]]}."
        records.doubt(found, weight=0.5 if is_recent else 2)


def _subtract(records: Records, header: str, values: Sequence[str]) -> None:
    cells, kinds = records.table.columns[header], set()
    for value in values:
        if not (own := _matching(records, header, value)):
            remedy = f"Subtract some of {listed(choices(records.table, header), 8)}."
            raise bad_input("no_such_value", f"No row has {quoted(value)}.", remedy, records.file, column=header)
        kinds |= own
    for amounts in records.amounts.values():
        amounts[:] = [-abs(amount) if cell in kinds else amount for amount, cell in zip(amounts, cells, strict=True)]
    records.kept.setdefault(header, ("*",))
    records.note(f"Rows whose {header} is {' or '.join(values)} are subtracted, and the others added.")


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
    said = " or ".join(value or "blank" for value in values)
    records.set_aside(rows, f"{header} is {said}", warn=False)
    records.note(f"Rows whose {header} is {said} are left out.")


def _matching(records: Records, header: str, value: str) -> set[str]:
    """The cells that say the same as `value`, in whatever way, or else lie in its range."""
    cells = set(records.table.columns[header])
    is_state = headers.rank(header, "state") is not None or header == records.layout.columns.get("state")
    if is_state and (state := find_state(value)):
        return {cell for cell in cells if find_state(cell) == state}
    if same := {cell for cell in cells if fold(cell) == fold(value)}:
        return same
    # A month or a year, among days, is the range of its days.
    is_ordered = ".." in value or is_dated(records.table, header)
    if is_ordered and (sides := records.table.dates(header).within(value)) is not None:
        if unplaced := sorted(cells - sides.keys()):
            records.diagnostics.warn(
                f"{records.file}: {listed(unplaced)} in {quoted(header)} can't be compared with {value}, "
                "and counted as outside it."
            )
        return {cell for cell, side in sides.items() if not side}
    number = signed_number(value, "point") if looks_numeric(value) else None
    return {cell for cell in cells if number is not None and signed_number(cell, "point") == number}
