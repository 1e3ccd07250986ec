"""Instances built straight from arrays, and seeded families of awkward ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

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
    members = np.zeros((len(groups), len(demand)))
    for row, (_, types) in enumerate(groups.values()):
        members[row, types] = 1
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
            csr_array(members),
        ),
        csr_array(np.asarray(reach, bool)),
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
