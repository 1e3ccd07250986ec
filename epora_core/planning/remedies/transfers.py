"""Whole units moved between sites: to raise s*, or to put idle stock where people are refused."""

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from epora_core.model import Floats, Instance, Ints, apportion, totals
from epora_core.planning.floors import cell_floors, floor_rate
from epora_core.planning.leximin.water_filling import Rising
from epora_core.planning.linear.integer_program import best_whole
from epora_core.planning.linear.solver import incidence
from epora_core.planning.network import Network

# Past this many cells and links a search takes seconds, and a unit more or less no longer shows in the result.
_MOST_SEARCHED = 3_000


def by_receiver(instance: Instance, network: Network, zone_amounts: Floats) -> Floats:
    """Give each zone's amount to its largest home site, or else its largest in reach."""
    sites, start = instance.sites, network.link_start
    by_size = np.lexsort((-sites.capacity, network.pool_of_site))
    largest = by_size[np.searchsorted(network.pool_of_site[by_size], np.arange(network.pools))]
    rank = np.empty(network.pools, np.int64)
    rank[ranked := np.argsort(-sites.capacity[largest], kind="stable")] = np.arange(network.pools)
    reached = np.diff(start) > 0
    if not reached.any():
        return np.zeros(len(sites))
    best = np.minimum.reduceat(rank[network.link_pool] + network.pools * network.link_is_away, start[:-1][reached])
    return totals(largest[ranked[best % network.pools]], zone_amounts[reached], len(sites))


def given_up(instance: Instance, network: Network, slack: Floats, idle: Floats, total: int) -> Ints:
    """By site, from the pools' `slack`. Whole `idle` units go first, and the rest cost all pools alike."""
    spare = np.floor(np.minimum(slack, idle) + 1e-9)
    if spare.sum() >= total:
        # Levelling the largest stocks down takes few trips, and leaves each giver a margin for a busy week.
        kept = Rising(np.ones(len(spare)), np.zeros(len(spare)), spare)
        level = kept.levels(np.zeros(len(spare), int), np.array([spare.sum() - total]))
        return -_by_site(instance, network, -apportion(spare - kept.at(level[0]), total))
    # A part-used unit costs somebody's place, so whole ones are taken if there are enough.
    whole = np.floor(slack + 1e-9)
    rest = apportion((whole if whole.sum() >= total else slack) - spare, total - int(spare.sum()))
    return -_by_site(instance, network, -rest - spare.astype(np.int64))


def idle_to_refused(instance: Instance, network: Network, zone_served: Floats, slack: Floats, first: Ints) -> Ints:
    """Move a plan's whole idle units to the people it refuses: `first` by site, then the lowest chances of service."""
    idle = np.floor(slack + 1e-9).sum()
    demand = by_receiver(instance, network, network.by_zone(network.cell_demand))
    served = np.minimum(by_receiver(instance, network, zone_served), demand)
    ahead = np.minimum(first * min(1, idle / max(first.sum(), 1)), demand - served)
    rising = Rising(np.where(demand > 0, demand, 1), ahead, demand - served, served)
    shares = rising.at(rising.levels(np.zeros(len(demand), int), np.array([idle])))
    gains: Ints = np.round(shares).astype(np.int64)
    if gains.sum() > idle or shares.sum() > idle - 1e-6:
        gains = apportion(shares, int(idle))
    return gains - given_up(instance, network, slack, slack, int(gains.sum()))


def searched_moves(
    instance: Instance, network: Network, least: Floats, gain: Floats | None, most: float
) -> Ints | None:
    """The fewest whole moves that do best, up to `most`, with `least` of each group served and the floor kept.

    Variables: the people served in each cell, the flow on each link, whole units gained and lost by each pool, and t.
    Objective: maximise t, and then minimise the units gained.
    Constraints: each group gets least + t × gain, or with no `gain`, t people are served in all; cells are between
        floor and demand; flows cover each zone's people, within each pool's new capacity; and gains equal losses.

    None if the network is too large to search.
    """
    cells, links, pools = len(network.cell_zone), len(network.link_zone), network.pools
    if cells + links > _MOST_SEARCHED:
        return None
    by_cohort, each, ones = incidence(network.cell_cohort, network.cohorts), eye_array(pools), np.ones((1, pools))
    into_zones, out_of_zones = incidence(network.cell_zone, network.zones), incidence(network.link_zone, network.zones)
    # The aim is counted in people, so that the search's tolerances are a sliver of one.
    unit = 1 if gain is None else gain.min()
    rising = np.zeros(len(least)) if gain is None else gain / unit
    # The columns are cells, links, units gained and lost by pool, and the aim.
    matrix = block_array(
        [
            [network.group_cohorts @ by_cohort, None, None, None, csr_array(-rising[:, None])],
            [np.ones((1, cells)), None, None, None, csr_array([[-float(gain is None)]])],
            [-into_zones, out_of_zones, None, None, None],
            [None, -incidence(network.link_pool, pools), each, -each, None],
            [None, None, ones, -ones, None],
        ]
    )
    lower = np.concatenate([least, np.zeros(1 + network.zones), -network.capacity, [0]])
    rows = lower, np.append(np.full(len(lower) - 1, np.inf), 0)
    low = np.append(cell_floors(network, floor_rate(instance)), np.zeros(links + 2 * pools + 1))
    received = np.full(pools, float(instance.supply_total))
    high = np.concatenate([network.cell_demand, np.full(links, np.inf), received, network.capacity, [most * unit]])
    column = np.arange(len(low)) - cells - links
    whole, aim = (column >= 0) & (column < 2 * pools), column == 2 * pools
    best = best_whole(-aim.astype(float), matrix, rows, (low, high), whole).x
    if best is None:
        return None
    low[-1] = max(best[-1] - 1e-7, 0)
    moved = (whole & (column < pools)).astype(float)
    fewest = best_whole(moved, matrix, rows, (low, high), whole, best, close_enough=0.99).x
    gained, lost = (best if fewest is None else fewest)[whole].reshape(2, pools)
    return _by_site(instance, network, np.round(gained - lost).astype(np.int64))


def _by_site(instance: Instance, network: Network, pool_changes: Ints) -> Ints:
    """A pool gains at its largest site, and loses at its largest first, which makes the fewest trips."""
    capacity = instance.sites.capacity
    order = np.lexsort((-capacity, network.pool_of_site))
    pool, held = network.pool_of_site[order], capacity[order]
    first, before = np.searchsorted(pool, pool), held.cumsum() - held
    changes = np.empty(len(order), np.int64)
    changes[order] = np.maximum(pool_changes[pool], 0) * (first == np.arange(len(order)))
    changes[order] -= np.clip(-pool_changes[pool] - (before - before[first]), 0, held)
    return changes
