"""Supply sites given by name and coordinates, when demand is by area."""

from typing import Any

import numpy as np

from epora_core.intake.places.county_matching import Matches
from epora_core.intake.places.mentions import Located, Mention


def is_pinned(located: Located, share_matched: float) -> bool:
    """Whether a supply file gives sites by their coordinates and names, and not by the areas they are in."""
    has_points = located.records.role == "supply" and "lat" in located.records.layout.columns
    return has_points and (located.names_sites or share_matched < 0.5)


def locate(located: Located, keys: list[str], shapes: list[Any], noun: str) -> Matches:
    """Place each row in the shape that holds its coordinates."""
    from epora_core.geography.polygons import containing

    found = containing(shapes, np.array(located.lon), np.array(located.lat))
    mentions = {}
    for row in located.records.live:
        label = located.mentions[row].label
        mentions[row] = Mention(keys[found[row]], label) if found[row] >= 0 else Mention(label)
    matches: Matches = {mention: (mention.text,) if found[row] >= 0 else () for row, mention in mentions.items()}
    located.rename(mentions)
    located.by_coordinates = True
    located.records.diagnostics.warn(
        f"{located.records.file}: each site was placed in the {noun} that holds its coordinates."
    )
    return matches
