"""Where people go first, where they go without travelling, and who is willing to go farther."""

import numpy as np
from scipy.sparse import csr_array

from epora_core.geography.distance import distance_km
from epora_core.geography.reach import site_areas
from epora_core.model import Bools, Floats, Instance, Ints


def home_edges(instance: Instance) -> Bools:
    """By edge: the sites in reach in a person's own location or, if there is none, in the nearest that has one.

    A site counts whether or not it has stock. Locations that are equally near, or have no coordinates, all count.
    """
    kind, area = instance.edge_type, areas_of_sites(instance)[instance.edge_site]
    is_home: Bools = area == instance.types.place[kind]
    others = np.flatnonzero(np.bincount(kind, is_home, len(instance.types))[kind] == 0)
    km, least = edge_km(instance, kind[others], instance.edge_site[others]), np.full(len(instance.types), np.inf)
    np.minimum.at(least, kind[others], km)
    pair = kind[others] * len(instance.places) + area[others]
    is_home[others] = np.isin(pair, pair[km == least[kind[others]]])
    return is_home


def home_reach(instance: Instance) -> csr_array:
    """Types × sites: `home_edges` as a part of `instance.reach`."""
    reach = csr_array(
        (home_edges(instance), instance.reach.indices, instance.reach.indptr), instance.reach.shape
    ).copy()
    reach.eliminate_zeros()
    return reach


def rings(instance: Instance, homes: Ints, sites: Ints, reach: csr_array | None = None) -> tuple[Ints, Ints, Ints]:
    """For the types `homes`: positions in `sites` in order of trying, where each ring starts, and each home's first.

    `reach` has a row for each of `homes`, if it isn't the instance's.
    """
    reach = (instance.reach[homes] if reach is None else reach)[:, sites].sorted_indices()
    row = np.repeat(np.arange(len(homes)), np.diff(reach.indptr))
    home, site = homes[row], sites[reach.indices]
    keys = np.stack([edge_km(instance, home, site), instance.types.place[home] != instance.sites.place[site], row])
    order = np.lexsort(keys)
    keys = keys[:, order]
    opens_ring = np.ones(len(order), bool)
    opens_ring[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    ring_start = np.append(np.flatnonzero(opens_ring), len(order))
    return reach.indices[order].astype(np.int32), ring_start, np.searchsorted(ring_start, reach.indptr)


def areas_of_sites(instance: Instance) -> Ints:
    return site_areas(instance.places, instance.sites)


def edge_km(instance: Instance, types: Ints, sites: Ints) -> Floats:
    """To the metre, so that rounding error breaks no tie. It is infinite where an end has no coordinates."""
    start, end = instance.types, instance.sites
    km = distance_km(start.lon[types], start.lat[types], end.lon[sites], end.lat[sites])
    return np.where(np.isnan(km), np.inf, km.round(3))


def stays_home(draws: Floats, travel: float) -> Bools:
    """Read from the far digits of each person's lottery number, which bear on nothing else."""
    return draws * 2**24 % 1 >= travel
