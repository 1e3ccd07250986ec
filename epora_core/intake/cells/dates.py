"""The one reader of dates. It takes a whole column, since one cell seldom shows how the column is written."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property, partial
from itertools import pairwise
from math import inf

from epora_core.intake.cells.numbers import is_placeholder, signed_number
from epora_core.model.traffic import DAY

# Where a cell begins and ends on its scale. A day or a month is a stretch; a number or a timestamp is a point.
Span = tuple[float, float]
Scale = Callable[[str], Span | None]

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH = "(?P<name>" + "|".join(f"{name[:3]}(?:{name[3:]})?" for name in _MONTHS) + r"|sept)\.?"
_YEAR, _ANY_YEAR, _GAP = r"(?P<year>[12]\d{3})", r"'?(?P<year>[12]\d{3}|\d\d)", "[-/., ]*"
_DAY, _WEEK = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?:week|wk|w) ?(?P<week>\d\d?)"
_QUARTER = r"(?:quarter|qtr|q) ?(?P<quarter>[1-4])"
_WEEKDAY, _TIME = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?", r"(?:[ ,T]+(?P<time>\d\d?:.+))?"
_NUMERIC, *_FORMS = (
    re.compile(form, re.ASCII | re.IGNORECASE)
    for form in (
        rf"{_WEEKDAY}(?P<month>\d\d?)(?P<mark>[-/.])(?P<day>\d\d?)[-/.]{_ANY_YEAR}{_TIME}",
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}{_TIME}",
        rf"{_YEAR}[-/ ]{_MONTH}[-/ ]{_DAY}{_TIME}",
        rf"{_WEEKDAY}{_DAY}{_GAP}{_MONTH}{_GAP}{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_MONTH}{_GAP}{_DAY}[-/, ]+{_ANY_YEAR}{_TIME}",
        rf"{_MONTH}{_GAP}{_YEAR}",
        # "Nov-22" is how a spreadsheet shows a month. "Nov 22" is a day.
        rf"{_MONTH}(?:[-/]| ?')(?P<year>\d\d)",
        rf"{_YEAR}{_GAP}{_MONTH}",
        rf"{_YEAR}(?:[-/m](?P<month>\d\d?))?",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}{_GAP}{_WEEK}",
        rf"{_WEEK}(?:[-/, ]+| of ){_YEAR}",
        rf"{_YEAR}{_GAP}{_QUARTER}",
        rf"{_QUARTER}{_GAP}{_ANY_YEAR}",
        rf"(?P<quarter>[1-4])q{_GAP}{_ANY_YEAR}",
    )
)
_NO_YEAR = [re.compile(form, re.IGNORECASE) for form in (rf"{_MONTH}(?:{_GAP}{_DAY})?", rf"{_DAY}{_GAP}{_MONTH}")]
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_TWO_YEARS = re.compile(r"\d{4}[-/–]\d{2,4}")
_LEAD_IN = re.compile(r"(?:week (?:of|ending|beginning|starting)|as of|w/[ce]):? ", re.IGNORECASE)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?", re.ASCII | re.IGNORECASE)
# Time since the start, as a spreadsheet's [h]:mm shows it or as programs write it.
_ELAPSED = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_LIKE_A_DATE = re.compile(
    r"\d{4}[-/. ]?[wq]\d\d?|\d{4}[-/]\d\d?\b.*|\d{4}\.\d\d?\.\d.*|\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*|\d\d?/(19|20)\d\d"
    rf"|{_WEEKDAY}(\d\d?[- ]?)?{_MONTH}[- ,']*\d.*|(week|wk|q|quarter|fy|day) ?\d+\b.*"
    rf"|(19|20)\d\d([01]\d[0-3]\d|[-–](19|20)\d\d)?|{'|'.join(_MONTHS)}",
    re.IGNORECASE,
)
_DATE_IN_HEADER = re.compile(
    r"(?<![\d/])(\d\d?/\d\d?(/\d\d(\d\d)?)?|(19|20)\d\d(-\d\d){0,2})(?![\d/])|(?<![a-z])(week|wk) ?\d\d?\b",
    re.IGNORECASE,
)
_UNITS = {"year": "year|yr", "quarter": "quarter|qtr", "month": "month|mth", "week": "week|wk", "day": "day|date"}
# A spreadsheet's number for 1 January 1970, and those for 1954 and 2064, between which a number may be a date.
_SERIAL_1970, _SERIALS = 25_569, (20_000, 60_000)
_INSTANT = 1e-3


@dataclass(frozen=True, eq=False)
class Dates:
    """The cells of one column on the one scale that suits most of them. It is false if none suits half."""

    spans: dict[str, Span]
    # The filled cells that aren't on the scale.
    unread: tuple[str, ...]
    scale: Scale
    # Whether the scale is seconds since 1970. "Week 3" and "March" have an order, but no place on a calendar.
    on_calendar: bool = False
    day_first: bool = False
    # Whether the month was taken to come first for want of evidence, and whether the other way gives another order.
    in_doubt: bool = False
    order_in_doubt: bool = False

    def __bool__(self) -> bool:
        return bool(self.spans)

    @cached_property
    def position(self) -> dict[str, float]:
        return {cell: start for cell, (start, _) in self.spans.items()}

    @cached_property
    def days(self) -> dict[str, float]:
        """The day on which each cell begins, counted from 1970."""
        return {cell: start // DAY for cell, start in self.position.items()} if self.on_calendar else {}

    def within(self, text: str) -> dict[str, int] | None:
        """-1 for each cell before "3..7", "3.." or "3", 0 in it and 1 after. None if the text isn't on this scale."""
        first, dots, last = (part.strip() for part in text.partition(".."))
        low, high = (self.scale(end) if end else (-inf, inf) for end in (first, last if dots else first))
        if not (self and low and high and (first or last)):
            return None
        return {cell: -1 if start < low[0] else int(start > high[1]) for cell, start in self.position.items()}

    def shown(self, cell: str) -> str:
        """A serial number as its date, and any other cell as it is written."""
        if cell in self.days and _serial(cell):
            return datetime.fromtimestamp(self.position[cell], UTC).date().isoformat()
        return cell


