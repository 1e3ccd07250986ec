"""NEAREST, the status quo: people try their own location, then the nearest site in reach that has stock."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from epora_core.compiling import compiled
from epora_core.lottery import Seed
from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.guarantees import expected_served
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, ArrivalBlock, Decide, Means, Policy
from epora_core.policies.homes import home_reach, rings, stays_home
from epora_core.policies.steady_flow import SteadyFlow


class Nearest(Policy):
    """Each zone's sites are sorted into rings of equal distance. A person draws lots within the first with stock.

    Lots, because sending every tie to the site listed first would drain it, and invent a disparity there. If some
    people stay home, they make a second set of zones, which reach only their home sites.
    """

    name = "nearest"
    title = "First come, first served"
    summary = "Serves people in order of arrival at their own location, then at the nearest site in reach with stock."
    on_paper = True

    def __init__(self, plan: Plan, travel: float = 1) -> None:
        super().__init__(plan, travel)
        instance, network = plan.instance, plan.network
        everywhere, homes, zones = np.arange(len(instance.sites)), network.zone_example, network.zone_of_type
        reach = instance.reach[homes]
        if travel < 1:
            reach = csr_array(vstack([reach, home_reach(instance)[homes]]))
            homes, zones = np.tile(homes, 2), np.append(zones, zones + network.zones)
        self._reach, self._zones = reach, zones
        self._sites, self._ring_start, self._first_ring = rings(instance, homes, everywhere, reach)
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
        fixed = self._zones, ends, self._ring_start, self._site_start, self._rings_of_site

        def decide(block: ArrivalBlock) -> Ints:
            types = block.types
            if self.travel < 1:
                types = types + stays_home(block.draws, self.travel) * np.int32(len(self.plan.instance.types))
            return _decide(types, block.draws, *fixed, state)

        return decide

    def exact_means(self, arrival_rates: Floats) -> Means | None:
        """If nobody travels, and any two people's home sites are the same or apart, each set of them is one queue.

        Only the split of its people between its own sites is approximate.
        """
        if self.travel:
            return None
        instance, home = self.plan.instance, self._reach[self.plan.network.zones :]
        sizes, count = np.diff(home.indptr), len(instance.sites)
        # A queue goes by its first site. People with no site share the one past the last.
        queue, of_site = np.where(sizes, np.append(home.indices, count)[home.indptr[:-1]], count), np.full(count, count)
        of_site[home.indices] = queue.repeat(sizes)
        is_whole = np.bincount(of_site, minlength=count + 1)[queue] == sizes
        if (of_site[home.indices] != queue.repeat(sizes)).any() or not is_whole[sizes > 0].all():
            return None
        of_type = queue[self.plan.network.zone_of_type]
        asked, stock = totals(of_type, arrival_rates, count + 1), totals(of_site, instance.sites.capacity, count + 1)
        stock[count] = 0
        served = np.where(stock > 0, expected_served(asked, np.maximum(stock, 1)), 0)
        steady = self.steady_means(arrival_rates)
        by_type = arrival_rates * ratio(served, asked, 0)[of_type]
        by_site = steady.by_site * ratio(served, totals(of_site, steady.by_site, count + 1), 0)[of_site]
        is_away = np.append(instance.sites.place, -1)[of_type] != instance.types.place
        return Means(arrival_rates, by_type, by_site, float(by_type[is_away].sum()))

    def steady_refused(self, arrival_rates: Floats) -> float:
        return 0.0

    def steady_means(self, arrival_rates: Floats) -> Means:
        return SteadyFlow(self.plan.instance, self.travel, self.plan.network).means(demand=arrival_rates)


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
