"""Dates and times of day as seconds."""

import re
from datetime import UTC, datetime

_SLASHED = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?:[ ,T]+(.+))?", re.ASCII)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?", re.ASCII | re.IGNORECASE)
# Time since the start, as a spreadsheet's [h]:mm shows it or as programs write it.
_ELAPSED = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ ,T]+(.+))?", re.ASCII)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_PERIOD = re.compile(
    r"\d{4}[-/. ]?[wq]\d\d?|\d{4}[-/]\d\d?\b.*|\d{4}\.\d\d?\.\d.*|"
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*|\d\d?/(19|20)\d\d"
    rf"|([a-z]+day,? )?(\d\d?[- ]?)?{_MONTH}[- ,]*\d.*|(week|wk|q|quarter|fy|day) ?\d+\b.*"
    r"|(19|20)\d\d([01]\d[0-3]\d|[-–](19|20)\d\d)?"
    r"|january|february|march|april|may|june|july|august|september|october|november|december",
    re.IGNORECASE,
)
_WORDED = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")


def moment(text: str, day_first: bool = False) -> float | None:
    """Seconds since 1970, or since midnight for a time with no date. None if it is neither."""
    if match := _ELAPSED.fullmatch(text):
        return int(match[1] or 0) * 86_400 + int(match[2]) * 3600 + int(match[3]) * 60 + float(match[4] or 0)
    try:
        when = datetime.fromisoformat(text)
        return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        pass
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = map(int, match.groups()[:3])
        elif match := _SLASHED.fullmatch(text):
            month, day, year = map(int, match.groups()[:3])
            month, day = (day, month) if day_first else (month, day)
            year += 2000 * (year < 100)
        else:
            return _clock(text) if _CLOCK.fullmatch(text) else _worded(text)
        return datetime(year, month, day, tzinfo=UTC).timestamp() + _clock(match[4] or "0:00")
    except ValueError:
        return None


def looks_dated(text: str) -> bool:
    """Whether the text is a date, or a period such as a year, a month or "Week 3"."""
    return _PERIOD.fullmatch(text) is not None


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text) or _ELAPSED.fullmatch(text))


def is_date_alone(text: str) -> bool:
    """Whether a date has no time of day written with it."""
    return re.search(r":|\dT\d", text) is None


def day_order(cells: set[str]) -> tuple[bool, bool]:
    """Whether dates like 03/04/2021 put the day first, and whether the cells leave that in doubt."""
    pairs = {(int(match[1]), int(match[2])) for cell in cells if (match := _SLASHED.fullmatch(cell))}
    if any(first > 12 for first, _ in pairs):
        return True, False
    return False, len(pairs) > 1 and all(second <= 12 for _, second in pairs)


def _clock(text: str) -> float:
    if not (match := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    hour, minute, second = int(match[1]), int(match[2]), float(match[3] or 0)
    if hour > (12 if match[4] else 24) or minute > 59 or second > 60:
        raise ValueError(text)
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "p")
    return hour * 3600 + minute * 60 + second


def _worded(text: str) -> float | None:
    clock = _CLOCK.search(text)
    date = " ".join(re.split(r"[-, ]+", text[: clock.start()] if clock else text)).strip()
    for form in _WORDED:
        try:
            day = datetime.strptime(date, form).replace(tzinfo=UTC)
        except ValueError:
            continue
        return day.timestamp() + (_clock(text[clock.start() :]) if clock else 0)
    return None
