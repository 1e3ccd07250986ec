"""Workbooks (xlsx, xls, ods) to rows of cells, after checking that they are safe to open."""

import json
import subprocess
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from pathlib import Path
from typing import Any

from epora_core import limits
from epora_core.intake.grids.archives import ZIP, open_archive
from epora_core.intake.grids.markup import PERCENT, Marks, scan
from epora_core.intake.grids.sheet import SAVE_AS_TABLE, Merged, Number, Percent, Sheet, check_size
from epora_core.problems import bad_input
from epora_core.progress import checkpoint

_SECONDS = 120
_CACHED_BYTES = 2 * 2**20


def read_sheets(data: bytes, file: str) -> tuple[Sheet, ...]:
    """The sheets that aren't empty."""
    # One workbook often serves as both supply and demand, and is previewed before it is read.
    return (_read_cached if len(data) <= _CACHED_BYTES else _read)(data, file)


def _read(data: bytes, file: str) -> tuple[Sheet, ...]:
    marks: dict[str, Marks] = {}
    if data.startswith(ZIP):
        with open_archive(data, file) as archive:
            marks = scan(archive, file)
    answer = _in_own_process(data, file)
    check_size(max((len(sheet["rows"]) - 1 for sheet in answer["sheets"]), default=0), answer["cells"], file)
    sheets = []
    for sheet in answer["sheets"]:
        rows = [[_as_text(cell) for cell in row] for row in sheet["rows"]]
        _mark(rows, marks.get(sheet["name"], {}) | {(row, column): mark for row, column, mark in sheet["marks"]})
        _fill_merged(rows, sheet["merged"], file)
        if any(map(any, rows)):
            sheets.append(Sheet(sheet["name"], rows, sheet["hidden"]))
    return tuple(sheets)


_read_cached = lru_cache(maxsize=2)(_read)


def _in_own_process(data: bytes, file: str) -> Any:
    command = [sys.executable, "-P", str(Path(__file__).with_name("sheet_reader.py")), str(limits.CELLS)]
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as reader,
        ThreadPoolExecutor(1) as helper,
    ):
        answer = helper.submit(reader.communicate, data, _SECONDS)
        try:
            while not wait([answer], 0.2).done:
                checkpoint()
        finally:
            reader.kill()
    if not reader.returncode and not answer.exception():
        return json.loads(answer.result()[0])
    message = "It can't be opened as a workbook: it is damaged, has a password or is too large."
    raise bad_input(
        "damaged_file", message, f"Open it in a spreadsheet program and save it again. {SAVE_AS_TABLE}", file
    )


def _mark(rows: list[list[str]], marks: Marks) -> None:
    for (row, column), mark in marks.items():
        if 0 <= row < len(rows) and 0 <= column < len(rows[row]):
            cell = rows[row][column]
            rows[row][column] = mark if mark != PERCENT else Percent(cell) if isinstance(cell, Number) else cell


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
