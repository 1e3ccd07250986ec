"""Bytes to text."""

import codecs
import re
import unicodedata

from epora_core.intake.grids.sheet import SAVE_AS_TABLE
from epora_core.phrases import counted
from epora_core.problems import Question, bad_input
from epora_core.scenario import Source
from epora_core.schema import Role

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"\x1f\x8b": "a compressed archive",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format": "a database",
    b"{\\rtf": "a text document",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1b\ud800-\udfff]")
_DAMAGE = re.compile(r"[\x00-\x08\x0e-\x19\x1b]{4}|[\ud800-\udfff]")
# What Windows, Mac and DOS spreadsheets write in western countries, likeliest first.
_WESTERN = ("cp1252", "mac_roman", "cp850")
_CODE_PAGES = (*_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp932", "gbk", "cp949", "big5")
_SAMPLE = 2_000_000
# What a byte that isn't UTF-8 is decoded to.
_STRAY = re.compile("[\udc80-\udcff]")
_LETTERS = set("áàâãäåæçéèêëíìîïñóòôõöøœúùûüßšž")
_PUNCTUATION = set("\xa0‘’“”–—…•†‡§°±×·©®™€£½´")


def decode(source: Source, role: Role) -> tuple[str, list[str]]:
    """The text, and a notice of anything that was guessed or mended."""
    data = source.data
    for magic, what in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise bad_input("not_a_table", f"It is {what}, not a table.", SAVE_AS_TABLE, source.name)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or source.encoding or _unmarked_utf16(data[:2000])
    notices = []
    try:
        # One --encoding serves all the files, and text in another is hardly ever valid UTF-8.
        is_utf8 = encoding and not marked and codecs.lookup(encoding) and _is_utf8(data)
        text = data.decode("utf-8" if is_utf8 or not encoding else encoding)
    except (LookupError, ValueError) as error:
        if encoding:
            is_known = isinstance(error, UnicodeError)
            raise bad_input(
                "wrong_encoding",
                f"It isn't valid {encoding} text." if is_known else f"'{encoding}' isn't an encoding.",
                "Save it as CSV UTF-8, or name its encoding with --encoding, such as cp1252.",
                source.name,
            ) from None
        text, guess = _guessed(source, role)
        notices.append(
            f"{source.name} isn't UTF-8, and was read as {guess}. If accented letters look wrong, "
            "save it as CSV UTF-8 or name its encoding (--encoding)."
        )
    if control := _CONTROLS.search(text := text.rstrip("\x00\x1a")):
        row = text.count("\n", 0, control.start()) + 1
        if _is_binary(text):
            message = f"It isn't text or a workbook, or it is damaged: it has the control code {control[0]!a}."
            raise bad_input("not_a_table", message, SAVE_AS_TABLE, source.name, row)
        # Not dropped, since a code between digits may have overwritten one.
        text, count = _CONTROLS.subn(lambda code: _stand_in(text, code.start()), text)
        notices.append(f"{source.name}: passed over {counted(count, 'stray control code')}, the first in line {row}.")
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f\u2060\xad]", "", text))
    return text, notices


def _is_binary(text: str) -> bool:
    """Whether its control codes are more than the odd one pasted into a cell: a run of them, or one in 20 letters."""
    sample = text[:_SAMPLE]
    return len(_CONTROLS.findall(sample)) > max(2, len(sample) / 20) or _DAMAGE.search(text) is not None


def _stand_in(text: str, at: int) -> str:
    return "\ufffd" if text[at - 1 : at].isdigit() and text[at + 1 : at + 2].isdigit() else " "


def _is_utf8(data: bytes) -> bool:
    return b"\0" not in data and not _STRAY.search(data.decode("utf-8", "surrogateescape"))


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guessed(source: Source, role: Role) -> tuple[str, str]:
    """Text that isn't all UTF-8, and what it was read as."""
    data = source.data
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text[:_SAMPLE]))
    if len(re.findall("[\xa0-\u017f\u2010-\u2026]", text[:_SAMPLE])) >= max(strays, 1):
        mended = _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return mended, "UTF-8 mixed with cp1252"
    # Statistical detectors misjudge a table with a few accents, so western code pages are tried first.
    words = re.findall(rb"[A-Za-z]?[\x80-\xff]+[A-Za-z]?", data[:_SAMPLE])[:2000]
    for encoding in _WESTERN:
        if all(_is_plausible(word.decode(encoding, "replace")) for word in words):
            return data.decode(encoding, "replace"), encoding
    if _is_binary(latin := data.decode("latin-1").rstrip("\x00\x1a")):
        return latin, "latin-1"  # No encoding makes text of it, as the caller will say.
    from charset_normalizer import from_bytes

    options = tuple(dict.fromkeys([*(match.encoding for match in list(from_bytes(data[:_SAMPLE]))[:3]), *_CODE_PAGES]))
    question = Question("Which encoding does this file use?", "encoding", options, role)
    raise bad_input(
        "unknown_encoding",
        "It isn't UTF-8, and its encoding can't be told for sure.",
        f"Save it as CSV UTF-8, or name its encoding, which may be {options[0]} ({question.flag()}).",
        source.name,
        text.count("\n", 0, next(_STRAY.finditer(text)).start()) + 1,
        question=question,
    )


def _is_plausible(word: str) -> bool:
    odd = [c for c in word if not c.isascii()]
    if len(odd) > 3 or any(c.lower() not in _LETTERS and c not in _PUNCTUATION for c in odd):
        return False
    if len(word) > 2 and word[0].isalpha() and word[-1].islower():
        return all(c.islower() or c in "’´\xa0" or word[0] in odd for c in word[1:-1])
    return True
