"""Why s* is what it is: too few arrivals, too little supply, or supply out of reach."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from epora_core.model import Floats, Instance, Ints, totals
from epora_core.phrases import decimal, joined, people, percent
from epora_core.planning.frontier import Frontier
from epora_core.planning.plan import Plan, best_equity_with_full_reach

# Two values of s* closer than this are the same but for solver rounding.
SAME = 1e-7


@dataclass(frozen=True, eq=False)
class Bottleneck:
    limit: Literal["arrivals", "supply", "reach"]
    # s* with unlimited supply everywhere, and s* if everyone could reach every site.
    arrivals_ceiling: float
    supply_ceiling: float
    groups: Ints
    # For a limit of reach: where supply has run out, and where there is some that those places can't use.
    short_places: Ints
    spare_places: Ints
    sentences: tuple[str, ...]


def find_bottleneck(plan: Plan) -> Bottleneck:
    instance, network, s_star = plan.instance, plan.network, plan.s_star
    by_arrivals = float(instance.kappa.min())
    by_supply = best_equity_with_full_reach(instance, network)
    nowhere = np.empty(0, np.int64)
    if s_star >= by_arrivals - SAME:
        groups = np.flatnonzero(instance.kappa <= by_arrivals + SAME)
        sentences = _too_few_arrivals(instance, groups)
        return Bottleneck("arrivals", by_arrivals, by_supply, groups, nowhere, nowhere, sentences)
    level = Frontier(instance, network).highest_level()
    groups = np.flatnonzero(level.stuck)
    if s_star >= by_supply - SAME:
        sentences = _too_little_supply(instance, s_star)
        return Bottleneck("supply", by_arrivals, by_supply, groups, nowhere, nowhere, sentences)

    short = level.short_cells[network.cell_of_type] & (instance.types.demand > 0)
    contested = short @ instance.reach
    spare = totals(instance.sites.place, instance.sites.capacity * ~contested, len(instance.places))
    short_places = _largest_first(instance.by_place(instance.types.demand * short))
    spare_places, names = _largest_first(spare), instance.places.names
    sentences = (
        f"The limit is supply out of reach, for {joined(instance.groups.names[at] for at in groups)}. "
        f"In {joined(names[at] for at in short_places)}, {people(instance.types.demand[short].sum())} of "
        f"these people are expected, and the sites that they can reach hold enough for "
        f"{instance.sites.capacity[contested].sum():,}.",
        f"The supply for another {people(spare.sum())}, in {joined(names[at] for at in spare_places)}, is out "
        f"of their reach. If everyone could reach every site, s* would be {_apart(by_supply, s_star)} and "
        f"not {_apart(s_star, by_supply)}.",
    )
    return Bottleneck("reach", by_arrivals, by_supply, groups, short_places, spare_places, sentences)


def unserved_by_place(instance: Instance, served: Floats) -> tuple[Floats, Floats]:
    """Demand with nothing in reach, and demand that could reach supply but is rationed."""
    cut_off, demand = ~instance.has_supply_in_reach, instance.types.demand
    return instance.by_place(demand * cut_off), np.maximum(instance.by_place((demand - served) * ~cut_off), 0)


def _too_few_arrivals(instance: Instance, groups: Ints) -> tuple[str, ...]:
    first, names = groups[0], instance.groups.names
    who = f"the {joined(names[at] for at in groups)} group{'s' * (len(groups) > 1)}"
    if instance.group_demand[first] == 0:
        return (
            f"The limit is arrivals: nobody is expected from {who}, so no plan can serve any of that target.",
            "More supply won't help. Add the group's demand to the demand file, or remove its target.",
        )
    share = instance.group_demand[first] / instance.demand_total
    arithmetic = (
        f"{names[first]} makes up {percent(share, 2)} of arrivals against a target of "
        f"{percent(instance.groups.target[first], 2)}, so serving all {people(instance.group_demand[first])} "
        f"who come meets {decimal(instance.kappa[first])} of the target."
    )
    if instance.kappa[first] >= 1 - SAME:
        return f"Every target can be met in full. {arithmetic}", "Only arrivals keep s* from going higher."
    return f"The limit is too few arrivals from {who}. {arithmetic}", "Outreach helps; more supply doesn't."


def _too_little_supply(instance: Instance, s_star: float) -> tuple[str, ...]:
    scarcest = int(instance.kappa.argmin())
    return (
        f"{'Every target can be met in full. Beyond that, the' if s_star >= 1 - SAME else 'The'} limit is too "
        f"little supply: there is enough for {instance.supply_total:,} people, and "
        f"{people(instance.demand_total)} are expected. Moving supply or widening reach wouldn't raise s*.",
        f"More supply helps until s* reaches {decimal(instance.kappa[scarcest])}, when everyone who comes in "
        f"the {instance.groups.names[scarcest]} group would be served.",
    )


def _largest_first(amounts: Floats) -> Ints:
    return np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)]


def _apart(value: float, other: float) -> str:
    """With as many digits as it takes to tell the two apart."""
    return decimal(value, next((digits for digits in range(3, 7) if abs(value - other) > 10**-digits), 7))
