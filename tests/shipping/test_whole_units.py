from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array

from epora_core.planning.linear.integer_program import CORE, best_whole


def knapsack(seed, items):
    random = np.random.default_rng(seed)
    value, weight = random.uniform(1, 9, items), random.uniform(1, 9, (2, items))
    room = weight.sum(axis=1) / 2
    return -value, csr_array(weight), (np.full(2, -np.inf), room), (np.zeros(items), np.ones(items)), value > 0


@pytest.mark.parametrize("seed", range(5))
def test_a_small_program_agrees_with_brute_force(seed):
    cost, matrix, rows, *_ = program = knapsack(seed, 10)
    choices = np.array(list(product((0, 1), repeat=10)))
    best = (choices @ cost)[(choices @ matrix.T <= rows[1]).all(axis=1)].min()
    found = best_whole(*program)
    assert cost @ found.x == pytest.approx(best)
    assert found.bound == pytest.approx(best, abs=1e-5)


def test_a_large_program_ends_whole_and_near_its_bound():
    cost, matrix, rows, *_ = program = knapsack(0, 20 * CORE)
    found = best_whole(*program, nodes=50)
    assert set(found.x) == {0, 1}
    assert (matrix @ found.x <= rows[1] + 1e-6).all()
    assert found.bound <= cost @ found.x <= 0.999 * found.bound


def test_a_program_with_no_whole_answer_gives_none():
    one = np.ones(1)
    assert best_whole(one, csr_array([[2.0]]), (one, one), (0 * one, one), one > 0).x is None
