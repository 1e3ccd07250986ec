"""The brief's map of who is served, today and as recommended."""

from epora_core.reporting.blocks import Block
from epora_core.reporting.maps.chart import map_block
from epora_core.reporting.maps.projection import map_frame
from epora_core.reporting.maps.values import UNSURE, first_view, shading
from epora_core.result import Result


def blocks(result: Result, height: int = 260) -> list[Block]:
    places = result.instance.places
    if len(places) < 2 or not map_frame(places):
        return []
    sources, group = first_view(result)
    shaded = shading(result, "served", sources, group)
    who = f"people in the {group} group" if group else "people"
    caption = f"Of the {who} who come from each location, the share served." + f" {UNSURE}" * shaded.has_unsure
    return [block] if (block := map_block(places, shaded, caption, height)) else []
