"""Why s* is what it is: too few arrivals, too little supply, or supply out of reach."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Bools, Floats, Instance, Ints, ratio, totals
from epora_core.model.folding import fold
from epora_core.planning.floors import cell_floors, floor_rate
from epora_core.planning.leximin.frontier import Frontier
from epora_core.planning.plan import Plan, best_equity, best_equity_with_full_reach
from epora_core.planning.remedies.outreach import Outreach
from epora_core.planning.travel import fewest_away

# Two values of s* closer than this are the same but for solver rounding.
SAME = 1e-7


@dataclass(frozen=True, eq=False)
class Bottleneck:
    limit: Literal["arrivals", "supply", "reach"]
    groups: Ints
    # s* with unlimited supply everywhere, if everyone could reach every site that they may use, and with no floor.
    arrivals_ceiling: float
    supply_ceiling: float
    without_floor: float
    # Even when as many as possible are served: the supply that goes unused, and the people refused.
    idle: float
    refused: float
    # The share sent to another location if the same people of each group were served, but unevenly across places.
    uneven_share_away: float
    # For a limit of arrivals: whether outreach raises s*, can't since supply binds too, or can't at any turnout.
    outreach: Literal["helps", "needs supply", "impossible"] | None = None
    # For a limit of reach: where supply has run out, with the demand there and the supply in its reach, and where
    # there is some that those places can't use.
    short_places: Ints = field(default_factory=lambda: np.arange(0))
    short_demand: float = 0
    short_supply: int = 0
    spare_places: Ints = field(default_factory=lambda: np.arange(0))
    spare_supply: int = 0
    # Where not everyone may use every resource: those that the people who are short of supply may use.
    short_resources: tuple[str, ...] = ()


def find_bottleneck(plan: Plan) -> Bottleneck:
    instance, network, s_star = plan.instance, plan.network, plan.s_star
    by_arrivals = float(instance.kappa.min())
    is_at_ceiling = s_star >= by_arrivals * (1 - SAME)
    refused = max(instance.demand_total - float(plan.flow.sum()), 0) if plan.is_balanced else network.least_refused()
    found = Bottleneck(
        "arrivals",
        np.flatnonzero(instance.kappa <= by_arrivals * (1 + SAME)),
        by_arrivals,
        _with_full_reach(plan),
        best_equity(replace(instance, floor=0.0), network) if instance.floor and not is_at_ceiling else s_star,
        max(instance.supply_total - instance.demand_total + refused, 0),
        refused,
        _uneven_share_away(plan),
    )
    if is_at_ceiling:
        outreach, step = Outreach(instance, network), by_arrivals * (1 + 1e-4)
        if not by_arrivals or outreach.factors(step) is None:
            return replace(found, outreach="impossible")
        return replace(found, outreach="helps" if outreach.reaches(step) else "needs supply")
    level = plan.level or Frontier(instance, network).highest_level()
    found = replace(found, limit="supply", groups=np.flatnonzero(level.stuck))
    short = level.short_cells[network.cell_of_type] & (instance.types.demand > 0)
    contested, sites = short @ instance.reach, instance.sites
    if instance.eligible:
        usable = (name for name in dict.fromkeys(sites.resources) if (may_use(instance, name) & short).any())
        found = replace(found, short_resources=tuple(usable))
    if s_star >= found.supply_ceiling * (1 - SAME):
        return found
    wanted = np.isin(sites.resources, found.short_resources) if instance.eligible else True
    spare = sites.capacity * ~contested * wanted
    return replace(
        found,
        limit="reach",
        short_places=_largest_first(instance.by_place(instance.types.demand * short)),
        short_demand=float(instance.types.demand[short].sum()),
        short_supply=int(sites.capacity[contested].sum()),
        spare_places=_largest_first(totals(sites.place, spare, len(instance.places))),
        spare_supply=int(spare.sum()),
    )


def may_use(instance: Instance, resource: str) -> Bools:
    """By type."""
    return instance.eligible.get(fold(resource), np.ones(len(instance.types), bool))


def _with_full_reach(plan: Plan) -> float:
    """Reach doesn't change who may use what, so each resource is one site that all who may use it can get to."""
    instance = plan.instance
    if not instance.eligible:
        return best_equity_with_full_reach(plan)
    names, first, resource = np.unique(instance.sites.resources, return_index=True, return_inverse=True)
    capacity = totals(resource, instance.sites.capacity, len(names)).astype(np.int64)
    reach = csr_array(np.column_stack([may_use(instance, name) for name in names]))
    sites = replace(instance.sites.take(first), capacity=capacity)
    return best_equity(replace(instance, sites=sites, reach=reach, in_range=None))


def unserved_by_place(instance: Instance, served: Floats) -> tuple[Floats, Floats]:
    """Demand with nothing in reach, and demand that could reach supply but is rationed."""
    cut_off, demand = ~instance.has_supply_in_reach, instance.types.demand
    return instance.by_place(demand * cut_off), np.maximum(instance.by_place((demand - served) * ~cut_off), 0)


def _uneven_share_away(plan: Plan) -> float:
    instance, network = plan.instance, plan.network
    if not plan.is_balanced or not plan.share_away > 0 or network.link_is_away.all():
        return plan.share_away
    served = totals(network.cohort_of_type, plan.by_type, network.cohorts)
    away = fewest_away(network, cell_floors(network, floor_rate(instance)), served)
    return float(ratio(away, served.sum()))


def _largest_first(amounts: Floats) -> Ints:
    return np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)]
