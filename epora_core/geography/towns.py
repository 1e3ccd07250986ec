"""The bundled US towns, for labelling maps."""

import csv
from functools import cache

import numpy as np

from epora_core.model import Floats, Labels
from epora_core.paths import DATA


@cache
def towns() -> tuple[Labels, Floats]:
    """Their names, and their longitudes and latitudes, largest first."""
    with (DATA / "towns.csv").open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return tuple(row[0] for row in rows), np.array([row[1:] for row in rows], float)
