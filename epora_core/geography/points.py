"""A position written in one cell."""

import re

_DEGREES = r"([-+]?\d{1,3}(?:\.\d+)?)"
_WKT = re.compile(rf"(?:SRID=4326;)?POINT ?Z? ?\( ?{_DEGREES},? {_DEGREES}(?: [-\d.]+)? ?\)", re.ASCII | re.IGNORECASE)
# As open-data portals end an address, and as web maps copy a position. Here the latitude comes first.
_PAIR = re.compile(r"(?:^\(?|\()(-?\d\d?\.\d{3,})°?, ?(-?\d{1,3}\.\d{3,})°?\)?$", re.ASCII)


def read_point(cell: str) -> tuple[float, float] | None:
    """The longitude and latitude in "POINT (-87.66 41.80)" or "(41.800, -87.660)"."""
    if match := _WKT.fullmatch(cell):
        return float(match[1]), float(match[2])
    return (float(match[2]), float(match[1])) if (match := _PAIR.search(cell[-80:])) else None
