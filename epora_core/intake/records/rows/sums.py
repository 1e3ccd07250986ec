"""Telling a total by its arithmetic."""

import math
from collections.abc import Sequence

# Publishers seldom hide a count above this.
_MOST_HIDDEN = 50


def is_sum(whole: float, parts: Sequence[float], hidden_cells: int = 0) -> bool:
    """Whether `whole` could be the total of two or more parts, given rounding and the parts that are hidden."""
    shown = [part for part in parts if part]
    if whole <= 0 or len(shown) + hidden_cells < 2 or not shown:
        return False
    slack, gap = rounding(whole, shown), whole - math.fsum(shown)
    return -slack <= gap <= slack + min(hidden_cells * _MOST_HIDDEN, max(whole / 2, 10))


def rounding(whole: float, parts: Sequence[float]) -> float:
    """How far rounding may leave a total from its parts: half a unit for each figure, but never over 1%."""
    unit = next((unit for unit in (1000, 100, 10, 5) if not any(value % unit for value in (whole, *parts))), 1)
    errors = min(len(parts) + 1, 3 * math.sqrt(len(parts) + 1)) / 2
    return max(min(unit * errors, max(whole / 100, float(whole >= 50))), whole * 1e-9)
