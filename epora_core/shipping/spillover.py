"""The open door with no randomness: people flow in steadily, each to the nearest pool that still has stock.

A zone is served until the last pool in its reach runs out, so all of its people have the same chance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from epora_core.compiling import compiled, inlined
from epora_core.model import Floats, Ints, ratio, totals
from epora_core.policies.base import Means
from epora_core.shipping.region import Region


@dataclass(frozen=True, eq=False)
class Flow:
    """Links are in the order of `Region.tried`."""

    # By zone, the share of its people served.
    chance: Floats
    link_served: Floats
    # The pools that ran out, in order. Each link then carried people at some rate, who went on to a ring, or -1.
    emptied: Ints
    link_rate: Floats
    went_to: Ints


class OpenDoor:
    def __init__(self, region: Region) -> None:
        self.region = region
        self._links = np.argsort(region.tried, kind="stable")
        self._link_start = np.searchsorted(region.tried[self._links], np.arange(region.network.pools + 1))
        arrays = region.tried, region.ring_start, self._links, self._link_start, region.network.link_zone
        self._graph = tuple(array.astype(np.int64) for array in arrays)

    def flow(self, packs: Ints) -> Flow:
        region = self.region
        first_ring = region.first_ring.astype(np.int64)
        return Flow(*_drain(region.supply(packs), region.zone_demand, first_ring, region.ring, *self._graph))

    def means(self, packs: Ints) -> Means:
        region, flow = self.region, self.flow(packs)
        network, instance = region.network, region.receivers.supplied(packs)
        used = ratio(totals(region.tried, flow.link_served, network.pools), region.supply(packs), 0)
        homes = instance.types.place[network.zone_example]
        away = flow.link_served[homes[network.link_zone] != region.pool_place[region.tried]].sum()
        demand = instance.types.demand
        by_site = used[network.pool_of_site] * instance.sites.capacity
        return Means(demand, flow.chance[network.zone_of_type] * demand, by_site, float(away))

    def last_unit(self, flow: Flow, zone_mix: Floats) -> csr_array:
        """Groups × pools: whom one more unit would serve in the end. `zone_mix` is zones × groups, in shares."""
        return csr_array(_trace(flow.emptied, flow.link_rate, flow.went_to, zone_mix, *self._graph).T)


@inlined
def _set_due(due: Floats, node: int, time: float) -> None:
    while node and due[np.uint32(node)] != time:
        due[np.uint32(node)] = time
        time, node = min(time, due[np.uint32(node ^ 1)]), node >> 1


@compiled
def _drain(
    supply: Floats,
    demand: Floats,
    first_ring: Ints,
    link_ring: Ints,
    tried: Ints,
    ring_start: Ints,
    links: Ints,
    link_start: Ints,
    link_zone: Ints,
) -> tuple[Floats, Floats, Ints, Floats, Ints]:
    pools, zones = len(supply), len(demand)
    rate, left, since = np.zeros(pools), supply.copy(), np.zeros(pools)
    is_open, emptied, count = np.ones(pools, np.bool_), np.empty(pools, np.int64), 0
    leaves = 2
    while leaves < pools:
        leaves *= 2
    # A knockout tree: each node holds the soonest time at which a pool below it runs out.
    due = np.full(2 * leaves, np.inf)
    ring, chance, zone_since = first_ring[:-1].copy(), np.ones(zones), np.zeros(zones)
    served, link_rate, went_to = np.zeros(len(tried)), np.zeros(len(tried)), np.full(len(tried), -1)
    # The zones that must choose again, and the link that each has lost.
    movers, lost, moving, now = np.arange(zones), np.full(zones, -1), zones, 0.0
    while True:
        for mover in range(moving):
            zone, choices = movers[mover], 0
            while ring[zone] < first_ring[zone + 1]:
                for link in range(ring_start[ring[zone]], ring_start[ring[zone] + 1]):
                    choices += is_open[tried[link]]
                if choices:
                    break
                ring[zone] += 1
            if not choices:
                chance[zone] = now
                continue
            if lost[mover] >= 0:
                went_to[lost[mover]] = ring[zone]
            for link in range(ring_start[ring[zone]], ring_start[ring[zone] + 1]):
                pool = tried[link]
                if is_open[pool] and demand[zone] > 0:
                    served[link] += link_rate[link] * (now - zone_since[zone])
                    left[pool] = max(left[pool] - rate[pool] * (now - since[pool]), 0)
                    rate[pool] += demand[zone] / choices - link_rate[link]
                    link_rate[link], since[pool] = demand[zone] / choices, now
                    _set_due(due, leaves + pool, now + left[pool] / rate[pool])
            zone_since[zone] = now

        if due[1] >= 1:
            break
        now, moving, node = due[1], 0, 1
        while node < leaves:
            node = 2 * node + (due[np.uint32(2 * node)] > now)
        pool = node - leaves
        is_open[pool] = False
        _set_due(due, node, np.inf)
        emptied[count] = pool
        count += 1
        for link in links[link_start[pool] : link_start[pool + 1]]:
            zone = link_zone[link]
            if link_ring[link] == ring[zone]:
                served[link] += link_rate[link] * (now - zone_since[zone])
                movers[moving], lost[moving] = zone, link
                moving += 1
    for link in range(len(tried)):
        if is_open[tried[link]]:
            served[link] += link_rate[link] * (1 - zone_since[link_zone[link]])
    return chance, served, emptied[:count], link_rate, went_to


@compiled
def _trace(
    emptied: Ints,
    link_rate: Floats,
    went_to: Ints,
    zone_mix: Floats,
    tried: Ints,
    ring_start: Ints,
    links: Ints,
    link_start: Ints,
    link_zone: Ints,
) -> Floats:
    """A later closing serves those who had nowhere else to go, and frees a unit wherever the others went."""
    groups = zone_mix.shape[1]
    worth, outlasts = np.zeros((len(link_start) - 1, groups)), np.ones(len(link_start) - 1, np.bool_)
    for pool in emptied:
        outlasts[pool] = False
    for pool in emptied[::-1]:
        own, rate = links[link_start[pool] : link_start[pool + 1]], 0.0
        for link in own:
            rate += link_rate[link]
        for link in own:
            part = link_rate[link] / rate
            if went_to[link] < 0:
                for group in range(groups):
                    worth[pool, group] += part * zone_mix[link_zone[link], group]
                continue
            others, choices = tried[ring_start[went_to[link]] : ring_start[went_to[link] + 1]], 0
            for other in others:
                choices += outlasts[other]
            for other in others:
                if outlasts[other]:
                    for group in range(groups):
                        worth[pool, group] += part / choices * worth[other, group]
        outlasts[pool] = True
    return worth
