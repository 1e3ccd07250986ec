"""Grids to records: the header, what each column holds, and the rows in use."""

from epora_core.intake.grids import check_upload
from epora_core.intake.records.columns.attributes import Hints, attribute_key
from epora_core.intake.records.columns.fields import other_locations
from epora_core.intake.records.columns.kinds import is_dated, is_numeric
from epora_core.intake.records.framing.sheets import sheet_names
from epora_core.intake.records.framing.table import read_table
from epora_core.intake.records.opening import lay_out, open_records, rows_in_use
from epora_core.intake.records.rows.filters import filterable
from epora_core.intake.records.rows.records import Records
from epora_core.intake.records.rows.repeats import note_repeats, require_filters
from epora_core.intake.records.rows.subtotals import (
    set_aside_subtotals,
    set_aside_totals_of_details,
    summed_over,
    totals_among,
)
from epora_core.intake.records.rows.sums import is_sum

__all__ = [
    "Hints",
    "Records",
    "attribute_key",
    "check_upload",
    "filterable",
    "is_dated",
    "is_numeric",
    "is_sum",
    "lay_out",
    "note_repeats",
    "open_records",
    "other_locations",
    "read_table",
    "require_filters",
    "rows_in_use",
    "set_aside_subtotals",
    "set_aside_totals_of_details",
    "sheet_names",
    "summed_over",
    "totals_among",
]
