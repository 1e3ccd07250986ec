"""The national example against SciPy on LP (1) as the paper writes it, and large inputs against the examples."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path

from scipy.optimize import linprog

from benchmarks.large_files import example_tables, flags, scattered, split_further, write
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
    yield from large_inputs()


def large_inputs() -> Tables:
    """Whole `epora solve` commands, remedies included."""
    plain, ages = example_tables("minnesota"), {"age": 20, "sex": 2}
    minnesotas = {
        "Minnesota": plain,
        "20 combinations": split_further(plain, {"age": 2, "sex": 2}),
        "200 combinations": split_further(plain, ages),
        "2,000 combinations": split_further(plain, ages | {"income": 10}),
        "a target for each county": split_further(plain, {}, by_county=True),
        "200 combinations and a target for each county": split_further(plain, ages, by_county=True),
        "20 groups": split_further(plain, {"age": 15}),
        "200 groups": split_further(plain, {"age": 195}),
    }
    with tempfile.TemporaryDirectory() as folder:
        lines: dict[str, tuple[object, ...]] = {"the national example": ("--example", "national")}
        for name, tables in minnesotas.items():
            lines[name] = *flags(write(Path(folder, name), tables)), "--scarcity", 2
        for name, points in ("2,000 points", 2_000), ("20,000 points, 1.4 million edges", 20_000):
            lines[name] = *flags(write(Path(folder, name), scattered(points))), "--reach", "20km"
        command("solve", *lines["20 groups"])
        took = medians({name: _later(("solve", *line)) for name, line in lines.items()}, 3)

    def row(name: str, baseline: str, most: float) -> Row:
        times = took[name] / took[baseline]
        cells = {"input": name, "seconds": f"{took[name]:.1f}", "against": f"{baseline}, {took[baseline]:.1f} s"}
        return cells | {"time": f"{times:.1f}×", "target": verdict(f"{most}×", times <= most)}

    yield (
        "Large inputs",
        [
            row("200 combinations", "Minnesota", 3),
            row("a target for each county", "Minnesota", 3),
            row("200 combinations and a target for each county", "Minnesota", 3),
            row("20,000 points, 1.4 million edges", "the national example", 3),
            row("200 combinations", "20 combinations", 20),
            row("2,000 combinations", "200 combinations", 20),
            row("200 groups", "20 groups", 20),
            row("20,000 points, 1.4 million edges", "2,000 points", 20),
        ],
    )


def _later(line: tuple[object, ...]) -> Callable[[], object]:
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
