"""Programs in whole units or packs. Their work is limited by nodes, never by seconds, so any machine agrees."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array, sparray

from epora_core.model import Bools, Floats
from epora_core.planning.linear.solver import linear_program, run

# Up to this many whole columns are all searched. Beyond it, the rest stay where the fractional answer has them.
CORE = 48
NODES = 500
_DUST = 1e-6


class Found(NamedTuple):
    """The best answer met, or None, and a cost that no answer can go below."""

    x: Floats | None
    bound: float


def best_whole(
    cost: Floats,
    matrix: sparray,
    rows: tuple[Floats, Floats],
    columns: tuple[Floats, Floats],
    whole: Bools,
    start: Floats | None = None,
    *,
    nodes: int = NODES,
    close_enough: float = 0.0,
) -> Found:
    """Minimise cost·x as `linear_program` does, with the `whole` columns whole. Never worse than a feasible `start`.

    The search ends once no answer could be cheaper by more than `close_enough`.
    """
    highs = linear_program(cost, matrix, rows, columns)
    for tolerance in "primal_feasibility_tolerance", "dual_feasibility_tolerance":
        highs.setOptionValue(tolerance, 1e-7)
    if run(highs) != highspy.HighsModelStatus.kOptimal:
        return Found(start, -np.inf)
    solution = highs.getSolution()
    relaxed = np.array(solution.col_value)
    bound, close_enough = float(cost @ relaxed), max(close_enough, _DUST)
    if start is not None and cost @ start <= bound + close_enough:
        return Found(start, bound)
    rounded = np.where(whole, relaxed.round(), relaxed)
    if np.abs(rounded - relaxed).max() < 1e-9:
        return Found(rounded, bound)

    movable = whole & (columns[0] < columns[1])
    searched = core(relaxed, np.array(solution.col_dual), movable)
    free = np.flatnonzero(searched | ~whole)
    # Measured from the fractional answer, amounts are small, and HiGHS's tolerances mean the same at any scale.
    by_column = csc_array(matrix)
    taken = by_column @ rounded
    highs = linear_program(
        cost[free],
        by_column[:, free],
        (rows[0] - taken, rows[1] - taken),
        ((columns[0] - rounded)[free], (columns[1] - rounded)[free]),
        whole[free],
    )
    _limit(highs, nodes, close_enough)
    if start is not None and np.array_equal(start[whole & ~searched], rounded[whole & ~searched]):
        highs.setSolution(len(free), np.arange(len(free), dtype=np.int32), (start - rounded)[free])
    run(highs)
    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Found(start, bound)
    if searched.sum() == movable.sum():
        bound = max(bound, float(cost @ rounded + info.mip_dual_bound))
    x = rounded.copy()
    x[free] += highs.getSolution().col_value
    x[whole] = x[whole].round()
    return Found(x if start is None or cost @ x < cost @ start else start, bound)


def core(relaxed: Floats, prices: Floats, movable: Bools, size: int = CORE) -> Bools:
    """The columns worth a search: all that are fractional, then those that cost least to move."""
    fractional = movable & (np.abs(relaxed - relaxed.round()) > _DUST)
    order = np.lexsort((np.abs(prices).round(9), ~fractional, ~movable))
    chosen = np.zeros(len(relaxed), bool)
    chosen[order[: max(size, int(fractional.sum()) + size // 4)]] = True
    return chosen & movable


def _limit(highs: highspy.Highs, nodes: int, close_enough: float) -> None:
    options = {
        "mip_max_nodes": nodes,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": close_enough,
        "primal_feasibility_tolerance": 1e-7,
        "dual_feasibility_tolerance": 1e-7,
        # These do work that no node count limits, and add little to a search this small.
        "mip_allow_restart": False,
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_run_root_reduced_cost": False,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
