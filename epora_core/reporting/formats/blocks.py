"""The parts that a document is made of. Pages, reports and the terminal each have a way to show them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    "text", "lead", "heading", "note", "alert", "bullets", "steps", "table", "facts", "figure", "tiles", "cards"
]


@dataclass(frozen=True)
class Block:
    """A table's first row is its header, and `text` is a table's or a figure's caption.

    Each row of "tiles" or "cards" is a box: its title, a large figure, and lines of text.
    """

    kind: Kind
    text: str = ""
    items: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: list[bool] = field(default_factory=list)
    png: bytes = b""
    # What a figure shows, for those who can't see it.
    alt: str = ""
    # A second figure, under the same caption.
    beside: "Block | None" = None


def text_table(caption: str, header: list[str], rows: Iterable[list[str]]) -> Block:
    """Each row has a label, and then figures."""
    return Block("table", caption, rows=[header, *rows], numeric=[at > 0 for at in range(len(header))])


@dataclass(frozen=True)
class Report:
    title: str
    stamp: str
    # The first page, which stands alone.
    summary: list[Block]
    sections: dict[str, list[Block]]
