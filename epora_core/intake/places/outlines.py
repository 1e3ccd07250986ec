"""A file's places against its own total row, and outlines in which a row adds up the rows beside it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, groupby, product
from typing import NamedTuple

from epora_core.intake.cells.labels import FEDERAL, OUT_OF_STATE, TOTAL, UNKNOWN
from epora_core.intake.places.mentions import Located, Mention, state_named
from epora_core.intake.records import Records
from epora_core.model.folding import fold
from epora_core.phrases import figure, listed, quoted

_CLOSE_ENOUGH = 0.01
_LONGEST_OUTLINE = 5000


class Line(NamedTuple):
    """The neighbouring rows of one place, and the lines that it adds up."""

    mention: Mention
    rows: list[int]
    amount: float
    under: Sequence["Line"] = ()


def settle_outline(located: Located) -> None:
    """Keep one level of an outline, such as a pivot table's: the finest, unless its labels repeat."""
    records = located.records
    if not located.has_amounts or not 3 < len(located.distinct) <= _LONGEST_OUTLINE:
        return
    totals = [records.total(rows) for rows in _total_rows(records).values()]
    is_over = not totals or records.total(records.live) > max(totals) * (1 + _CLOSE_ENOUGH)
    if not is_over or not (totals or state_named(located.mentions[records.live[0]])):
        return
    runs = ((mention, list(rows)) for mention, rows in groupby(records.live, located.mentions.__getitem__))
    lines = [Line(mention, rows, records.total(rows)) for mention, rows in runs]
    for fewest, step in product((2, 1), (-1, 1)) if len(lines) <= _LONGEST_OUTLINE else ():
        tops = _nested(lines[::step], fewest)
        # Rows may add up by chance, so the file must bear the outline out: by its total, or by being of states.
        adds_up = any(math.isclose(total, math.fsum(line.amount for line in tops)) for total in totals)
        is_of_states = all(line.under and state_named(line.mention) for line in tops)
        if (adds_up or is_of_states) and sum(len(line.under) > 1 for line in tops) > 1:
            _keep_one_level(located, tops)
            return


def check_total(located: Located) -> None:
    """Say so if the places, with those that are unknown or elsewhere, don't add up to the file's total row."""
    records = located.records
    filtered = {*records.kept, *map(records.table.find, records.source.exclusions)}
    columns = records.layout.columns
    if not located.has_amounts or filtered & {
        columns[name] for name in ("location", "name", "state") if name in columns
    }:
        return
    if not (totals := _total_rows(records)) or not records.live:
        return
    others = [row for reason in (UNKNOWN, FEDERAL, OUT_OF_STATE, "unmatched place") for row in records.aside(reason)]
    # Only like is compared with like: the total row of one group and date, with that group's places on that date.
    kinds = [*records.layout.attributes, *(columns[name] for name in ("resource", "date") if name in columns)]
    used, every = records.alike(kinds, records.live), records.alike(kinds, records.live + others)
    misses = []
    for label, rows in [*totals.items(), ("", list(records.aside(TOTAL)))]:
        shared = {kind: own for kind, own in records.alike(kinds, rows).items() if kind in used}
        total = records.total([row for own in shared.values() for row in own])
        parts = [[row for kind in shared for row in found[kind]] for found in (used, every)]
        least, most = map(records.total, parts)
        is_hidden = any(map(records.hidden, parts[1])) and most < total
        if not total or is_hidden or least * (1 - _CLOSE_ENOUGH) <= total <= most * (1 + _CLOSE_ENOUGH):
            return
        misses += [(total, label, least if least > total else most)] * bool(label)
    total, label, amount = max(misses)
    why = "Some rows may count people who are also in others." if amount > total else "Some rows may be missing."
    records.layout.doubt(
        f"Its places add up to {figure(amount)}, but its row {quoted(label)} has {figure(total)}.", why
    )


def _total_rows(records: Records) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, label in records.aside(TOTAL).items():
        rows[label].append(row)
    return rows


def _nested(lines: list[Line], fewest: int) -> list[Line]:
    """The top lines, once each line has taken under it the run of lines just before it that add up to it."""
    tops: list[Line] = []
    for line in lines:
        for count, amount in enumerate(accumulate(top.amount for top in reversed(tops)), 1):
            if count >= fewest and amount and math.isclose(amount, line.amount):
                line = line._replace(under=tops[-count:])
                del tops[-count:]
            if line.under or amount > line.amount:
                break
        tops.append(line)
    return tops


def _keep_one_level(located: Located, tops: list[Line]) -> None:
    lines = list(tops)
    for line in lines:
        lines.extend(line.under)
    if any(fold(line.mention.text) in located.kept for line in lines if line.under):
        return
    finest = [line for line in lines if not line.under]
    if len({line.mention for line in finest}) == len(finest):
        left_out, reason = [line for line in lines if line.under], TOTAL
    else:
        left_out, reason = lines[len(tops) :], "counted in a subtotal"
        located.records.note(f"It is an outline, and its top rows are used: {listed(t.mention.label for t in tops)}.")
    located.records.set_aside({row: line.mention.label for line in left_out for row in line.rows}, reason)
