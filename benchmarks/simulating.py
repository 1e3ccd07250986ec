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

RUNS, SIMPY_RUNS = 1000, 10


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
    instance = solve(scenario).instance
    policies = "greedy", "uniform", "ranking", "samp", "paced"
    ours = {name: partial(run, scenario.changed(policies=[name]), threads=1) for name in policies}
    served = ours["greedy"]().outcomes["greedy"].means.total
    if not math.isclose(sum(simpy_greedy(instance, 0)), served, rel_tol=0.01):
        raise RuntimeError("the SimPy model and GREEDY serve different numbers")
    ours["paced"]()
    took = medians({"simpy": lambda: [simpy_greedy(instance, seed) for seed in range(SIMPY_RUNS)]} | ours, 7)
    baseline = SIMPY_RUNS * instance.demand_total / took["simpy"]
    speed = {name: RUNS * instance.demand_total / took[name] for name in policies}
    slower = took["paced"] / took["greedy"]
    targets = {
        "greedy": verdict("100×", speed["greedy"] >= 100 * baseline),
        "paced": verdict(f"within 3× GREEDY's time (takes {slower:.1f}×)", slower <= 3),
    }
    rows = [
        {"model": name, "million arrivals a second": f"{rate / 1e6:.2f}", "against SimPy": f"{rate / baseline:.0f}×"}
        | {"target": targets.get(name.lower(), "")}
        for name, rate in ({"SimPy GREEDY": baseline} | {name.upper(): rate for name, rate in speed.items()}).items()
    ]
    yield f"Simulating Minnesota on one thread ({instance.demand_total:,.0f} arrivals a run)", rows
    yield "Two threads against one", _threads(scenario)


def _threads(scenario: Scenario) -> list[Row]:
    works: dict[str, Callable[[int], object]] = {
        f"{RUNS:,} runs of five policies": lambda count: run(scenario, threads=count),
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
