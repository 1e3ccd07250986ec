"""A file as headers and columns of text: the right sheet, with titles and blank rows left behind."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells import headers
from epora_core.intake.cells.dates import Dates, joined_dates, read_dates
from epora_core.intake.cells.numbers import looks_numeric, signed_number
from epora_core.intake.grids import check_size, read_grids
from epora_core.intake.records.framing.footnotes import Numbered, Row, find_appendix, find_breaks, find_notes
from epora_core.intake.records.framing.header_rows import TITLE_ROWS, find_header, is_data
from epora_core.intake.records.framing.sheets import choose_sheet
from epora_core.intake.records.hints import Hints
from epora_core.model import Floats
from epora_core.model.folding import fold
from epora_core.problems import Problem, bad_input
from epora_core.scenario import Source
from epora_core.schema import TABLES, Role

_CENSUS_ADJACENCY = ("County name", "County FIPS", "Neighbor name", "Neighbor FIPS")
_remembered: ContextVar[dict[object, "Table"] | None] = ContextVar("tables", default=None)


class Kind(Enum):
    # A denominator counts everyone who might be served. A measurement, such as an age, doesn't add up.
    IDENTIFIER, DENOMINATOR, RATE, MEASUREMENT, COUNT, DATE, LABEL = range(7)


class Column(NamedTuple):
    kind: Kind
    # Its different values, without blanks and marks such as "<5".
    values: frozenset[str]
    is_numeric: bool
    most: float = 0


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
    # The numbers of the rows that start a block apart from those above.
    breaks: tuple[int, ...] = ()
    day_first: bool | None = None
    # What `kinds.column` and `dates` have found so far, by header.
    judged: dict[str, Column] = field(default_factory=dict)
    calendars: dict[str, Dates] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def find(self, header: str) -> str | None:
        if header in self.columns:
            return header
        return self._by_fold.get(fold(header))

    def dates(self, header: str) -> Dates:
        """A column's cells in order, be they dates or numbers."""
        if header not in self.calendars:
            self.calendars[header] = read_dates(self.columns[header], header, self.day_first)
        return self.calendars[header]

    def figures(self, header: str) -> Floats:
        """A column's numbers, read roughly and with 0 for any other cell, to compare it with another."""
        cells = self.columns[header]
        numbers = {cell: min(max(signed_number(cell, "point") or 0, 0), 1e18) for cell in set(cells)}
        return np.fromiter(map(numbers.__getitem__, cells), float, len(cells))

    def total(self, header: str) -> float:
        return float(self.figures(header).sum())

    @cached_property
    def distinct_rows(self) -> int:
        return len(set(zip(*self.columns.values(), strict=True)))

    @cached_property
    def _by_fold(self) -> dict[str, str]:
        return {
            fold(name): h for names in (self.written, {}) for h in reversed(self.columns) for name in [names.get(h, h)]
        }


@contextmanager
def remembering_tables() -> Iterator[None]:
    """While many readings of one file are tried, frame and judge each of its sheets only once."""
    token = _remembered.set({})
    try:
        yield
    finally:
        _remembered.reset(token)


def read_table(role: Role, source: Source, hints: Hints, diagnostics: Diagnostics) -> Table:
    known, key = _remembered.get(), (role, source.sheet, source.encoding, source.count_rows)
    if known is None or not (table := known.get(key)):
        table = _framed(role, source, hints, diagnostics)
    if known is not None:
        known[key] = table
    columns, written = dict(table.columns), dict(table.written)
    if TABLES[role].is_counted and (joined := joined_dates(columns)):
        named = map(table.find, (*source.filters, *source.exclusions, *source.columns.values()))
        if set(joined[0]).isdisjoint(named):
            header = " and ".join(joined[0])
            columns[header], written[header] = joined[1], header
    own: dict[str, Any] = {"numbers": [*table.numbers], "calendars": {}, "day_first": source.day_first}
    return replace(table, columns=columns, written=written, **own)


