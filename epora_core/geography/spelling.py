"""The form in which place names are compared."""

import re
import unicodedata
from functools import lru_cache

# Each label is looked at many times in one reading.
REMEMBERED = 65536
_SHORT = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt", "&": "and"}
_WORD = re.compile(r"[^\W_]+|&")
_REMARK = re.compile(r"(?<=\w)\s*(\([^()]*\)|\[[^][]*\]|[¹²³⁴-⁹]+| \d/)$")
_MARKS = "*†‡§~^¹²³⁴⁵⁶⁷⁸⁹ "
_CODE_WRAPPING = re.compile(r"^\w{7}US(?=\d)|^ZCTA5? ?(?=\d)|(?<=\d)\.0+$")


@lru_cache(maxsize=REMEMBERED)
def _words(text: str) -> tuple[str, ...]:
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).replace("ʻ", "")
    words = _WORD.findall(text.casefold())
    return tuple(map(_SHORT.get, words, words))


def place_words(text: str) -> list[str]:
    """Lower-case words without accents or punctuation, with Saint and the like shortened."""
    return list(_words(text))


@lru_cache(maxsize=REMEMBERED)
def place_key(text: str) -> str:
    """Equal for "De Kalb" and "DeKalb", or "Saint Mary's" and "ST MARYS"."""
    return "".join(_words(text))


def without_remark(text: str) -> str:
    """Without a closing remark or footnote mark, as in "Age (years)" or "County¹"."""
    return _REMARK.sub("", text[:200])


def without_marks(text: str) -> str:
    """Without the stars, daggers and the like that point to a footnote."""
    return text.rstrip(_MARKS) or text


def bare_label(text: str) -> str:
    """Without footnote marks, or what the Census and spreadsheets put round a code."""
    return _CODE_WRAPPING.sub("", without_marks(text))


@lru_cache(maxsize=REMEMBERED)
def loose_label(text: str) -> str:
    """Equal for labels that plainly name one place: "Maine*" and "MAINE", or "1400000US06001" and "6001"."""
    text = bare_label(text)
    if text.isdigit():
        return text.lstrip("0") or "0"
    # "Ward 1-2" isn't "Ward 12", nor a point at latitude -5 one at 5.
    if re.search(r"\d\W+\d|^[-+]|[-+]$", text) or not place_key(text):
        return " ".join(text.casefold().split())
    return re.sub(r"(?<=.)(county|parish)$", "", place_key(text))
