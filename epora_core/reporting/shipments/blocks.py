"""The brief's section on shipments, which the terminal prints too."""

from typing import TYPE_CHECKING, Any

import numpy as np

from epora_core.reporting.blocks import MOST_ROWS, table_block
from epora_core.reporting.formats.blocks import Block
from epora_core.reporting.shipments import sentences, tables
from epora_core.result import Review

if TYPE_CHECKING:
    from epora_core.reporting.maps.shading import Shading
    from epora_core.shipping import Shipments

TITLE = "Where to ship"
PEOPLE_CAPTION = "People served this round, by group."
WATCHED_CAPTION = "Watched groups, which bear on no shipment."
# The brief has room for any one state's counties.
_MOST_LISTED, _ACROSS = 300, 3


def blocks(result: Review, figures: bool = True) -> list[Block]:
    """What follows `sentences.summary`."""
    if not (shipments := sentences.shipments_of(result)) or not shipments.packs.any():
        return []
    found = _list(shipments, in_full=figures)
    if tables.has_sites(shipments):
        found.append(table_block(tables.shown_sites(shipments), "The list by site, largest first."))
    if len(shipments.receivers.resources) > 1:
        found.append(table_block(tables.shown_resources(shipments), "The list by resource."))
    found.append(Block("text", " ".join([*sentences.passed_over(shipments), sentences.nearness(shipments)])))
    if shipments.pins:
        found.append(table_block(tables.pins(shipments), "Pinned shipments."))
    found += side_by_side(result, shipments)
    return found + _figures(shipments) if figures else found


def side_by_side(result: Review, shipments: "Shipments") -> list[Block]:
    found = [
        Block("heading", "The options side by side"),
        Block("bullets", items=sentences.option_meanings(shipments)),
        table_block(tables.shown_options(shipments), "The worst-off group under each option."),
        # Not in the caption, which a phone would cut off along with the wide table.
        Block("note", sentences.basis(shipments)),
        Block("text", " ".join(sentences.if_things_differ(result, shipments))),
        table_block(tables.people_by_option(shipments), PEOPLE_CAPTION),
    ]
    if shipments.instance.watched:
        found.append(table_block(tables.people_by_option(shipments, watched=True), WATCHED_CAPTION))
    return [block for block in found if block.text or block.items]


def shading(shipments: "Shipments", against_pro_rata: bool = True) -> "Shading":
    from epora_core.reporting.maps.shading import shade

    has_site = np.isin(np.arange(len(shipments.units)), shipments.receivers.place)
    units = np.where(has_site, shipments.units, np.nan)
    if against_pro_rata:
        return shade("Units more or less than pro rata", units - shipments.usual_units, "+,.0f", 0, worst="low")
    return shade("Units shipped", units, style=",.0f")


def options_alt(shipments: "Shipments", watched: bool = False) -> str:
    standings = {
        name: each.outcome.watched if watched else each.outcome for name, each in shipments.options.by_name.items()
    }
    lowest = [
        f"{sentences.OPTIONS[name]} {np.nan_to_num(each.rsr.worst):.0%}" for name, each in standings.items() if each
    ]
    return f"The lowest fairness of any {'watched ' * watched}group: {'; '.join(lowest)}."


def _list(shipments: "Shipments", in_full: bool) -> list[Block]:
    """A list too long for one table is given as its largest differences, and then whole, in columns."""
    frame = tables.shown_locations(shipments)
    if not in_full or not MOST_ROWS < len(frame) <= _MOST_LISTED:
        return [table_block(frame, "The shipping list, largest first.")]
    size = (frame["units"] - frame["pro_rata"]).abs().sort_values(ascending=False, kind="stable")
    differing = frame.loc[size.index[size > 0]]
    caption = "Where the list differs from pro rata, the largest difference first."
    sent = sorted(frame.loc[frame["units"] > 0, ["name", "units"]].itertuples(index=False))
    depth = -(-len(sent) // _ACROSS)
    cells = [[name, f"{units:,}"] for name, units in sent] + [["", ""]] * (depth * _ACROSS - len(sent))
    rows = [[cell for pair in cells[row::depth] for cell in pair] for row in range(depth)]
    whole = Block(
        "table",
        "The shipping list. Locations that get nothing are left out.",
        rows=[["Location", "Ship"] * _ACROSS, *rows],
        # Aligned right, an amount would seem to belong to the next column's location.
        numeric=[False] * 2 * _ACROSS,
    )
    return [table_block(differing, caption), whole] if len(differing) else [whole]


def _figures(shipments: "Shipments") -> list[Block]:
    from epora_core.reporting.formats.chart_marks import as_png
    from epora_core.reporting.maps.chart import map_block
    from epora_core.reporting.shipments import charts

    def wide(chart: Any, caption: str, alt: str) -> Block:
        return Block("figure", caption, png=as_png(chart.properties(width=760, height=min(chart.height, 900))), alt=alt)

    found = [wide(charts.options(shipments), charts.OPTIONS_CAPTION, options_alt(shipments))]
    if shipments.instance.watched:
        found.append(wide(charts.options(shipments, True), WATCHED_CAPTION, options_alt(shipments, True)))
    finding = sentences.floor_finding(shipments.floor_curve())
    found.append(wide(charts.floor_curve(shipments), f"{charts.FLOOR_CAPTION} {finding}", finding))
    caption = "Each location's shipment, less what pro rata would send it."
    return found + list(filter(None, [map_block(shipments.instance.places, shading(shipments), caption, 400)]))
