"""The plan: how many people of each type to serve at each site. It is an optimum of Xu and Xu's LP (1).

Variables: x[i, j] ≥ 0, the people of type j served at site i, for each edge; and s.
Objective: maximise s. The balanced plan then takes, in turn, the leximin of the groups' coverage, of the cohorts'
    chances of service and of each cohort's chance across zones, and last the least travel.
Constraints: floor[j] ≤ Σ_i x[i, j] ≤ demand[j] for each type; Σ_j x[i, j] ≤ capacity[i] for each site; and
    served_before[g] + Σ_{j in g} Σ_i x[i, j] ≥ s × need[g] for each group.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Floats, Instance, Sites, Types, ratio, totals
from epora_core.planning.floors import cell_floors, floor_rate
from epora_core.planning.leximin.bounds import COHORTS, families
from epora_core.planning.leximin.evenness import spread_evenly
from epora_core.planning.leximin.frontier import Frontier, Level
from epora_core.planning.network import Network
from epora_core.planning.paper_lp import solve_paper_lp
from epora_core.planning.travel import least_travel, link_distance
from epora_core.progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class Plan:
    instance: Instance
    network: Network
    s_star: float
    # Expected people on each edge, in the order of `instance.reach`.
    flow: Floats
    is_balanced: bool = True
    # What holds s* down, where the planner has found that on its way.
    level: Level | None = None

    @cached_property
    def by_type(self) -> Floats:
        return totals(self.instance.edge_type, self.flow, len(self.instance.types))

    @cached_property
    def by_site(self) -> Floats:
        return totals(self.instance.edge_site, self.flow, len(self.instance.sites))

    @cached_property
    def by_group(self) -> Floats:
        return self.instance.groups.members @ self.by_type

    @property
    def share_away(self) -> float:
        return float(ratio(self.flow[self.instance.edge_is_away].sum(), self.flow.sum()))


def best_equity(instance: Instance, like: Network | None = None) -> float:
    """s* alone, which is much quicker than a plan. `like` is the network of an instance with other amounts."""
    return Frontier(instance, like.holding(instance) if like else Network(instance)).highest_level().value


def best_equity_with_full_reach(plan: Plan) -> float:
    """s* if everyone could reach every site. That is one site, and one type a cohort."""
    instance, network = plan.instance, plan.network
    if not instance.floor and _takes_all_supply(plan):
        return plan.s_star
    home, spot = np.zeros(network.cohorts, np.int64), np.zeros(network.cohorts)
    pooled = replace(
        instance,
        sites=Sites(home[:1], ("",), ("",), np.array([instance.supply_total]), spot[:1], spot[:1]),
        types=Types(home, {}, network.cohort_demand, spot, spot),
        groups=replace(instance.groups, members=network.group_cohorts),
        reach=csr_array(np.ones((network.cohorts, 1), bool)),
        watched=None,
    )
    return best_equity(pooled)


def planned_totals(instance: Instance) -> tuple[Floats, float]:
    """The balanced plan's people by group and in all, without the work of saying where."""
    frontier = Frontier(instance, Network(instance))
    frontier.raise_groups()
    frontier.share_out_the_rest()
    served = frontier.bounds.low[COHORTS]
    return frontier.network.group_cohorts @ served, float(served.sum())


def paper_plan(instance: Instance, progress: Progress = SILENT) -> Plan:
    progress.stage("Solving the paper's linear program")
    network = Network(instance)
    with progress.watching():
        s_star, flow = solve_paper_lp(instance, _by_type(instance, network, cell_floors(network, floor_rate(instance))))
    return Plan(instance, network, s_star, _within_limits(instance, flow), is_balanced=False)


def balanced_plan(instance: Instance, progress: Progress = SILENT) -> Plan:
    """The floor, then s*, then the next worst-off groups, then evenness across places, then the least travel."""
    with progress.watching():
        progress.stage("Finding the best possible equity")
        network = Network(instance)
        frontier = Frontier(instance, network)
        level = frontier.highest_level()
        frontier.raise_groups()
        frontier.share_out_the_rest()
        progress.stage("Evening out chances across places")
        cell_served = spread_evenly(frontier)
        progress.stage("Cutting travel")
        link_flow = least_travel(network, link_distance(instance, network), network.by_zone(cell_served))

    type_served = _by_type(instance, network, cell_served)
    type_part = ratio(type_served, network.by_zone(cell_served)[network.zone_of_type], 0)
    site_part = ratio(instance.sites.capacity, network.capacity[network.pool_of_site], 0)
    flow = link_flow[network.link_of_edge(instance)]
    flow *= type_part[instance.edge_type] * site_part[instance.edge_site]
    return Plan(instance, network, level.value, _within_limits(instance, flow), level=level)


def _takes_all_supply(plan: Plan) -> bool:
    """Whether groups that don't overlap need every unit between them for s*."""
    instance = plan.instance
    asked = np.maximum(plan.s_star * instance.group_need - instance.group_before, 0)
    most = max(asked[np.unique(owner[owner >= 0])].sum() for owner in families(plan.network.group_cohorts))
    return bool(most >= instance.supply_total * (1 - 1e-12))


def _by_type(instance: Instance, network: Network, cell_amounts: Floats) -> Floats:
    return ratio(cell_amounts, network.cell_demand, 0)[network.cell_of_type] * instance.types.demand


def _within_limits(instance: Instance, flow: Floats) -> Floats:
    """Remove solver rounding, so that no flow is negative and no type or site is overdrawn."""
    flow = np.where(flow > 1e-11 * instance.types.demand[instance.edge_type], flow, 0)
    for owner, limit in ((instance.edge_type, instance.types.demand), (instance.edge_site, instance.sites.capacity)):
        flow *= np.minimum(ratio(limit, totals(owner, flow, len(limit)), 1), 1)[owner]
    return flow
