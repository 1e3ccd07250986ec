"""Grids to records: the header, what each column holds, and the rows in use."""

from epora_core.intake.records.attributes import Hints, attribute_key
from epora_core.intake.records.filters import apply_filters, filterable, require_filters
from epora_core.intake.records.layout import other_locations
from epora_core.intake.records.opening import lay_out, open_records
from epora_core.intake.records.records import Records
from epora_core.intake.records.sheets import sheet_names
from epora_core.intake.records.subtotals import (
    note_repeats,
    set_aside_subtotals,
    set_aside_totals_of_details,
    summed_over,
    totals_among,
)
from epora_core.intake.records.table import check_upload, read_table

__all__ = [
    "Hints",
    "Records",
    "apply_filters",
    "attribute_key",
    "check_upload",
    "filterable",
    "lay_out",
    "note_repeats",
    "open_records",
    "other_locations",
    "read_table",
    "require_filters",
    "set_aside_subtotals",
    "set_aside_totals_of_details",
    "sheet_names",
    "summed_over",
    "totals_among",
]
