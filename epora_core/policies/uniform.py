"""UNIFORM: any site in reach that has stock, with equal chances."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.lottery import Seed
from epora_core.model import Floats, Ints
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, Decide, Policy


class Uniform(Policy):
    name = "uniform"
    title = "Random site"
    summary = "First come, first served, at a site in reach picked at random."

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        by_zone = plan.instance.reach[plan.network.zone_example]
        self._start, self._sites = by_zone.indptr.astype(np.int64), by_zone.indices.astype(np.int32)
        self._counts = np.diff(self._start)
        # How many sites had run out when each zone's list was last pruned. The last entry is the count now.
        self._emptied = np.append(np.full(len(self._counts), -1), 0)

    def start(self, seed: Seed) -> Decide:
        stock = self.plan.instance.sites.capacity.copy()
        zones, sites, counts = self.plan.network.zone_of_type, self._sites.copy(), self._counts.copy()
        emptied = self._emptied.copy()
        return lambda block: _decide(block.types, block.draws, zones, self._start, sites, counts, emptied, stock)


@compiled
def _decide(
    types: Ints, draws: Floats, zones: Ints, start: Ints, sites: Ints, counts: Ints, emptied: Ints, stock: Ints
) -> Ints:
    chosen = np.full(len(types), TURNED_AWAY, np.int32)
    for person in range(len(types)):
        zone = zones[types[person]]
        first = start[zone]
        if emptied[zone] != emptied[-1]:
            kept = 0
            for site in sites[first : first + counts[zone]]:
                sites[first + kept] = site
                kept += stock[site] > 0
            counts[zone], emptied[zone] = kept, emptied[-1]
        if counts[zone]:
            site = sites[first + int(draws[person] * counts[zone])]
            chosen[person] = site
            stock[site] -= 1
            if stock[site] == 0:
                emptied[-1] += 1
    return chosen
