"""Rows about the same place and group: whether they may be added up."""

from collections.abc import Hashable, Mapping, Sequence

from epora_core.intake.records.columns.kinds import holds_dates, is_breakdown, is_dated, is_measure
from epora_core.intake.records.rows.cumulative import is_cumulative
from epora_core.intake.records.rows.filters import choices
from epora_core.intake.records.rows.records import Records
from epora_core.model.folding import fold
from epora_core.phrases import counted, listed
from epora_core.problems import Problem, Question


def require_filters(records: Records, keys: dict[int, Hashable], places: Sequence[Hashable]) -> bool:
    """Stop rows with one key from being summed across dates, or a place's rows across measures."""
    table = records.table
    has_repeats = len(set(keys.values())) < len(keys)
    varied = {h: count for h in records.layout.free if (count := len({table.columns[h][row] for row in keys})) > 1}
    # Keeping one day also settles the week and the year, so only the first question is asked.
    for header in sorted(varied.keys() - records.kept.keys(), key=lambda header: (-varied[header], header)):
        cells = table.columns[header]
        if is_measure(table, header):
            what, within = "measures", {row: places[row] for row in keys}
        elif has_repeats and (is_dated(table, header) or holds_dates(table, header)):
            what, within = "dates", keys
        else:
            continue
        if what == "dates" and any(
            len(records.alike([h, header], list(keys))) == varied.get(h) for h in records.added_dates()
        ):
            continue  # The dates being added up decide this one.
        if len({(key, fold(cells[row])) for row, key in within.items()}) > len(set(within.values())):
            _ask(records, header, what, choices(table, header, keys))
            return False
    return True


def _ask(records: Records, header: str, what: str, options: tuple[str, ...]) -> None:
    is_running = what == "dates" and is_cumulative(records.layout, records.source)
    may_add = not is_running and not is_breakdown(records.table, header)
    question = Question(
        f"Which {header} should be used?", "filters", (*options, *["*"] * may_add), records.role, header
    )
    remedy = f"Keep one ({question.flag()})" + (f", or add them up ({question.flag('*')})." if may_add else ".")
    if what == "dates":
        remedy += f" A range, written FIRST..LAST, gives {'the change' if is_running else 'the sum'} over those dates."
    message = f"It holds several {what} for the same place: {listed(options)}."
    records.diagnostics.problem(
        Problem(message, remedy, records.file, column=header, question=question, code=f"several_{what}")
    )


def note_repeats(records: Records, keys: dict[int, Hashable], noun: str, merged: Mapping[int, Hashable]) -> None:
    """Rows that differ in a column added up on purpose are no surprise, nor are the places `merged` into one."""
    table, free = records.table, records.layout.free
    on_purpose = [table.columns[header] for header in free if header in records.kept]
    if on_purpose or merged:
        keys = {row: (key, merged.get(row), *(cells[row] for cells in on_purpose)) for row, key in keys.items()}
    first: dict[Hashable, int] = {}
    repeats = [row for row, key in keys.items() if first.setdefault(key, row) != row]
    if repeats:
        row, earlier = repeats[0], first[keys[repeats[0]]]
        differing = [h for h in free if table.columns[h][row] != table.columns[h][earlier]]
        hint = f" They differ in {listed(differing)}; to keep one, use a filter (--{records.role}-filter)."
        records.diagnostics.warn(
            f"{records.file}: {counted(len(repeats), 'repeated row')} added to an earlier one for the same "
            f"{noun} (row {table.numbers[row]} to row {table.numbers[earlier]}, for one)." + (hint if differing else "")
        )
