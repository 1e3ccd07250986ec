"""The form in which place names are compared."""

import re
import unicodedata

_SHORT = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt", "&": "and"}


def place_words(text: str) -> list[str]:
    """Lower-case words without accents or punctuation, with Saint and the like shortened."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return [_SHORT.get(word, word) for word in re.findall(r"[^\W_]+|&", text.casefold().replace("ʻ", ""))]


def place_key(text: str) -> str:
    """Equal for "De Kalb" and "DeKalb", or "Saint Mary's" and "ST MARYS"."""
    return "".join(place_words(text))
