"""Which sites each demand type can reach."""

import re
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from epora_core import limits
from epora_core.geography.areas import area_codes, areas, tract_county
from epora_core.geography.distance import EARTH_RADIUS_KM, KM_A_MILE, on_sphere
from epora_core.geography.shapes import place_shapes
from epora_core.model import Bools, Floats, Ints, Places, Sites, Types
from epora_core.model.dataset import Pairs
from epora_core.problems import bad_input

_NO_MAP = "keep people to their own location (--reach same), or let them use any (--reach all)."


def split_reach(reach: str) -> tuple[float | None, str]:
    """(25.0, "mi") for "25mi", and (None, "same") for "same"."""
    match = re.fullmatch(r"([\d.]+)([a-z]+)", reach)
    return (float(match[1]), match[2]) if match else (None, reach)


def reach_km(reach: str) -> float | None:
    """None for a reach that isn't a distance."""
    number, unit = split_reach(reach)
    return None if number is None or unit == "min" else number * (KM_A_MILE if unit == "mi" else 1)


def has_borders(places: Places) -> bool:
    return places.kind in ("counties", "states", "boundaries")


def reach_matrix(
    places: Places,
    sites: Sites,
    types: Types,
    reach: str | Pairs,
    pairs: Pairs | None = None,
    minutes: Floats | None = None,
) -> csr_array:
    """The types × sites matrix. An edges file's `pairs` take the place of any reach but one in minutes."""
    if not isinstance(reach, str):
        return _expand(reach, types.place, sites.place, len(places))
    number, unit = split_reach(reach)
    if number is not None and unit == "min":
        pairs = _in_time(len(places), pairs, minutes, number)
    elif pairs is None:
        if reach == "all":
            one = np.zeros(1, np.int64)
            return _expand((one, one), np.zeros_like(types.place), np.zeros_like(sites.place), 1)
        if (km := reach_km(reach)) is not None:
            return _within(places, sites, types, km)
        pairs = _own(places) if reach == "same" else _adjacent(places)
        # A site may be listed under one location and stand in another, whose people can plainly get to it.
        if ((standing := _standing_in(places, sites)) != sites.place).any():
            listed, there = (_expand(pairs, types.place, place, len(places)) for place in (sites.place, standing))
            _check_size((both := csr_array(listed + there).sorted_indices()).nnz)
            return both
    return _expand(pairs, types.place, sites.place, len(places))


def site_areas(places: Places, sites: Sites) -> Ints:
    """Each site's location, or where that is a bare point, the location whose shape holds the site."""
    if places.kind in ("counties", "boundaries") or not any(codes := area_codes(places)):
        return sites.place
    return np.where(np.array(codes, object).astype(bool)[sites.place], sites.place, _standing_in(places, sites))


def has_own_position(places: Places, rows: Sites | Types) -> Bools:
    """Which sites or types aren't merely at the centre of their location."""
    return np.isfinite(rows.lon) & ((rows.lon != places.lon[rows.place]) | (rows.lat != places.lat[rows.place]))


def _standing_in(places: Places, sites: Sites) -> Ints:
    """The location whose shape holds each site's own coordinates, or else the site's own location."""
    is_area = np.array(area_codes(places), object).astype(bool) | (places.shapes is not None)
    on_map = np.flatnonzero(has_own_position(places, sites) | ~is_area[sites.place])
    if not (len(on_map) and is_area.any()):
        return sites.place
    from epora_core.geography.polygons import containing

    found = containing(place_shapes(places) or (), sites.lon[on_map], sites.lat[on_map], offshore=1e-9)
    standing = sites.place.copy()
    standing[on_map[found >= 0]] = found[found >= 0]
    return standing


def _own(places: Places) -> Pairs:
    """Each place with itself, and each tract with its county."""
    counties = {code: at for at, code in enumerate(places.codes) if code}
    within = {at: tract_county(key) for at, key in enumerate(places.keys)} if counties else {}
    more = [(at, counties[code]) for at, code in within.items() if code in counties]
    home, site = np.array([(at, at) for at in range(len(places))] + more).T
    return home, site


def _in_time(size: int, pairs: Pairs | None, minutes: Floats | None, most: float) -> Pairs:
    if pairs is None or minutes is None:
        message = "Reach in minutes needs an edges file with a column of travel times."
        remedy = (
            "Add one with the columns supply_location, demand_location and minutes (--edges), or give the "
            "reach as a distance (--reach 25mi)."
        )
        raise bad_input("reach_needs_times", message, remedy)
    home, site = pairs
    # Tables of travel times seldom list the trip from a place to itself.
    unlisted = np.setdiff1d(np.arange(size), home[home == site])
    return np.append(home[minutes <= most], unlisted), np.append(site[minutes <= most], unlisted)


def _adjacent(places: Places) -> Pairs:
    if not has_borders(places):
        message = "Adjacent reach needs borders, and these locations have none that Epora knows."
        remedy = f"Add a boundaries or an edges file, {_NO_MAP}"
        raise bad_input("reach_needs_borders", message, remedy)
    if places.shapes is not None:
        from epora_core.geography.polygons import neighbours

        return neighbours(places.shapes)
    codes, table = area_codes(places), areas()
    index = {code: at for at, code in enumerate(codes) if code}
    near = [
        [at, *(index[n] for n in (table[code].neighbours if code else ()) if n in index)]
        for at, code in enumerate(codes)
    ]
    return np.repeat(np.arange(len(near)), list(map(len, near))), np.fromiter(chain(*near), np.int64)


def _within(places: Places, sites: Sites, types: Types, km: float) -> csr_array:
    from scipy.spatial import KDTree

    lost = np.union1d(types.place[np.isnan(types.lon)], sites.place[np.isnan(sites.lon)])
    if len(lost):
        names = ", ".join(places.names[at] for at in lost[:5]) + (" and others" if len(lost) > 5 else "")
        message = f"Reach by distance needs coordinates, and there are none for {names}."
        remedy = f"Add lat and lon columns or a boundaries file, {_NO_MAP}"
        raise bad_input("reach_needs_coordinates", message, remedy)
    homes, home = np.unique(on_sphere(types.lon, types.lat), axis=0, return_inverse=True)
    spots, spot = np.unique(on_sphere(sites.lon, sites.lat), axis=0, return_inverse=True)
    chord = 2 * np.sin(min(km / EARTH_RADIUS_KM, np.pi) / 2) + 1e-12
    near, far = KDTree(homes), KDTree(spots)
    weights = (np.bincount(home).astype(float), np.bincount(spot).astype(float))
    _check_size(round(near.count_neighbors(far, chord, weights=weights)))
    pairs = near.sparse_distance_matrix(far, chord, output_type="ndarray")
    return _expand((pairs["i"], pairs["j"]), home, spot, max(len(homes), len(spots)))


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
    if edges > (most := limits.EDGES):
        message = f"This reach joins {edges:,} pairs of a site and a demand type, over the limit of {most:,} edges."
        remedy = "Choose a shorter reach, keep to one state (--state) or drop small sites (--min-capacity)."
        raise bad_input("too_many_edges", message, remedy, values={"edges": edges})
