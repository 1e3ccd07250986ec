"""Age bands: those that no longer look like bands, and which of several cover each age once."""

import re
from collections.abc import Mapping

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = "(" + "|".join(_MONTHS) + ")"
_DATES = [
    re.compile(form)
    for form in (
        r"\d{4}-(\d\d)-(\d\d)(?: 00:00:00)?",
        r"(\d\d?)[/.](\d\d?)[/.](?:\d\d){1,2}",
        rf"(\d\d?)[-. ]+{_MONTH}(?:-\d\d|-\d{{4}})?",
        rf"{_MONTH}[-. ]+(\d\d?)",
    )
]
_OLDEST = 120


def band_from_date(label: str) -> str | None:
    """A spreadsheet turns 5-9 into 9-May, 5 September or 2024-05-09, depending on where it is and how it saves."""
    for form in _DATES:
        if match := form.fullmatch(label.casefold()):
            ends = sorted(int(part) if part.isdigit() else _MONTHS.index(part) + 1 for part in match.groups())
            return "{}-{}".format(*ends)
    return None


def band_from_code(label: str) -> str | None:
    """The band in a header such as UNDER5, AGE517 or AGE65PLUS."""
    text = label.casefold()
    if match := re.fullmatch(r"under(\d\d?)", text):
        return f"Under {match[1]}"
    if match := re.fullmatch(r"age(\d\d?)plus", text):
        return f"{match[1]}+"
    if match := re.fullmatch(r"age(\d{2,5})", text):
        half = len(match[1]) // 2
        first, last = int(match[1][:half]), int(match[1][half:])
        # AGE18 is a single year, or all from it.
        is_band = first < last <= _OLDEST and (len(match[1]) > 2 or match[1] in ("04", "59"))
        return f"{first}-{last}" if is_band else None
    return None


def covering_bands(bands: Mapping[str, tuple[float, float]]) -> list[str]:
    """The labels of the bands that cover the most ages with none twice, and of equal sets the finest.

    Bands that share an end, such as 18-65 and 65+, are a loose way to write neighbours, and only second best.
    """
    # Each chain of bands: the ages that it covers, its length, its oldest age and its labels.
    chains: list[tuple[float, int, float, list[str]]] = [(0, 0, -1, [])]
    for label, (first, last) in sorted(bands.items(), key=lambda item: (item[1][::-1], item[0])):
        ages = min(last, _OLDEST) - first + 1
        longer = (
            (covered + ages - 1.5 * (end == first), length + 1, last, [*labels, label])
            for covered, length, end, labels in chains
            if end < first or end == first < last
        )
        chains.append(max(longer))
    return max(chains)[3]
