"""The record's section of the brief, which the terminal prints too."""

from dataclasses import replace
from typing import TYPE_CHECKING

from epora_core.auditing import Audit
from epora_core.auditing.audit import PlaceGaps
from epora_core.reporting.audit import sentences
from epora_core.reporting.audit.tables import planned_table, shown_table
from epora_core.reporting.blocks import Block, figure_block, table_block
from epora_core.result import Review

if TYPE_CHECKING:
    from epora_core.reporting.maps.shading import Shading

TITLE = "What has happened so far"


def blocks(result: Review, figures: bool = True) -> list[Block]:
    """What follows `sentences.summary`."""
    if not (audit := result.audit):
        return []
    standing, at = audit.standing, audit.standing.focus
    lines = [*sentences.details(audit), sentences.unknown_group(standing)]
    found = [Block("text", line) for line in lines if line]
    found.append(table_block(shown_table(standing), sentences.table_caption(standing)))
    if audit.watched:
        found.append(table_block(shown_table(audit.watched), sentences.WATCHED))
    if not standing.known.any():
        return found
    gaps = audit.place_gaps(at)
    if audit.has_places:
        found.append(Block("text", f"{sentences.where(audit, at, gaps)} {sentences.map_method(audit, gaps)}"))
    if change := sentences.over_time(audit, at):
        found.append(Block("text", change))
    if figures:
        found += _figures(audit, gaps)
    if planned := result.against_plan:
        found.append(Block("text", " ".join(sentences.against_the_plan(planned, audit.place_names))))
        rows = planned_table(audit, planned)
        found.append(table_block(rows[rows["subject_kind"] == "group"].drop(columns="subject_kind"), sentences.PLANNED))
    return found


def gap_shading(audit: Audit, group: int, gaps: PlaceGaps) -> "Shading":
    from epora_core.reporting.maps.shading import shade

    title = f"People short of target (below 0 is ahead): {audit.standing.groups.names[group]}"
    shaded = shade(title, {"People short": gaps.gap}, style=",.0f", centre=0.0, worst="high")
    # As on the other maps, orange is the side that is short.
    return replace(shaded, ramp=shaded.ramp[::-1])


def _figures(audit: Audit, gaps: PlaceGaps) -> list[Block]:
    from epora_core.reporting.audit import charts
    from epora_core.reporting.maps.chart import map_block

    at, places = audit.standing.focus, audit.dataset.places
    found = [figure_block(charts.shares(audit.standing), charts.SHARES_CAPTION, " ".join(sentences.headline(audit)))]
    caption = f"Where the {audit.standing.groups.names[at]} group's gap lies, in people."
    if audit.has_places and (block := map_block(places, gap_shading(audit, at, gaps), caption)):
        found.append(block)
    if audit.trend:
        alt = sentences.over_time(audit, at) or charts.TREND_CAPTION
        found.append(figure_block(charts.trend(audit, audit.trend, at), charts.TREND_CAPTION, alt))
    return found