def read_dates(
    cells: Iterable[str], header: str = "", day_first: bool | None = None, totals: Mapping[str, float] | None = None
) -> Dates:
    """`day_first` is the user's word, if any. `totals` is a running total on each date, which is evidence of it."""
    filled = sorted(cell for cell in set(cells) if not is_placeholder(cell))
    day_first, in_doubt, order_in_doubt = _day_order(filled, totals) if day_first is None else (day_first, False, False)
    dated = partial(_on_calendar, day_first, _unit(header, filled))
    pattern = _pattern(min(filled, key=lambda cell: (not re.search(r"\d", cell), cell), default=""))
    scales: list[Scale] = [dated, _number, _time_of_day, _in_any_year, partial(_numbered, pattern)]
    if not _unit_named(header) and all(map(_number, filled)) and not all(map(looks_dated, filled)):
        scales.remove(dated)
    if _are_days_of_months(filled):
        scales.insert(0, _in_any_year)
    best: tuple[dict[str, Span], Scale] = {}, _number
    for scale in scales:
        spans = {cell: span for cell in filled if (span := scale(cell))} if len(best[0]) < len(filled) else {}
        if len(spans) > len(best[0]) and 2 * len(spans) >= len(filled):
            best = spans, scale
    spans, scale = best
    unread = tuple(cell for cell in filled if cell not in spans)
    return Dates(spans, unread, scale, scale is dated, day_first, in_doubt, order_in_doubt)


def joined_dates(columns: Mapping[str, Sequence[str]]) -> tuple[tuple[str, ...], list[str]] | None:
    """Where a date takes several columns, such as a year and a week: their headers, and one text for each row."""
    found: dict[str, tuple[str, dict[str, int]]] = {}
    for header, cells in sorted(columns.items()):
        filled = {cell for cell in set(cells) if not is_placeholder(cell)} if _unit_named(header) else set()
        for unit in (unit for unit in _unit_named(header) if filled and unit not in found):
            numbers = {cell: number for cell in filled if (number := _part(unit, cell))}
            if len(numbers) > 0.8 * len(filled):
                found[unit] = header, numbers
                break
    forms = {"month day": "{}-{:02}-{:02}", "week": "{}-W{:02}", "month": "{}-{:02}", "quarter": "{}-Q{}"}
    # A fiscal year's October may be in the year before, and the file doesn't say when that year starts.
    if "year" in found and re.search("(?i)fiscal|financial|school|academic", found["year"][0]):
        found.pop("month", None)
    for finer, form in forms.items():
        if found.keys() >= {*(units := ["year", *finer.split()])}:
            rows = zip(*(map(found[unit][1].get, columns[found[unit][0]]) for unit in units), strict=True)
            return tuple(found[unit][0] for unit in units), [form.format(*row) if all(row) else "" for row in rows]
    return None


def moment(text: str, day_first: bool = False) -> float | None:
    """When a day or a timestamp begins, in seconds since 1970; or since midnight, for a time with no date."""
    span = _on_calendar(day_first, "", text) or _time_of_day(text)
    return span[0] if span and span[1] - span[0] < DAY else None


def looks_dated(text: str) -> bool:
    """Whether the text is a date, or a period such as a year, a month or "Week 3"."""
    return _LIKE_A_DATE.fullmatch(_LEAD_IN.sub("", text, 1)) is not None


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text) or _ELAPSED.fullmatch(text))


