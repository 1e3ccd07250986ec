"""GREEDY: the site in reach with the most stock left, the first listed in a tie."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.lottery import Seed
from epora_core.model import Ints
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, Decide, Policy
from epora_core.policies.pools import SITE_BITS, Pools, pooled, site_of, stock_keys, take_from_fullest


class Greedy(Policy):
    name = "greedy"
    title = "Fullest site first"
    summary = "First come, first served, at the site in reach with the most stock left."

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._pools = pooled(plan.network)
        self._keys, self._best = stock_keys(self._pools, plan.instance.sites.capacity)

    def start(self, seed: Seed) -> Decide:
        keys, best = self._keys.copy(), self._best.copy()
        empty = np.zeros(self.plan.network.zones, bool)
        return lambda block: _decide(block.types, self._pools, keys, best, empty)


@compiled
def _decide(types: Ints, pools: Pools, keys: Ints, best: Ints, empty: Ints) -> Ints:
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
