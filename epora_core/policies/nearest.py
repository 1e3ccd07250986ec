"""NEAREST, the status quo: people try their own location, then the nearest site in reach that has stock."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.geography.distance import distance_km
from epora_core.lottery import Seed
from epora_core.model import Floats, Instance, Ints
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, Decide, Policy


def rings(instance: Instance, homes: Ints, sites: Ints) -> tuple[Ints, Ints, Ints]:
    """For the types `homes`: positions in `sites` in order of trying, where each ring starts, and each home's first."""
    reach = instance.reach[homes][:, sites].sorted_indices()
    row = np.repeat(np.arange(len(homes)), np.diff(reach.indptr))
    home, site, start, end = homes[row], sites[reach.indices], instance.types, instance.sites
    km = distance_km(start.lon[home], start.lat[home], end.lon[site], end.lat[site])
    # To the metre, so that rounding error breaks no tie. Sites with no coordinates come last.
    keys = np.stack([np.where(np.isnan(km), np.inf, km.round(3)), start.place[home] != end.place[site], row])
    order = np.lexsort(keys)
    keys = keys[:, order]
    opens_ring = np.ones(len(order), bool)
    opens_ring[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    ring_start = np.append(np.flatnonzero(opens_ring), len(order))
    return reach.indices[order].astype(np.int32), ring_start, np.searchsorted(ring_start, reach.indptr)


class Nearest(Policy):
    """Each zone's sites are sorted into rings of equal distance. A person draws lots within the first with stock.

    Lots, because sending every tie to the site listed first would drain it, and invent a disparity there.
    """

    name = "nearest"
    title = "First come, first served"
    summary = "Serves people in order of arrival at their own location, then at the nearest site in reach with stock."
    on_paper = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        everywhere = np.arange(len(plan.instance.sites))
        self._sites, self._ring_start, self._first_ring = rings(plan.instance, plan.network.zone_example, everywhere)

    def start(self, seed: Seed) -> Decide:
        stock, sites = self.plan.instance.sites.capacity.copy(), self._sites.copy()
        zones, ends, ring = self.plan.network.zone_of_type, self._first_ring[1:], self._first_ring[:-1].copy()
        sizes = np.diff(self._ring_start)
        # How many sites had run out when each zone's ring was last pruned. The last entry is the count now.
        emptied = np.append(np.full(len(ring), -1), 0)
        return lambda block: _decide(
            block.types, block.draws, zones, ring, ends, self._ring_start, sizes, sites, emptied, stock
        )


@compiled
def _decide(
    types: Ints,
    draws: Floats,
    zones: Ints,
    ring: Ints,
    ends: Ints,
    ring_start: Ints,
    sizes: Ints,
    sites: Ints,
    emptied: Ints,
    stock: Ints,
) -> Ints:
    chosen = np.full(len(types), TURNED_AWAY, np.int32)
    for person in range(len(types)):
        zone = zones[types[person]]
        while emptied[zone] != emptied[-1] and ring[zone] < ends[zone]:
            first, kept = ring_start[ring[zone]], 0
            for site in sites[first : first + sizes[ring[zone]]]:
                sites[first + kept] = site
                kept += stock[site] > 0
            sizes[ring[zone]] = kept
            if kept:
                emptied[zone] = emptied[-1]
            else:
                ring[zone] += 1
        if ring[zone] < ends[zone]:
            site = sites[ring_start[ring[zone]] + int(draws[person] * sizes[ring[zone]])]
            chosen[person] = site
            stock[site] -= 1
            if stock[site] == 0:
                emptied[-1] += 1
    return chosen
