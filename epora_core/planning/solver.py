"""The one place that calls HiGHS, so that its status is always checked."""

import highspy
import numpy as np
from scipy.sparse import csc_array, sparray

from epora_core.model import Floats
from epora_core.problems import SolverError


def linear_program(
    cost: Floats, matrix: sparray, rows: tuple[Floats, Floats], columns: tuple[Floats, Floats]
) -> highspy.Highs:
    """Minimise cost·x, with (lower, upper) bounds on the rows of matrix·x and on x."""
    by_column = csc_array(matrix)
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = by_column.shape
    program.col_cost_ = cost
    program.row_lower_, program.row_upper_ = rows
    program.col_lower_, program.col_upper_ = columns
    program.a_matrix_.start_ = by_column.indptr
    program.a_matrix_.index_ = by_column.indices
    program.a_matrix_.value_ = by_column.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the linear program")
    return highs


def optimum(highs: highspy.Highs) -> Floats:
    for _attempt in range(2):
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        # Presolve and stale bases can both misjudge a problem whose bounds are exactly tight.
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
    raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'")
