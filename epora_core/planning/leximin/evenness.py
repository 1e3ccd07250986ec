"""Spread each cohort's total as evenly across zones as reach allows.

Variables: the people served in each cell.
Objective: the leximin of a cell's chance of service ÷ its cohort's.
Constraints: each cohort's total stands, each cell is between its floor and its demand, and the people can be routed.

Picture all cells filling at once, in proportion to their even shares. The guess stops a cell when its zone's supply
runs out or its cohort is complete. Only a stop that is needed to keep room for another cohort takes a new step.
"""

import numpy as np

from epora_core.model import Floats, Ints, ratio
from epora_core.planning.leximin.bounds import CELLS, COHORTS
from epora_core.planning.leximin.decomposition import fill_zones
from epora_core.planning.leximin.frontier import Frontier
from epora_core.planning.leximin.water_filling import Rising, fill_blocks


def spread_evenly(frontier: Frontier) -> Floats:
    """People served in each cell, once the cohorts' totals are settled."""
    network, bounds = frontier.network, frontier.bounds
    served, dust = bounds.low[COHORTS].copy(), network.tolerance * 1e-3
    bounds.forget_groups()

    def guess(rising: Rising) -> Floats:
        cells = np.flatnonzero(bounds.is_open(CELLS))
        amounts = rising.low.copy()
        amounts[cells] = 0
        base, left = network.by_zone(amounts), served - network.by_cohort(amounts)
        filling = Rising(rising.weight[cells], rising.low[cells], rising.high[cells])
        blocks: list[tuple[Ints, Floats]] = [(network.cell_cohort[cells], left)]
        # Zones that share supply form blocks, which shift as cohorts complete. Repeat until the two agree.
        for _ in range(network.cohorts + 2):
            stops = fill_blocks(filling, blocks, dust)
            until_complete = filling.up_to(filling.at(stops[0]))
            amounts[cells], block, supply = fill_zones(bounds.graph, network.cell_zone[cells], until_complete, base)
            if np.abs(amounts[cells] - filling.at(np.minimum.reduce(stops))).max() <= 10 * dust:
                break
            blocks[1:] = [(block, supply)]
        return amounts

    even_share = ratio(served, network.cohort_demand, 0)[network.cell_cohort] * network.cell_demand
    frontier.raise_in_turn(CELLS, even_share, guess)
    return bounds.low[CELLS]
