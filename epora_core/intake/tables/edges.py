"""The edges table to pairs of places."""

import numpy as np

from epora_core.intake.places import Located
from epora_core.model import Places
from epora_core.model.dataset import Pairs
from epora_core.problems import InputError, Problem


def read_pairs(supply: Located, demand: Located, places: Places) -> Pairs:
    """The two arguments are the two ends of the same rows."""
    records = supply.records
    index = {key: at for at, key in enumerate(places.keys)}
    outside = {
        row: f"{supply.mentions[row].label} to {demand.mentions[row].label}"
        for row in records.live
        if supply.keys[row] not in index or demand.keys[row] not in index
    }
    if len(outside) == len(records.live):
        message = "None of its pairs joins two locations that the supply and demand files have."
        raise InputError(Problem(message, "Name the locations as those files do.", records.file))
    records.set_aside(outside, "outside the data")
    pairs = np.unique([(index[demand.keys[row]], index[supply.keys[row]]) for row in records.live], axis=0)
    return pairs[:, 0], pairs[:, 1]
