from epora_core.reporting.formats.columns import PEOPLE, RATIO, SHARE
from epora_core.reporting.tables import TABLES, describe, for_screens

__all__ = ["PEOPLE", "RATIO", "SHARE", "TABLES", "describe", "for_screens"]
