"""People who stay home, crowds too large to simulate, and the figures that stress a policy."""

import json

import numpy as np
import pytest
from scipy.stats import poisson

from benchmarks.instances import generated, instance_of
from epora_core import open_scenario, run
from epora_core.planning.plan import balanced_plan
from epora_core.policies import POLICIES
from epora_core.policies.homes import home_reach
from epora_core.progress import SILENT
from epora_core.simulation.executors import Threads
from epora_core.simulation.stress import refused_with_stock, stressed
from tests.cases import trial
from tests.sheets.following import RELEASED

# P0 has 20 for its 100 people, and P1 has plenty.
SHORT = balanced_plan(instance_of([20, 500], [100, 50], [[1, 1], [0, 1]], {"A": (0.5, [0]), "B": (0.5, [1])}))


def test_home_is_ones_own_location_even_with_no_stock_or_else_the_nearest_in_reach():
    spots, reach = [(0, 0), (1, 0), (3, 0), (1.2, 0)], [[1, 1, 1, 1], [1, 1, 1, 1], [1, 0, 0, 1], [0, 0, 0, 0]]
    instance = instance_of([0, 5, 5, 5], [1] * 4, reach, {"G": (1, [0])}, [0, 1, 1, 2], [0, 3, 3, 3], spots)
    assert home_reach(instance).toarray().tolist() == [[1, 0, 0, 0], [0, 1, 1, 0], [1, 0, 0, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize("travel", [0, 0.25, 1])
def test_the_share_who_travel_is_the_share_of_the_overflow_that_nearest_serves(travel):
    at_home = poisson.sf(np.arange(20), 100).sum()
    outcome = trial(SHORT, policies=("nearest",), runs=1000, travel=travel).outcomes["nearest"]
    assert outcome.simulated.by_type == pytest.approx([at_home + travel * (100 - at_home), 50], abs=1)
    assert outcome.is_exact == (travel == 0)
    assert outcome.means.away == pytest.approx(travel * (100 - at_home), abs=1)


def test_travel_changes_no_policy_of_the_papers():
    others = tuple(name for name, policy in POLICIES.items() if not policy.on_paper)
    going, staying = (trial(SHORT, policies=others, runs=20, travel=travel).outcomes for travel in (1, 0))
    assert len(going) == 6
    assert all(going[name].simulated.by_site.tolist() == staying[name].simulated.by_site.tolist() for name in going)


def test_the_formula_for_staying_home_agrees_with_the_runs():
    outcome = trial(balanced_plan(generated("out of step", 3)), policies=("nearest",), runs=1500, travel=0).baseline
    assert outcome.is_exact
    assert (np.abs(outcome.group_simulated - outcome.group_means) < 4 * outcome.group_se).all()


def test_there_is_no_formula_where_home_sites_overlap():
    instance = instance_of([5, 5], [6, 6], [[1, 1], [0, 1]], {"G": (1, [0, 1])}, [0, 0], [0, 0])
    assert POLICIES["nearest"](balanced_plan(instance), 0).exact_means(instance.types.demand) is None


@pytest.mark.parametrize("travel", [0, 0.5, 1])
def test_steady_means_are_near_the_runs_when_many_come(travel):
    plan = balanced_plan(generated("large sites", 2003))
    done = trial(plan, policies=("nearest", "allowance"), runs=20, travel=travel)
    for name, outcome in done.outcomes.items():
        steady = done.experiment.policies[name].steady_means(plan.instance.types.demand)
        assert plan.instance.groups.members @ steady.by_type == pytest.approx(outcome.group_simulated, rel=0.012)
        assert steady.by_site.sum() == pytest.approx(steady.total)
    expected = done.experiment.policies["allowance"].steady_refused(plan.instance.types.demand)
    # A steady flow empties a shelf at once, where a real one keeps its last few units for a while.
    assert refused_with_stock(done, "allowance") == pytest.approx(expected, rel=0.25)


def test_a_vast_crowd_needs_no_runs_unless_more_are_asked_for():
    plan = balanced_plan(instance_of([10**7], [2e7, 1e7], [[1], [1]], {"A": (0.5, [0]), "B": (0.5, [1])}))
    done = trial(plan, policies=("nearest", "allowance"))
    assert done.is_steady and not done.shared
    assert done.outcomes["nearest"].group_means == pytest.approx([2e7 / 3, 1e7 / 3])
    assert done.outcomes["allowance"].group_means == pytest.approx([5e6, 5e6], rel=0.002)


def test_stressing_keeps_the_sheets_and_changes_only_the_people():
    plan = balanced_plan(instance_of([100], [400, 90], [[1], [1]], {"A": (0.3, [0]), "B": (0.7, [1])}))
    done = trial(plan, policies=("allowance",))
    fewer = stressed(done, "allowance", Threads(1), SILENT, turnout=0.5)
    # A's line stays at about 30, although only 45 of B come for their 70.
    assert fewer.group_means == pytest.approx([30, 45], abs=3)
    assert stressed(done, "allowance", Threads(1), SILENT) is done.outcomes["allowance"]
    at_home = stressed(trial(SHORT, policies=("nearest",)), "nearest", Threads(1), SILENT, travel=0)
    assert at_home.group_means == pytest.approx([20, 50])


def test_only_a_rule_that_holds_stock_back_refuses_people_with_stock_on_the_shelf():
    plan = balanced_plan(instance_of([100], [400, 10], [[1], [1]], {"A": (0.3, [0]), "B": (0.7, [1])}))
    done = trial(plan, policies=("nearest", "allowance"))
    assert refused_with_stock(done, "nearest") == 0
    # A's line is full after about 90 of its 400, and the stock is held for B until late.
    assert 200 < refused_with_stock(done, "allowance") < 320


def test_with_everyone_travelling_the_numbers_are_those_of_release_1_1():
    released = json.loads((RELEASED / "served.json").read_text())
    outcomes = run(open_scenario(RELEASED / "scenario.epora").changed(runs=10, policies=list(released))).outcomes
    assert {name: (10 * each.simulated.by_site).round().tolist() for name, each in outcomes.items()} == released
