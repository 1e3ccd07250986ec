"""Arrays as strict JSON values: a number that isn't finite is null."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np


def records(**columns: Iterable[Any]) -> list[dict[str, Any]]:
    lists = [_plain(column) for column in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _plain(column: Iterable[Any]) -> Iterable[Any]:
    if not isinstance(column, np.ndarray):
        return column
    return column.tolist() if column.dtype == object or np.isfinite(column).all() else map(number, column)


def number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def interval(low: float, high: float) -> list[float] | None:
    return [float(low), float(high)] if math.isfinite(low + high) else None
