"""Blocks of rows under a table that say again what it says."""

from bisect import bisect_left
from itertools import pairwise

from epora_core.intake.records.columns.kinds import is_dated, is_measure
from epora_core.intake.records.rows.records import Records
from epora_core.phrases import counted
from epora_core.problems import Question, bad_input


def set_aside_summaries(records: Records) -> None:
    """A block that starts after a gap is a further page if it has new rows, and a summary if it repeats old ones."""
    table, layout = records.table, records.layout
    if not table.breaks or not records.amounts:
        return
    starts = sorted({bisect_left(table.numbers, number) for number in table.breaks} - {0, len(table)})
    above = list(range(starts[0] if starts else 0))
    key = [*records.identity, *records.telling_apart(records.identity, above)]
    key += [h for h in table.columns if h not in layout.measured and (is_dated(table, h) or is_measure(table, h))]
    seen: dict[tuple[str, ...], set[tuple[str, ...]]] = {}
    for start, stop in pairwise([*starts, len(table)]):
        rows = list(range(start, stop))
        # A summary leaves out the columns that it has no use for.
        filled = tuple(header for header in key if any(table.columns[header][row] for row in rows))
        if filled not in seen:
            seen[filled] = set(records.alike(filled, above))
        own = records.alike(filled, rows)
        repeated = sum(len(alike) for name, alike in own.items() if name in seen[filled] or not any(name))
        name = f"from row {table.numbers[start]}"
        if 2 * repeated > len(rows) and (said := records.says_total(name)) is not False:
            is_shorter = sum(not records.hidden(row) for row in rows) < len(above)
            _set_aside(records, rows, name, is_sure=bool(said) or is_shorter)
        else:
            above += rows
            for headers, keys in seen.items():
                keys.update(records.alike(headers, rows))


def _set_aside(records: Records, rows: list[int], name: str, is_sure: bool) -> None:
    question = Question(
        f"Is the block {name} a summary of the rows above?", "is_total", ("yes", "no"), records.role, name
    )
    found = f"The block of {counted(len(rows), 'row')} {name} stands apart from the table and repeats its places"
    if not is_sure:
        remedy = f"Say whether to leave it out ({question.flag()}) or add it to them ({question.flag('no')})."
        raise bad_input("maybe_summary", f"{found}.", remedy, records.file, question=question)
    records.set_aside(dict.fromkeys(rows, name), "summary under the table", warn=False)
    records.note(
        f"{found}, so it was left out.", warn=True, advice=f"To add it to them, say so ({question.flag('no')})."
    )
