"""The types that every stage shares."""

from epora_core.model.instance import (
    Bools,
    Floats,
    Groups,
    History,
    Instance,
    Ints,
    Labels,
    Places,
    Sites,
    Types,
    apportion,
    ratio,
    totals,
)

__all__ = [
    "Bools",
    "Floats",
    "Groups",
    "History",
    "Instance",
    "Ints",
    "Labels",
    "Places",
    "Sites",
    "Types",
    "apportion",
    "ratio",
    "totals",
]
