"""Telling a total by its arithmetic."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

# Publishers seldom hide a count above this.
_MOST_HIDDEN = 50
# A total is the sum of its parts in at least this share of its blocks.
AGREEING = 0.9


class Breakdown(NamedTuple):
    """A row that may be a total, the rows that it would add up, and how many of their cells are hidden."""

    whole: float
    parts: list[float]
    hidden_cells: int


class Evidence(Enum):
    NONE, POSSIBLE, LIKELY, SURE = range(4)


def weigh(blocks: Sequence[Breakdown], is_coded: bool) -> Evidence:
    """How far sums can be put down to chance. `is_coded` says that the label is a usual code for a total.

    Round numbers agree easily, so a block counts for the digits in which it agrees. A split in fixed shares,
    such as 50, 30 and 20%, agrees in every block and proves nothing.
    """
    # A lone part equals its total, which says nothing either way.
    tested = [b for b in blocks if b.whole and any(b.parts) and not b.whole == max(b.parts) == math.fsum(b.parts)]
    agreeing = [block for block in tested if is_sum(*block)]
    if not agreeing or len(agreeing) < AGREEING * len(tested):
        return Evidence.NONE
    if is_coded and len(agreeing) > 1:
        return Evidence.SURE
    figures = [figure for block in agreeing for figure in (block.whole, *block.parts)]
    unit = math.gcd(*map(int, figures)) if all(figure.is_integer() for figure in figures) else 1
    distinct = {(block.whole, *sorted(block.parts)): block for block in agreeing}.values()
    digits = sum(math.log10(max(b.whole / max(unit, 2 * abs(b.whole - math.fsum(b.parts))), 1)) for b in distinct)
    shares = [(max(block.parts) / block.whole, 0.002 + 1.5 / block.whole) for block in agreeing]
    is_fixed_split = max(share - error for share, error in shares) <= min(share + error for share, error in shares)
    if not is_fixed_split and digits >= (2 if len(distinct) > 2 else 5):
        return Evidence.SURE
    return Evidence.LIKELY if digits >= 2 or len(agreeing) > 1 else Evidence.POSSIBLE


def is_sum(whole: float, parts: Sequence[float], hidden_cells: int = 0) -> bool:
    """Whether `whole` could be the total of two or more parts, given rounding and the parts that are hidden."""
    shown = [part for part in parts if part]
    if whole <= 0 or len(shown) + hidden_cells < 2 or not shown:
        return False
    slack, gap = _rounding(whole, shown), whole - math.fsum(shown)
    return -slack <= gap <= slack + min(hidden_cells * _MOST_HIDDEN, max(whole / 2, 10))


def _rounding(whole: float, parts: Sequence[float]) -> float:
    """How far rounding may leave a total from its parts: half a unit for each figure, but never over 1%."""
    unit = next((unit for unit in (1000, 100, 10, 5) if not any(value % unit for value in (whole, *parts))), 1)
    errors = min(len(parts) + 1, 3 * math.sqrt(len(parts) + 1)) / 2
    return max(min(unit * errors, max(whole / 100, float(whole >= 50))), whole * 1e-9)
