"""The form in which labels are compared."""

import re
import unicodedata
from functools import lru_cache

_IDLE = re.compile(r"(?<!\d) | (?!\d)|(?<=[a-z]{2})\.$|^'(?=[\d<>])")
DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-") | dict.fromkeys(map(ord, "‘’ʼ`"), "'")


@lru_cache(maxsize=65536)
def fold(label: str) -> str:
    """Equal for labels that differ only in case, spacing, a full stop or the style of a dash or quote.

    The apostrophe that keeps a spreadsheet from taking '5-9 for a date doesn't count either.
    """
    if label.isascii() and label.isalnum():
        return label.lower()
    # "Ward 1 2" isn't "Ward 12".
    return _IDLE.sub("", " ".join(unicodedata.normalize("NFKC", label).translate(DASHES).casefold().split()))
