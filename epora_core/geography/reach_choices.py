"""Choosing a reach: the words for each, which of them a dataset allows, and one to start from."""

import numpy as np

from epora_core.geography.distance import KM_A_MILE, nearest_km
from epora_core.geography.reach import has_borders, reach_matrix, split_reach
from epora_core.model import Floats
from epora_core.model.dataset import Dataset

__all__ = ["has_borders", "reach_words", "split_reach", "usable_reaches", "wider_reaches", "working_reach"]

_WORDS = {"same": "their own location", "adjacent": "their own or a neighbouring location", "all": "any location"}
_UNITS = {"km": "km", "mi": "miles", "min": "minutes"}
_ROUND_NUMBERS = (1, 2, 5, 10, 15, 20, 25, 30, 45, 60, 90, 120, 180, 240, 500)
# A starting reach puts some supply within reach of this share of demand.
_COVERED = 0.95


def reach_words(reach: str) -> str:
    """What follows "People can use sites": "within 25 miles", "in their own location"."""
    number, unit = split_reach(reach)
    if number is None:
        return f"in {_WORDS[reach]}"
    return f"within {number:g} {_UNITS[unit].removesuffix('s' * (number == 1))}"


def wider_reaches(reach: str, has_edges: bool = False) -> list[str]:
    """The next steps up from a reach. An edges file leaves none, unless the reach is in minutes."""
    number, unit = split_reach(reach)
    doubled = [f"{min(2 * number, 99_999):g}{unit}"] if number else []
    if has_edges or unit == "min":
        return doubled if unit == "min" else []
    return {"same": ["adjacent", "all"], "all": []}.get(reach, [*doubled, "all"])


def usable_reaches(dataset: Dataset) -> list[str]:
    """Of same, adjacent, mi, km, min and all. With an edges file, "all" means every pair that it lists."""
    if dataset.pairs is not None:
        return ["all"] if dataset.minutes is None else ["min", "all"]
    sites, types = dataset.sites, dataset.types
    is_usable = {
        "same": np.isin(sites.place, types.place).any(),
        "adjacent": has_borders(dataset.places),
        **dict.fromkeys(("mi", "km"), np.isfinite(sites.lon).all() and np.isfinite(types.lon).all()),
        "all": True,
    }
    return [kind for kind, usable in is_usable.items() if usable]


def working_reach(dataset: Dataset) -> str:
    """A reach to start from, under which nearly everyone has some site to go to."""
    usable, sites, types = usable_reaches(dataset), dataset.sites, dataset.types
    if not len(sites) or not types.demand.sum():
        return "all"
    if dataset.pairs is not None and dataset.minutes is not None:
        home, site = dataset.pairs
        quickest = np.full(len(dataset.places), np.inf)
        quickest[np.setdiff1d(sites.place, home[home == site])] = 0
        has_site = np.isin(site, sites.place)
        np.minimum.at(quickest, home[has_site], dataset.minutes[has_site])
        return _rounded_up(quickest[types.place], types.demand, 30, "min")
    is_local = types.demand @ np.isin(types.place, sites.place) >= _COVERED * types.demand.sum()
    if "same" in usable and dataset.places.kind == "states" and is_local:
        return "same"
    if "adjacent" in usable and "same" in usable:
        has_site = np.diff(reach_matrix(dataset.places, sites, types, "adjacent").indptr) > 0
        if types.demand @ has_site >= _COVERED * types.demand.sum():
            return "adjacent"
    if "mi" in usable:
        miles = nearest_km(types.lon, types.lat, sites.lon, sites.lat) / KM_A_MILE
        return _rounded_up(miles, types.demand, 10, "mi")
    return "same" if "same" in usable and is_local else "all"


def _rounded_up(trips: Floats, demand: Floats, least: int, unit: str) -> str:
    enough = (n for n in _ROUND_NUMBERS if n >= least and demand @ (trips <= n) >= _COVERED * demand.sum())
    return next((f"{number}{unit}" for number in enough), "all")
