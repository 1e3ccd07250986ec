"""Bytes to grids of cells: text, workbooks and archives."""

from epora_core.intake.grids.archives import open_archive
from epora_core.intake.grids.delimited import check_size, split_rows
from epora_core.intake.grids.encoding import decode
from epora_core.intake.grids.workbook import Merged, Number, Sheet, is_workbook, read_sheets

__all__ = [
    "Merged",
    "Number",
    "Sheet",
    "check_size",
    "decode",
    "is_workbook",
    "open_archive",
    "read_sheets",
    "split_rows",
]
