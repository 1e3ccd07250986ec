"""A file as headers and columns of text: the right sheet, with titles and blank rows left behind."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from epora_core import limits
from epora_core.intake import headers
from epora_core.intake.delimited import check_size, split_rows
from epora_core.intake.encoding import decode
from epora_core.intake.findings import Findings, listed, quoted
from epora_core.intake.labels import fold
from epora_core.intake.numbers import looks_numeric
from epora_core.intake.workbook import Sheet, is_workbook, read_sheets
from epora_core.problems import InputError, Problem, Question, Role
from epora_core.scenario import Source

_TITLE_ROWS = 40
_NOTE = re.compile(
    r"(notes?|sources?|data sources?|footnotes?|(last )?updated|generated|citation)\s*:|# ", re.IGNORECASE
)
_CENSUS_ADJACENCY = ("County name", "County FIPS", "Neighbor name", "Neighbor FIPS")


@dataclass(frozen=True)
class Table:
    file: str
    # Header -> cells. Blank and repeated headers are renamed, so that each column can be chosen.
    columns: dict[str, Sequence[str]]
    # Header -> the same as the file has it.
    written: dict[str, str]
    # Each row's number in the file.
    numbers: list[int]
    # Row number -> the text of a footnote or a repeated header, under the header but not data.
    notes: dict[int, str] = field(default_factory=dict)
    sheet: str | None = None
    delimiter: str | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def find(self, header: str) -> str | None:
        if header in self.columns:
            return header
        return next((own for own in self.columns if fold(own) == fold(header)), None)


def sheet_names(source: Source) -> tuple[str, ...]:
    return (
        tuple(sheet.name for sheet in read_sheets(source.data, source.name))
        if is_workbook(source.data)
        else ()
    )


def check_upload(source: Source) -> None:
    if len(source.data) > limits.UPLOAD_BYTES:
        message = f"It is over the limit of {limits.UPLOAD_BYTES >> 20} MB."
        raise InputError(Problem(message, "Remove what you don't need from it.", source.name))


def read_table(role: Role, source: Source, findings: Findings) -> Table:
    check_upload(source)
    sheet = delimiter = None
    if is_workbook(source.data):
        chosen = _choose_sheet(role, source, findings)
        sheet, rows = chosen.name, chosen.rows
    else:
        text, guess = decode(source)
        if guess:
            findings.warn(
                f"{source.name} isn't UTF-8, and was read as {guess}. If accented letters look wrong, "
                "save it as CSV UTF-8 or name its encoding (--encoding)."
            )
        rows, delimiter = split_rows(text, source.name)
        rows = [list(map(str.strip, row)) for row in rows]
    numbered = [(number, row) for number, row in enumerate(rows, 1) if any(row)]
    if not numbered:
        raise _empty(source)
    if role == "edges" and _is_census_adjacency(numbered[0][1]):
        names, body = list(_CENSUS_ADJACENCY), _continued(numbered)
    else:
        at = _header_row([row for _, row in numbered[:_TITLE_ROWS]], source)
        names, body = numbered[at][1], numbered[at + 1 :]
        if any(
            sum(map(looks_numeric, row)) > 0 and sum(map(bool, row)) >= sum(map(bool, names))
            for _, row in numbered[:at]
        ):
            findings.warn(
                f"{source.name}: the headers are in row {numbered[at][0]}; the rows above were not read."
            )
    check_size(0, len(body) * len(names), source.name)
    notes = _notes(names, body)
    body = [(number, row) for number, row in body if number not in notes]
    body = _fitted(body, names, source.name, findings)
    if not body:
        raise InputError(
            Problem("There are no rows under its header.", "Add the data below it.", source.name)
        )
    if role == "targets" and len(body) == 1 and all(map(looks_numeric, body[0][1])):
        # One column a group.
        names, body = (
            ["group", "target"],
            [(body[0][0], list(pair)) for pair in zip(names, body[0][1], strict=True)],
        )
    unique = _unique(names)
    cells = zip(*(row for _, row in body), strict=True)
    columns = {h: c for h, name, c in zip(unique, names, cells, strict=True) if name or any(c)}
    written = dict(zip(unique, names, strict=True))
    return Table(source.name, dict(columns), written, [number for number, _ in body], notes, sheet, delimiter)


def _empty(source: Source) -> InputError:
    return InputError(Problem("It is empty.", "Add a header row and the data below it.", source.name))


def _choose_sheet(role: Role, source: Source, findings: Findings) -> Sheet:
    sheets = read_sheets(source.data, source.name)
    if not sheets:
        raise _empty(source)
    for same in (str, fold):
        if named := [sheet for sheet in sheets if same(sheet.name) == same(source.sheet or role)]:
            return named[0]
    fits = {sheet.name: _fit(role, sheet, source) for sheet in sheets}
    likely = [sheet for sheet in sheets if fits[sheet.name] and not sheet.hidden]
    if not source.sheet and (len(sheets) == 1 or len(likely) == 1):
        chosen = (likely or sheets)[0]
        if len(sheets) > 1:
            findings.warn(f"{source.name}: the sheet {quoted(chosen.name)} was read as the {role} table.")
        return chosen
    options = tuple(sorted(fits, key=lambda name: -fits[name]))
    raise InputError(
        Problem(
            f"It has no sheet {quoted(source.sheet)} with data."
            if source.sheet
            else "It has several sheets.",
            f"Choose the {role} sheet (--{role}-sheet) from {listed(options, 12)}.",
            source.name,
            question=Question(f"Which sheet holds the {role} table?", "sheet", options, role),
        )
    )


def _fit(role: Role, sheet: Sheet, source: Source) -> int:
    """0 for a sheet that can't be this role's table; more for a likelier one."""
    rows = [row for row in sheet.rows[:200] if any(row)][:_TITLE_ROWS]
    names = [name for name in rows[_header_row(rows, source)] if name] if rows else []
    if len(names) < 2 or not {fold(h) for h in source.columns.values() if h} <= set(map(fold, names)):
        return 0
    kinds = ("supply_location",) if role == "edges" else ("code", "place", "area", "site", "lat")
    has_place = any(headers.rank(name, kind) is not None for name in names for kind in kinds)
    has_group = any(map(headers.is_attribute, names))
    if not (has_group if role == "targets" else has_place):
        return 0
    own = headers.OWN_WORDS.get(headers.AMOUNT_FIELD.get(role, ""), set())
    is_named = any(own.intersection(headers.words(name)) for name in names)
    return 1 + 2 * is_named + (has_group != (role == "supply"))


def _header_row(rows: list[list[str]], source: Source) -> int:
    """The first row that is as wide as the table and has the most usual headers."""
    chosen = {fold(header) for header in source.columns.values() if header}
    widths = [len(set(row) - {""}) for row in rows]
    usual = Counter(width for width in widths if width > 1).most_common(1)
    least = max(2, (usual[0][0] + 1) // 2) if usual else 1
    scores: dict[int, tuple[int, int]] = {}
    for at, row in enumerate(rows):
        cells = set(row) - {""}
        if len(cells) < least or _NOTE.match(row[0]):
            continue
        known = sum(fold(c) in chosen or headers.is_known(c) for c in cells if not c.endswith(":"))
        has_numbers = any(map(looks_numeric, cells))
        if has_numbers and any(score[0] > 1 for score in scores.values()):
            break
        has_amount = not has_numbers and any(len(c) < 60 and headers.is_amount(c) for c in cells)
        scores[at] = (min(known, 2) + has_amount, len(cells) if known and not has_numbers else 0)
    return max(scores, key=scores.__getitem__, default=0)


def _notes(names: list[str], body: list[tuple[int, list[str]]]) -> dict[int, str]:
    notes = {number: row[0] for number, row in body if row == names or _NOTE.match(row[0])}
    if body and sum(map(headers.is_known, body[0][1][:2])) == 2 and not any(map(looks_numeric, body[0][1])):
        # Census downloads follow their row of codes with a row of descriptions.
        notes[body[0][0]] = body[0][1][0]
    trailing: dict[int, str] = {}
    for at in range(len(body) - 1, 0, -1):
        number, row = body[at]
        filled = [cell for cell in row if cell]
        is_prose = len(filled[0].split()) > 4 or not filled[0][0].isalnum() or ": " in filled[0]
        if number not in notes and len(filled) > 1 and (not is_prose or any(map(looks_numeric, filled))):
            break
        trailing[number] = filled[0]
        # A lone word right under the table is a row that lacks its amount, not a note.
        if is_prose or number > body[at - 1][0] + 1:
            notes.update(trailing)
    return notes


def _fitted(
    body: list[tuple[int, list[str]]], names: list[str], file: str, findings: Findings
) -> list[tuple[int, list[str]]]:
    width = len(names)
    for number, row in body:
        if len(row) > width and any(row[width:]):
            findings.problem(
                Problem(
                    f"This row has {len(row)} cells, but the header has {width}.",
                    'Put quotation marks round any value with a comma in it, such as "1,200", or add the missing header.',
                    file,
                    number,
                ),
                "rows with too many cells",
            )
    return [(number, row if len(row) == width else (row + [""] * width)[:width]) for number, row in body]


def _unique(names: list[str]) -> list[str]:
    unique: dict[str, None] = {}
    for at, name in enumerate(names, 1):
        header = " ".join(name.split()) or f"(column {at})"
        while header in unique:
            header += f" (column {at})"
        unique[header] = None
    return list(unique)


def _is_census_adjacency(first: list[str]) -> bool:
    return len(first) == 4 and first[1].isdigit() and first[3].isdigit() and not first[2].isdigit()


def _continued(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """The Census names a county once, and leaves it blank beside its further neighbours."""
    filled, county = [], ["", ""]
    for number, row in rows:
        county = row[:2] if any(row[:2]) else county
        filled.append((number, county + row[2:]))
    return filled
