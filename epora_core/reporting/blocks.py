"""The parts that the brief is made of."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 40
Kind = Literal["text", "lead", "heading", "note", "alert", "bullets", "steps", "table", "facts", "figure"]


@dataclass(frozen=True)
class Block:
    """A table's first row is its header, and `text` is a table's or a figure's caption."""

    kind: Kind
    text: str = ""
    items: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    numeric: list[bool] = field(default_factory=list)
    png: bytes = b""
    # What a figure shows, for those who can't see it.
    alt: str = ""


def table_block(frame: "pd.DataFrame", caption: str) -> Block:
    """`frame`'s columns are those that `columns.describe` knows."""
    from epora_core.reporting.columns import describe, for_readers

    if len(frame) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {len(frame):,} rows; the exported tables have them all."
    text = for_readers(frame.head(MOST_ROWS))
    numeric = [bool(describe(name).style) for name in frame]
    return Block("table", caption, rows=[list(text.columns), *text.to_numpy().tolist()], numeric=numeric)


def figure_block(chart: Any, caption: str, alt: str = "", most_height: int = 640) -> Block:
    """The alt text is the chart's own `description`, unless one is given."""
    from epora_core.reporting.formats.chart_marks import as_png

    sized = chart.properties(width=500, height=min(chart.height, most_height))
    return Block("figure", caption, png=as_png(sized), alt=alt or chart.description)


def table_html(block: Block) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent / "formats" / "templates")
    return jinja2.Environment(loader=loader, autoescape=True).get_template("table.html").render(block=block)
