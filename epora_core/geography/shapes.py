"""The polygons to draw for a set of places."""

from functools import cache
from typing import Any

import numpy as np

from epora_core.model import Places
from epora_core.paths import DATA


@cache
def county_shapes() -> dict[str, Any]:
    import shapely

    with np.load(DATA / "county_shapes.npz") as file:
        offsets = (file["rings"], file["polygons"], file["counties"])
        shapes = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, file["points"], offsets)
        return dict(zip(file["fips"].tolist(), shapes, strict=True))


def place_shapes(places: Places) -> tuple[Any, ...] | None:
    """One shapely geometry (WGS 84) or None for each place; None when the places aren't polygons."""
    if places.kind == "counties":
        return tuple(county_shapes().get(key) for key in places.keys)
    return places.shapes
