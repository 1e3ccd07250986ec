"""Tables and charts as blocks."""

from typing import TYPE_CHECKING, Any

from epora_core.reporting.formats.blocks import Block

if TYPE_CHECKING:
    import pandas as pd

    from epora_core.reporting.tables import OwnColumns

__all__ = ["MOST_ROWS", "Block", "figure_block", "table_block"]

MOST_ROWS = 40


def table_block(frame: "pd.DataFrame", caption: str, own: "OwnColumns" = None) -> Block:
    from epora_core.reporting.tables import describe, for_readers

    if len(frame) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {len(frame):,} rows; the exported tables have them all."
    text = for_readers(frame.head(MOST_ROWS), own)
    numeric = [bool(describe(name, own).style) for name in frame]
    return Block("table", caption, rows=[list(text.columns), *text.to_numpy().tolist()], numeric=numeric)


def figure_block(chart: Any, caption: str, alt: str = "", most_height: int = 640) -> Block:
    """The alt text is the chart's own `description`, unless one is given."""
    from epora_core.reporting.formats.chart_marks import as_png

    sized = chart.properties(width=500, height=min(chart.height, most_height))
    return Block("figure", caption, png=as_png(sized), alt=alt or chart.description)
