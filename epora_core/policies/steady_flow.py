"""First come, first served with no randomness: people flow in steadily, each to the nearest pool that has stock.

Zones and pools are those of `planning.network`. A zone is served until the last pool that it tries runs out, so all
of its people have the same chance.
"""

from dataclasses import replace

import numpy as np

from epora_core.compiling import compiled, inlined
from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.planning.network import Network
from epora_core.policies.base import Means
from epora_core.policies.homes import home_reach, rings


class SteadyFlow:
    """`travel` is the share of people who go on to another location. Each zone is split into them and the rest."""

    def __init__(self, instance: Instance, travel: float = 1.0, network: Network | None = None) -> None:
        self._instance, self._network = instance, (network := network or Network(instance))
        parts = [(travel, instance)] if travel else []
        parts += [(1 - travel, replace(instance, reach=home_reach(instance)))] if travel < 1 else []
        self._shares = np.array([share for share, _ in parts])
        tried, ring_start, first_ring = np.zeros(0, np.int64), np.zeros(1, np.int64), np.zeros(1, np.int64)
        for _, each in parts:
            pools, starts, firsts = rings(each, network.zone_example, network.pool_example)
            first_ring = np.append(first_ring, firsts[1:] + first_ring[-1])
            tried, ring_start = np.append(tried, pools), np.append(ring_start, starts[1:] + len(tried))
        link_ring = np.repeat(np.arange(len(ring_start) - 1), np.diff(ring_start))
        link_zone = np.repeat(np.arange(len(first_ring) - 1), np.diff(ring_start[first_ring]))
        links = np.argsort(tried, kind="stable")
        link_start = np.searchsorted(tried[links], np.arange(network.pools + 1))
        self._tried, self._graph = tried, (first_ring, link_ring, tried, ring_start, links, link_start, link_zone)
        homes = instance.types.place[network.zone_example][link_zone % network.zones]
        self._is_away = homes != instance.sites.place[network.pool_example][tried]

    def means(self, capacity: Ints | None = None, demand: Floats | None = None) -> Means:
        """By default, for the instance's own capacity and demand."""
        network = self._network
        capacity = self._instance.sites.capacity if capacity is None else capacity
        demand = self._instance.types.demand if demand is None else demand
        supply = totals(network.pool_of_site, capacity, network.pools)
        zone_demand = np.outer(self._shares, totals(network.zone_of_type, demand, network.zones))
        chance, served = _drain(supply, zone_demand.ravel(), *self._graph)
        by_type = (self._shares @ chance.reshape(zone_demand.shape))[network.zone_of_type] * demand
        used = ratio(totals(self._tried, served, network.pools), supply, 0)
        return Means(demand, by_type, used[network.pool_of_site] * capacity, float(served[self._is_away].sum()))


def steady_means(instance: Instance, travel: float = 1.0) -> Means:
    return SteadyFlow(instance, travel).means()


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
) -> tuple[Floats, Floats]:
    pools, zones = len(supply), len(demand)
    rate, left, since = np.zeros(pools), supply.copy(), np.zeros(pools)
    is_open = np.ones(pools, np.bool_)
    leaves = 2
    while leaves < pools:
        leaves *= 2
    # A knockout tree: each node holds the soonest time at which a pool below it runs out.
    due = np.full(2 * leaves, np.inf)
    ring, chance, zone_since = first_ring[:-1].copy(), np.ones(zones), np.zeros(zones)
    served, link_rate = np.zeros(len(tried)), np.zeros(len(tried))
    # The zones that must choose again.
    movers, moving, now = np.arange(zones), zones, 0.0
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
        for link in links[link_start[pool] : link_start[pool + 1]]:
            zone = link_zone[link]
            if link_ring[link] == ring[zone]:
                served[link] += link_rate[link] * (now - zone_since[zone])
                movers[moving] = zone
                moving += 1
    for link in range(len(tried)):
        if is_open[tried[link]]:
            served[link] += link_rate[link] * (1 - zone_since[link_zone[link]])
    return chance, served
