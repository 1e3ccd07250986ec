"""The least travel that serves given numbers of people in each zone: a transportation problem.

Variables: y[z, p] ≥ 0, the people of zone z served at pool p, for each link.
Objective: minimise Σ distance[z, p] × y[z, p].
Constraints: Σ_p y[z, p] = served[z] for each zone, and Σ_z y[z, p] ≤ capacity[p] for each pool.
"""

import numpy as np
from scipy.sparse import vstack

from epora_core.geography.distance import distance_km
from epora_core.model import Floats, Instance, totals
from epora_core.planning.flows.mincost import cheapest_flow
from epora_core.planning.linear.solver import incidence, linear_program, optimum
from epora_core.planning.network import Network
from epora_core.problems import SolverError

# HiGHS settles this many links in a few seconds at most.
_FEW_LINKS = 100_000


def link_distance(instance: Instance, network: Network) -> Floats:
    """Kilometres where both ends have coordinates. Otherwise any trip away counts as the longest known."""
    zone, pool = network.zone_example[network.link_zone], network.pool_example[network.link_pool]
    types, sites = instance.types, instance.sites
    km = distance_km(types.lon[zone], types.lat[zone], sites.lon[pool], sites.lat[pool])
    longest = np.nanmax(km, initial=1.0)
    # The extra metre keeps people at home when two places share a spot.
    return np.where(np.isnan(km), longest * network.link_is_away, km) + 0.001 * network.link_is_away


def least_travel(network: Network, distance: Floats, zone_served: Floats) -> Floats:
    """Flows on the links. `zone_served` must be routable, but for rounding."""
    links, pools = len(distance), network.zones + np.arange(network.pools)
    tails = np.append(network.link_zone, pools)
    heads = np.append(pools[network.link_pool], np.full(network.pools, pools[-1] + 1))
    cost = np.append(np.round(distance * 1e11 / distance.max(initial=1)), np.zeros(network.pools)).astype(np.int64)
    capacity = np.append(np.full(links, np.inf), network.capacity)
    # A large zone's rounding error could be all of a small zone's people, so every zone gives up a like share.
    for slack in 0, 1e-12, 1e-10, 1e-8:
        asked = np.append(zone_served * (1 - slack), np.zeros(network.pools))
        found = cheapest_flow(tails, heads, cost, capacity, asked)
        if (found.stranded[: network.zones] <= 1e-9 * zone_served + network.tolerance * 1e-3).all():
            break
    flow = found.flow[:links]
    if found.margin < 100 and 0 < links <= _FEW_LINKS and flow.any():
        return _tie_broken(network, distance, flow)
    return flow


def fewest_away(network: Network, cell_floor: Floats, cohort_served: Floats) -> float:
    """The fewest people sent to another location, if each cohort's total needn't be spread evenly."""
    graph, room = network.graph, network.cell_demand - cell_floor
    extra, base = np.maximum(cohort_served - network.by_cohort(cell_floor), 0), network.by_zone(cell_floor)
    # Usually nobody need travel, which a maximum flow shows far sooner.
    if graph.with_links(~network.link_is_away).route(base, extra, room).unrouted <= 1e-9 * cohort_served.sum():
        return 0.0
    tails, heads = graph.joins()
    pools = graph.by_kind(np.arange(graph.nodes))[2]
    away = np.concatenate([np.zeros(len(cell_floor), bool), network.link_is_away, np.zeros(len(pools), bool)])
    capacity = [room, np.full(len(network.link_zone), np.inf), network.capacity]
    supply = [extra, base, 0.0 * pools]
    tails, heads = np.append(tails, pools), np.append(heads, np.full(len(pools), graph.nodes))
    found = cheapest_flow(tails, heads, away.astype(np.int64), np.concatenate(capacity), np.concatenate(supply))
    return float(found.flow[away].sum())


def _tie_broken(network: Network, distance: Floats, flow: Floats) -> Floats:
    """Among flows that travel alike, the one that HiGHS picks. Saved scenarios' simulations depend on the choice."""
    served = totals(network.link_zone, flow, network.zones)
    unit = served.mean()
    matrix = vstack([incidence(network.link_zone, network.zones), incidence(network.link_pool, network.pools)])
    lower = np.append(served / unit, np.full(network.pools, -np.inf))
    upper = np.append(served, network.capacity) / unit
    bounds = np.zeros(len(distance)), np.full(len(distance), np.inf)
    try:
        chosen = optimum(linear_program(distance, matrix, (lower, upper), bounds))
    except SolverError:
        return flow
    # Its tolerance is a share of the mean zone, which can swallow a small one.
    rows = matrix @ np.maximum(chosen, 0)
    return chosen * unit if ((rows >= lower * (1 - 1e-9)) & (rows <= upper * (1 + 1e-9) + 1e-14)).all() else flow
