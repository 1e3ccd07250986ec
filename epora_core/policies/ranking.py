"""RANKING: the first site in reach that has stock, in an order drawn anew for each run."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.lottery import Seed, random_words
from epora_core.model import Ints
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, Decide, Policy

_NOT_YET_LOOKED = -2


class Ranking(Policy):
    name = "ranking"
    title = "Sites in turn"
    summary = "First come, first served, using up sites in an order drawn at random beforehand."

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        by_zone = plan.instance.reach[plan.network.zone_example]
        self._start, self._sites = by_zone.indptr.astype(np.int64), by_zone.indices.astype(np.int32)

    def start(self, seed: Seed) -> Decide:
        stock = self.plan.instance.sites.capacity.copy()
        rank = random_words(seed, len(stock))
        zones, current = self.plan.network.zone_of_type, np.full(self.plan.network.zones, _NOT_YET_LOOKED)
        return lambda block: _decide(block.types, zones, self._start, self._sites, rank, current, stock)


@compiled
def _decide(types: Ints, zones: Ints, start: Ints, sites: Ints, rank: Ints, current: Ints, stock: Ints) -> Ints:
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
