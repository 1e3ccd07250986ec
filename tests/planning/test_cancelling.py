"""Cancel and Ctrl-C stop the planner in every stage, and leave nothing running."""

import _thread
import threading

import highspy
import numpy as np
import pytest
from scipy.sparse import random_array

from benchmarks.instances import crossed
from epora_core.planning.flows import maxflow, mincost
from epora_core.planning.linear import solver
from epora_core.planning.plan import balanced_plan, paper_plan
from epora_core.progress import Cancelled, Progress


class CancelledIn(Progress):
    """Cancels just after a stage has begun, so that only the stage's own work can notice."""

    def __init__(self, words):
        super().__init__()
        self.words = words

    def stage(self, label, total=0):
        assert not self._cancelled, "the stage ran to its end"
        super().stage(label, total)
        if self.words in label:
            self.cancel()


def solvers_left():
    for thread in threading.enumerate():
        if thread.name == "HiGHS":
            thread.join(5)
    return [thread for thread in threading.enumerate() if thread.name == "HiGHS"]


@pytest.mark.parametrize(
    ("planner", "stage"),
    [(balanced_plan, "equity"), (balanced_plan, "Evening"), (balanced_plan, "travel"), (paper_plan, "paper")],
)
def test_every_stage_stops_and_spoils_no_later_plan(planner, stage):
    instance = crossed((3, 2), 30, 30, 4)
    expected = planner(instance).flow
    with pytest.raises(Cancelled):
        planner(instance, CancelledIn(stage))
    assert not solvers_left()
    assert planner(instance).flow.tolist() == expected.tolist()


@pytest.mark.parametrize(("module", "loop"), [(maxflow, "_push"), (mincost, "_improve")])
def test_a_compiled_search_stops_at_its_next_pause(monkeypatch, module, loop):
    progress, search, unfinished = Progress(), getattr(module, loop), []

    def cancelled_midway(*arguments):
        assert not unfinished, "it computed on"
        answer = search(*arguments)
        if answer is False or (answer is not True and answer >= 0):
            unfinished.append(answer)
            progress.cancel()
        return answer

    monkeypatch.setattr(module, "STEPS_AT_ONCE", maxflow.STEPS_AT_ONCE // 10**7)
    monkeypatch.setattr(module, loop, cancelled_midway)
    with pytest.raises(Cancelled):
        balanced_plan(crossed((2,), 400, 200, 6), progress)
    assert unfinished


@pytest.mark.parametrize("method", ["simplex", "ipm", "whole units"])
@pytest.mark.parametrize("stop", [Cancelled, KeyboardInterrupt])
def test_highs_is_stopped_inside_a_long_solve(method, stop):
    """Left alone, each of these programs takes HiGHS many seconds."""
    rng, size = np.random.default_rng(0), 150 if method == "whole units" else 2500
    matrix = random_array((size, 2 * size), density=15 / size, rng=rng)
    rows, columns = (np.full(size, -np.inf), np.full(size, 3.0)), (np.zeros(2 * size), np.ones(2 * size))
    whole = np.ones(2 * size, bool) if method == "whole units" else None
    highs = solver.linear_program(-rng.uniform(0.9, 1, 2 * size), matrix, rows, columns, whole)
    if whole is None:
        highs.setOptionValue("solver", method)
    progress, begun = Progress(), threading.Event()

    def once_at_work(_event):
        if not begun.is_set():
            begun.set()
            progress.cancel() if stop is Cancelled else _thread.interrupt_main()

    callbacks = {"simplex": highs.cbSimplexInterrupt, "ipm": highs.cbIpmInterrupt}
    callbacks.get(method, highs.cbMipInterrupt).subscribe(once_at_work)
    with pytest.raises(stop), progress.watching():
        solver.run(highs)
    assert highs.getModelStatus() in (highspy.HighsModelStatus.kInterrupt, highspy.HighsModelStatus.kTimeLimit)
    assert not solvers_left()
