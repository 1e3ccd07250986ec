"""Bytes to grids of cells: text, workbooks and archives."""

from epora_core.intake.grids.archives import open_archive
from epora_core.intake.grids.encoding import decode
from epora_core.intake.grids.files import check_upload, is_workbook, read_grids
from epora_core.intake.grids.sheet import Merged, Number, Percent, Sheet, check_size

__all__ = [
    "Merged",
    "Number",
    "Percent",
    "Sheet",
    "check_size",
    "check_upload",
    "decode",
    "is_workbook",
    "open_archive",
    "read_grids",
]
