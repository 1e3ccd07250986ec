from epora_core.reporting.formats.columns import PEOPLE, RATIO, SHARE, WHOLE, Column

__all__ = ["PEOPLE", "RATIO", "SHARE", "WHOLE", "Column"]
