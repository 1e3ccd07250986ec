"""Whether the supply and the demand are about the same places. If they aren't, an s* of 0 is no finding."""

import numpy as np

from epora_core.geography.counties import TWO_WAYS
from epora_core.geography.distance import nearest_km
from epora_core.geography.reach import reach_km, reach_matrix
from epora_core.geography.reach_choices import working_reach
from epora_core.model import Floats, Ints, Places
from epora_core.model.dataset import Dataset
from epora_core.phrases import listed
from epora_core.problems import bad_input

# The files don't join if less than this share of each meets the other.
_LITTLE = 0.25
# A short reach may be meant to leave everyone out, but not sites this far from all demand.
_FAR_KM = 500
_SYSTEMS = {
    "09": ("Connecticut's old counties", "its planning regions"),
    "02": ("Alaska's old Valdez-Cordova Census Area", "the two that replaced it"),
    "36": ("New York City's five counties", "the city as one place"),
}


def check_join(dataset: Dataset, reach: str) -> None:
    """Raises InputError, showing how each file names its places."""
    sites, types, places = dataset.sites, dataset.types, dataset.places
    if not sites.capacity.any() or not types.demand.any() or reach == "all" or dataset.pairs is not None:
        return
    if (km := reach_km(reach)) is not None:
        _check_distance(dataset, km)
        return
    _check_one_system(dataset)
    is_used, is_served = np.isin(sites.place, types.place), np.isin(types.place, sites.place)
    if not _is_little(dataset, is_used, is_served):
        return
    matrix = reach_matrix(places, sites, types, reach)
    is_used, is_served = np.ones(len(types), bool) @ matrix, matrix @ np.ones(len(sites), bool)
    if not _is_little(dataset, is_used, is_served):
        return
    share = sites.capacity @ is_used / sites.capacity.sum()
    raise bad_input(
        "places_dont_join",
        f"{f'Only {share:.1%}' if share else 'None'} of the supply is in reach of any demand, so the files "
        f"seem to be about different places. The supply is at "
        f"{_largest(places, sites.place[~is_used], sites.capacity[~is_used] * 1.0)}; the demand is at "
        f"{_largest(places, types.place[~is_served], types.demand[~is_served])}.",
        "Name the places alike in both files, or check which column each takes its location from. If the "
        f"places do differ, let people travel (--reach {working_reach(dataset)}).",
        values={"share": share},
    )


def _is_little(dataset: Dataset, is_used: np.ndarray, is_served: np.ndarray) -> bool:
    capacity, demand = dataset.sites.capacity, dataset.types.demand
    return bool(capacity @ is_used < _LITTLE * capacity.sum() and demand @ is_served < _LITTLE * demand.sum())


def _largest(places: Places, place: Ints, amounts: Floats) -> str:
    by_place = np.bincount(place, amounts, len(places))
    own = np.unique(place)
    return listed((places.names[at] for at in own[np.argsort(-by_place[own], kind="stable")]), 4)


def _check_distance(dataset: Dataset, km: float) -> None:
    sites, types = dataset.sites, dataset.types
    if np.isnan(sites.lon).any() or np.isnan(types.lon).any():
        return
    gaps = nearest_km(sites.lon, sites.lat, types.lon, types.lat)
    if gaps.min() > max(km, _FAR_KM):
        site = int(gaps.argmin())
        raise bad_input(
            "sites_far_from_demand",
            f"No site is within {gaps.min():,.0f} km of any demand. The supply is at points such as latitude "
            f"{sites.lat[site]:g}, longitude {sites.lon[site]:g}; the demand is at points such as latitude "
            f"{types.lat[0]:g}, longitude {types.lon[0]:g}.",
            "Check for a lost minus sign or swapped columns. If the places are right, let people use any "
            "site (--reach all).",
        )


def _check_one_system(dataset: Dataset) -> None:
    places = dataset.places
    if places.kind != "counties":
        return
    supply, demand = ({places.keys[at] for at in np.unique(rows.place)} for rows in (dataset.sites, dataset.types))
    names = dict(zip(places.keys, places.names, strict=True))
    for ways in TWO_WAYS:
        own = [[sorted(used.intersection(way)) for way in ways] for used in (supply, demand)]
        for first, second in ((0, 1), (1, 0)):
            if own[first][0] and own[second][1] and not (own[first][1] and own[second][0]):
                roles, (old, new) = ("supply", "demand"), _SYSTEMS[ways[0][0][:2]]
                raise bad_input(
                    "two_county_systems",
                    f"The {roles[first]} file has {old} ({listed((names[key] for key in own[first][0]), 2)}), "
                    f"and the {roles[second]} file has {new} "
                    f"({listed((names[key] for key in own[second][1]), 2)}). They cover the same ground "
                    "with different borders, so they don't join.",
                    "Use one of the two in both files, or change the reach to a distance (--reach 25mi).",
                    values={roles[first]: old, roles[second]: new},
                )