def newest_first(names: Sequence[str]) -> list[str]:
    """Headers that hold a date change places with each other, the latest first. The rest stay where they are."""
    dates = {name: match[0] for name in names if (match := _DATE_IN_HEADER.search(name))}
    position = read_dates(dates.values()).position
    if len(position) < len(set(dates.values())):
        # Dates with no year, such as 12/28 and 01/04, are taken to run from left to right.
        position = {date: at for at, date in enumerate(dict.fromkeys(dates.values()))}
    latest = iter(sorted(dates, key=lambda name: -position[dates[name]]))
    return [next(latest) if name in dates else name for name in names]


def _day_order(cells: Collection[str], totals: Mapping[str, float] | None) -> tuple[bool, bool, bool]:
    """`day_first`, `in_doubt` and `order_in_doubt`, from the strongest evidence that tells the two ways apart."""
    matches = {cell: match for cell in cells if (match := _NUMERIC.fullmatch(_LEAD_IN.sub("", cell, 1)))}
    if all(int(match["month"]) == int(match["day"]) for match in matches.values()):
        return False, False, False
    month, day = ({cell: span[0] for cell in matches if (span := _on_calendar(way, "", cell))} for way in (False, True))
    for weigh in (len, partial(_rises, totals or {}), _steps_evenly):
        if weigh(month) != weigh(day):
            return weigh(day) > weigh(month), False, False
    # No country that writes dates with dots puts the month first.
    if all(match["mark"] == "." for match in matches.values()):
        return True, False, False
    return False, bool(month), sorted(month, key=month.__getitem__) != sorted(day, key=day.__getitem__)


def _rises(totals: Mapping[str, float], starts: dict[str, float]) -> bool:
    in_order = [totals[cell] for cell in sorted(starts, key=starts.__getitem__) if cell in totals]
    return all(earlier <= later for earlier, later in pairwise(in_order))


