"""A linear program that is solved again and again with new bounds, each time from the last basis."""

from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Floats
from epora_core.planning.linear.solver import TOLERANCE, linear_program, optimum, run

_MANY_TIES = 2_000


class WarmProgram:
    """Minimise cost·x, with matrix·x ≥ lower and x ≥ 0. The first `bounded` variables cost nothing."""

    def __init__(self, cost: Floats, matrix: csr_array, lower: Floats, bounded: int) -> None:
        self._cost, self._matrix = cost, matrix
        self._least, self._most = np.zeros(len(cost)), np.full(len(cost), np.inf)
        # HiGHS's type stubs lack some methods.
        self._highs: Any = linear_program(cost, matrix, (lower, np.full(len(lower), np.inf)), (self._least, self._most))
        self._highs.setOptionValue("presolve", "off")
        # Thousands of variables that all cost nothing stall the simplex method, so their ties are broken.
        self._nudges = 0.01 * np.random.default_rng(0).random(bounded if bounded > _MANY_TIES else 0)
        self._set_costs(self._nudges)

    def solve(self, lower: Floats, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The optimum and the rows' prices, with new bounds on the first rows and the first variables."""
        highs, bounded = self._highs, len(least)
        highs.changeRowsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, np.full(len(lower), np.inf))
        moved = np.flatnonzero((least != self._least[:bounded]) | (most != self._most[:bounded])).astype(np.int32)
        highs.changeColsBounds(len(moved), moved, least[moved], most[moved])
        self._least[:bounded], self._most[:bounded] = least, most
        if len(self._nudges) and (found := self._with_nudges()):
            return found
        self._set_costs(0 * self._nudges)
        found = optimum(highs), np.array(highs.getSolution().row_dual)
        self._set_costs(self._nudges)
        return found

    def _with_nudges(self) -> tuple[Floats, Floats] | None:
        """The nudged optimum, if the true costs' prices for its basis prove it optimal for them too."""
        highs, fine = self._highs, highspy.HighsStatus.kOk
        if run(highs) != highspy.HighsModelStatus.kOptimal:
            return None
        listed, basic = highs.getBasicVariables()
        if listed != fine:
            return None
        # A basic row is listed by a negative number, and costs nothing.
        solved, prices = highs.getBasisTransposeSolve(self._cost[np.maximum(basic, 0)] * (basic >= 0))
        solution = np.array(highs.getSolution().col_value)
        margin = self._cost - prices @ self._matrix
        could_gain = np.where(margin > 0, solution > self._least, solution < self._most) & (np.abs(margin) > TOLERANCE)
        return (solution, prices) if solved == fine and prices.min() >= -TOLERANCE and not could_gain.any() else None

    def _set_costs(self, costs: Floats) -> None:
        if len(costs):
            self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
