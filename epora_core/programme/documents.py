"""The files that are frozen when a round is issued, and each site's own copy of its workbook."""

import io
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial

import xlsxwriter

from epora_core.intake.cells.headers import compact
from epora_core.intake.grids import Number, Sheet
from epora_core.intake.grids.workbook import read_sheets
from epora_core.programme.ledger import Site
from epora_core.progress import Progress, checkpoint
from epora_core.reporting.exporting import export_files, zipped
from epora_core.result import Result

LIST, BRIEF, SHEETS, WORKBOOK = "shipments.csv", "report.pdf", "site-sheets.pdf", "site-sheets.xlsx"
SCENARIO, COPIES = "scenario.epora", "site-workbooks.zip"
_TO_FILL = "served", "turnedaway", "senton", "ofthoseserved", "wasted", "left"


def documents_of(result: Result, progress: Progress, only: Collection[str] = ()) -> dict[str, bytes]:
    """Sites that serve whoever comes have no sheets to follow, but report in the same workbook."""
    has_sheets = result.scenario.shipping and result.scenario.shipping.door == "allowance"
    files = export_files(result, progress)
    names = only or (LIST, BRIEF, WORKBOOK, *[SHEETS] * bool(has_sheets), "result.json")
    return {name: files[name]() for name in names}


class SiteCopies:
    """Cuts a frozen workbook by site, so that a copy says what was issued whichever release makes it."""

    def __init__(self, workbook: bytes) -> None:
        self._shared: list[Sheet] = []
        # Location and site -> worksheet -> its header and the site's rows.
        self._own: dict[tuple[str, str], dict[str, list[list[str]]]] = {}
        for sheet in read_sheets(workbook, WORKBOOK):
            header, *rows = sheet.rows
            names = list(map(compact, header))
            if not {"location", "site"} <= {*names}:
                self._shared.append(sheet)
                continue
            for row in (row + [""] * (len(header) - len(row)) for row in rows):
                site = row[names.index("location")], row[names.index("site")]
                self._own.setdefault(site, {}).setdefault(sheet.name or "", [header]).append(row)

    def zipped(self, title: Callable[[Site], str]) -> bytes:
        """Files are numbered, since two titles may differ only in characters that a file's name can't have."""
        files = {}
        for number, site in enumerate(self._own, 1):
            name = re.sub(r"[^\w ,-]+", " ", title(Site(*site, None)))[:80].strip()
            files[f"{number:0{len(str(len(self._own)))}} {name}.xlsx"] = partial(self.copy, site)
        return zipped(files)

    def copy(self, site: tuple[str, str]) -> bytes:
        checkpoint()
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
            for name, rows in ({sheet.name or "": sheet.rows for sheet in self._shared[:1]} | self._own[site]).items():
                _write(book, name, rows)
        return buffer.getvalue()


def _write(book: xlsxwriter.Workbook, name: str, rows: Sequence[Sequence[str]]) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    text = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    entry = book.add_format({"bg_color": "#FFF4C2", "border": 1})
    for column, header in enumerate(rows[0]):
        cells = [row[column] if column < len(row) else "" for row in rows]
        sheet.set_column(column, column, min(max(map(len, cells)) + 3, 90))
        for row, cell in enumerate(cells):
            if isinstance(cell, Number):
                sheet.write_number(row, column, float(cell))
            elif cell:
                # XlsxWriter takes text of this form for ready-made XML.
                sheet.write_string(row, column, cell + " " * cell.startswith("<r>"), text if row else bold)
            elif compact(header) in _TO_FILL:
                sheet.write_blank(row, column, None, entry)
    sheet.freeze_panes(1, 0)
