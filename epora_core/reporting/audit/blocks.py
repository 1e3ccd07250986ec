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
    found, first = [block for part in audit.parts for block in group_blocks(part)], audit.parts[0]
    if not first.standing.known.any():
        return found
    gaps = first.place_gaps(first.standing.focus)
    found += place_and_time_blocks(first, first.standing.focus, gaps)
    return found + (_figures(first, gaps) if figures else []) + plan_blocks(result)


def group_blocks(audit: Audit) -> list[Block]:
    standing = audit.standing
    found = [Block("text", line) for line in (*sentences.details(audit), sentences.unknown_group(standing)) if line]
    caption = f"{sentences.WATCHED * audit.is_watched} {sentences.table_caption(standing)}".strip()
    return [*found, table_block(shown_table(standing), caption)]


def place_and_time_blocks(audit: Audit, group: int, gaps: PlaceGaps) -> list[Block]:
    where = audit.has_places and f"{sentences.where(audit, group, gaps)} {sentences.map_method(audit, gaps)}"
    return [Block("text", line) for line in (where, sentences.over_time(audit, group)) if line]


def plan_blocks(result: Review) -> list[Block]:
    """Only against a plan that was made for these people. One made afterwards wasn't there to be followed."""
    if not (result.audit and result.scenario.last_round and (planned := result.against_plan) and planned.is_last_round):
        return []
    rows = planned_table(result.audit, planned).query("subject_kind == 'group'").drop(columns="subject_kind")
    lines = sentences.against_the_plan(planned, result.audit.place_names)
    return [Block("text", " ".join(lines)), table_block(rows, sentences.PLANNED)]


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
