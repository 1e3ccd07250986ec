"""What is settled so far about a plan, and the cuts that show when more is asked than can be served."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Bools, Floats, Ints, totals
from epora_core.planning.flows.graph import Graph, Routing
from epora_core.planning.flows.maxflow import pieces
from epora_core.planning.network import Network

# The tiers in which people are counted. An *ask* is the least to be served in each, as a list of three arrays.
GROUPS, COHORTS, CELLS = range(3)
Ask = list[Floats]
# Prices that are closer than this are equal but for rounding.
SAME_PRICE = 1e-9


class Bounds:
    """The least and the most that each group, cohort and cell may yet be served, and the links still of use."""

    def __init__(self, network: Network, cell_floor: Floats) -> None:
        self.network, self.graph = network, network.graph
        self.low, self.high = self._summed(cell_floor.copy()), self._summed(network.cell_demand.copy())
        members = network.group_cohorts
        self.member_group = np.repeat(np.arange(members.shape[0]), np.diff(members.indptr))
        self.member_cohort = members.indices

    def is_open(self, tier: int) -> Bools:
        return self.low[tier] < self.high[tier]

    def beyond_cells(self, ask: Ask) -> tuple[Floats, Floats]:
        """What the groups and the cohorts ask for, over what their cells do."""
        groups, cohorts, _ = self._summed(ask[CELLS])
        return ask[GROUPS] - groups, ask[COHORTS] - cohorts

    def route(self, ask: Ask, cohort_extra: Floats, graph: Graph | None = None) -> Routing:
        return (graph or self.graph).route(
            self.network.by_zone(ask[CELLS]), cohort_extra, self.high[CELLS] - ask[CELLS]
        )

    def pieces(self, groups: Bools | None = None, cells: Bools | bool = True, links: Bools | None = None) -> Ints:
        """Label the graph's nodes, and after them the groups, by the piece that these, or all, hold together."""
        groups = np.ones(len(self.low[GROUPS]), bool) if groups is None else groups
        graph = self.graph if links is None else self.graph.with_links(links)
        tails, heads = graph.with_cells(cells & self.is_open(CELLS)).joins()
        has_room = self.network.by_cohort(self.high[CELLS] - self.low[CELLS]) > 0
        joined = groups[self.member_group] & has_room[self.member_cohort]
        tails = np.concatenate([tails, self.member_cohort[joined]])
        heads = np.concatenate([heads, self.graph.nodes + self.member_group[joined]])
        return pieces(tails, heads, self.graph.nodes + len(groups))

    def nodes_of(self, tier: int) -> Ints:
        """Where each of a tier's entries stands among the labels of `pieces`. A cell stands with its zone."""
        if tier == CELLS:
            return self.graph.cohorts + self.graph.cell_zone
        return np.arange(len(self.low[tier])) + (self.graph.nodes if tier == GROUPS else 0)

    def hold(self, cut: "Cut") -> None:
        """The cut has no slack left: what it prices can rise no further, and what it counts on is served in full."""
        for tier, price in enumerate(cut.prices):
            self.high[tier] = np.where(price > 0, self.low[tier], self.high[tier])
        self.low[CELLS] = np.where(cut.cell_gain > 0, self.high[CELLS], self.low[CELLS])
        graph = self.graph
        self.graph = graph.with_links(cut.zone_price[graph.link_zone] >= cut.pool_price[graph.link_pool] - SAME_PRICE)

    def tighten(self) -> None:
        """Pass the bounds down from groups to cells and back up, since each total is the sum of its parts."""
        cells = np.arange(len(self.graph.cell_cohort))
        steps = [(GROUPS, self.member_group, self.member_cohort), (COHORTS, self.graph.cell_cohort, cells)]
        for tier, whole, part in steps:
            low, high, count = self.low[tier + 1], self.high[tier + 1], len(self.low[tier])
            most, least = totals(whole, high[part], count), totals(whole, low[part], count)
            spare, lacking = _unless_noise(most - self.low[tier], most), _unless_noise(self.high[tier] - least, least)
            floors, ceilings = high[part] - spare[whole], low[part] + lacking[whole]
            np.maximum.at(low, part, floors)
            np.minimum.at(high, part, ceilings)
            self._close_slivers(tier + 1)
        for tier, whole, part in reversed(steps):
            count = len(self.low[tier])
            self.low[tier] = np.maximum(self.low[tier], totals(whole, self.low[tier + 1][part], count))
            self.high[tier] = np.minimum(self.high[tier], totals(whole, self.high[tier + 1][part], count))
            self._close_slivers(tier)

    def forget_groups(self) -> None:
        """Once the cohorts are settled, their totals stand for the groups'."""
        self.member_group = self.member_cohort = np.empty(0, np.int64)
        self.low[GROUPS] = self.high[GROUPS] = np.zeros(len(self.low[GROUPS]))

    def _close_slivers(self, tier: int) -> None:
        low, high = self.low[tier], self.high[tier]
        self.high[tier] = np.where(high - low > 1e-13 * high, high, low)

    def _summed(self, cells: Floats) -> Ask:
        cohorts = self.network.by_cohort(cells)
        return [self.network.group_cohorts @ cohorts, cohorts, cells]


