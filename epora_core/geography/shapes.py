"""What maps are drawn from: the polygons of places, and towns to label them."""

from collections.abc import Collection
from functools import cache
from typing import Any

import numpy as np

from epora_core.geography.counties import bundled_rows, tiling
from epora_core.model import Floats, Labels, Places
from epora_core.paths import DATA


@cache
def _bundled(name: str) -> dict[str, Any]:
    import shapely

    with np.load(DATA / name) as file:
        offsets = (file["rings"], file["polygons"], file["areas"])
        shapes = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, file["points"], offsets)
        return dict(zip(file["fips"].tolist(), shapes, strict=True))


def county_shapes() -> dict[str, Any]:
    return _bundled("county_shapes.npz")


def state_shapes() -> dict[str, Any]:
    return _bundled("state_shapes.npz")


def area_shape(code: str) -> Any:
    """A county's or a state's polygons, or None."""
    return (state_shapes() if len(code) == 2 else county_shapes()).get(code)


def tiling_shapes(used: Collection[str]) -> dict[str, Any]:
    """County shapes that don't overlap, divided as those in use are."""
    shapes = county_shapes()
    return {code: shapes[code] for code in tiling(used) if code in shapes}


def place_shapes(places: Places) -> tuple[Any, ...] | None:
    """One shapely geometry (WGS 84) or None for each place; None when the places aren't polygons."""
    codes = places.keys if places.kind == "counties" else places.codes
    return tuple(map(area_shape, codes)) if codes else places.shapes


@cache
def towns() -> tuple[Labels, Floats]:
    """The names of US towns, and their longitudes and latitudes, largest first."""
    _, *rows = bundled_rows("towns.csv")
    return tuple(row[0] for row in rows), np.array([row[1:] for row in rows], float)
