"""Cells to numbers: separators, percent signs and suppression markers."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import Enum
from typing import Literal

from epora_core import limits
from epora_core.intake.grids import Merged, Number, Percent
from epora_core.model.markers import is_missing, is_unknown

Decimal = Literal["point", "comma"]


class Fault(Enum):
    """Why a cell gives no amount. The value completes "This cell …"."""

    BLANK = "has no value"
    SUPPRESSED = "is suppressed"
    NEGATIVE = "is negative"
    HUGE = f"is infinite or over the limit of {limits.AMOUNT:,.0f}"
    TEXT = "isn't a number"
    SEPARATOR = "doesn't use the same decimal mark as the rest of the file"
    PERCENT = "is a percentage, where a count is needed"
    PERCENT_FORMAT = "is formatted as a percentage, where a count is needed"
    ERROR = "is a spreadsheet's error value"
    MERGED = "is merged with another, so its amount would count twice"


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands} '’]\d{{3}})+|(?:,\d\d)+,\d{{3}})"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_FORMS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PROVES_POINT = re.compile(r"^\d+\.(\d\d?|\d{4,})$", re.MULTILINE | re.ASCII)
_SUPPRESSED = re.compile(
    r"\*+|-+|[–—†‡^~]+|\.{1,3}|(n? ?<=?|≤|less than|fewer than|under) ?\d+\*?|1 ?(-|–|to) ?\d\d?"
    r"|[sd]|\([sdx]\)|\[[cx]\]|-9{3,}([.,]0+)?|-(?P<digit>[2-8])(?P=digit){8}"
    r"|[*(]*(data )?(suppr?|suppressed|redacted|masked|withheld|censored)\b.*",
    re.IGNORECASE,
)
# In a column of amounts only, since elsewhere it is an age band.
_RANGE = re.compile(r"\d{1,3} ?(-|–|to) ?\d{1,3}")
_ERROR = re.compile(r"#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)|Err:\d{3}")


def unwrapped(cell: str) -> str:
    """Without the ="…" or ' that keeps a spreadsheet from dropping leading zeros, or taking 5-9 for a date."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and re.fullmatch(r"[\d<>][^']*", cell[1:]) else cell


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "?", cell)).replace("−", "-")
    return unwrapped(cell).removesuffix("%").rstrip("*†‡").strip()


def looks_numeric(cell: str) -> bool:
    text = _plain(cell[:100])
    return any(form.fullmatch(text) for form in _FORMS.values())


def least_hidden(cell: str) -> int:
    """The lower end of a range given in place of a count, such as 10-50; else 0."""
    return min(map(int, re.findall(r"\d+", cell))) if _RANGE.fullmatch(cell) else 0


def is_error(cell: str) -> bool:
    return _ERROR.fullmatch(cell) is not None


def is_placeholder(cell: str) -> bool:
    """Blank, or a mark that stands where a number would."""
    return is_missing(cell) or _SUPPRESSED.fullmatch(cell) is not None


def decimal_evidence(cells: Iterable[str]) -> tuple[Decimal | None, str | None]:
    """The decimal mark that most cells prove, and a cell such as 1.234 that could be read either way."""
    distinct = set(cells)
    joined = "\n".join(distinct)
    if "," not in joined and _PROVES_POINT.search(joined):
        return "point", None
    votes, doubtful = 0, []
    for cell in distinct if "." in joined or "," in joined else ():
        if ("." in cell or "," in cell) and not isinstance(cell, Number):
            text = _plain(cell)
            point, comma = (form.fullmatch(text) is not None for form in _FORMS.values())
            votes += point - comma
            if point and comma:
                doubtful.append(cell)
    return ("point" if votes > 0 else "comma" if votes < 0 else None), min(doubtful, default=None)


def has_thousands_points(cells: Sequence[str]) -> bool:
    """Whatever writes 700 with no decimals wouldn't write three and a half as 3.500."""
    is_padded = any(re.fullmatch(r"\d+\.\d\d0", cell) for cell in cells)
    return is_padded and any(cell.isdigit() and cell != "0" for cell in cells)


def signed_number(cell: str, decimal: Decimal) -> float | None:
    if isinstance(cell, Number):
        return float(cell)
    text = _plain(cell)
    if not _FORMS[decimal].fullmatch(text):
        return None
    if text.count(",") > 1 or decimal == "point":
        text = text.replace(",", "")
    else:
        text = text.replace(".", "").replace(",", ".")
    return float(re.sub("[ '’]", "", text))


def amounts(cells: Sequence[str], decimal: Decimal, allow_percent: bool) -> tuple[list[float], dict[int, Fault]]:
    """Each cell's amount, which is 0 where it has a fault, and the faults by position."""
    is_plain = decimal == "point" and not re.search(r"[^0-9.]", "".join(cells))
    if is_plain and {Merged, Percent}.isdisjoint(map(type, cells)):
        with suppress(ValueError):
            if max(plain := list(map(float, cells))) <= limits.AMOUNT:
                return plain, {}
    read = [amount(cell, decimal, allow_percent) for cell in cells]
    faults = {at: value for at, value in enumerate(read) if isinstance(value, Fault)}
    return [0.0 if isinstance(value, Fault) else value for value in read], faults


def amount(cell: str, decimal: Decimal, allow_percent: bool = False) -> float | Fault:
    """A number from 0 to the limit. A percentage is given as written: 5% is 5."""
    if isinstance(cell, Merged):
        return Fault.MERGED
    if isinstance(cell, Percent) and not allow_percent:
        return Fault.PERCENT_FORMAT
    is_plain = cell.isascii() and cell.replace(".", "", decimal == "point").isdigit()
    value = float(cell) if is_plain else signed_number(cell, decimal)
    if value is None or value < 0 or math.isnan(value):
        if _SUPPRESSED.fullmatch(cell) or _RANGE.fullmatch(cell):
            return Fault.SUPPRESSED
        if is_missing(cell) or (value is None and cell[:1].isalpha() and is_unknown(cell)):
            return Fault.BLANK
    if value is None:
        if cell.casefold().lstrip("+-") in ("inf", "infinity", "∞"):
            return Fault.HUGE
        return Fault.ERROR if is_error(cell) else Fault.SEPARATOR if looks_numeric(cell) else Fault.TEXT
    if cell.endswith("%") and not allow_percent:
        return Fault.PERCENT
    return Fault.HUGE if not abs(value) <= limits.AMOUNT else Fault.NEGATIVE if value < 0 else abs(value)
