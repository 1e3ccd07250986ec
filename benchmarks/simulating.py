"""Arrivals a second on the Minnesota example, against a plain SimPy model of GREEDY."""

import hashlib
import math
import random
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import simpy

from benchmarks.measuring import Row, Tables, medians, verdict
from epora_core import Scenario, example, run, solve
from epora_core.model import Instance
from epora_core.policies import POLICIES
from epora_core.progress import SILENT
from epora_core.simulation.arrivals import PoissonArrivals
from epora_core.simulation.executors import Threads
from epora_core.simulation.replications import Experiment, replicate

RUNS, SIMPY_RUNS = 1000, 10
TIMED = "greedy", "uniform", "ranking", "samp", "nearest", "allowance", "paced"


def simpy_greedy(instance: Instance, seed: int) -> list[int]:
    """People served of each type in one period, with one process a type."""
    rng, clock = random.Random(seed), simpy.Environment()
    stock, served = instance.sites.capacity.tolist(), [0] * len(instance.types)
    reach, start = instance.reach.indices.tolist(), instance.reach.indptr.tolist()

    def arrivals(kind: int, rate: float) -> Generator[simpy.Event, None, None]:
        sites = reach[start[kind] : start[kind + 1]]
        while True:
            yield clock.timeout(rng.expovariate(rate))
            site = max(sites, key=stock.__getitem__)
            if stock[site]:
                stock[site] -= 1
                served[kind] += 1

    for kind, rate in enumerate(instance.types.demand.tolist()):
        if rate:
            clock.process(arrivals(kind, rate))
    clock.run(until=1)
    return served


def _hash_on(threads: int) -> None:
    """Shows what a second core is worth on this machine at this moment."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(hashlib.blake2b, [bytes(2**24)] * 64))


def measure() -> Tables:
    scenario = example("minnesota").changed(runs=RUNS)
    plan = solve(scenario).plan
    instance, arrivals = plan.instance, PoissonArrivals(plan.instance.types.demand)
    works: dict[str, Callable[[], object]] = {"simpy": lambda: [simpy_greedy(instance, s) for s in range(SIMPY_RUNS)]}
    for name in TIMED:
        alone = Experiment(instance, {name: POLICIES[name](plan)}, arrivals, 0)
        works[name] = partial(replicate, alone, range(RUNS), Threads(1), SILENT, {})
        # A run also simulates the baseline, for its findings.
        works[f"run {name}"] = partial(run, scenario.changed(policies=[name]), threads=1)
    served = run(scenario).outcomes["greedy"].means.total
    if not math.isclose(sum(simpy_greedy(instance, 0)), served, rel_tol=0.01):
        raise RuntimeError("the SimPy model and GREEDY serve different numbers")
    took = medians(works, 7)
    speed = {name: (SIMPY_RUNS if name == "simpy" else RUNS) * instance.demand_total / took[name] for name in works}
    times, slower = {name: speed[name] / speed["simpy"] for name in works}, took["paced"] / took["greedy"]
    targets = {
        "greedy": f"{verdict('100× alone', times['greedy'] >= 100)}; "
        + verdict("100× in a whole run", times["run greedy"] >= 100),
        "paced": verdict(f"within 3× GREEDY's time (takes {slower:.1f}×)", slower <= 3),
    }
    rows = [
        {
            "model": "SimPy GREEDY" if name == "simpy" else name.upper(),
            "million arrivals a second": f"{speed[name] / 1e6:.2f}",
            "against SimPy": f"{times[name]:.0f}×",
            "in a whole run": "" if name == "simpy" else f"{times[f'run {name}']:.0f}×",
            "target": targets.get(name, ""),
        }
        for name in ("simpy", *TIMED)
    ]
    yield f"Simulating Minnesota on one thread ({instance.demand_total:,.0f} arrivals a run)", rows
    yield "Two threads against one", _threads(scenario)


def _threads(scenario: Scenario) -> list[Row]:
    works: dict[str, Callable[[int], object]] = {
        f"{RUNS:,} runs of seven policies": lambda count: run(scenario, threads=count),
        "10 runs with 100× the arrivals": lambda count: run(scenario.changed(scarcity=200, runs=10), threads=count),
        "hashing, which shares nothing": _hash_on,
    }
    took = medians({f"{name} {count}": partial(work, count) for name, work in works.items() for count in (1, 2)}, 9)
    rows = []
    for name, work in works.items():
        one, two = took[f"{name} 1"], took[f"{name} 2"]
        target = "" if work is _hash_on else verdict("1.7×", one >= 1.7 * two)
        times = {"one thread": f"{one:.2f} s", "two threads": f"{two:.2f} s"}
        rows.append({"work": name} | times | {"gain": f"{one / two:.2f}×", "target": target})
    return rows
