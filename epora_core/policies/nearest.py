"""NEAREST, the status quo: people try their own location, then the nearest site in reach that has stock."""

from typing import NamedTuple

import numpy as np

from epora_core.compiling import compiled
from epora_core.geography.distance import distance_km
from epora_core.lottery import Seed
from epora_core.model import Bools, Floats, Instance, Ints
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
        by_site = np.argsort(self._sites, kind="stable")
        ring_of_entry = np.repeat(np.arange(len(self._ring_start) - 1, dtype=np.uint32), np.diff(self._ring_start))
        self._rings_of_site = ring_of_entry[by_site]
        self._site_start = np.searchsorted(self._sites[by_site], np.arange(len(everywhere) + 1))
        # One more ring, which is empty, is for the zones that have nowhere left.
        sizes, first, ends = np.append(np.diff(self._ring_start), 0), self._first_ring[:-1], self._first_ring[1:]
        self._opening = _State(
            plan.instance.sites.capacity,
            np.where(first < ends, first, len(sizes) - 1).astype(np.uint32),
            self._sites.astype(np.uint32),
            sizes,
            sizes > 0,
        )

    def start(self, seed: Seed) -> Decide:
        state, ends = _State._make(array.copy() for array in self._opening), self._first_ring[1:]
        zones, holding = self.plan.network.zone_of_type, (self._site_start, self._rings_of_site)
        return lambda block: _decide(block.types, block.draws, zones, ends, self._ring_start, *holding, state)


class _State(NamedTuple):
    stock: Ints
    # By zone, the ring that it has come to.
    ring: Ints
    # Each ring's sites, those with stock first. By ring: how many those are, and whether one has run out since.
    sites: Ints
    sizes: Ints
    is_stale: Bools


@compiled
def _decide(
    types: Ints,
    draws: Floats,
    zones: Ints,
    ends: Ints,
    ring_start: Ints,
    site_start: Ints,
    rings_of_site: Ints,
    state: _State,
) -> Ints:
    stock, ring, sites, sizes, is_stale = state
    chosen = np.full(len(types), TURNED_AWAY, np.int32)
    for person in range(len(types)):
        # Unsigned positions spare a check for negative ones.
        zone = np.uint32(zones[np.uint32(types[person])])
        own = ring[zone]
        while is_stale[own]:
            first, kept = ring_start[own], 0
            for at in range(first, first + sizes[own]):
                sites[first + kept] = sites[at]
                kept += stock[sites[at]] > 0
            sizes[own], is_stale[own] = kept, False
            if not kept:
                own = ring[zone] = np.uint32(own + 1 if own + 1 < ends[zone] else len(sizes) - 1)
        if sizes[own]:
            site = sites[np.uint32(ring_start[own] + int(draws[person] * sizes[own]))]
            chosen[person] = site
            stock[site] -= 1
            if stock[site] == 0:
                for at in range(site_start[site], site_start[site + 1]):
                    is_stale[rings_of_site[at]] = True
    return chosen
