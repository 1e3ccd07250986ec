"""The bundled counties and states together, by FIPS code, and which of them a scenario's places are."""

import re
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from epora_core.geography.counties import TWO_WAYS, County, adults, bundled_rows, counties, tiling
from epora_core.geography.county_names import FORMER_CODES
from epora_core.geography.states import STATE_OF_FIPS, STATES
from epora_core.model import Labels, Places

_TRACT = re.compile(r"(?:1[45]0{3,5}US)?(\d{10,12})(?:\.0+)?", re.ASCII | re.IGNORECASE)


class State(NamedTuple):
    fips: str
    lon: float
    lat: float
    neighbours: tuple[str, ...]

    @property
    def state(self) -> str:
        return STATE_OF_FIPS[self.fips]

    @property
    def title(self) -> str:
        return STATES[self.state]


@cache
def areas() -> dict[str, County | State]:
    rows = bundled_rows("states.csv")[1:]
    states = {fips: State(fips, float(lon), float(lat), tuple(near.split())) for fips, _, lon, lat, near in rows}
    return {**states, **counties()}


def area_codes(places: Places) -> Labels:
    """The county or state that each place is, or "" where it is neither."""
    return places.keys if places.kind == "counties" else places.codes or ("",) * len(places)


@cache
def population_centres() -> dict[str, tuple[float, float]]:
    """The mean longitude and latitude of the adults in each county and state. The territories have none."""
    return {fips: (float(lon), float(lat)) for fips, lon, lat in bundled_rows("centres.csv")[1:]}


def at_population_centres(places: Places) -> Places:
    """Moves counties and states to where their people live, unless the files gave them coordinates."""
    lon, lat = places.lon.copy(), places.lat.copy()
    for at, code in enumerate(area_codes(places)):
        if code and code in population_centres() and (lon[at], lat[at]) == (areas()[code].lon, areas()[code].lat):
            lon[at], lat[at] = population_centres()[code]
    return replace(places, lon=lon, lat=lat)


def tract_county(text: str) -> str | None:
    """The county of a Census tract or block group, whose code may have lost its leading zero."""
    if not (match := _TRACT.fullmatch(text)):
        return None
    digits = match[1]
    readings = {10: ["0" + digits], 11: [digits, "0" + digits], 12: [digits]}[len(digits)]
    codes = (FORMER_CODES.get(reading[:5], reading[:5]) for reading in readings)
    return next((code for code in codes if code in counties()), None)


def enclosing_areas(places: Places, divided_as: frozenset[str] = frozenset()) -> list[str]:
    """The county or state that each place is, or else the county that it lies in; "" if that isn't known."""
    codes = [code or tract_county(key) or "" for code, key in zip(area_codes(places), places.keys, strict=True)]
    if left := [at for at, code in enumerate(codes) if not code and np.isfinite(places.lon[at])]:
        from epora_core.geography.polygons import containing
        from epora_core.geography.shapes import tiling_shapes

        shapes = tiling_shapes(divided_as)
        keys = [*shapes, ""]
        found = containing(list(shapes.values()), places.lon[left], places.lat[left])
        for at, shape in zip(left, found, strict=True):
            codes[at] = keys[shape]
    return codes


def census_counties(places: Places) -> list[str]:
    """The keys of `adults()` that hold the places. Part of Connecticut's regions gives all of its counties."""
    used = set(enclosing_areas(places))
    for usual, other in TWO_WAYS:
        used.update(usual if used.intersection(other) else ())
    return [code for code in tiling(()) if code in adults() and (code in used or code[:2] in used)]
