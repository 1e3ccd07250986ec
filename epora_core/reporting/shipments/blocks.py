"""The brief's section on shipments, which the terminal prints too."""

from typing import TYPE_CHECKING

import numpy as np

from epora_core.reporting.blocks import Block, figure_block, table_block
from epora_core.reporting.shipments import sentences, tables
from epora_core.result import Review

if TYPE_CHECKING:
    from epora_core.reporting.map_shading import Shading
    from epora_core.shipping import Shipments

TITLE = "Where to ship"
PEOPLE_CAPTION = "People served this round, by group."
WATCHED_CAPTION = "The same for watched groups, which bear on no shipment."


def blocks(result: Review, figures: bool = True) -> list[Block]:
    """What follows `sentences.summary`."""
    if not (shipments := sentences.shipments_of(result)) or not shipments.packs.any():
        return []
    caption = " ".join(["The shipping list, largest first.", *sentences.band_meanings(result)])
    found = [table_block(tables.shown_locations(shipments), caption)]
    if (by_site := tables.shown_sites(shipments)) is not None:
        found.append(table_block(by_site, "The list by site and resource."))
    found.append(Block("text", " ".join([*sentences.passed_over(shipments), sentences.nearness(shipments)])))
    if shipments.pins:
        found.append(table_block(tables.pins(shipments), "Pinned shipments."))
    found += [
        Block("heading", "The options side by side"),
        Block("bullets", items=sentences.option_meanings(shipments)),
        table_block(tables.options(shipments), sentences.basis(shipments)),
        table_block(tables.people_by_option(shipments), PEOPLE_CAPTION),
    ]
    if shipments.instance.watched:
        found.append(table_block(tables.people_by_option(shipments, watched=True), WATCHED_CAPTION))
    return found + _figures(shipments) if figures else found


def shading(shipments: "Shipments", against_pro_rata: bool = True) -> "Shading":
    from epora_core.reporting.map_shading import shade

    has_site = np.isin(np.arange(len(shipments.units)), shipments.receivers.place)
    units = np.where(has_site, shipments.units, np.nan)
    if against_pro_rata:
        return shade("Units more or less than pro rata", units - shipments.usual_units, style="+,.0f", centre=0)
    return shade("Units shipped", units, style=",.0f")


def options_alt(shipments: "Shipments", watched: bool = False) -> str:
    standings = {
        name: each.outcome.watched if watched else each.outcome for name, each in shipments.options.by_name.items()
    }
    lowest = [
        f"{sentences.OPTIONS[name]} {np.nan_to_num(each.rsr.worst):.0%}" for name, each in standings.items() if each
    ]
    return f"The lowest fairness of any {'watched ' * watched}group: {'; '.join(lowest)}."


def _figures(shipments: "Shipments") -> list[Block]:
    from epora_core.reporting.map_chart import map_block
    from epora_core.reporting.shipments import charts

    found = [figure_block(charts.options(shipments), charts.OPTIONS_CAPTION, options_alt(shipments), 700)]
    if shipments.instance.watched:
        found.append(figure_block(charts.options(shipments, True), WATCHED_CAPTION, options_alt(shipments, True), 700))
    finding = sentences.floor_finding(shipments.floor_curve())
    found.append(figure_block(charts.floor_curve(shipments), f"{charts.FLOOR_CAPTION} {finding}", finding))
    caption = "Each location's shipment, less what pro rata would send it."
    return found + list(filter(None, [map_block(shipments.instance.places, shading(shipments), caption)]))
