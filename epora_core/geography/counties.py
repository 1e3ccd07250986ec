"""The bundled table of US counties. Reading it needs no geometry library."""

import csv
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from epora_core.geography.states import STATE_OF_FIPS
from epora_core.paths import DATA

# New York City as one place goes by its Census place code. It stands in for its five counties.
NEW_YORK_CITY = "3651000"
BOROUGHS = ("36005", "36047", "36061", "36081", "36085")
OLD_CONNECTICUT = tuple(f"09{number:03}" for number in range(1, 16, 2))
NEW_CONNECTICUT = tuple(f"09{number}0" for number in range(11, 20))
# The same ground divided in two ways. The first is used unless the data has some of the second.
TWO_WAYS = (
    (OLD_CONNECTICUT, NEW_CONNECTICUT),
    (("02261",), ("02063", "02066")),
    (BOROUGHS, (NEW_YORK_CITY,)),
)


class County(NamedTuple):
    fips: str
    name: str
    # "County", "Parish", "city" and so on; empty where the name stands alone.
    kind: str
    lon: float
    lat: float
    neighbours: tuple[str, ...]

    @property
    def state(self) -> str:
        return STATE_OF_FIPS[self.fips[:2]]

    @property
    def title(self) -> str:
        return f"{self.name} {self.kind}".strip() + f", {self.state}"


def bundled_rows(name: str) -> list[list[str]]:
    with (DATA / name).open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


@cache
def counties() -> dict[str, County]:
    return {
        fips: County(fips, name, kind, float(lon), float(lat), tuple(neighbours.split()))
        for fips, name, kind, lon, lat, neighbours in bundled_rows("counties.csv")[1:]
    }


def tiling(used: Collection[str]) -> list[str]:
    """Counties that cover the country once, divided as those in use are."""
    spare = {code for usual, other in TWO_WAYS for code in (usual if any(c in used for c in other) else other)}
    return [code for code in counties() if code not in spare]


@cache
def adults() -> dict[str, dict[str, int]]:
    """County -> group -> people aged 18 or over in the 2020 Census."""
    header, *rows = bundled_rows("adults.csv")
    return {fips: dict(zip(header[1:], map(int, counts), strict=True)) for fips, *counts in rows}
