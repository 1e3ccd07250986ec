"""The locations table with its shapes, for a GIS. It joins to every table on `location`."""

import json
import math
from collections.abc import Mapping

import pandas as pd
import shapely

from epora_core.geography import place_shapes
from epora_core.model import Places


def as_geojson(places: Places, locations: pd.DataFrame, facts: Mapping[str, str]) -> bytes:
    shapes = place_shapes(places) or [None] * len(places)
    features = []
    for row, shape, lon, lat in zip(locations.to_dict("records"), shapes, places.lon, places.lat, strict=True):
        if shape is None and math.isfinite(lon):
            shape = shapely.Point(lon, lat)
        geometry = None if shape is None else shapely.orient_polygons(shape).__geo_interface__
        features.append({"type": "Feature", "id": row["location"], "properties": row, "geometry": geometry})
    return json.dumps({"type": "FeatureCollection", "about": facts, "features": features}, allow_nan=False).encode()
