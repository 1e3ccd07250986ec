"""Great-circle distance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0088
KM_A_MILE = 1.609344


def distance_km(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> NDArray[Any]:
    """The haversine distance between points in degrees. Arguments broadcast; NaN gives NaN."""
    x1, y1, x2, y2 = (np.radians(degrees) for degrees in (lon1, lat1, lon2, lat2))
    half_chord = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chord, 1)))


def on_sphere(lon: ArrayLike, lat: ArrayLike) -> NDArray[Any]:
    """Points on the unit sphere, where the nearest by straight line is the nearest over the ground."""
    x, y = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])


def nearest_km(lon: NDArray[Any], lat: NDArray[Any], to_lon: NDArray[Any], to_lat: NDArray[Any]) -> NDArray[Any]:
    """From each point to the nearest of some others. No coordinate may be NaN."""
    from scipy.spatial import KDTree

    _, nearest = KDTree(on_sphere(to_lon, to_lat)).query(on_sphere(lon, lat))
    return distance_km(lon, lat, to_lon[nearest], to_lat[nearest])
