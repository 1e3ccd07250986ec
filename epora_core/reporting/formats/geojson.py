"""The locations table with its shapes, for a GIS. It joins to every table on `location`."""

import json
import math
from collections.abc import Mapping

import pandas as pd
import shapely

from epora_core.geography import place_shapes
from epora_core.model import Places


def as_geojson(places: Places, locations: pd.DataFrame, facts: Mapping[str, str]) -> bytes:
    import geopandas as gpd

    points = [shapely.Point(xy) if math.isfinite(xy[0]) else None for xy in zip(places.lon, places.lat, strict=True)]
    shapes = [shape or point for shape, point in zip(place_shapes(places) or points, points, strict=True)]
    frame = gpd.GeoDataFrame(locations, geometry=shapely.orient_polygons(shapes), crs=4326)
    features = frame.set_index("location", drop=False).to_geo_dict()
    return json.dumps({"type": "FeatureCollection", "about": facts} | features, allow_nan=False).encode()
