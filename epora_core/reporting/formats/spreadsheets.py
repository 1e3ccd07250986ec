"""Tables as CSV and as an Excel workbook, with every label kept as text."""

import io
import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import xlsxwriter
from pandas.api.types import is_numeric_dtype

from epora_core.progress import SILENT, Progress
from epora_core.reporting.formats.columns import PEOPLE, RATIO, SHARE, WHOLE, Column

_NUMBER_FORMATS = {PEOPLE: "#,##0.0", WHOLE: "#,##0", SHARE: "0.00%", RATIO: "0.000"}
# A longer table takes minutes to write into a workbook, and to open. Its CSV has it.
WORKBOOK_ROWS = 50_000
_ROWS_AT_ONCE = 20_000


def as_csv(frame: pd.DataFrame, progress: Progress = SILENT) -> bytes:
    """A spreadsheet would run a cell that starts like a formula, so such a label gets an apostrophe."""
    safe = frame.rename(columns=_as_text).apply(lambda column: column if is_numeric_dtype(column) else _escaped(column))
    buffer = io.StringIO()
    for start in range(0, max(len(safe), 1), _ROWS_AT_ONCE):
        part = safe[start : start + _ROWS_AT_ONCE]
        part.to_csv(buffer, index=False, header=not start, lineterminator="\r\n")
        progress.advance(len(part))
    return buffer.getvalue().encode("utf-8-sig")


def _escaped(column: pd.Series) -> pd.Series:
    changed = {
        label: safe for label in column.unique() if isinstance(label, str) and (safe := _as_text(label)) != label
    }
    return column.map(lambda label: changed.get(label, label)) if changed else column


def _as_text(label: str) -> str:
    return f"'{label}" if label.lstrip(" ").startswith(tuple("=+-@\t\r")) else label


def as_workbook(
    notes: Mapping[str, pd.DataFrame],
    tables: Mapping[str, pd.DataFrame],
    describe: Callable[[str], Column],
    progress: Progress = SILENT,
) -> bytes:
    buffer = io.BytesIO()
    # In memory, so that it needs no temporary folder.
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        prose = book.add_format({"text_wrap": True, "valign": "top"})
        for name, frame in notes.items():
            _write(book, name, frame, [prose] * frame.shape[1], 110)
        for name, frame in tables.items():
            styles = [describe(column).style for column in frame]
            formats = [
                book.add_format({"num_format": _NUMBER_FORMATS.get(s, "#,##0.00") if s else "@"}) for s in styles
            ]
            if len(frame) > WORKBOOK_ROWS:
                where = f"This table has {len(frame):,} rows, too many for the workbook. They are all in {name}.csv."
                _write(book, name, pd.DataFrame({"note": [where]}), [prose], 110)
            else:
                _write(book, name, frame, formats, 40)
            progress.advance(1)
    return buffer.getvalue()


def _write(book: Any, name: str, frame: pd.DataFrame, formats: list[Any], widest: int) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    for at, column in enumerate(frame):
        longest = max((len(value) for value in frame[column].head(500) if isinstance(value, str)), default=11)
        sheet.set_column(at, at, min(max(longest, len(column) + 2) + 2, widest), formats[at])
        sheet.write_string(0, at, column, bold)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    for row, cells in enumerate(frame.itertuples(index=False), 1):
        for at, value in enumerate(cells):
            if isinstance(value, str):
                # XlsxWriter takes text of this form for ready-made XML.
                is_markup = value.startswith("<r>") and value.endswith("</r>")
                sheet.write_string(row, at, value + " " * is_markup)
            elif math.isfinite(value):
                sheet.write_number(row, at, value)
