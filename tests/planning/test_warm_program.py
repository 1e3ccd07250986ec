"""A program solved again with new bounds, against SciPy solving each afresh."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from epora_core.planning.linear.warm_program import WarmProgram


# At the smaller price of a shortfall, the nudges that break ties outweigh it and lead to a false optimum.
@pytest.mark.parametrize("price", [1, 1e-4])
@pytest.mark.parametrize("cohorts", [40, 2_500])
def test_each_optimum_and_its_prices_are_true(cohorts, price):
    rng, groups = np.random.default_rng(cohorts), 6
    members = np.vstack([np.eye(3)[rng.integers(3, size=cohorts)].T for _ in range(2)])
    # Every row may fall short at a price. The last is the supply.
    matrix = np.hstack([np.vstack([members, -np.ones(cohorts)]), np.eye(groups + 1)])
    cost = np.append(np.zeros(cohorts), price * rng.uniform(1, 2, groups + 1))
    program, most = WarmProgram(cost, csr_array(matrix), np.zeros(groups + 1), cohorts), rng.random(cohorts)
    for supply in 0.3, 0.9, 0.5, 0.5:
        most = np.where(rng.random(cohorts) < 0.2, rng.random(cohorts), most)
        least = most * (rng.random(cohorts) < 0.1)
        lower = np.append(members @ most * rng.uniform(0.4, 0.8, groups), -supply * most.sum())
        solution, prices = program.solve(lower, least, most)

        bounds = [*zip(least, most, strict=True), *[(0, None)] * (groups + 1)]
        expected = linprog(cost / price, -matrix, -lower, bounds=bounds).fun
        margin = (cost - prices @ matrix)[:cohorts]
        proved = prices @ lower + margin @ np.where(margin > 0, least, most)
        assert (cost @ solution / price, proved / price) == pytest.approx((expected, expected), abs=1e-6)
        assert (matrix @ solution >= lower - 1e-7).all()
        assert solution[:cohorts] == pytest.approx(np.clip(solution[:cohorts], least, most))
