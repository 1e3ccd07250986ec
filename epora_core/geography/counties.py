"""The bundled table of US counties. Reading it needs no geometry library."""

import csv
from functools import cache
from typing import NamedTuple

from epora_core.geography.states import STATE_OF_FIPS
from epora_core.paths import DATA


class County(NamedTuple):
    fips: str
    name: str
    # "County", "Parish", "city" and so on; empty where the name stands alone.
    kind: str
    # NaN for the few counties that are newer than the bundled boundaries.
    lon: float
    lat: float
    neighbours: tuple[str, ...]

    @property
    def state(self) -> str:
        return STATE_OF_FIPS[self.fips[:2]]

    @property
    def title(self) -> str:
        return f"{self.name} {self.kind}".strip() + f", {self.state}"

    @property
    def is_mapped(self) -> bool:
        return self.lon == self.lon


@cache
def counties() -> dict[str, County]:
    with (DATA / "counties.csv").open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return {
        fips: County(fips, name, kind, float(lon or "nan"), float(lat or "nan"), tuple(neighbours.split()))
        for fips, name, kind, lon, lat, neighbours in rows
    }


@cache
def adults() -> dict[str, dict[str, int]]:
    """County -> group -> people aged 18 or over in the 2020 Census."""
    with (DATA / "adults.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return {fips: dict(zip(header[1:], map(int, counts), strict=True)) for fips, *counts in rows}
