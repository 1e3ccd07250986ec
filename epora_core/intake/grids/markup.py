"""A pass over a workbook's XML, for its size and for what the cell reader leaves out: formats and error values."""

import posixpath
import re
from collections.abc import Callable
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZipFile

from epora_core.intake.grids.sheet import check_size
from epora_core.progress import checkpoint

PERCENT = "%"
# Row and column, from 0 -> PERCENT, or an error value such as "#REF!".
Marks = dict[tuple[int, int], str]
Attributes = dict[str, str]
_BUILT_IN_PERCENTS = ("9", "10")


def scan(archive: ZipFile, file: str) -> dict[str, Marks]:
    """Each sheet's marks. Refuses a sheet too large to read."""
    marks: dict[str, Marks] = {}
    styles, names = _percent_styles(archive), _sheet_names(archive)
    for path in archive.namelist():
        if path == "content.xml" or path in names or re.fullmatch(r"xl/worksheets/[^/]+", path):
            checkpoint()
            with archive.open(path) as part:
                _Scan(file, styles, marks, names.get(path, "")).read(part)
    return marks


def _parser(enter: Callable[[str, Attributes], None]) -> Any:
    def refuse(*_: Any) -> None:
        raise ValueError("no workbook declares entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = enter, refuse
    return parser


def _elements(archive: ZipFile, path: str, *wanted: str) -> list[tuple[str, Attributes]]:
    found = []

    def enter(tag: str, values: Attributes) -> None:
        if (tag := tag.rpartition(":")[2]) in wanted:
            found.append((tag, {name.rpartition(":")[2]: value for name, value in values.items()}))

    if path in archive.namelist():
        with archive.open(path) as part:
            _parser(enter).ParseFile(part)
    return found


def _sheet_names(archive: ZipFile) -> dict[str, str]:
    """The path of each sheet of an xlsx workbook -> its name."""
    names = {own.get("id"): own.get("name", "") for _, own in _elements(archive, "xl/workbook.xml", "sheet")}
    return {
        posixpath.normpath(posixpath.join("/xl", own.get("Target", ""))).lstrip("/"): names[own.get("Id")]
        for _, own in _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
        if own.get("Id") in names
    }


def _percent_styles(archive: ZipFile) -> set[str]:
    formats, used, section = set(_BUILT_IN_PERCENTS), [], ""
    for tag, own in _elements(archive, "xl/styles.xml", "numFmts", "numFmt", "cellStyleXfs", "cellXfs", "xf", "dxfs"):
        if tag not in ("numFmt", "xf"):
            section = tag
        elif section == "numFmts" and "%" in own.get("formatCode", ""):
            formats.add(own.get("numFmtId", ""))
        elif section == "cellXfs":
            used.append(own.get("numFmtId"))
    return {str(style) for style, code in enumerate(used) if code in formats}


class _Scan:
    """Follows how far a sheet's filled cells reach, since the reader allocates the whole rectangle."""

    def __init__(self, file: str, percent_styles: set[str], sheets: dict[str, Marks], name: str) -> None:
        self.file, self.percent_styles, self.sheets = file, percent_styles, sheets
        self.marks = sheets.setdefault(name, {})
        self.row = self.column = self.height = self.width = 0
        # How many rows and columns the present cell stands for, and its mark if it has one.
        self.rows = self.columns = 1
        self.mark = ""
        self.parser = _parser(self._enter)

    def read(self, part: IO[bytes]) -> None:
        self.parser.ParseFile(part)

    def _enter(self, tag: str, values: Attributes) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            letters = values.get("r", "").rstrip("0123456789")
            if letters:
                self.row, self.column = int(values["r"][len(letters) :]), 0
                for letter in letters[:8].upper():
                    self.column = self.column * 26 + ord(letter) - 64
            else:
                self.column += 1
            self.mark = "#" if values.get("t") == "e" else PERCENT if values.get("s") in self.percent_styles else ""
        elif tag == "row":
            self.row, self.column = int(values.get("r", self.row + 1)), 0
        elif tag == "table":
            self.row = self.height = self.width = 0
            self.marks = self.sheets.setdefault(values.get("table:name", ""), {})
        elif tag == "table-row":
            self.rows = int(values.get("table:number-rows-repeated", 1))
            self.row, self.column = self.row + self.rows, 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.columns = int(values.get("table:number-columns-repeated", 1))
            self.column += self.columns
            kind = values.get("calcext:value-type") or values.get("office:value-type")
            self.mark = {"error": "#", "percentage": PERCENT}.get(kind or "", "")
        if tag in ("v", "is") or "office:value-type" in values:
            self._fill()

    def _fill(self) -> None:
        if self.row > self.height or self.column > self.width:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            check_size(self.height - 1, self.height * self.width, self.file)
        if self.mark:
            check_size(0, len(self.marks) + abs(self.rows) * max(self.columns, 1), self.file)
            self._put(PERCENT if self.mark == PERCENT else "#VALUE!")
            self.parser.CharacterDataHandler = self._name_error

    def _name_error(self, text: str) -> None:
        if self.mark == "#" and text.startswith("#"):
            self._put(text.strip()[:20])
        if text.strip():
            self.parser.CharacterDataHandler = None

    def _put(self, mark: str) -> None:
        for row in range(self.row - self.rows, self.row):
            for column in range(self.column - self.columns, self.column):
                self.marks[row, column] = mark
