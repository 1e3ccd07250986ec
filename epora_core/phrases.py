"""Numbers and lists as they read in a sentence."""

import math
import re
from collections.abc import Iterable

# The title of a scenario that the user has made and not yet named.
UNTITLED = "Equity of allocation"


def people(count: float) -> str:
    """A mean number of people: whole when large, since the decimals would only be noise."""
    if abs(count) >= 100 or abs(count - round(count)) < 1e-6:
        return f"{round(count):,}"
    return f"{count:.1f}".removesuffix(".0") if abs(count) >= 1 else f"{count:.2g}"


def rounded(count: float) -> float:
    """A mean number of people as findings give it. Work out differences from these, so that they add up."""
    return round(count) if abs(count) >= 10 else round(count, 1)


def persons(count: float, adjective: str = "") -> str:
    """Such as "1 person" or "8 fewer people"."""
    number = people(rounded(count) or count)
    return " ".join(filter(None, (number, adjective, "person" if number == "1" else "people")))


def counted(count: int, noun: str) -> str:
    """Such as "1 site" or "2,000 sites"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float, digits: int = 1) -> str:
    return "n/a" if math.isnan(share) else f"{share:z.{digits}%}"


def decimal(value: float | None, digits: int = 3) -> str:
    return "n/a" if value is None or math.isnan(value) else f"{value:z.{digits}f}"


def joined(labels: Iterable[str], most: int = 4) -> str:
    """Such as "A, B and C". Semicolons part labels that hold commas, like "Cook County, MN"."""
    shown = list(labels)
    if len(shown) > most + 1:
        shown[most:] = [f"{len(shown) - most:,} more"]
    if len(shown) < 2:
        return "".join(shown)
    separator = "; " if any(", " in label for label in shown) else ", "
    return f"{separator.join(shown[:-1])} and {shown[-1]}"


def without_flags(text: str) -> str:
    """Messages name the command line's flags in brackets, which mean nothing on a page or in a report."""
    return re.sub(r""" \(--[\w-]+(,? (?:'[^']*'|"[^"]*"|[^'"()])+)?\)""", "", text)


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return f"'{text[:80]}{'…' if len(text) > 80 else ''}'"


def listed(labels: Iterable[str], most: int = 5) -> str:
    labels = list(labels)
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(map(quoted, labels[:most])) + more


def figure(amount: float) -> str:
    return f"{amount:,.2f}".rstrip("0").rstrip(".") if amount >= 1 or not amount else f"{amount:.3g}"
