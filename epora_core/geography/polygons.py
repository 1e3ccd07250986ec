"""Centres, neighbours and containment, for the bundled counties and the user's boundaries alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import shapely.affinity

from epora_core.model import Floats, Ints

# About ten metres: reprojection and rounding leave hairline gaps along shared borders.
_TOUCHING_DEGREES = 1e-4
# About five kilometres: simplified coastlines leave waterfront sites in the sea.
_OFFSHORE_DEGREES = 0.05


def repaired(shape: Any) -> Any:
    """A valid polygon or multipolygon, which is empty if `shape` has no area."""
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def polygons_of(geometry: Any) -> Any:
    """What has area in a geometry, repaired, with longitudes from -180 to 180. None if nothing has."""
    parts = [part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.geom_type == "Polygon"]
    area = repaired(shapely.MultiPolygon(parts))
    if area.is_empty:
        return None
    if max(map(abs, area.bounds[::2])) > 180 + _TOUCHING_DEGREES:
        world = shapely.box(-180, -90, 180, 90)
        turns = [shapely.affinity.translate(area, degrees) & world for degrees in (-360, 0, 360)]
        return polygons_of(shapely.GeometryCollection(turns))
    return area


def neighbours(shapes: Sequence[Any]) -> tuple[Ints, Ints]:
    """Ordered pairs of shapes that touch, even at a corner. Each shape is paired with itself."""
    first, second = shapely.STRtree(shapes).query(shapes, "dwithin", _TOUCHING_DEGREES)
    return first, second


def centre(shape: Any) -> tuple[float, float]:
    if shape.bounds[2] - shape.bounds[0] > 180:
        # Split by the 180th meridian, like the Aleutians.
        shape = shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
        return (shape.centroid.x + 180) % 360 - 180, shape.centroid.y
    return shape.centroid.x, shape.centroid.y


def containing(shapes: Sequence[Any], lon: Floats, lat: Floats, offshore: float = _OFFSHORE_DEGREES) -> Ints:
    """The index of the shape that each point is in, or is nearest to within `offshore` degrees; or else -1."""
    found = np.full(len(lon), -1)
    known = np.flatnonzero(np.isfinite(lon + lat))
    points = shapely.points(lon[known], lat[known])
    point, shape = shapely.STRtree(shapes).query_nearest(points, offshore, all_matches=False)
    found[known[point]] = shape
    return found
