"""The floor: a share of an equal chance that everyone is planned, whatever their group.

Variables: the people served in each cell.
Objective: the leximin of the cells' chances of service.
Constraints: no cell's chance is above the floor's rate, and the people can be routed to supply in their reach.
"""

import numpy as np

from epora_core.model import Floats, Instance
from epora_core.planning.leximin.decomposition import fill_zones
from epora_core.planning.leximin.water_filling import Rising
from epora_core.planning.network import Network


def floor_rate(instance: Instance, added_supply: float = 0) -> float:
    """The share of each type's demand that the floor promises."""
    return instance.floor * min(1.0, (instance.supply_total + added_supply) / instance.demand_total)


def cell_floors(network: Network, rate: float) -> Floats:
    """`rate` of each cell's demand. Where too little is in reach for that, the lowest chance is as high as can be."""
    demand = network.cell_demand
    if not rate:
        return np.zeros(len(demand))
    rising = Rising(np.where(demand > 0, demand, 1), np.zeros(len(demand)), rate * demand)
    return fill_zones(network.graph, network.cell_zone, rising, np.zeros(network.zones))[0]
