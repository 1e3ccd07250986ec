"""SAMP and SAMP-S, the paper's Algorithms 1 and 2."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.lottery import Seed
from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.guarantees import expected_served, theorem_1, theorem_2
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, Decide, Means, NotApplicable, Policy


class Samp(Policy):
    name = "samp"
    title = "Lottery"
    summary = "Holds a lottery at the plan's rates, and turns people away if the site drawn is empty."

    def __init__(self, plan: Plan, travel: float = 1) -> None:
        super().__init__(plan, travel)
        instance = plan.instance
        self._edges = np.flatnonzero(plan.flow)
        self._type, self._site = (instance.edge_type[self._edges], instance.edge_site[self._edges].astype(np.int32))
        self._chance = plan.flow[self._edges] * self.chance_per_planned_person()[self._type]
        self._start = np.searchsorted(self._type, np.arange(len(instance.types) + 1))
        self._threshold = np.concatenate([part.cumsum() for part in np.split(self._chance, self._start[1:-1])])

    def chance_per_planned_person(self) -> Floats:
        """By type: what turns a planned flow into the chance of drawing that site."""
        return ratio(1, self.plan.instance.types.demand, 0)

    def start(self, seed: Seed) -> Decide:
        stock = self.plan.instance.sites.capacity.copy()
        return lambda block: _decide(block.types, block.draws, self._start, self._site, self._threshold, stock)

    def exact_means(self, arrival_rates: Floats) -> Means:
        instance = self.plan.instance
        asked = arrival_rates[self._type] * self._chance
        site_rate = totals(self._site, asked, len(instance.sites))
        capacity = instance.sites.capacity
        by_site = np.where(capacity > 0, expected_served(site_rate, np.maximum(capacity, 1)), 0)
        served = asked * ratio(by_site, site_rate, 0)[self._site]
        away = float(served[instance.edge_is_away[self._edges]].sum())
        return Means(arrival_rates, totals(self._type, served, len(instance.types)), by_site, away)

    def guarantee(self) -> float | None:
        return theorem_1(self.plan.instance)


class SampS(Samp):
    name = "samp-s"
    title = "Boosted lottery"
    summary = "SAMP with boosted chances, for data in which each group is one kind of person in one place."

    def __init__(self, plan: Plan, travel: float = 1) -> None:
        groups = plan.instance.groups
        sizes = np.diff(groups.members.indptr)
        if (sizes != 1).any():
            odd = int(np.argmax(sizes != 1))
            raise NotApplicable(
                "it needs each group to be exactly one demand type (one kind of person in one place), "
                f"and {groups.names[odd]} covers {sizes[odd]:,}"
            )
        if plan.s_star <= 0:
            raise NotApplicable("its chances divide by s*, which is 0")
        super().__init__(plan, travel)

    def chance_per_planned_person(self) -> Floats:
        instance = self.plan.instance
        if not self._is_as_in_the_paper():
            # Trimming would undo the floor, and a boost that capped any chance would undo the catching up.
            chance = super().chance_per_planned_person()
            return chance * ratio(1, (chance * self.plan.by_type).max(), 1)
        # Trimming the plan to x_j = s*·λ·μ_j, then dividing by s*·max(λ_j, λ·μ_j), cancels s*.
        need = np.zeros(len(instance.types))
        np.maximum.at(need, instance.groups.members.indices, instance.group_need)
        return ratio(need, self.plan.by_type * np.maximum(instance.types.demand, need), 0)

    def guarantee(self) -> float | None:
        # Boosting every chance alike leaves no type with fewer served than under SAMP, so Theorem 1 carries over.
        return theorem_2(self.plan.instance, self.plan.s_star) if self._is_as_in_the_paper() else super().guarantee()

    def _is_as_in_the_paper(self) -> bool:
        return not (self.plan.instance.total_before or self.plan.instance.floor)


@compiled
def _decide(types: Ints, draws: Floats, start: Ints, sites: Ints, threshold: Floats, stock: Ints) -> Ints:
    chosen = np.full(len(types), TURNED_AWAY, np.int32)
    for person in range(len(types)):
        first, end = start[types[person]], start[types[person] + 1]
        drawn = first
        for edge in range(first, end):
            drawn += draws[person] >= threshold[np.uint64(edge)]
        if drawn < end and stock[sites[drawn]] > 0:
            stock[sites[drawn]] -= 1
            chosen[person] = sites[drawn]
    return chosen
