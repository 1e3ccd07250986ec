"""Run as a program: a workbook on standard input, its sheets as JSON on standard output.

A damaged workbook can make the native reader abort or ask for all memory. In a process of its own, that
ends one upload and not the dashboard. It imports nothing from Epora, so that it starts quickly.
"""

import contextlib
import datetime
import io
import json
import sys
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY_BYTES = 3 * 2**30


def _as_text(cell: Any) -> str:
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.date) else str(cell)


def _xls_marks(data: bytes) -> dict[str, list[tuple[int, int, str]]]:
    """Each sheet's percentages and error values, which `markup` finds for the other formats."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=sys.stderr)
    percents = {key for key, own in book.format_map.items() if "%" in (own.format_str or "")}
    return {
        sheet.name: [
            (row, column, xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else "%")
            for row in range(sheet.nrows)
            for column, cell in enumerate(sheet.row(row))
            if cell.ctype == xlrd.XL_CELL_ERROR or book.xf_list[cell.xf_index].format_key in percents
        ]
        for sheet in book.sheets()
    }


def main(most_cells: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    data = sys.stdin.buffer.read()
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    marks = {}
    if not data.startswith(b"PK"):
        # The stricter reader must not refuse a workbook whose cells can be read.
        with contextlib.suppress(Exception):
            marks = _xls_marks(data)
    sheets, cells = [], 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.end is None:
            continue
        cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
        if cells > most_cells:
            break
        sheets.append(
            {
                "name": about.name,
                "hidden": about.visible != SheetVisibleEnum.Visible,
                "rows": sheet.to_python(skip_empty_area=False),
                "merged": sheet.merged_cell_ranges or [],
                "marks": marks.get(about.name, []),
            }
        )
    sys.stdout.write(json.dumps({"cells": cells, "sheets": sheets}, default=_as_text))


if __name__ == "__main__":
    main(int(sys.argv[1]))
