"""Instances built straight from arrays, and seeded families of awkward ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.spatial import KDTree

from epora_core.model import Groups, Instance, Places, Sites, Types

FAMILIES = ("out of step", "sparse reach", "tiny sites", "overlapping groups", "large sites", "single types")


def instance_of(
    capacity: Any,
    demand: Any,
    reach: Any,
    groups: Mapping[str, tuple[float, Any]],
    site_place: Any = None,
    type_place: Any = None,
    spots: Any = None,
) -> Instance:
    """`reach` is types × sites; a group is (target, its types). By default row k is at place k."""
    site_place = np.arange(len(capacity)) if site_place is None else np.asarray(site_place)
    type_place = np.arange(len(demand)) if type_place is None else np.asarray(type_place)
    count = max(site_place.max(), type_place.max()) + 1
    keys = tuple(f"P{place}" for place in range(count))
    lon, lat = np.full((2, count), np.nan) if spots is None else np.asarray(spots, float).T
    members = np.zeros((len(groups), len(demand)), bool)
    for row, (_, types) in enumerate(groups.values()):
        members[row, types] = True
    names = tuple(map(str, range(len(capacity))))
    kinds = {"kind": tuple(map(str, range(len(demand))))}
    return Instance(
        Places("labels", keys, keys, lon, lat),
        Sites(site_place, names, ("",) * len(names), np.asarray(capacity, np.int64), lon[site_place], lat[site_place]),
        Types(type_place, kinds, np.asarray(demand, float), lon[type_place], lat[type_place]),
        Groups(
            tuple(groups),
            ("kind",) * len(groups),
            np.array([target for target, _ in groups.values()], float),
            csr_array(members).astype(float),
        ),
        csr_array(reach if issparse(reach) else np.asarray(reach, bool)).sorted_indices(),
    )


def generated(family: str, seed: int, places: int | None = None) -> Instance:
    """Places scattered on a square, with uneven sizes, group mixes, turnout and supply."""
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    places = places or int(rng.integers(15, 60))
    shapes: dict[str, Sequence[int]] = {"overlapping groups": (3, 2), "single types": (2,)}
    shape = shapes.get(family, (int(rng.integers(2, 6)),))
    kinds = int(np.prod(shape))
    spots = rng.random((places, 2))
    size = rng.lognormal(0, 1, places)
    population = size[:, None] * rng.dirichlet(rng.dirichlet(np.full(kinds, 2.0)) * 4 * kinds + 0.2, places)
    demand = (population * rng.uniform(0.5, 1.2, kinds)).ravel()

    site_place = np.repeat(np.arange(places), 2)
    mean_capacity = {"tiny sites": 1.5, "large sites": 1000, "single types": 10}.get(family, 40)
    mismatch = {"out of step": 1.2, "large sites": 0.8}.get(family, 0.4)
    weight = (size * rng.lognormal(0, mismatch, places))[site_place] * rng.uniform(0.5, 1.5, len(site_place))
    capacity = np.round(weight / weight.mean() * mean_capacity)
    demand *= rng.choice([1, 1.5, 2, 3]) * capacity.sum() / demand.sum()

    gaps = np.linalg.norm(spots[:, None] - spots, axis=2)
    near = gaps <= np.sqrt((1 if family == "sparse reach" else 4) / (np.pi * places))
    type_place = np.repeat(np.arange(places), kinds)
    share = population.ravel() / population.sum()
    groups: dict[str, tuple[float, Any]]
    if family == "single types":
        near |= gaps <= np.sort(gaps, axis=1)[:, [2]]
        groups = {f"T{kind}": (share[kind], [kind]) for kind in range(len(share))}
    else:
        labels = np.unravel_index(np.tile(np.arange(kinds), places), shape)
        groups = {
            f"{'AB'[axis]}{value}": (share[labels[axis] == value].sum(), labels[axis] == value)
            for axis, values in enumerate(shape)
            for value in range(values)
        }
    return instance_of(capacity, demand, near[type_place][:, site_place], groups, site_place, type_place, spots)


def crossed(
    shape: Sequence[int], points: int, sites: int, in_reach: float, seed: int = 0, by_place: bool = False
) -> Instance:
    """Points and sites scattered on a square, with a type for every combination of attributes at every point.

    `shape` is the number of groups in each attribute, and a point reaches about `in_reach` sites. With `by_place`,
    each point is a targeted group too.
    """
    rng = np.random.default_rng([seed, points, *shape])
    spots, kinds = rng.random((points + sites, 2)), int(np.prod(shape))
    population = rng.lognormal(0, 1, (points, 1)) * rng.lognormal(0, 0.5, (points, kinds))
    labels = list(np.unravel_index(np.arange(kinds), shape))
    turnout = np.ones(kinds)
    for label, values in zip(labels, shape, strict=True):
        population *= rng.lognormal(0, 0.6, values)[label] * rng.lognormal(0, 0.4, (points, values))[:, label]
        turnout *= rng.uniform(0.65, 1.2, values)[label]
    capacity = np.round(rng.lognormal(0, 0.8, sites) * 100) + 1
    demand = (population * turnout).ravel()
    demand *= 2 * capacity.sum() / demand.sum()

    pairs = KDTree(spots[:points]).sparse_distance_matrix(
        KDTree(spots[points:]), np.sqrt(in_reach / (np.pi * sites)), output_type="ndarray"
    )
    near = csr_array((np.ones(len(pairs), bool), (pairs["i"], pairs["j"])), shape=(points, sites))
    type_place, share = np.repeat(np.arange(points), kinds), population.ravel() / population.sum()
    columns = [np.tile(label, points) for label in labels] + [type_place] * by_place
    members = {
        f"{'ABCDEFG'[axis]}{value}": np.flatnonzero(column == value)
        for axis, column in enumerate(columns)
        for value in range(column.max() + 1)
    }
    groups = {name: (share[types].sum(), types) for name, types in members.items()}
    return instance_of(capacity, demand, near[type_place], groups, points + np.arange(sites), type_place, spots)
