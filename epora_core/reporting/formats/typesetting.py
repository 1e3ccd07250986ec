"""A Typst template and its data to an accessible PDF (PDF/UA), in memory."""

import base64
import json
import re
import struct
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import typst

_NO_FONT_NOTE = (
    "\n#par(text(9pt)[This computer has no font for some letters in the labels, so each is written as its Unicode "
    "number, such as \\[U+4E2D\\], and may be a box in a chart. The web page and the workbook have the labels in full. "
    "Install a font for that script, such as Noto Sans, and export again.])"
)


def typeset(template: Path, data: Mapping[str, Any]) -> bytes:
    """The template reads `data` from a JSON file of its own name. Bytes in it are PNG images, given by file name."""
    images: dict[str, bytes] = {}

    def image_file(png: bytes) -> str:
        images[name := f"{len(images)}.svg"] = _wrapped(png)
        return name

    text, source = json.dumps(data, default=image_file, ensure_ascii=False), template.read_text("utf-8")
    # JSON has already escaped these, which no font shows.
    text = re.sub(r"\\(u00[01].|[bf])|(\\.)", lambda found: found[2] or " ", text)
    if missing := _without_font(sorted({letter for letter in text if letter > "~"})):
        text = text.translate({ord(letter): f"[U+{ord(letter):04X}]" for letter in missing})
        source += _NO_FONT_NOTE
    pdf = _compile({"main.typ": source.encode(), f"{template.stem}.json": text.encode(), **images})
    # Typst keeps what it has worked out for a document until it has set ten more.
    for _ in range(11):
        _compile({"main.typ": b'#set document(title: "Empty")'})
    return pdf


def _wrapped(png: bytes) -> bytes:
    """Files held in memory must be text, so the picture goes inside an SVG."""
    width, height = struct.unpack(">II", png[16:24]) if png else (1, 1)
    size, address = f'width="{width}" height="{height}"', f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}><image {size} href="{address}"/></svg>'.encode()


def _without_font(letters: list[str]) -> list[str]:
    """Typst names only the first letter that it can't show, so the rest are found by halving."""
    if not letters:
        return []
    probe = b'#set document(title: "Letters")\n#json("letters.json")'
    try:
        _compile({"main.typ": probe, "letters.json": json.dumps(" ".join(letters)).encode()})
    except typst.TypstError:
        half = len(letters) // 2
        return _without_font(letters[:half]) + _without_font(letters[half:]) if half else letters
    return []


def _compile(files: Any) -> bytes:
    pdf: bytes = typst.compile(files, font_paths=_fonts(), pdf_standards=["ua-1"])
    return pdf


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts()
