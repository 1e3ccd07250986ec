"""Which sites each demand type can reach."""

from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from epora_core import limits
from epora_core.geography.counties import counties
from epora_core.geography.distance import EARTH_RADIUS_KM
from epora_core.model import Floats, Ints, Places, Sites, Types

# Places, as (demand place, supply place).
from epora_core.model.dataset import Pairs
from epora_core.problems import InputError, Problem


def reach_matrix(places: Places, sites: Sites, types: Types, reach: str | Pairs) -> csr_array:
    """The types × sites matrix for "same", "adjacent", "all", a distance like "40km", or given pairs."""
    if not isinstance(reach, str):
        return _expand(reach, types.place, sites.place, len(places))
    if reach == "all":
        one = np.zeros(1, np.int64)
        return _expand((one, one), np.zeros_like(types.place), np.zeros_like(sites.place), 1)
    if reach.endswith("km"):
        return _within(places, sites, types, float(reach.removesuffix("km")))
    each = np.arange(len(places))
    pairs = (each, each) if reach == "same" else _adjacent(places)
    return _expand(pairs, types.place, sites.place, len(places))


def _adjacent(places: Places) -> Pairs:
    if places.shapes is not None:
        from epora_core.geography.polygons import neighbours

        return neighbours(places.shapes)
    if places.kind != "counties" or np.isnan(places.lon).any():
        raise InputError(
            Problem(
                "Adjacent reach needs borders, and these locations have none that Epora knows.",
                "Choose another reach (--reach same, all or 40km), or add a boundaries or an edges file.",
            )
        )
    index = {key: at for at, key in enumerate(places.keys)}
    table = counties()
    near = [[at, *(index[n] for n in table[key].neighbours if n in index)] for key, at in index.items()]
    return np.repeat(np.arange(len(near)), list(map(len, near))), np.fromiter(chain(*near), np.int64)


def _within(places: Places, sites: Sites, types: Types, km: float) -> csr_array:
    from scipy.spatial import KDTree

    lost = np.union1d(types.place[np.isnan(types.lon)], sites.place[np.isnan(sites.lon)])
    if len(lost):
        names = ", ".join(places.names[at] for at in lost[:5]) + (" and others" if len(lost) > 5 else "")
        raise InputError(
            Problem(
                f"Reach by distance needs coordinates, and there are none for {names}.",
                "Add lat and lon columns or a boundaries file, or choose another reach (--reach same or all).",
            )
        )
    homes, home = np.unique(_on_sphere(types.lon, types.lat), axis=0, return_inverse=True)
    spots, spot = np.unique(_on_sphere(sites.lon, sites.lat), axis=0, return_inverse=True)
    chord = 2 * np.sin(min(km / EARTH_RADIUS_KM, np.pi) / 2) + 1e-12
    near, far = KDTree(homes), KDTree(spots)
    weights = (np.bincount(home).astype(float), np.bincount(spot).astype(float))
    _check_size(round(near.count_neighbors(far, chord, weights=weights)))
    pairs = near.sparse_distance_matrix(far, chord, output_type="ndarray")
    return _expand((pairs["i"], pairs["j"]), home, spot, max(len(homes), len(spots)))


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    x, y = np.radians(lon), np.radians(lat)
    return np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])


def _expand(pairs: Pairs, type_place: Ints, site_place: Ints, size: int) -> csr_array:
    """Join every type to every site across each pair of places."""
    link = _ones(*pairs, (size, size))
    types_at, sites_at = np.bincount(type_place, minlength=size), np.bincount(site_place, minlength=size)
    _check_size(int(types_at @ (link @ sites_at)))
    homes = _ones(np.arange(len(type_place)), type_place, (len(type_place), size))
    spots = _ones(site_place, np.arange(len(site_place)), (size, len(site_place)))
    # Leaving out places with no types keeps the inner product no larger than the result.
    used = np.flatnonzero(types_at)
    reach = csr_array(homes[:, used] @ (link[used] @ spots))
    reach.sum_duplicates()
    return reach


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), bool), (rows.astype(np.int32), columns.astype(np.int32))), shape)


def _check_size(edges: int) -> None:
    if edges > limits.EDGES:
        raise InputError(
            Problem(
                f"This reach joins {edges:,} pairs of a site and a demand type, over the limit of "
                f"{limits.EDGES:,} edges.",
                "Choose a shorter reach, keep to one state (--state) or drop small sites (--min-capacity).",
            )
        )
