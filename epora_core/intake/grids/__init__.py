"""Bytes to grids of cells: text, workbooks and archives."""

from epora_core.intake.grids.archives import open_archive
from epora_core.intake.grids.encoding import decode
from epora_core.intake.grids.files import is_workbook, read_grids
from epora_core.intake.grids.sheet import Merged, Number, Percent, Sheet, check_size

__all__ = ["Merged", "Number", "Percent", "Sheet", "check_size", "decode", "is_workbook", "open_archive", "read_grids"]
