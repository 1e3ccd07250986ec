"""One reader for each table."""

from epora_core.intake.tables.arrivals import read_log
from epora_core.intake.tables.demand import read_forecast
from epora_core.intake.tables.overlaps import warn_of_overlaps
from epora_core.intake.tables.supply import read_sites
from epora_core.intake.tables.targets import open_targets

__all__ = [
    "open_targets",
    "read_forecast",
    "read_log",
    "read_sites",
    "warn_of_overlaps",
]
