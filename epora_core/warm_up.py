"""A scenario too small to take any time, which makes Numba compile all that a real one will use."""

from collections.abc import Callable

from epora_core.pipeline import run, ship, solve
from epora_core.progress import Progress
from epora_core.scenario import Scenario, Source

_TABLES = {
    "supply": b"location,capacity\nNorth,30\nSouth,10\n",
    "demand": b"location,group,demand\nNorth,Young,30\nNorth,Old,10\nSouth,Young,10\nSouth,Old,30\n",
    "targets": b"group,target\nYoung,0.4\nOld,0.6\n",
}
# How far this process has got, for whoever is waiting on it.
COMPILING = Progress()


def warm_up(report: Callable[[str], object] = lambda _: None) -> None:
    """What the first screen needs comes first."""
    files = {role: Source(name=f"{role}.csv", data=data) for role, data in _TABLES.items()}
    scenario = Scenario.checked(files=files).changed(reach="all", runs=2)
    steps: dict[str, Callable[[], object]] = {
        "the planner": lambda: solve(scenario),
        "the site sheets": lambda: run(scenario.changed(policies=["nearest", "allowance"]), threads=1),
        "the other policies": lambda: run(scenario, threads=1),
        "shipping": lambda: ship(scenario.changed(shipping={"stock": 10}), threads=1),
    }
    for at, (name, step) in enumerate(steps.items()):
        COMPILING.part(at, len(steps))
        COMPILING.stage(f"Compiling {name}", 1)
        report(COMPILING.label)
        step()
        COMPILING.advance(1)


if __name__ == "__main__":
    print("Epora compiles its simulator once after each install. This takes about half a minute.")
    warm_up(print)
