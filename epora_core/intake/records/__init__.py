"""Grids to records: where the table lies, what each column holds, and the rows in use."""

from epora_core.intake.records.columns.attributes import attribute_key
from epora_core.intake.records.columns.fields import other_locations
from epora_core.intake.records.columns.kinds import is_dated, is_numeric
from epora_core.intake.records.hints import Hints
from epora_core.intake.records.opening import open_records
from epora_core.intake.records.rows.records import Records
from epora_core.intake.records.rows.repeats import note_repeats, require_filters
from epora_core.intake.records.rows.subtotals import set_aside_totals, totals_among
from epora_core.intake.records.rows.sums import is_sum

__all__ = [
    "Hints",
    "Records",
    "attribute_key",
    "is_dated",
    "is_numeric",
    "is_sum",
    "note_repeats",
    "open_records",
    "other_locations",
    "require_filters",
    "set_aside_totals",
    "totals_among",
]
