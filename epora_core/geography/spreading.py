"""People spread evenly over the shape of their location, so that a distance can reach some of them and not others."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from epora_core.geography.distance import EARTH_RADIUS_KM
from epora_core.geography.reach import has_own_position, reach_km
from epora_core.model import Floats, Groups, Ints, Types
from epora_core.model.dataset import ArrivalLog, Dataset
from epora_core.progress import checkpoint
from epora_core.scenario import Scenario

# A location has at most this many parts, and none smaller than a few minutes' walk across.
MOST_PARTS, SMALLEST_PART_KM2 = 32, 0.25
# There are fewer parts where the demand types, or their pairs with the sites, would pass these.
MOST_TYPES, MOST_PAIRS = 20_000, 5_000_000
_KM_A_DEGREE = np.radians(EARTH_RADIUS_KM)
_SAMPLES_A_PART, _LARGEST_GRID = 25, 100_000


def spread_people(dataset: Dataset, scenario: Scenario) -> Dataset:
    """Splits each demand type of an uploaded area into equal parts, where reach is a distance to sites on the map.

    The parts don't depend on the distance, so a longer reach never leaves anyone worse off.
    """
    places, sites, types = dataset.places, dataset.sites, dataset.types
    by_distance = dataset.pairs is None and reach_km(scenario.settings.reach) is not None
    if not (by_distance and places.shapes and dataset.can_plan and scenario.reading.centres == "population"):
        return dataset
    most = min(MOST_PARTS, MOST_TYPES // len(types), MOST_PAIRS // (len(types) * len(sites)))
    # Supply that is known only by area has no position to be near to or far from.
    is_spread = ~has_own_position(places, types)
    if not (is_spread.any() and has_own_position(places, sites).any()):
        return dataset
    if most < 2:
        warning = (
            "There are too many locations, groups and sites to spread people over their areas, so distances are "
            "measured from each area's centre. To have them spread, plan a smaller region or merge some groups."
        )
        return replace(dataset, warnings=(*dataset.warnings, warning))
    homes = {at: part_centres(places.shapes[at], most) for at in np.unique(types.place[is_spread]).tolist()}
    own = np.column_stack([types.lon, types.lat])
    points = [homes[place] if is_spread[at] else own[[at]] for at, place in enumerate(types.place.tolist())]
    parts = np.array(list(map(len, points)))
    if parts.max() == 1:
        return dataset
    whole = np.repeat(np.arange(len(types)), parts)
    attributes = {name: tuple(labels[at] for at in whole) for name, labels in types.attributes.items()}
    lon, lat = np.vstack(points).T
    return replace(
        dataset,
        types=Types(types.place[whole], attributes, (types.demand / parts)[whole], lon, lat, whole),
        groups=_of_parts(dataset.groups, whole),
        watched=dataset.watched and _of_parts(dataset.watched, whole),
        log=dataset.log and _dealt(dataset.log, parts),
    )


def part_centres(shape: Any, most: int) -> Floats:
    """Points inside a shape, each standing for an equal and compact part of its area."""
    import shapely

    checkpoint()
    # A degree of longitude is this much shorter than one of latitude.
    scale = np.array([np.cos(np.radians(shape.centroid.y)), 1])
    flat = shapely.transform(shape, lambda xy: xy * scale)
    count = int(np.clip(flat.area * _KM_A_DEGREE**2 / SMALLEST_PART_KM2, 1, most))
    step = np.sqrt(flat.area / (count * _SAMPLES_A_PART))
    samples = np.vstack([_grid_within(polygon, step) for polygon in shapely.get_parts(flat)])
    if not len(samples):
        samples = shapely.get_coordinates(flat.point_on_surface())
    return np.array(_halved(samples, min(count, len(samples)))) / scale


def _grid_within(polygon: Any, step: float) -> Floats:
    import shapely

    west, south, east, north = polygon.bounds
    step = max(step, np.sqrt((east - west) * (north - south) / _LARGEST_GRID))
    x, y = np.meshgrid(np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step))
    inside = shapely.contains_xy(polygon, x, y)
    return np.column_stack([x[inside], y[inside]])


def _halved(samples: Floats, count: int) -> list[Floats]:
    """Cuts the samples across their longer side until there are `count` sets, and gives the middle one of each."""
    if count == 1:
        return [samples[np.linalg.norm(samples - samples.mean(axis=0), axis=1).argmin()]]
    ordered = samples[np.argsort(samples[:, samples.std(axis=0).argmax()], kind="stable")]
    cut = len(samples) * (count // 2) // count
    return _halved(ordered[:cut], count // 2) + _halved(ordered[cut:], count - count // 2)


def _of_parts(groups: Groups, whole: Ints) -> Groups:
    return replace(groups, members=csr_array(groups.members[:, whole]).sorted_indices())


def _dealt(log: ArrivalLog, parts: Ints) -> ArrivalLog:
    """A log gives only each arrival's location, so a type's arrivals go to its parts in turn."""
    order = np.argsort(log.type, kind="stable")
    turn = np.empty(len(log), np.int64)
    turn[order] = np.arange(len(log))
    first = np.cumsum(parts) - parts
    return replace(log, type=(first[log.type] + turn % parts[log.type]).astype(np.int32))
