"""How many of each cohort can be served together: LP (1) reduced to one variable a cohort.

Reach enters as cuts. HiGHS proposes cohort totals, a maximum flow tries to route them, and where it can't,
its minimum cut becomes a new row. Rows and the solver's basis are kept from one aim to the next.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.network import Network, Routing
from epora_core.planning.solver import linear_program, optimum


@dataclass(frozen=True, eq=False)
class Level:
    """How high the open goals can be raised together, which can go no higher, and the cells in the way."""

    value: float
    stuck: Bools
    short_cells: Bools


class Frontier:
    """A goal is a row over the cohorts' served shares. Its level is the share of the goal that is met."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._level_column, self._extra_column = network.cohorts, network.cohorts + 1
        columns = network.cohorts + 2
        upper = np.append(np.ones(network.cohorts), [np.inf, 0])
        self._highs = linear_program(
            np.zeros(columns), csr_array((0, columns)), (np.empty(0), np.empty(0)), (np.zeros(columns), upper)
        )
        self._highs.setOptionValue("presolve", "off")
        self._goals = csr_array((0, network.cohorts))
        self._goal_rows = np.empty(0, np.int32)
        self._floor = np.empty(0)
        self._open = np.empty(0, bool)
        self._cuts: dict[bytes, tuple[int, Bools]] = {}
        self._people_unit = float(network.cohort_demand.sum())
        self.routing = network.route(np.zeros(network.cohorts))

    def add_goals(self, cohorts: csr_array, need: Floats) -> None:
        """Each new goal is to serve `need` people from its row of `cohorts`."""
        goals = csr_array(diags_array(1 / need) @ cohorts @ diags_array(self.network.cohort_demand))
        rows = []
        for start, end in zip(goals.indptr[:-1], goals.indptr[1:], strict=True):
            columns = np.append(goals.indices[start:end], self._level_column)
            rows.append(self._add_row(0, np.inf, columns, np.append(goals.data[start:end], -1)))
        self._goals = vstack([self._goals, goals], format="csr")
        self._goal_rows = np.append(self._goal_rows, rows).astype(np.int32)
        self._floor = np.append(self._floor, np.zeros(len(rows)))
        self._open = np.append(self._open, np.ones(len(rows), bool))

    def highest_level(self) -> Level:
        self._highs.changeColCost(self._level_column, -1)
        value = max(0.0, float(self._optimise()[0][self._level_column]))
        prices = np.abs(self._highs.getSolution().row_dual)
        short_cells = np.zeros(len(self.network.cell_zone), bool)
        for row, cells in self._cuts.values():
            if prices[row] > 1e-9:
                short_cells |= cells
        return Level(value, self._open & (prices[self._goal_rows] > 1e-7), short_cells)

    def raise_in_turn(self) -> None:
        """Leximin: raise the open goals together, hold those that get stuck, and go on with the rest."""
        while self._open.any():
            level = self.highest_level()
            for row in self._goal_rows[level.stuck]:
                self._highs.changeCoeff(int(row), self._level_column, 0)
            self._floor[level.stuck] = level.value
            self._open &= ~level.stuck
            # Holding goals at what was really routed keeps rounding from making the next aim infeasible.
            routed = ratio(self.routing.cohort_extra, self.network.cohort_demand, 0)
            self._floor = np.minimum(self._floor, self._goals @ routed)
            highs: Any = self._highs  # Its type stubs lack this method.
            count = len(self._floor)
            highs.changeRowsBounds(count, self._goal_rows, self._floor, np.full(count, np.inf))

    def highest_level_with_full_reach(self) -> float:
        """The level if everyone could reach every site, when total supply is the only cut."""
        self._limit_served(self.network.capacity.sum())
        self._highs.changeColCost(self._level_column, -1)
        return max(0.0, float(optimum(self._highs)[self._level_column]))

    def least_shortfall(self, level: float, most_served: float = np.inf) -> Floats:
        """Cohort totals that meet `level` with the fewest people left for new supply to serve.

        Call it on a fresh frontier, with a level that arrivals (and `most_served`) allow.
        """
        self._highs.changeColBounds(self._level_column, level, level)
        self._highs.changeColBounds(self._extra_column, 0, np.inf)
        self._highs.changeColCost(self._extra_column, 1)
        self._limit_served(most_served)
        return self._optimise(split_cuts=False)[1]

    def _limit_served(self, people: float) -> None:
        shares = self.network.cohort_demand / self._people_unit
        self._add_row(-np.inf, people / self._people_unit, np.arange(len(shares)), shares)

    def _optimise(self, split_cuts: bool = True) -> tuple[Floats, Floats]:
        while True:
            solution = optimum(self._highs)
            people = self._trimmed(solution) * self.network.cohort_demand
            self.routing = self.network.route(people)
            allowed = solution[self._extra_column] * self._people_unit + self.network.tolerance
            if self.routing.unrouted <= allowed or not self._add_cuts(self.routing, split_cuts):
                return solution, people

    def _trimmed(self, solution: Floats) -> Floats:
        """Serve no more than the goals ask, so that only the cuts that matter are found."""
        shares = np.clip(solution[: self.network.cohorts], 0, 1)
        asked = np.where(self._open, solution[self._level_column], self._floor)
        keep = np.zeros(len(shares))
        by_goal = np.minimum(ratio(asked, self._goals @ shares, 0), 1)
        np.maximum.at(keep, self._goals.indices, np.repeat(by_goal, np.diff(self._goals.indptr)))
        return shares * keep

    def _add_cuts(self, routing: Routing, split: bool) -> bool:
        """Short cohorts get at most the short pools' supply plus their own demand elsewhere."""
        network = self.network
        inside = routing.short_cohorts[network.cell_cohort] & routing.short_zones[network.cell_zone]
        if split:
            cohort_piece, _, pool_piece = network.components(routing.short_zones[network.link_zone], inside)
        else:
            cohort_piece, pool_piece = np.zeros(network.cohorts, int), np.zeros(network.pools, int)
        elsewhere = totals(network.cell_cohort[~inside], network.cell_demand[~inside], network.cohorts)
        known = len(self._cuts)
        for piece in np.unique(cohort_piece[routing.short_cohorts]):
            cohorts = routing.short_cohorts & (cohort_piece == piece)
            cells = inside & cohorts[network.cell_cohort]
            key = np.packbits(np.append(cohorts, cells)).tobytes()
            if key not in self._cuts:
                supply = network.capacity[routing.short_pools & (pool_piece == piece)].sum()
                demand = network.cohort_demand[cohorts]
                columns = np.append(np.flatnonzero(cohorts), self._extra_column)
                values = np.append(demand, -self._people_unit) / demand.sum()
                most = (supply + elsewhere[cohorts].sum()) / demand.sum()
                self._cuts[key] = self._add_row(-np.inf, most, columns, values), cells
        return len(self._cuts) > known

    def _add_row(self, lower: float, upper: float, columns: Ints, values: Floats) -> int:
        self._highs.addRow(lower, upper, len(columns), columns.astype(np.int32), values)
        return int(self._highs.getNumRow()) - 1


def group_frontier(network: Network, need: Floats) -> Frontier:
    """The frontier whose first highest level is s*."""
    frontier = Frontier(network)
    frontier.add_goals(network.group_cohorts, need)
    return frontier
