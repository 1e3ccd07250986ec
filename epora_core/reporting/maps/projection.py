"""Places laid flat for drawing: an equal-area projection centred on the data, with insets on a national map."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import shapely

from epora_core.geography import STATES, place_shapes
from epora_core.geography.areas import area_codes, areas
from epora_core.geography.shapes import area_shape, tiling_shapes, towns
from epora_core.geography.states import STATE_OF_FIPS
from epora_core.model import Bools, Floats, Places

# A polygon is a list of rings, and a ring a list of [x, y].
Polygons = list[list[list[list[float]]]]
MANY_STATES = 20
_FAR_OFF = {"AK", "HI", "PR", "VI", "GU", "MP", "AS"}
_MOST_TOWNS = 150
# On a map of many states: each far-off part's centre and radius in degrees, its scale, and where it is drawn.
_INSETS = {
    "Alaska": ((-155, 61), 20, 0.35, (-0.29, -0.2)),
    "Hawaii": ((-157.5, 20.5), 10, 1, (-0.15, -0.22)),
    "Puerto Rico and the Virgin Islands": ((-66, 18), 4, 1, (0.33, -0.22)),
    "Guam and the Northern Marianas": ((145, 15), 8, 0.5, (-0.42, -0.1)),
    "American Samoa": ((-170, -14), 8, 0.5, (-0.42, -0.22)),
}


@dataclass(frozen=True, eq=False)
class MapFrame:
    """Coordinates run from -1 to 1 on the longer side, with north up. A place that can't be drawn is NaN."""

    polygons: list[Polygons]
    xy: Floats
    # Counties that aren't in the data, with their names: the rest of the state, or the ground under points.
    backdrop: list[tuple[str, Polygons]]
    width: float
    height: float
    # The towns on the map, largest first.
    towns: list[tuple[str, tuple[float, float]]]

    @cached_property
    def is_drawn(self) -> Bools:
        return np.isfinite(self.xy.sum(axis=1))

    def scale(self, size: tuple[int, int]) -> float:
        """Pixels to a unit, for the map to fit this width and height."""
        return 0.96 * min(size[0] / self.width, size[1] / self.height)


def states_in(places: Places) -> dict[str, str]:
    """Postal code -> name, for choosing a part of a map of several states."""
    codes = {STATE_OF_FIPS[code[:2]] for code in area_codes(places) if code}
    return {code: STATES[code] for code in sorted(codes, key=STATES.__getitem__)}


@lru_cache(maxsize=16)
def map_frame(places: Places, state: str | None = None) -> MapFrame | None:
    """None when no place has a shape or coordinates."""
    shapes = np.array(place_shapes(places) or [None] * len(places), object)
    spots = np.column_stack([places.lon, places.lat])
    # A number or an arrow belongs in the middle of an area. Where its people live, it would hide the main town.
    for at, code in enumerate(area_codes(places)):
        if shapes[at] and code:
            spots[at] = areas()[code].lon, areas()[code].lat
    if state:
        outside = np.array([STATE_OF_FIPS.get(code[:2]) != state for code in area_codes(places)])
        shapes[outside], spots[outside] = None, np.nan
    known = np.isfinite(spots).all(axis=1)
    if not known.any():
        return None
    others = _backdrop(places, spots[known], state)
    ground = np.array([area_shape(fips) for fips in others], object)
    shown = set(states_in(places))
    is_national = not state and (len(shown) > MANY_STATES or bool(shown & _FAR_OFF and shown - _FAR_OFF))
    project = _with_insets if is_national else partial(_project, centre=_centre(spots[known]))
    outline = project(np.vstack([shapely.get_coordinates([*shapes, *ground]), spots[known]]))
    low, high = outline.min(axis=0), outline.max(axis=0)
    detail = 1.5e-3 if is_national else 5e-4
    half = max((high - low).max() / 2, 1e-5)

    def flatten(points: Floats) -> Floats:
        return ((project(points) - (low + high) / 2) / half).round(4)

    def rings(geometries: Any) -> list[Polygons]:
        return [_polygons(shape) for shape in shapely.simplify(shapely.transform(geometries, flatten), detail)]

    backdrop = list(zip((areas()[fips].title for fips in others), rings(ground), strict=True))
    width, height = np.maximum((high - low) / half, 0.2)
    names, points = towns()
    inside = np.unique(shapely.STRtree(shapely.points(points)).query([*shapes, *ground], "contains")[1])[:_MOST_TOWNS]
    labels = [(names[at], (x, y)) for at, (x, y) in zip(inside, flatten(points[inside]).tolist(), strict=True)]
    return MapFrame(rings(shapes), flatten(spots), backdrop, float(width), float(height), labels)


def _backdrop(places: Places, spots: Floats, state: str | None) -> list[str]:
    if places.kind in ("boundaries", "states"):
        return []
    own = set(area_codes(places))
    shapes = tiling_shapes(own)
    if any(own):
        states = {state} if state else set(states_in(places))
        return [fips for fips in shapes if own.isdisjoint((fips, fips[:2])) and STATE_OF_FIPS[fips[:2]] in states]
    hits = shapely.STRtree(list(shapes.values())).query(shapely.points(spots), predicate="within")[1]
    return np.array(list(shapes))[np.unique(hits)].tolist()


def _centre(spots: Floats) -> Floats:
    lon, lat = np.radians(spots).T
    return np.array([np.arctan2(np.sin(lon).sum(), np.cos(lon).sum()), lat.mean()])


def _with_insets(points: Floats) -> Floats:
    flat = _project(points, np.radians([-96, 38]))
    for centre, radius, scale, position in _INSETS.values():
        own = _project(points, np.radians(centre))
        inside = np.hypot(*own.T) < np.radians(radius)
        flat[inside] = own[inside] * scale + position
    return flat


def _project(points: Floats, centre: Floats) -> Floats:
    """Lambert's azimuthal equal-area projection on the unit sphere."""
    lon, lat = (np.radians(points) - [centre[0], 0]).T
    sin, cos = np.sin(centre[1]), np.cos(centre[1])
    scale = np.sqrt(2 / np.maximum(1 + sin * np.sin(lat) + cos * np.cos(lat) * np.cos(lon), 1e-9))
    north = cos * np.sin(lat) - sin * np.cos(lat) * np.cos(lon)
    return np.column_stack([scale * np.cos(lat) * np.sin(lon), scale * north])


def _polygons(shape: Any) -> Polygons:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [
        [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)]
        for part in parts
        if part.geom_type == "Polygon" and not part.is_empty
    ]
