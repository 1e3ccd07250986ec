"""How a column of a table is described."""

from typing import NamedTuple


class Column(NamedTuple):
    title: str
    meaning: str
    # A format for numbers; text has none.
    style: str = ""


PEOPLE, WHOLE, SHARE, RATIO = "z,.1f", "z,.0f", "z.2%", "z.3f"
