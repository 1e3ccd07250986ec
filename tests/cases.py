"""Small instances and helpers that many tests share."""

import numpy as np
import pytest
from hypothesis import strategies as st

from benchmarks.instances import instance_of
from epora_core.problems import InputError
from epora_core.progress import SILENT
from epora_core.scenario import Simulation
from epora_core.simulation.executors import Threads
from epora_core.simulation.trial import run_trial

seeds = st.integers(0, 10**6)


def random_instance(seed, single_types=False):
    """Sparse reach, empty sites, types with no demand, and groups that overlap or leave people out."""
    rng = np.random.default_rng(seed)
    sites, types = rng.integers(1, 7), rng.integers(2, 9)
    capacity = rng.integers(0, 9, sites)
    demand = rng.uniform(0.2, 9, types) * (single_types | (rng.random(types) < 0.9))
    demand[0] += 0.5
    reach = rng.random((types, sites)) < rng.uniform(0.2, 0.8)
    if single_types:
        capacity += 1
        reach[np.arange(types), rng.integers(sites, size=types)] = True
        groups = {f"G{j}": (share, [j]) for j, share in enumerate(rng.dirichlet(np.full(types, 4)))}
    else:
        groups = {f"G{g}": (rng.uniform(0.1, 0.6), rng.random(types) < 0.5) for g in range(rng.integers(1, 4))}
    places = rng.integers(5, size=sites), rng.integers(5, size=types)
    spots = rng.random((max(map(max, places)) + 1, 2))
    return instance_of(capacity, demand, reach, groups, *places, spots)


def paper_example_1(n):
    demand = np.append(n - 1, np.full(n, 1 / n))
    groups = {f"T{j}": (rate / n, [j]) for j, rate in enumerate(demand)}
    return instance_of(np.ones(n), demand, np.vstack([np.ones(n), np.eye(n)]), groups)


def trial(plan, threads=2, **choices):
    return run_trial(plan, Simulation(**choices), None, Threads(threads), SILENT)


def refusal(action):
    """The first problem for which `action` is refused."""
    with pytest.raises(InputError) as refused:
        action()
    return refused.value.problems[0]
