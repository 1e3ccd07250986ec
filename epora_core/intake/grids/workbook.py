"""Workbooks (xlsx, xls, ods) to rows of cells, after checking that they are safe to open."""

import json
import re
import subprocess
import sys
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

from epora_core import limits
from epora_core.intake.grids.archives import open_archive
from epora_core.intake.grids.delimited import check_size
from epora_core.intake.grids.encoding import SAVE_AS_TABLE
from epora_core.problems import InputError, Problem

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SECONDS = 120
_CACHED_BYTES = 2 * 2**20


class Number(str):
    """A cell that the workbook holds as a number, so its point is a decimal point."""


class Merged(str):
    """A copy of the first cell of a merged range. It serves as a label, but isn't another amount."""


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    rows: list[list[str]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def read_sheets(data: bytes, file: str) -> tuple[Sheet, ...]:
    """The sheets that aren't empty."""
    # One workbook often serves as both supply and demand, and is previewed before it is read.
    return (_read_cached if len(data) <= _CACHED_BYTES else _read)(data, file)


def _read(data: bytes, file: str) -> tuple[Sheet, ...]:
    if data.startswith(_ZIP):
        _check_archive(data, file)
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheet_reader.py")), str(limits.CELLS)]
    try:
        answer = json.loads(
            subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=True).stdout
        )
    except subprocess.SubprocessError:
        raise InputError(
            Problem(
                "It can't be opened as a workbook: it is damaged, has a password or is too large.",
                f"Open it in a spreadsheet program and save it again. {SAVE_AS_TABLE}",
                file,
            )
        ) from None
    check_size(max((len(sheet["rows"]) - 1 for sheet in answer["sheets"]), default=0), answer["cells"], file)
    sheets = []
    for sheet in answer["sheets"]:
        rows = [[_as_text(cell) for cell in row] for row in sheet["rows"]]
        _fill_merged(rows, sheet["merged"], file)
        if any(map(any, rows)):
            sheets.append(Sheet(sheet["name"], sheet["hidden"], rows))
    return tuple(sheets)


_read_cached = lru_cache(maxsize=2)(_read)


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip()
    return str(cell).upper() if isinstance(cell, bool) else Number(repr(cell).removesuffix(".0"))


def _fill_merged(rows: list[list[str]], ranges: list[Any], file: str) -> None:
    filled = 0
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]) or not rows[top][left]:
            continue
        if right > left and sum(map(bool, rows[top])) == 1:
            continue  # A title or a footnote.
        copy = Merged(rows[top][left])
        for row in rows[top : bottom + 1]:
            row[left : right + 1] = [cell or copy for cell in row[left : right + 1]]
            filled += len(row[left : right + 1])
        check_size(0, filled, file)


def _check_archive(data: bytes, file: str) -> None:
    with open_archive(data, file) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" not in names and "content.xml" not in names:
            message = "It is a zip archive or another kind of document, not an xlsx or ods workbook."
            raise InputError(Problem(message, f"Unpack it if it is an archive. {SAVE_AS_TABLE}", file))
        for name in names:
            if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]+", name):
                with archive.open(name) as part:
                    _Extent(file).measure(part)


class _Extent:
    """Finds how far a sheet's filled cells reach: the reader allocates the whole rectangle."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.row = self.column = self.height = self.width = 0

    def measure(self, part: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.StartDoctypeDeclHandler = self._refuse
        parser.ParseFile(part)

    def _refuse(self, *_: Any) -> None:
        raise ValueError("no workbook declares entities")

    def _enter(self, tag: str, values: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            letters = values.get("r", "").rstrip("0123456789")
            if letters:
                self.row, self.column = int(values["r"][len(letters) :]), 0
                for letter in letters[:8].upper():
                    self.column = self.column * 26 + ord(letter) - 64
            else:
                self.column += 1
        elif tag == "row":
            self.row, self.column = int(values.get("r", self.row + 1)), 0
        elif tag == "table":
            self.row = self.height = self.width = 0
        elif tag == "table-row":
            self.row, self.column = self.row + int(values.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.column += int(values.get("table:number-columns-repeated", 1))
        is_filled = tag in ("v", "is") or "office:value-type" in values
        if is_filled and (self.row > self.height or self.column > self.width):
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            check_size(self.height - 1, self.height * self.width, self.file)
