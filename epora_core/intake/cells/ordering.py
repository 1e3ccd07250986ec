"""Putting cells in order: numbers, dates, and periods such as "Week 3"."""

import calendar
import re
from collections.abc import Callable, Collection, Sequence
from functools import partial

from epora_core.intake.cells.numbers import is_placeholder, signed_number
from epora_core.intake.cells.times import day_order, moment

# Where a cell begins and ends on its scale. A month or a day is a stretch; a number is a point.
Span = tuple[float, float]
Scale = Callable[[str], Span | None]
_DAY = 86400
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(rf"({'|'.join(_MONTHS)})[a-z]*\.?(?:[-, ]+(\d{{4}}))?", re.IGNORECASE)
_DATE_IN_HEADER = re.compile(
    r"(?<![\d/])(\d\d?/\d\d?(/\d\d(\d\d)?)?|(19|20)\d\d(-\d\d){0,2})(?![\d/])|(?<![a-z])(week|wk) ?\d\d?\b",
    re.IGNORECASE,
)


def order(cells: Collection[str]) -> dict[str, float]:
    """A position for each cell that has one, on the scale that suits most. Empty if none suits half."""
    return {cell: span[0] for cell, span in _spans(cells, ())[0].items()}


def within(cells: Collection[str], text: str) -> dict[str, int] | None:
    """-1 for each cell before a range such as "3..7", 0 in it, 1 after. None if it is no range of these cells."""
    first, dots, last = (part.strip() for part in text.partition(".."))
    spans, scale = _spans(cells, [end for end in (first, last) if end])
    if not dots or not (first or last) or not scale:
        return None
    low = (scale(first) or (float("-inf"),))[0]
    high = (scale(last) or (0, float("inf")))[1]
    return {cell: -1 if start < low else int(start > high) for cell, (start, _) in spans.items()}


def days_of(cells: Collection[str]) -> dict[str, float]:
    """Days since 1970, for the cells that are dates or months."""
    day_first, _ = day_order(set(cells))
    return {cell: span[0] // _DAY for cell in cells if (span := _date(day_first, cell)) and span[1] > 2 * _DAY}


def newest_first(names: Sequence[str]) -> list[str]:
    """Headers that hold a date change places with each other, the latest first. The rest stay where they are."""
    dates = {name: match[0] for name in names if (match := _DATE_IN_HEADER.search(name))}
    position = order(set(dates.values()))
    if len(position) < len(set(dates.values())):
        # Dates with no year, such as 12/28 and 01/04, are taken to run from left to right.
        position = {date: at for at, date in enumerate(dict.fromkeys(dates.values()))}
    latest = iter(sorted(dates, key=lambda name: -position[dates[name]]))
    return [next(latest) if name in dates else name for name in names]


def _spans(cells: Collection[str], ends: Collection[str]) -> tuple[dict[str, Span], Scale | None]:
    filled = [cell for cell in cells if not is_placeholder(cell)]
    pattern = _pattern(next(iter(ends), None) or min(filled, key=lambda c: (not re.search(r"\d", c), c), default=""))
    scales: list[Scale] = [_number, partial(_date, day_order(set(cells))[0]), _month, partial(_numbered, pattern)]
    for scale in scales:
        if all(map(scale, ends)):
            spans = {cell: span for cell in filled if (span := scale(cell))}
            if spans and 2 * len(spans) >= len(filled):
                return spans, scale
    return {}, None


def _number(text: str) -> Span | None:
    value = signed_number(text, "point")
    value = signed_number(text, "comma") if value is None else value
    return None if value is None else (value, value)


def _date(day_first: bool, text: str) -> Span | None:
    if (start := moment(text, day_first)) is not None:
        return start, start + (0 if ":" in text else _DAY - 1e-3)
    if match := re.fullmatch(r"([12]\d{3})(?:[-/](\d\d?))?", text):
        year, first, last = int(match[1]), int(match[2] or 1), int(match[2] or 12)
    elif match := re.fullmatch(r"(\d\d?)/([12]\d{3})", text):
        year, first, last = int(match[2]), int(match[1]), int(match[1])
    elif (match := _NAMED_MONTH.fullmatch(text)) and match[2] and (month := _month(match[1])):
        year, first, last = int(match[2]) or 1, int(month[0]), int(month[0])
    else:
        return None
    if not 1 <= first <= 12:
        return None
    end = calendar.timegm((year, last, calendar.monthrange(year, last)[1], 23, 59, 59))
    return calendar.timegm((year, first, 1, 0, 0, 0)), end


def _month(text: str) -> Span | None:
    match = _NAMED_MONTH.fullmatch(text)
    if not match or match[2] or (name := match[1].lower()) not in _MONTHS:
        return None
    return _MONTHS.index(name) + 1, _MONTHS.index(name) + 1


def _pattern(text: str) -> str:
    return re.sub(r"\d+", "#", text.casefold().replace(" ", ""))


def _numbered(pattern: str, text: str) -> Span | None:
    """Cells alike but for a number, or a year and a number: "Week 3", "Q1 2021"."""
    parts = sorted(re.findall(r"\d+", text[:40]), key=lambda part: len(part) != 4)
    if _pattern(text) != pattern or not (len(parts) == 1 or (len(parts) == 2 and len(parts[0]) == 4)):
        return None
    value = float(parts[0]) + (float(parts[1]) / 10_000 if parts[1:] else 0)
    return value, value
