"""GREEDY, UNIFORM and RANKING: the paper's baselines, which serve whoever comes while any stock is in reach."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.lottery import Seed, random_words
from epora_core.model import Floats, Ints
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, Decide, Policy
from epora_core.policies.pools import SITE_BITS, Pools, pooled, site_of, stock_keys, take_from_fullest

_NOT_YET_LOOKED = -2


class Greedy(Policy):
    name = "greedy"
    title = "Fullest site first"
    summary = "First come, first served, at the site in reach with the most stock left."

    def __init__(self, plan: Plan, travel: float = 1) -> None:
        super().__init__(plan, travel)
        self._pools = pooled(plan.network)
        self._keys, self._best = stock_keys(self._pools, plan.instance.sites.capacity)

    def start(self, seed: Seed) -> Decide:
        keys, best = self._keys.copy(), self._best.copy()
        empty = np.zeros(self.plan.network.zones, bool)
        return lambda block: _greedy(block.types, self._pools, keys, best, empty)


@compiled
def _greedy(types: Ints, pools: Pools, keys: Ints, best: Ints, empty: Ints) -> Ints:
    zone_of_type, link_start, link_pool, pool_of_site, site_start = pools[:5]
    chosen = np.full(len(types), TURNED_AWAY, np.int32)
    for person in range(len(types)):
        zone = zone_of_type[np.uint32(types[person])]
        if empty[zone]:
            continue
        top = 0
        for link in range(link_start[zone], link_start[zone + np.uint32(1)]):
            top = max(top, best[link_pool[link]])
        if top >> SITE_BITS:
            chosen[person] = take_from_fullest(pool_of_site[site_of(top)], site_start, pools.slot_of_site, keys, best)
        else:
            empty[zone] = True
    return chosen


class _BySite(Policy):
    def __init__(self, plan: Plan, travel: float = 1) -> None:
        super().__init__(plan, travel)
        by_zone = plan.instance.reach[plan.network.zone_example]
        self._start, self._sites = by_zone.indptr.astype(np.int64), by_zone.indices.astype(np.int32)


class Uniform(_BySite):
    name = "uniform"
    title = "Random site"
    summary = "First come, first served, at a site in reach picked at random."

    def start(self, seed: Seed) -> Decide:
        stock = self.plan.instance.sites.capacity.copy()
        zones, sites, counts = self.plan.network.zone_of_type, self._sites.copy(), np.diff(self._start)
        # How many sites had run out when each zone's list was last pruned. The last entry is the count now.
        emptied = np.append(np.full(len(counts), -1), 0)
        return lambda block: _uniform(block.types, block.draws, zones, self._start, sites, counts, emptied, stock)


@compiled
def _uniform(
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


class Ranking(_BySite):
    name = "ranking"
    title = "Sites in turn"
    summary = "First come, first served, using up sites in an order drawn at random beforehand."

    def start(self, seed: Seed) -> Decide:
        stock = self.plan.instance.sites.capacity.copy()
        rank = random_words(seed, len(stock))
        zones, current = self.plan.network.zone_of_type, np.full(self.plan.network.zones, _NOT_YET_LOOKED)
        return lambda block: _ranking(block.types, zones, self._start, self._sites, rank, current, stock)


@compiled
def _ranking(types: Ints, zones: Ints, start: Ints, sites: Ints, rank: Ints, current: Ints, stock: Ints) -> Ints:
    chosen = np.empty(len(types), np.int32)
    for person in range(len(types)):
        zone = zones[types[person]]
        site = current[zone]
        # A zone keeps to one site until it runs out.
        if site == _NOT_YET_LOOKED or (site != TURNED_AWAY and stock[site] == 0):
            site = TURNED_AWAY
            for other in sites[start[zone] : start[zone + 1]]:
                if stock[other] > 0 and (site == TURNED_AWAY or rank[other] > rank[site]):
                    site = other
            current[zone] = site
        if site != TURNED_AWAY:
            stock[site] -= 1
        chosen[person] = site
    return chosen
