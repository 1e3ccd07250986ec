"""The form in which place names are compared."""

import re
import unicodedata
from functools import lru_cache

_SHORT = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt", "&": "and"}
_WORD = re.compile(r"[^\W_]+|&")
_REMARK = re.compile(r"(?<=\w)\s*(\([^()]*\)|\[[^][]*\]|[¹²³⁴-⁹]+| \d/)$")


def place_words(text: str) -> list[str]:
    """Lower-case words without accents or punctuation, with Saint and the like shortened."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return [_SHORT.get(word, word) for word in _WORD.findall(text.casefold().replace("ʻ", ""))]


@lru_cache(maxsize=16384)
def place_key(text: str) -> str:
    """Equal for "De Kalb" and "DeKalb", or "Saint Mary's" and "ST MARYS"."""
    return "".join(place_words(text))


def without_remark(text: str) -> str:
    """Without a closing remark or footnote mark, as in "Age (years)" or "County¹"."""
    return _REMARK.sub("", text[:200])
