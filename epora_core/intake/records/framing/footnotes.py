"""Rows under the header that are not data."""

import re
from itertools import pairwise

from epora_core.intake.cells import headers
from epora_core.intake.cells.dates import looks_dated
from epora_core.intake.cells.numbers import is_error, is_placeholder, least_hidden, looks_numeric
from epora_core.model.folding import fold

Row = list[str]
# Each row with its number in the file.
Numbered = list[tuple[int, Row]]

_LABEL = re.compile(
    r"((data )?(notes?|sources?)|footnotes?|(last )?updated|generated|citation)\s*:"
    r"|(data (current )?)?as of\b|# ",
    re.IGNORECASE,
)
_STATISTIC = re.compile(
    r"((state|county|overall) )?"
    r"(average|avg|mean|median|min(imum)?|max(imum)?|count|st(an)?d(ard)?\.? ?dev(iation)?):?",
    re.IGNORECASE,
)
# A cell of a row of units, or of a rule, right under the header.
_UNIT = re.compile(r"[-=]*|[(\[][^\d]*[)\]]")


def is_labelled_note(row: Row) -> bool:
    return _LABEL.match(row[0] or next(filter(None, row), "")) is not None


def find_notes(names: Row, body: Numbered, has_amounts: bool, lists_people: bool) -> dict[int, str]:
    """Row number -> text, for footnotes and repeats of the header."""

    def is_record(row: Row) -> bool:
        first, *rest = filter(None, row)
        if first.endswith(":") and _LABEL.match(first):
            return False
        # A comma cuts "As of May 7, 2021" into a label and what looks like an amount.
        is_cut = bool(rest) and looks_dated(rest[0]) and re.search(r"[a-z]\.? \d\d?$", first) is not None
        if has_amounts and not lists_people:
            return not is_cut and any(
                looks_numeric(cell) or is_placeholder(cell) or is_error(cell) or least_hidden(cell) for cell in rest
            )
        return len(rest) + 1 >= sum(map(bool, names))

    openings = {cell for cell in {row[0] for _, row in body} if not cell or _LABEL.match(cell)} | {names[0]}
    notes = {
        number: _text(row)
        for number, row in body
        if row[0] in openings and (row == names or (is_labelled_note(row) and not is_record(row)))
    }
    if has_amounts and len(body) > 1 and all(_UNIT.fullmatch(cell) for cell in body[0][1]):
        notes[body[0][0]] = _text(body[0][1])
    trailing: dict[int, str] = {}
    for at in range(len(body) - 1, 0, -1):
        number, row = body[at]
        is_prose = number in notes or _is_prose(row)
        if number not in notes and (is_record(row) or not (is_prose or sum(map(bool, row)) == 1)):
            break
        trailing[number] = _text(row)
        # A lone name right under the table is a row that lacks its amount, not a note.
        if is_prose or number > body[at - 1][0] + 1:
            notes.update(trailing)
            trailing.clear()
    return notes


def find_breaks(body: Numbered) -> tuple[int, ...]:
    """The rows that start a block: a heading after a blank row, or anything after two."""
    return tuple(
        number
        for (before, _), (number, row) in pairwise(body)
        if number > before + 2 or (number > before + 1 and _is_heading(row))
    )


def find_appendix(top: list[Row], body: Numbered) -> dict[int, str]:
    """Row number -> text, for a second table or for statistics at the end. `top` has the titles and the header."""
    own, start, gap = {fold(cell) for row in top for cell in row}, len(body), 0
    for at in range(1, len(body) - 1):
        number, row = body[at]
        gap = at if number > body[at - 1][0] + 1 else gap
        if gap and not _is_heading(row):
            gap = 0
        elif gap and len(cells := [cell for cell in row if cell]) > 1 and not own.issuperset(map(fold, cells)):
            named = [headers.is_known(cell) or headers.is_amount(cell) or headers.is_rate(cell) for cell in cells]
            if (named[-1] or sum(named) > 1) and not _is_heading(body[at + 1][1]):
                start = gap
                break
    end = start
    while start > 1 and _STATISTIC.fullmatch(body[start - 1][1][0]) and not headers.is_attribute(top[-1][0]):
        start -= 1
    # Max is a town, and Count may be anything.
    start = start if any(len(row[0]) > 3 and row[0].lower() != "count" for _, row in body[start:end]) else end
    return {number: _text(row) for number, row in body[start:]}


def _is_heading(row: Row) -> bool:
    return not any(cell and (looks_numeric(cell) or is_placeholder(cell) or is_error(cell)) for cell in row)


def _text(row: Row) -> str:
    return " ".join(filter(None, row))


def _is_prose(row: Row) -> bool:
    first, *rest = filter(None, row)
    if len(first) <= 3 and len(rest) == 1 and len(rest[0].split()) > 3:
        return True  # A numbered footnote.
    words = first.split()
    is_sentence = len(words) > 7 or (len(words) > 2 and first.endswith("."))
    is_lower_case = len(words) > 3 and 2 * sum(word.islower() for word in words) > len(words)
    return is_sentence or is_lower_case or ": " in first or not (first[0].isalnum() or first[0] == ".")