@dataclass(frozen=True, eq=False)
class Cut:
    """Prices that prove a limit: what is asked can't be worth more than the supply and the demand that could meet it.

    Any prices of 0 or more give a true limit, so a solver's rounding can't make a false one. A minimum cut is the
    case where they are all 0 or 1. `price` is by node, as in `Bounds.pieces`; the pools' follow from the zones'.
    """

    bounds: Bounds
    price: Floats

    @classmethod
    def of(cls, bounds: Bounds, groups: Floats, cohorts: Floats, zones: Floats) -> "Cut":
        price = np.concatenate([cohorts, zones, np.zeros(len(bounds.graph.capacity)), groups])
        return cls(bounds, np.where(price > SAME_PRICE, price, 0))

    @cached_property
    def zone_price(self) -> Floats:
        return self.bounds.graph.by_kind(self.price)[1]

    @cached_property
    def pool_price(self) -> Floats:
        graph = self.bounds.graph
        price = np.zeros(len(graph.capacity))
        np.maximum.at(price, graph.link_pool, self.zone_price[graph.link_zone])
        return price

    @cached_property
    def cell_worth(self) -> Floats:
        """What one more person served in each cell does for the groups and the cohort that they belong to."""
        graph, members = self.bounds.graph, self.bounds.network.group_cohorts
        worth: Floats = self.price[: graph.cohorts] + self.price[graph.nodes :] @ members
        return worth[graph.cell_cohort]

    @cached_property
    def cell_gain(self) -> Floats:
        """That worth, less the price of the supply that the person takes."""
        gain = self.cell_worth - self.zone_price[self.bounds.graph.cell_zone]
        return np.where(np.abs(gain) > SAME_PRICE, gain, 0)

    @cached_property
    def prices(self) -> list[Floats]:
        """By tier, how much of the cut one more person asked takes up."""
        graph = self.bounds.graph
        return [self.price[graph.nodes :], self.price[: graph.cohorts], np.maximum(-self.cell_gain, 0)]

    @cached_property
    def part(self) -> Ints:
        """By node, the parts that share nothing. Each is a limit by itself."""
        graph, priced = self.bounds.graph, self.zone_price > 0
        cells = priced[graph.cell_zone] & (self.cell_worth > 0)
        return self.bounds.pieces(self.prices[GROUPS] > 0, cells, priced[graph.link_zone])

    def excess(self, ask: Ask) -> tuple[Floats, Floats]:
        """By part: how far the ask is over the limit, and how much of that could be rounding."""
        bounds, network = self.bounds, self.bounds.network
        groups, cohorts = bounds.beyond_cells(ask)
        gains = network.by_cohort(np.maximum(self.cell_gain, 0) * (bounds.high[CELLS] - ask[CELLS]))
        taken, supply = self.zone_price * network.by_zone(ask[CELLS]), self.pool_price * network.capacity
        group_price, cohort_price, _ = self.prices
        over = np.concatenate([cohort_price * cohorts - gains, taken, -supply, group_price * groups])
        size = np.concatenate([cohort_price * ask[COHORTS], taken, supply, group_price * ask[GROUPS]])
        return totals(self.part, over, len(over)), 1e-13 * totals(self.part, size, len(size))


def families(members: csr_array) -> list[Ints]:
    """Sort the groups into families that don't overlap, such as an attribute's: each cohort's group, or −1."""
    found: list[Ints] = []
    for group in range(members.shape[0]):
        cohorts = members.indices[members.indptr[group] : members.indptr[group + 1]]
        family = next((owner for owner in found if (owner[cohorts] < 0).all()), None)
        if family is None:
            found.append(family := np.full(members.shape[1], -1))
        family[cohorts] = group
    return found


def _unless_noise(amounts: Floats, scale: Floats) -> Floats:
    return np.where(amounts > 1e-14 * scale, amounts, 0)
