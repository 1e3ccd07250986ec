"""An optimum of LP (1): how many people of each type to serve at each site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import eye_array

from epora_core.model import Floats, Instance, ratio, totals
from epora_core.planning.evenness import spread_evenly
from epora_core.planning.frontier import Frontier, group_frontier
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


def best_equity(instance: Instance) -> float:
    """s* alone, which is much quicker than a plan."""
    return group_frontier(Network(instance), instance.group_need).highest_level().value


def paper_plan(instance: Instance, progress: Progress = SILENT) -> Plan:
    progress.stage("Solving the paper's linear program")
    s_star, flow = solve_paper_lp(instance)
    return Plan(instance, Network(instance), s_star, _within_limits(instance, flow))


def balanced_plan(instance: Instance, progress: Progress = SILENT) -> Plan:
    """s*, then the next worst-off groups, then evenness across places, then the least travel."""
    progress.stage("Finding the best possible equity")
    network = Network(instance)
    frontier = group_frontier(network, instance.group_need)
    s_star = frontier.highest_level().value
    frontier.raise_in_turn()
    _share_out_the_rest(frontier)

    progress.stage("Evening out chances across places")
    cell_served, routing = spread_evenly(network, frontier.routing.cohort_extra)
    progress.stage("Cutting travel")
    link_flow = least_travel(network, link_distance(instance, network), routing.zone_base)

    type_served = ratio(cell_served, network.cell_demand, 0)[network.cell_of_type] * instance.types.demand
    type_part = ratio(type_served, network.by_zone(cell_served)[network.zone_of_type], 0)
    site_part = ratio(instance.sites.capacity, network.capacity[network.pool_of_site], 0)
    flow = link_flow[network.link_of_edge(instance)]
    flow *= type_part[instance.edge_type] * site_part[instance.edge_site]
    return Plan(instance, network, s_star, _within_limits(instance, flow))


def _share_out_the_rest(frontier: Frontier) -> None:
    """Raise the lowest chance of service among cohorts that the groups' totals leave open.

    These are people in no group, and the combinations within overlapping groups. No supply in reach of
    unserved demand is idle afterwards.
    """
    network = frontier.network
    groups = network.group_cohorts
    undecided = network.cohort_demand > 0
    undecided[groups.indices[groups.indptr[:-1][np.diff(groups.indptr) == 1]]] = False
    if undecided.any():
        frontier.add_goals(eye_array(network.cohorts, format="csr")[undecided], network.cohort_demand[undecided])
        frontier.raise_in_turn()


def _within_limits(instance: Instance, flow: Floats) -> Floats:
    """Remove solver rounding, so that no flow is negative and no type or site is overdrawn."""
    flow = np.where(flow > 1e-11 * instance.types.demand[instance.edge_type], flow, 0)
    for owner, limit in ((instance.edge_type, instance.types.demand), (instance.edge_site, instance.sites.capacity)):
        flow *= np.minimum(ratio(limit, totals(owner, flow, len(limit)), 1), 1)[owner]
    return flow