def _framed(role: Role, source: Source, hints: Hints, diagnostics: Diagnostics) -> Table:
    if not (sheets := read_grids(source, role)):
        raise bad_input("empty_file", "It is empty.", "Add a header row and the data below it.", source.name)
    sheet = choose_sheet(role, source, sheets, hints, diagnostics)
    for notice in sheet.notices:
        diagnostics.warn(notice)
    numbered = [(number, row) for number, row in enumerate(sheet.rows, 1) if any(row)]
    if TABLES[role].is_pairs and _is_census_adjacency(numbered[0][1]):
        names, body = list(_CENSUS_ADJACENCY), _continued(numbered)
    else:
        names, body = _under_header(numbered, source, hints.labels, diagnostics)
    check_size(0, len(body) * len(names), source.name)
    is_counted = TABLES[role].is_counted and not source.count_rows
    breaks = find_breaks(body) if is_counted else ()
    appended = find_appendix([row for _, row in numbered[: len(numbered) - len(body)]], body) if is_counted else {}
    if appended:
        diagnostics.warn(
            f"{source.name}: the rows from {min(appended)} on aren't part of the table, and were not read."
        )
        body = [(number, row) for number, row in body if number not in appended]
    if notes := find_notes(names, body, TABLES[role].requires(TABLES[role].amount), source.count_rows) | appended:
        body = [(number, row) for number, row in body if number not in notes]
    body = _fitted(body, names, source.name, diagnostics)
    if not body:
        raise bad_input("no_rows", "There are no rows under its header.", "Add the data below it.", source.name)
    if "group" in TABLES[role].field_names and len(body) == 1 and (pairs := _groups_across(names, body[0][1])):
        names, body = ["group", "target"], [(body[0][0], pair) for pair in pairs]
    unique = _unique(names)
    cells = zip(*(row for _, row in body), strict=True)
    columns = {h: c for h, name, c in zip(unique, names, cells, strict=True) if name or any(c)}
    written = dict(zip(unique, names, strict=True))
    return Table(
        source.name, dict(columns), written, [number for number, _ in body], notes, sheet.name, sheet.delimiter, breaks
    )


def _under_header(
    numbered: Numbered, source: Source, groups: frozenset[str], diagnostics: Diagnostics
) -> tuple[Row, Numbered]:
    top = [row for _, row in numbered[: TITLE_ROWS + 20]]
    names, taken = find_header(top, source, groups)
    number = numbered[taken.start][0]
    if is_data(names) and not source.columns:
        remedy = "Add a row of headers above the data, such as location and capacity."
        raise bad_input("no_header", "It has numbers where its header should be.", remedy, source.name, number)
    width = sum(map(bool, names))
    if any(any(map(looks_numeric, row)) and sum(map(bool, row)) >= width for row in top[: taken.start]):
        diagnostics.warn(f"{source.name}: the headers are in row {number}; the rows above were not read.")
    return names, numbered[taken.stop :]


def _groups_across(names: Row, row: Row) -> list[Row]:
    """The labels and amounts of a targets table that has one column a group; none if it is a long one."""
    if any(headers.compact(name) in ("group", "target") for name in names):
        return []
    pairs = [[name, cell] for name, cell in zip(names, row, strict=True) if looks_numeric(cell)]
    if len(pairs) == sum(map(bool, row)):
        return pairs
    is_long = any(headers.is_attribute(name) and not looks_numeric(c) for name, c in zip(names, row, strict=True))
    return [] if is_long or len(pairs) < 2 else [pair for pair in pairs if not headers.is_identifier(pair[0])]


def _fitted(body: Numbered, names: Row, file: str, diagnostics: Diagnostics) -> Numbered:
    width = len(names)
    for at, (number, row) in enumerate(body):
        if len(row) == width:
            continue
        if any(row[width:]):
            message = f"This row has {len(row)} cells, but the header has {width}."
            remedy = 'Put quotation marks round a value with a comma, such as "1,200", or add the missing header.'
            diagnostics.problem(
                Problem(message, remedy, file, number, code="too_many_cells"), "rows with too many cells"
            )
        body[at] = (number, (row + [""] * width)[:width])
    return body


def _unique(names: Row) -> list[str]:
    unique: dict[str, None] = {}
    for at, name in enumerate(names, 1):
        header = " ".join(name.split()) or f"(column {at})"
        while header in unique:
            header += f" (column {at})"
        unique[header] = None
    return list(unique)


def _is_census_adjacency(first: Row) -> bool:
    return len(first) == 4 and first[1].isdigit() and first[3].isdigit() and not first[2].isdigit()


def _continued(rows: Numbered) -> Numbered:
    """The Census names a county once, and leaves it blank beside its further neighbours."""
    filled, county = [], ["", ""]
    for number, row in rows:
        county = row[:2] if any(row[:2]) else county
        filled.append((number, county + row[2:]))
    return filled
