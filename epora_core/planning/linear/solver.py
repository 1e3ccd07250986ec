"""The one place that calls HiGHS, so that its status is always checked and it can always be stopped."""

import threading

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array, sparray

from epora_core.model import Bools, Floats, Ints
from epora_core.problems import SolverError
from epora_core.progress import checkpoint

TOLERANCE = 1e-9


def incidence(owner: Ints, owners: int) -> csr_array:
    """The matrix that sums a vector's entries by their owner."""
    return csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), shape=(owners, len(owner)))


def linear_program(
    cost: Floats,
    matrix: sparray,
    rows: tuple[Floats, Floats],
    columns: tuple[Floats, Floats],
    whole: Bools | None = None,
) -> highspy.Highs:
    """Minimise cost·x, with (lower, upper) bounds on the rows of matrix·x and on x. `whole` marks integers."""
    by_column = csc_array(matrix)
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = by_column.shape
    program.col_cost_ = cost
    program.row_lower_, program.row_upper_ = rows
    program.col_lower_, program.col_upper_ = columns
    program.a_matrix_.start_ = by_column.indptr
    program.a_matrix_.index_ = by_column.indices
    program.a_matrix_.value_ = by_column.data
    if whole is not None:
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        program.integrality_ = [kinds[is_whole] for is_whole in whole.tolist()]
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("dual_feasibility_tolerance", TOLERANCE)
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the linear program")
    return highs


def optimum(highs: highspy.Highs) -> Floats:
    for _attempt in range(2):
        status = run(highs)
        if status == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        # Presolve and stale bases can both misjudge a problem whose bounds are exactly tight.
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
    raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'")


def run(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """Solve, stopping for Cancel or Ctrl-C. HiGHS hears neither, so it works on a thread while this one listens."""
    checkpoint()
    finished = threading.Event()
    failures: list[Exception] = []

    def work() -> None:
        try:
            highs.run()
        except Exception as error:
            failures.append(error)
        finally:
            finished.set()

    threading.Thread(target=work, name="HiGHS").start()
    try:
        while not finished.wait(0.05):
            checkpoint()
    except BaseException:
        _interrupt(highs)
        finished.wait()
        raise
    if failures:
        raise failures[0]
    return highs.getModelStatus()


def _interrupt(highs: highspy.Highs) -> None:
    # Subscribed only now, since a callback takes Python's lock at every pivot. Presolve heeds only the time limit.
    for callback in highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt:
        callback.subscribe(lambda event: event.interrupt())
    highs.setOptionValue("time_limit", 0.0)
