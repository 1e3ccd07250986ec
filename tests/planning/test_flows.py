"""The compiled flow algorithms, against SciPy's linear programs."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

from epora_core.planning.flows import maxflow, mincost
from tests.cases import seeds


def random_graph(seed):
    """Arcs run upwards, and the last node is the sink. Some are shut, some unlimited, and many cost the same."""
    rng = np.random.default_rng(seed)
    sink = int(rng.integers(2, 30))
    tails, heads = np.nonzero(np.triu(rng.random((sink + 1, sink + 1)) < rng.uniform(0.1, 0.7), 1))
    order = rng.permutation(len(tails) + 1)
    tails, heads = np.append(tails, sink - 1)[order], np.append(heads, sink)[order]
    capacity = rng.choice([0, 1, 2.5, np.pi, np.inf], len(tails))
    supply = rng.uniform(0, 5, sink) * (rng.random(sink) < 0.7)
    leaving = (np.eye(sink + 1)[:, tails] - np.eye(sink + 1)[:, heads])[:-1]
    return tails, heads, rng.integers(0, 6, len(tails)), capacity, supply, leaving


def plain(cost, penalty, capacity, supply, leaving):
    """The least cost, when any node may keep supply back at a penalty."""
    bounds = [(0, most) for most in capacity] + [(0, None)] * len(supply)
    matrix = np.hstack([leaving, np.eye(len(supply))])
    return linprog(np.append(cost, np.full(len(supply), penalty)), A_eq=matrix, b_eq=supply, bounds=bounds).fun


@pytest.mark.parametrize(("steps", "dense"), [(1, 0), (1, 100), (10**6, 0), (10**6, 100)])
@given(seed=seeds)
def test_the_cheapest_flow_however_often_it_is_taken_up_again(steps, dense, seed):
    tails, heads, cost, capacity, supply, leaving = random_graph(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mincost, "STEPS_AT_ONCE", steps)
        patch.setattr(mincost, "_DENSE", dense)
        found = mincost.cheapest_flow(tails, heads, cost, capacity, supply)
    assert ((found.flow >= 0) & (found.flow <= capacity)).all()
    assert leaving @ found.flow + found.stranded == pytest.approx(supply, abs=1e-9)
    expected = plain(cost, 1000, capacity, supply, leaving)
    assert cost @ found.flow + 1000 * found.stranded.sum() == pytest.approx(expected, abs=1e-6)


@given(seeds)
def test_the_maximum_flow_and_its_cut(seed):
    tails, heads, cost, capacity, supply, leaving = random_graph(seed)
    _, stuck, short = maxflow.FlowGraph(tails, heads, len(supply) + 1).drain(capacity, np.append(supply, 0), 1e-12)
    assert stuck.sum() == pytest.approx(plain(0 * cost, 1, capacity, supply, leaving), abs=1e-8)
    assert supply[short[:-1]].sum() - capacity[short[tails] & ~short[heads]].sum() == pytest.approx(stuck.sum())
