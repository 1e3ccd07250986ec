"""Where rising amounts would stop if only supply and reach held them back (Fujishige's decomposition).

Try each connected block at the one level that would use up its supply. A block that can't be routed splits
along the minimum cut into a poorer and a richer part. All blocks share each maximum flow.
"""

import numpy as np

from epora_core.model import Bools, Floats, Ints, totals
from epora_core.planning.flows.graph import Graph, Routing
from epora_core.planning.leximin.water_filling import Rising


def fill_zones(graph: Graph, zone: Ints, rising: Rising, base: Floats) -> tuple[Floats, Ints, Floats]:
    """For amounts that each stay in a `zone`, above its `base`: the amounts, their blocks, and each block's supply."""
    graph = graph.without_cells()
    zone_block, pool_block = np.zeros(graph.zones, np.int64), np.zeros(len(graph.capacity), np.int64)
    # Zones and pools whose block may yet split.
    zones, pools = np.ones(graph.zones, bool), np.ones(len(graph.capacity), bool)
    while True:
        _, zone_piece, pool_piece = graph.pieces()
        zone_block[zones], pool_block[pools] = zone_piece[zones], pool_piece[pools]
        supply = totals(pool_block, graph.capacity, graph.nodes) - totals(zone_block, base, graph.nodes)
        block = zone_block[zone]
        amounts = rising.at(rising.levels(block, supply)[block])
        crossing = _crossing_links(graph, graph.route((base + totals(zone, amounts, graph.zones)) * zones))
        if not crossing.any():
            return amounts, block, supply
        splits = np.zeros(graph.nodes, bool)
        splits[zone_block[graph.link_zone[crossing]]] = True
        zones, pools = splits[zone_block], splits[pool_block]
        graph = graph.with_links(~crossing & zones[graph.link_zone])


def fill_cohorts(graph: Graph, rising: Rising, base: Floats, room: Floats) -> Floats:
    """For amounts that are the graph's cohorts, which may go to any cell with `room`, on top of each zone's `base`."""
    placed = np.zeros(graph.cohorts)
    while True:
        cohort_block, zone_block, pool_block = graph.pieces()
        supply = totals(pool_block, graph.capacity, graph.nodes) - totals(zone_block, base, graph.nodes)
        supply += totals(cohort_block, placed, graph.nodes)
        amounts = rising.at(rising.levels(cohort_block, supply)[cohort_block])
        routing = graph.route(base, amounts - placed, room)
        short_cohort, short_zone = routing.short_cohorts[graph.cell_cohort], routing.short_zones[graph.cell_zone]
        crossing, kept = _crossing_links(graph, routing), short_cohort == short_zone
        if kept.all() and not crossing.any():
            return amounts
        in_full = room * (short_cohort & ~short_zone)
        placed += totals(graph.cell_cohort, in_full, graph.cohorts)
        base = base + totals(graph.cell_zone, in_full, graph.zones)
        graph, room = graph.with_links(~crossing).with_cells(kept), room[kept]


def _crossing_links(graph: Graph, routing: Routing) -> Bools:
    crossing: Bools = routing.short_zones[graph.link_zone] != routing.short_pools[graph.link_pool]
    return crossing
