"""Spread each cohort's total as evenly across zones as reach allows.

The aim is leximin on a cell's chance of service over its cohort's rate. Picture all cells filling at
once, in proportion to their even shares. Cells stop when their zone's supply runs out (`_fill`), or when
going on would break a cohort's total (`_blocked`). Only the second kind of stop needs a new round.
"""

import numpy as np

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.network import Network, Routing


def spread_evenly(network: Network, cohort_served: Floats) -> tuple[Floats, Routing]:
    """People served in each cell, and a flow that serves them. `cohort_served` must be routable."""
    even_share = ratio(cohort_served, network.cohort_demand, 0)[network.cell_cohort] * network.cell_demand
    settled = np.zeros(len(even_share))
    filling = even_share > 0
    open_links = np.ones(len(network.link_pool), bool)
    while filling.any():
        weight = np.where(filling, even_share, 0)
        room = np.where(filling, network.cell_demand, 0)
        ceiling = _fill(network, settled, weight, room, open_links)
        level, cut = _blocked(network, cohort_served, settled, weight, ceiling, open_links)
        amount = np.minimum(level * weight, ceiling)
        stops = filling & (amount >= ceiling * (1 - 1e-12))
        if cut is not None:
            short_cohort, short_zone = (cut.short_cohorts[network.cell_cohort], cut.short_zones[network.cell_zone])
            stops |= filling & short_zone & ~short_cohort
            # The short cohorts reach their totals only if they are served in full everywhere else.
            in_full = filling & short_cohort & ~short_zone
            amount[in_full] = network.cell_demand[in_full]
            stops |= in_full
            open_links &= cut.short_zones[network.link_zone] | ~cut.short_pools[network.link_pool]
        complete = network.by_cohort(settled + amount) >= cohort_served * (1 - 1e-12)
        stops |= filling & complete[network.cell_cohort]
        settled[stops] = amount[stops]
        filling &= ~stops
    return settled, network.route(np.zeros(network.cohorts), settled)


def _fill(network: Network, settled: Floats, weight: Floats, room: Floats, open_links: Bools) -> Floats:
    """Where each filling cell would stop if cohorts had no totals (Fujishige's decomposition).

    Try each connected block at the one level that would use up its supply. A block that can't be routed
    splits along the minimum cut into a poorer and a richer part. All blocks share each maximum flow.
    """
    no_cells, no_extra = np.zeros(len(weight), bool), np.zeros(network.cohorts)
    blocks = network.cohorts + network.zones + network.pools
    links = open_links.copy()
    ceiling = np.zeros(len(weight))
    pending = np.ones(network.zones, bool)
    while pending.any():
        _, zone_block, pool_block = network.components(links, no_cells)
        cell_block = zone_block[network.cell_zone]
        supply = totals(pool_block, network.capacity, blocks) - totals(cell_block, settled, blocks)
        level = _levels(cell_block, weight, room, supply)
        active = pending[network.cell_zone]
        ceiling[active] = np.minimum(level[cell_block] * weight, room)[active]
        routing = network.route(no_extra, np.where(active, settled + ceiling, 0), links)
        crossing = links & (routing.short_zones[network.link_zone] != routing.short_pools[network.link_pool])
        splits = np.zeros(blocks, bool)
        splits[zone_block[network.link_zone[crossing]]] = True
        pending &= splits[zone_block]
        links &= ~crossing & pending[network.link_zone]
    return ceiling


def _blocked(
    network: Network, cohort_served: Floats, settled: Floats, weight: Floats, ceiling: Floats, open_links: Bools
) -> tuple[float, Routing | None]:
    """The highest level that can still be completed to the cohorts' totals, and the cut that sets it."""
    left = cohort_served - network.by_cohort(settled)
    level = float(_levels(network.cell_cohort, weight, ceiling, left)[network.by_cohort(weight) > 0].min())
    cut = None
    while True:
        amount = np.minimum(level * weight, ceiling)
        routing = network.route(left - network.by_cohort(amount), settled + amount, open_links)
        crowding = (weight > 0) & routing.short_zones[network.cell_zone]
        crowding &= ~routing.short_cohorts[network.cell_cohort]
        if routing.unrouted <= network.tolerance or not crowding.any():
            return level, cut
        allowed = np.array([amount[crowding].sum() - routing.unrouted])
        lower = float(_levels(np.zeros(crowding.sum(), int), weight[crowding], ceiling[crowding], allowed)[0])
        if lower >= level:
            return level, routing
        level, cut = lower, routing


def _levels(block: Ints, weight: Floats, room: Floats, supply: Floats) -> Floats:
    """For each block, the level t at which Σ min(t·weight, room) uses up its supply or all the room."""
    blocks = len(supply)
    full_at = ratio(room, weight, 0)
    top = np.zeros(blocks)
    np.maximum.at(top, block, full_at)
    full = full_at <= 0
    while True:
        spare = np.maximum(supply - totals(block, room * full, blocks), 0)
        level = np.minimum(ratio(spare, totals(block, weight * ~full, blocks), np.inf), top)
        now_full = full | (full_at <= level[block])
        if (now_full == full).all():
            return level
        full = now_full
