"""The national example: s*, the plan and the whole command, against SciPy on LP (1) as the paper writes it."""

import math
from collections.abc import Callable

from scipy.optimize import linprog

from benchmarks.measuring import Row, Tables, command, medians, seconds, verdict
from epora_core import example, solve
from epora_core.model import Instance
from epora_core.planning.paper_lp import paper_lp
from epora_core.planning.plan import balanced_plan, best_equity


def measure() -> Tables:
    result = solve(example("national"))
    instance, whole = result.instance, ("solve", "--example", "national", "--json")
    scipy = _scipy_solver(instance, result.s_star)
    command(*whole)
    took = medians(
        {
            "interior": lambda: scipy("highs-ipm", math.inf),
            "s*": lambda: best_equity(instance),
            "plan": lambda: balanced_plan(instance),
            "command": lambda: command(*whole),
        },
        3,
    )
    # Only the faster method matters, so the default one is stopped once it has clearly lost.
    limit = 3 * took["interior"]
    default = seconds(lambda: scipy("highs", limit))
    bare = min(default, took["interior"])

    def row(work: str, time: float, target: str = "") -> Row:
        return {"work": work, "seconds": f"{time:.2f}", "speed against SciPy": f"{bare / time:.1f}×", "target": target}

    yield (
        f"Solving the national example ({instance.reach.nnz:,} edges)",
        [
            row("SciPy, interior point", took["interior"]),
            row("SciPy, default method" + " (stopped unfinished)" * (default >= limit), default),
            row("s*", took["s*"], verdict("5×", bare >= 5 * took["s*"])),
            row("the balanced plan", took["plan"]),
            row("`epora solve --json`, start to finish", took["command"], verdict("1×", bare >= took["command"])),
        ],
    )
    starts = [("--version",), ("solve", "--example", "minnesota"), ("run", "--example", "minnesota")]
    command(*starts[-1])
    took = medians({" ".join(line): _later(line) for line in starts}, 3)
    yield "Start-up", [{"command": f"`epora {line}`", "seconds": f"{time:.2f}"} for line, time in took.items()]


def _later(line: tuple[str, ...]) -> Callable[[], object]:
    return lambda: command(*line)


def _scipy_solver(instance: Instance, s_star: float) -> Callable[[str, float], None]:
    """The matrices are built beforehand, so only the solve is timed. Its answer must equal ours."""
    cost, matrix, upper = paper_lp(instance)

    def solver(method: str, limit: float) -> None:
        solved = linprog(cost, matrix, upper, method=method, options={"time_limit": limit})
        timed_out = solved.status == 1
        if not (timed_out or math.isclose(solved.x[-1], s_star, rel_tol=1e-6)):
            raise RuntimeError(f"SciPy's {method} gave {solved.x[-1]}, against an s* of {s_star}")

    return solver
