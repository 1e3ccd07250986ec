"""Whether an ask can be served, and if not, by how much it falls short and why."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epora_core.model import Floats
from epora_core.planning.flows.graph import Routing
from epora_core.planning.leximin.bounds import CELLS, GROUPS, Ask, Bounds, Cut
from epora_core.planning.remedies.least_supply import Regions


@dataclass(frozen=True, eq=False)
class Shortfall:
    """The way to meet an ask that leaves the fewest people without supply. `extra` is by cohort, beyond its cells."""

    extra: Floats
    people: float
    cut: Cut
    # None while the answer is only that of the regions, which may make reach look better than it is.
    routing: Routing | None


class Shortfalls:
    def __init__(self, bounds: Bounds, most_served: float = np.inf) -> None:
        self.bounds, self._most_served = bounds, most_served
        self._is_one_cohort = np.diff(bounds.network.group_cohorts.indptr) == 1

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self.bounds, self._most_served)

    def at_least(self, ask: Ask) -> Shortfall:
        """A shortfall that is no more than the true one."""
        bounds, members = self.bounds, self.bounds.network.group_cohorts
        groups, cohorts = bounds.beyond_cells(ask)
        # A group of one cohort just asks for that cohort. If no other group wants more, a flow settles it.
        lone = np.flatnonzero(self._is_one_cohort)
        own, extra = members.indices[members.indptr[lone]], np.maximum(cohorts, 0)
        np.maximum.at(extra, own, groups[lone])
        if (groups - members @ extra > 1e-13 * ask[GROUPS]).any():
            return Shortfall(*self._regions.solve(ask, groups, cohorts), None)
        routing = bounds.route(ask, extra)
        group_price, cohort_price = np.zeros(len(groups)), routing.short_cohorts.astype(float)
        asks_most = np.flatnonzero((groups[lone] >= extra[own]) & (groups[lone] > cohorts[own]))
        own, first = np.unique(own[asks_most], return_index=True)
        group_price[lone[asks_most[first]]], cohort_price[own] = cohort_price[own], 0
        cut = Cut.of(bounds, group_price, cohort_price, routing.short_zones.astype(float))
        return Shortfall(extra, routing.unrouted, cut, routing)

    def sharpen(self, ask: Ask, found: Shortfall) -> bool:
        """Whether `found` was too low, in which case asking again gives a truer answer."""
        if found.routing:
            return False
        bounds = self.bounds
        routing = bounds.route(ask, found.extra, bounds.network.graph)
        wanted = [np.zeros(len(ask[GROUPS])), bounds.network.by_cohort(ask[CELLS]) + found.extra, ask[CELLS]]
        cut = Cut.of(bounds, wanted[GROUPS], routing.short_cohorts.astype(float), routing.short_zones.astype(float))
        excess, noise = cut.excess(wanted)
        return excess[excess > noise].sum() > found.people * (1 + 1e-9) and self._regions.split(routing)

    def exactly(self, ask: Ask) -> Shortfall:
        while self.sharpen(ask, found := self.at_least(ask)):
            pass
        return found
