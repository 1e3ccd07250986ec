import numpy as np
import pytest
from hypothesis import given
from scipy.sparse import csr_array

import epora_core
from benchmarks.instances import instance_of
from epora_core.geography.distance import distance_km
from epora_core.model import totals
from epora_core.planning.linear.solver import linear_program, optimum
from epora_core.planning.plan import balanced_plan, best_equity, paper_plan
from epora_core.planning.quotas import whole_quotas
from epora_core.planning.travel import fewest_away
from epora_core.problems import SolverError
from tests.cases import random_instance, seeds
from tests.planning import reference


@pytest.mark.parametrize("planner", [balanced_plan, paper_plan])
@given(seed=seeds)
def test_a_plan_is_a_feasible_optimum(planner, seed):
    instance = random_instance(seed)
    plan = planner(instance)
    assert plan.s_star == pytest.approx(reference.s_star(instance), abs=1e-7)
    assert (plan.flow >= 0).all()
    assert (plan.by_type <= instance.types.demand + 1e-9).all()
    assert (plan.by_site <= instance.sites.capacity + 1e-9).all()
    assert (plan.by_group >= plan.s_star * instance.group_need - 1e-7).all()


@given(seeds)
def test_groups_are_leximin_and_no_reachable_supply_is_idle(seed):
    instance = random_instance(seed)
    plan, program = balanced_plan(instance), reference.Program(instance)
    expected = program.leximin(program.by_group / instance.group_need[:, None])
    assert plan.by_group / instance.group_need == pytest.approx(expected, abs=1e-5)
    everyone = np.ones(instance.reach.nnz)
    assert plan.flow.sum() == pytest.approx(reference.Program(instance).maximum(everyone), abs=1e-6)


@given(seeds)
def test_chances_are_as_even_as_reach_allows(seed):
    rng = np.random.default_rng(seed)
    reach = (rng.random((4, 4)) < 0.3) | np.eye(4, dtype=bool)
    group, demand = np.tile([0, 1], 4), rng.uniform(0.5, 9, 8)
    groups = {"A": (0.5, group == 0), "B": (0.5, group == 1)}
    instance = instance_of(rng.integers(1, 9, 4), demand, reach.repeat(2, axis=0), groups, None, np.arange(8) // 2)
    plan, program = balanced_plan(instance), reference.Program(instance)
    program.require(program.by_group, plan.by_group)
    even_share = demand * (plan.by_group / instance.group_demand)[group]
    expected = program.leximin(program.by_type / even_share[:, None])
    assert plan.by_type / even_share == pytest.approx(expected, abs=1e-4)


@given(seeds)
def test_travel_is_the_least_for_those_served(seed):
    instance = random_instance(seed)
    plan, program = balanced_plan(instance), reference.Program(instance)
    types, sites, kind, site = instance.types, instance.sites, instance.edge_type, instance.edge_site
    km = distance_km(types.lon[kind], types.lat[kind], sites.lon[site], sites.lat[site])
    program.require(program.by_type, plan.by_type)
    assert km @ plan.flow == pytest.approx(-program.maximum(-km), abs=0.02)


@given(seeds)
def test_the_fewest_sent_away_with_no_regard_to_evenness(seed):
    instance = random_instance(seed)
    plan, program = balanced_plan(instance), reference.Program(instance)
    network = plan.network
    cohorts = np.eye(network.cohorts)[:, network.cohort_of_type]
    program.require(cohorts @ program.by_type, cohorts @ plan.by_type)
    least = -program.maximum(-1.0 * instance.edge_is_away)
    assert fewest_away(network, 0 * network.cell_demand, cohorts @ plan.by_type) == pytest.approx(least, abs=1e-6)


def test_a_group_stuck_at_zero_and_a_cut_off_place_leave_the_rest_even():
    reach = [[1], [1], [0], [0]]
    plan = balanced_plan(instance_of([6], [4, 8, 5, 3], reach, {"A": (0.8, [0, 1, 2]), "B": (0.2, [3])}))
    assert plan.s_star == 0
    assert plan.by_type == pytest.approx([2, 4, 0, 0])


@pytest.mark.parametrize("scale", [1e-3, 1, 1e9])
def test_s_star_by_hand_at_any_scale(scale):
    # 10 places for 40 arrivals, but B brings only 2 against a target of 20.
    demand, capacity = np.array([38, 2]) * scale, max(10 * scale, 1)
    instance = instance_of([capacity], demand, [[1], [1]], {"A": (0.5, [0]), "B": (0.5, [1])})
    assert best_equity(instance) == pytest.approx(0.1)
    assert paper_plan(instance).s_star == pytest.approx(0.1)
    assert instance.kappa == pytest.approx([1.9, 0.1])


@given(seeds)
@pytest.mark.slow
def test_quotas_round_every_total(seed):
    instance = random_instance(seed)
    plan = balanced_plan(instance)
    quotas = whole_quotas(plan)
    by_site = totals(instance.edge_site, quotas, len(instance.sites))
    by_type = totals(instance.edge_type, quotas, len(instance.types))
    assert (by_site <= instance.sites.capacity).all()
    for whole, exact in (quotas, plan.flow), (by_site, plan.by_site), (by_type, plan.by_type):
        assert (np.abs(whole - exact) < 1 - 1e-8).all()
    assert abs(quotas.sum() - plan.flow.sum()) < 1 - 1e-8


def test_a_solver_failure_is_not_read_as_zero():
    one = np.ones(1)
    with pytest.raises(SolverError, match="Infeasible"):
        optimum(linear_program(one, csr_array([[1.0]]), (2 * one, 3 * one), (0 * one, one)))


def test_minnesota_is_even_and_close_to_home(minnesota):
    result = epora_core.solve(minnesota.changed(scarcity=2))
    instance, plan = result.instance, result.plan
    group_rate = (plan.by_group / instance.group_demand) @ instance.groups.members
    assert result.s_star == pytest.approx(0.50005, abs=1e-5)
    assert (plan.by_type >= 0.99 * group_rate * instance.types.demand).all()
    assert plan.share_away <= 0.05


@pytest.mark.parametrize("name", ["minnesota", "age-rural"])
def test_row_order_changes_nothing(name):
    scenario = epora_core.example(name).changed(runs=5)

    def shuffled(source):
        header, *rows = source.data.splitlines()
        np.random.default_rng(1).shuffle(rows)
        return source.but(data=b"\n".join([header, *rows]))

    other = scenario.but(files={role: shuffled(source) for role, source in scenario.files.items()})
    first, second = (epora_core.solve(each).to_dict() for each in (scenario, other))
    assert first["sites"] == second["sites"]
    assert [pytest.approx(flow, abs=1e-6) for flow in first["flows"]] == second["flows"]