def _steps_evenly(starts: dict[str, float]) -> bool:
    """Whether the dates are whole weeks apart, or follow day by day, or are the firsts of their months."""
    days = sorted({start // DAY for start in starts.values()})
    steps = [later - earlier for earlier, later in pairwise(days)]
    are_firsts = all(datetime.fromtimestamp(day * DAY, UTC).day == 1 for day in days)
    # Two steps are whole weeks by chance once in fifty times, so three are needed.
    return len(steps) > 2 and (are_firsts or set(steps) == {1} or all(step % 7 == 0 for step in steps))


def _unit_named(header: str) -> list[str]:
    """The units of time in a header. "Weekly doses" and "Years of age" have none."""
    return [unit for unit, words in _UNITS.items() if re.search(rf"(?i:{words})(?!ly|s\b)", header)]


def _unit(header: str, cells: Collection[str]) -> str:
    """What follows the year in 202103 or 2021-03, where the header or the cells show that it is a week or a month."""
    named = _unit_named(header)
    ends = [int(match[1]) for cell in cells if (match := re.fullmatch(r"[12]\d{3}-?(\d\d)", cell))]
    if "week" in named and ends:
        return "week"
    # A school year such as 2011-12 is no December.
    if all(_TWO_YEARS.fullmatch(cell) and (int(cell[:4]) + 1 - int(cell[5:])) % 100 == 0 for cell in cells):
        return "years" if cells and "month" not in named else ""
    return "month" if "month" in named or "day" in named else ""


def _on_calendar(day_first: bool, unit: str, text: str) -> Span | None:
    text = _LEAD_IN.sub("", text, 1) if text[:1].isalpha() else text
    if unit == "years" and _TWO_YEARS.fullmatch(text):
        text = text[:4]
    elif unit and (match := re.fullmatch(r"([12]\d{3})-?(\d\d)", text)):
        text = f"{match[1]}-{'W' * (unit == 'week')}{match[2]}"
    try:
        # A log may have a million timestamps, and the standard library reads the commonest kind fastest.
        if _ISO_DAY.match(text):
            with suppress(ValueError):
                return _iso(text)
        for form in (_NUMERIC, *_FORMS):
            if match := form.fullmatch(text):
                parts = match.groupdict()
                if form is _NUMERIC and day_first:
                    parts |= {"month": parts["day"], "day": parts["month"]}
                if span := _span(parts):
                    return span
        return _serial(text) or _iso(text)
    except (ValueError, OverflowError):
        return None


def _iso(text: str) -> Span:
    when = datetime.fromisoformat(text)
    start = (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
    return start, start + (0 if "T" in text or ":" in text else DAY - _INSTANT)


def _span(parts: Mapping[str, str | None]) -> Span | None:
    """Raises ValueError for a date that doesn't exist."""
    year = int(parts["year"] or 0)
    year += (2000 if year < 70 else 1900) * (year < 100)
    month = _month_number(name) if (name := parts.get("name")) else int(parts.get("month") or 1)
    if week := parts.get("week"):
        if not 0 < int(week) <= 53:
            return None
        # Epidemiological years have a week 53 where ISO's may not. It then begins a day before the next week 1.
        first, following = (datetime.fromisocalendar(y, 1, 1).replace(tzinfo=UTC).timestamp() for y in (year, year + 1))
        start = min(first + (int(week) - 1) * 7 * DAY, following - DAY)
        return start, min(start + 7 * DAY, following) - _INSTANT
    if day := parts.get("day"):
        start = datetime(year, month, int(day), tzinfo=UTC).timestamp()
        if not (time := parts.get("time")):
            return start, start + DAY - _INSTANT
        # ArcGIS ends its times with an offset of +00.
        time = re.sub(r"\+00(:?00)?$", "", time)
        return None if (seconds := _clock(time)) is None else (start + seconds, start + seconds)
    months = 1 if name or parts.get("month") else 12
    if quarter := parts.get("quarter"):
        month, months = 3 * int(quarter) - 2, 3
    years, next_month = divmod(month - 1 + months, 12)
    end = datetime(year + years, next_month + 1, 1, tzinfo=UTC).timestamp()
    return datetime(year, month, 1, tzinfo=UTC).timestamp(), end - _INSTANT


def _serial(text: str) -> Span | None:
    """A date as a spreadsheet keeps it, in days since 1900."""
    if not re.fullmatch(r"\d{5}(\.\d+)?", text, re.ASCII) or not _SERIALS[0] <= float(text) <= _SERIALS[1]:
        return None
    start = round((float(text) - _SERIAL_1970) * DAY)
    return start, start + (0 if start % DAY else DAY - _INSTANT)


def _month_number(name: str) -> int:
    return [month[:3] for month in _MONTHS].index(name[:3].lower()) + 1


def _part(unit: str, cell: str) -> int | None:
    """The number of a year, quarter, month, week or day that has a column to itself."""
    if unit == "month" and re.fullmatch(_MONTH, cell, re.ASCII | re.IGNORECASE):
        return _month_number(cell)
    match = re.fullmatch(rf"(?:(?:{_UNITS[unit]}|{unit[0]}) ?)?(\d{{1,4}})(?:\.0)?", cell, re.ASCII | re.IGNORECASE)
    least, most = {"year": (1900, 2200), "quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day": (1, 31)}[unit]
    return int(match[1]) if match and least <= int(match[1]) <= most else None


def _number(text: str) -> Span | None:
    value = signed_number(text, "point")
    value = signed_number(text, "comma") if value is None else value
    return None if value is None else (value, value)


def _clock(text: str) -> float | None:
    if not (match := _CLOCK.fullmatch(text)):
        return None
    hour, minute, second = int(match[1]), int(match[2]), float(match[3] or 0)
    if hour > (12 if match[4] else 24) or minute > 59 or second > 60:
        return None
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    return hour * 3600 + minute * 60 + second


def _time_of_day(text: str) -> Span | None:
    seconds = _clock(text)
    if match := _ELAPSED.fullmatch(text):
        seconds = int(match[1] or 0) * DAY + int(match[2]) * 3600 + int(match[3]) * 60 + float(match[4] or 0)
    return None if seconds is None else (seconds, seconds)


def _are_days_of_months(cells: Collection[str]) -> bool:
    """Whether a column such as Nov-01, Nov-08, Nov-15 skips years if it is read as months."""
    matches = [match for cell in cells if (match := _NO_YEAR[0].fullmatch(cell)) and match["day"]]
    years = sorted({int(match["day"]) for match in matches})
    return len(matches) == len(cells) and any(later - earlier > 1 for earlier, later in pairwise(years))


def _in_any_year(text: str) -> Span | None:
    """A month, or a day of a month, with no year."""
    if not text.isascii() or not (match := _NO_YEAR[0].fullmatch(text) or _NO_YEAR[1].fullmatch(text)):
        return None
    start = 100 * _month_number(match["name"]) + int(match["day"] or 0)
    return start, start + (0 if match["day"] else 99)


def _pattern(text: str) -> str:
    return re.sub(r"\d+", "#", text.casefold().replace(" ", ""))


def _numbered(pattern: str, text: str) -> Span | None:
    """Cells alike but for a number, or a year and a number: "Week 3", "FY2021 P4"."""
    parts = sorted(re.findall(r"\d+", text[:40]), key=lambda part: len(part) != 4)
    if _pattern(text) != pattern or not (len(parts) == 1 or (len(parts) == 2 and len(parts[0]) == 4)):
        return None
    value = float(parts[0]) + (float(parts[1]) / 10_000 if parts[1:] else 0)
    return value, value
