"""The least new supply that an ask needs, when overlapping groups make it more than a maximum flow.

Variables: the people served of each cohort in each *region* (a set of zones that is treated as one), the flow from
    each region to each set of pools, and each region's new supply.
Objective: minimise the new supply.
Constraints: each group and cohort gets what is asked, within its demand; a region's people are covered by its flows
    and its new supply; no set of pools gives more than it holds; and at most `most_served` are served.

It starts with one region. When its answer can't be routed, the regions split along the minimum cut. So it stays
small on a large map, and at worst it ends as LP (1) on the whole network, with the solver's basis kept throughout.
"""

import numpy as np
from scipy.sparse import block_array, csr_array

from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.flows.graph import Routing
from epora_core.planning.leximin.bounds import CELLS, Ask, Bounds, Cut
from epora_core.planning.linear.solver import incidence
from epora_core.planning.linear.warm_program import WarmProgram

# What it costs to build and solve a program at all, counted in variables.
_OVERHEAD = 2_000


class Regions:
    def __init__(self, bounds: Bounds, most_served: float) -> None:
        self._bounds, self._network = bounds, bounds.network
        network = bounds.network
        # Every coefficient is ±1, and in this unit the solver's tolerance is just above rounding error.
        self._unit = float(network.cohort_demand.sum()) / 1e5
        self._budget = 2 * (len(network.cell_zone) + len(network.link_zone))
        self._most_served = most_served
        self._build((np.diff(network.link_start) > 0).astype(np.int64), np.zeros(network.pools, np.int64))

    def solve(self, ask: Ask, groups: Floats, cohorts: Floats) -> tuple[Floats, float, Cut]:
        """For groups and cohorts that want this much beyond their cells: cohorts' amounts, the shortfall, its proof."""
        bounds, network, unit = self._bounds, self._network, self._unit
        room = totals(self._column_of_cell, bounds.high[CELLS] - ask[CELLS], len(self._cohort))
        cohort_room = totals(self._cohort, room, network.cohorts)
        cohorts = np.clip(cohorts, 0, cohort_room)
        groups = np.minimum(groups, network.group_cohorts @ cohort_room * (1 - 1e-15))
        base = totals(self._zone_region, network.by_zone(ask[CELLS]), self._regions)
        spread, alone = self._is_spread, ~self._is_spread[self._cohort]
        lower = np.concatenate(
            [groups, cohorts[spread] * (1 - 1e-15), base, [min(ask[CELLS].sum() - self._most_served, 0)]]
        )
        solution, prices = self._program.solve(lower / unit, cohorts[self._cohort] * alone / unit, room / unit)
        solution *= unit

        group_price, spread_price, region_price, _ = np.split(
            prices, np.cumsum([len(groups), spread.sum(), self._regions])
        )
        cohort_price = np.zeros(network.cohorts)
        cohort_price[spread] = spread_price
        gain = (group_price @ network.group_cohorts)[self._cohort] - region_price[self._region]
        cohort_price[self._cohort[alone]] = -gain[alone]
        cohort_price *= cohorts > 0
        served = self._trimmed(totals(self._cohort, solution[: len(room)], network.cohorts), groups, cohorts)
        cut = Cut.of(bounds, group_price, cohort_price, region_price[self._zone_region])
        return served, float(solution[-self._regions :].sum()), cut

    def split(self, routing: Routing) -> bool:
        """Part each piece of the minimum cut from the rest. False if the regions already do."""
        graph = self._network.graph
        _, zone_piece, pool_piece = graph.without_cells().with_links(routing.short_zones[graph.link_zone]).pieces()
        zones = _numbered(self._zone_region * graph.nodes + zone_piece * routing.short_zones)[1]
        pools = _numbered(self._pool_region * graph.nodes + pool_piece * routing.short_pools)[1]
        if zones.max() + pools.max() == self._zone_region.max() + self._pool_region.max():
            return False
        self._build(zones, pools)
        return True

    def _build(self, zone_region: Ints, pool_region: Ints) -> None:
        network = self._network
        self._budget -= _OVERHEAD
        if self._budget < 0:
            # Splitting has cost as much as the whole network would, so it stops here.
            zone_region, pool_region = np.arange(network.zones), np.arange(network.pools)
        self._zone_region, self._pool_region = _numbered(zone_region)[1], pool_region
        self._regions, depots = int(self._zone_region.max()) + 1, int(pool_region.max()) + 1
        columns, self._column_of_cell = _numbered(
            network.cell_cohort * self._regions + self._zone_region[network.cell_zone]
        )
        self._cohort, self._region = np.divmod(columns, self._regions)
        links = np.unique(self._zone_region[network.link_zone] * depots + pool_region[network.link_pool])
        self._budget -= len(columns) + len(links)
        # A cohort with one variable is bounded there, and needs no row.
        self._is_spread = np.bincount(self._cohort, minlength=network.cohorts) > 1
        by_cohort, regions = incidence(self._cohort, network.cohorts), np.arange(self._regions)
        everyone = np.full((1, len(columns)), -1.0 * np.isfinite(self._most_served))
        matrix = block_array(
            [
                [network.group_cohorts @ by_cohort, None, None],
                [by_cohort[self._is_spread], None, None],
                [
                    -incidence(self._region, self._regions),
                    incidence(links // depots, self._regions),
                    incidence(regions, self._regions),
                ],
                [csr_array(everyone), None, None],
                [None, -incidence(links % depots, depots), None],
            ]
        )
        rows, size = matrix.shape
        # Supply beyond all demand would only bring rounding error.
        capacity = np.minimum(totals(pool_region, network.capacity, depots), 2 * network.cohort_demand.sum())
        cost = np.append(np.zeros(size - self._regions), np.ones(self._regions))
        lower = np.append(np.zeros(rows - depots), -capacity / self._unit)
        self._program = WarmProgram(cost, csr_array(matrix), lower, len(columns))

    def _trimmed(self, served: Floats, groups: Floats, cohorts: Floats) -> Floats:
        """Serve no more than is asked, so that regions split only where it matters."""
        members, bounds = self._network.group_cohorts, self._bounds
        more = np.maximum(served - cohorts, 0)
        wanted = np.clip(ratio(groups - members @ cohorts, members @ more, 0), 0, 1)
        kept = np.zeros(len(more))
        np.maximum.at(kept, bounds.member_cohort, wanted[bounds.member_group])
        return cohorts + more * kept


def _numbered(keys: Ints) -> tuple[Ints, Ints]:
    return np.unique(keys, return_inverse=True)
