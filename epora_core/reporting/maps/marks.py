"""A shaded map as plain marks, which pydeck draws on the page and Altair in a report."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from epora_core.model import Places
from epora_core.phrases import persons
from epora_core.reporting.maps.projection import MapFrame
from epora_core.reporting.maps.shading import Shading
from epora_core.reporting.palette import shades

Mark = dict[str, Any]
MOST_FLOWS, FEWEST_PEOPLE = 1500, 1
# In pixels.
DOT_RADIUS, LABEL_SIZE, _HATCH_GAP = 7, 12, 6
_INK, _PICKED = [20, 24, 32], [230, 30, 100]
# An arrow is at its boldest for the largest flow, or for this many people if that is more.
_BOLD_PEOPLE = 100
# deck.gl would read text that starts with @@ as code.
_AS_TEXT = "\u2060"


@dataclass(frozen=True)
class Marks:
    """Areas and dots have a colour, a tooltip, and their place's index (-1 for the backdrop)."""

    areas: list[Mark]
    dots: list[Mark]
    # Strokes across the places whose values are unsure.
    hatching: list[Mark]
    towns: list[Mark]
    # 1, 2 and 3, on the worst places.
    numbers: list[Mark]


def marks(frame: MapFrame, places: Places, shaded: Shading, panel: str, size: tuple[int, int] = (600, 400)) -> Marks:
    grey = shades(np.array([np.nan]), 0, 1, shaded.ramp)[0].tolist()
    areas: list[Mark] = []
    dots = []
    for name, polygons in frame.backdrop:
        areas.extend({"rings": p, "colour": grey, "place": -1, "tip": f"{name}\nNo data"} for p in polygons)
    colours = shaded.colours(panel).tolist()
    # Where dots overlap, the worst is on top.
    for at in reversed(shaded.order(panel).tolist()):
        if frame.is_drawn[at]:
            tip = f"{_AS_TEXT}{places.names[at]}\n{shaded.tip(panel, at)}"
            mark = {"colour": colours[at], "place": at, "tip": tip}
            areas.extend({"rings": polygon} | mark for polygon in frame.polygons[at])
            if not frame.polygons[at]:
                dots.append({"xy": frame.xy[at].tolist()} | mark)
    scale = frame.scale(size)
    leaders = [(str(number), at) for number, at in enumerate(shaded.leaders(panel), 1) if frame.is_drawn[at]]
    # Beside a dot, which it would otherwise hide.
    numbers = [
        {"xy": (frame.xy[at] + [0, 0 if frame.polygons[at] else 2 * DOT_RADIUS / scale]).tolist(), "text": text}
        for text, at in leaders
    ]
    unsure = np.flatnonzero(shaded.is_unsure(panel) & frame.is_drawn).tolist()
    hatching = [{"path": path, "colour": _INK} for at in unsure for path in _strokes(frame, at, scale)]
    return Marks(areas, dots, hatching, _towns(frame, scale, numbers), numbers)


def _strokes(frame: MapFrame, at: int, scale: float) -> list[list[list[float]]]:
    parts = [shapely.Polygon(shell, holes) for shell, *holes in frame.polygons[at]]
    shape = shapely.make_valid(shapely.MultiPolygon(parts) or shapely.Point(frame.xy[at]).buffer(DOT_RADIUS / scale))
    (west, south, east, north), gap = shape.bounds, _HATCH_GAP / scale
    # One diagonal passes through the middle, so that the smallest place has a stroke.
    steps = math.ceil((east - west + north - south) / gap)
    rises = frame.xy[at, 1] - frame.xy[at, 0] + gap * np.arange(-steps, steps + 1)
    lines = shapely.linestrings([[(west, west + rise), (east, east + rise)] for rise in rises])
    strokes = shapely.get_parts(shapely.intersection(lines, shape))
    return [shapely.get_coordinates(line).round(4).tolist() for line in strokes if line.length]


def _towns(frame: MapFrame, scale: float, numbers: list[Mark]) -> list[Mark]:
    """The largest towns whose names keep clear of each other, of the numbers and of the edges."""
    taken = [(np.array(mark["xy"]) * scale, 10.0, 10.0) for mark in numbers]
    most = min(8, round(frame.width * frame.height * scale**2 / 15_000))
    found: list[Mark] = []
    named: set[str] = set()
    for at, (name, xy) in enumerate(frame.towns):
        half = 0.3 * LABEL_SIZE * len(name) + 3
        room = max(frame.width * scale / 2 - half, 0)
        x, y = np.clip(xy[0] * scale, -room, room), xy[1] * scale
        # A suburb is never named in place of its city, even if the city's name found no room.
        is_far = all(
            math.dist(xy, larger) * scale > (45 if other in named else 25) for other, larger in frame.towns[:at]
        )
        spots = [(x, y + 11), (x, y - 11), (min(x + half + 3, room), y), (max(x - half - 3, -room), y)]
        for spot in map(np.array, spots if is_far and len(found) < most else ()):
            if abs(spot[1]) < frame.height * scale / 2 - 6 and all(
                (np.abs(spot - centre) > (half + wide, 8 + tall)).any() for centre, wide, tall in taken
            ):
                taken.append((spot, half, 8))
                found.append({"xy": list(xy), "label": (spot / scale).round(4).tolist(), "text": name})
                named.add(name)
                break
    return found


def outline(frame: MapFrame, places: Places, at: int) -> list[Mark]:
    mark = {"width": 3, "colour": _PICKED, "tip": _AS_TEXT + places.names[at], "place": at}
    return [{"path": polygon[0]} | mark for polygon in frame.polygons[at]]


def flow_arrows(frame: MapFrame, places: Places, flows: pd.DataFrame) -> list[Mark]:
    """`flows` has the largest first."""
    is_shown = frame.is_drawn[flows["home"]] & frame.is_drawn[flows["site"]] & (flows["people"] > FEWEST_PEOPLE - 1e-6)
    flows = flows[is_shown].head(MOST_FLOWS)
    arrows, most = [], max(_BOLD_PEOPLE, flows["people"].max())
    for home, site, count in flows.itertuples(index=False):
        tail, tip = (complex(*frame.xy[end]) for end in (home, site))
        left, right = (tip + 0.25 * (tail - tip) * np.exp(turn) for turn in (0.45j, -0.45j))
        path = [[round(point.real, 4), round(point.imag, 4)] for point in (tail, tip, left, tip, right)]
        label = f"From {places.names[home]}\nto {places.names[site]}: {persons(round(count))}"
        width = 0.4 + 3.6 * math.sqrt(count / most)
        arrows.append({"path": path, "width": width, "colour": [*_INK, 220], "tip": label, "place": -1})
    return arrows
