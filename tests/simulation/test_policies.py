import math

import numpy as np
import pytest
from hypothesis import given
from scipy.stats import poisson

import epora_core
from benchmarks.instances import FAMILIES, generated, instance_of
from benchmarks.large_files import example_tables
from epora_core.planning.guarantees import g
from epora_core.planning.plan import balanced_plan, paper_plan
from epora_core.policies import POLICIES
from epora_core.policies.base import ArrivalBlock, NotApplicable
from epora_core.simulation.arrivals import PoissonArrivals
from tests.cases import paper_example_1, random_instance, seeds, trial
from tests.intake.building import scenario
from tests.simulation import plain_policies
from tests.simulation.plain_paced import PlainPaced


def arrivals(instance, seed):
    blocks = PoissonArrivals(3 * instance.types.demand + 2 * (instance.types.demand > 0))
    return next(blocks.blocks((seed,)), ArrivalBlock(np.empty(0, np.int32), *np.empty((2, 0))))


def in_pieces(policy, people, seed, size):
    decide = policy.start(seed)
    pieces = (ArrivalBlock(*(part[at : at + size] for part in people)) for at in range(0, len(people.types), size))
    return [site for piece in pieces for site in decide(piece)]


@pytest.mark.parametrize("name", ["samp", "samp-s", "greedy", "uniform", "ranking", "nearest"])
@given(seed=seeds)
def test_compiled_policies_decide_as_plain_python_does(name, seed):
    plan = balanced_plan(random_instance(seed, single_types=name == "samp-s"))
    people = arrivals(plan.instance, seed)
    expected = list(plain_policies.decisions(name, plan, people, (seed,)))
    assert in_pieces(POLICIES[name](plan), people, (seed,), 7) == expected


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", [0, 1, 2, 6])
@pytest.mark.slow
def test_compiled_paced_decides_as_plain_python_does(family, seed):
    plan = balanced_plan(generated(family, seed, places=4 if family == "large sites" else 12))
    people = next(PoissonArrivals(plan.instance.types.demand).blocks((0,)))
    plain = PlainPaced(plan)
    expected = [plain.decide(*person) for person in zip(*people, strict=True)]
    assert len(set(expected)) > 4
    assert in_pieces(POLICIES["paced"](plan), people, (0,), 10**6) == expected


@pytest.mark.parametrize("name", POLICIES)
@given(seed=seeds)
@pytest.mark.slow
def test_policies_keep_to_reach_and_capacity_and_never_look_ahead(name, seed):
    instance = random_instance(seed, single_types=name == "samp-s")
    policy, people = POLICIES[name](balanced_plan(instance)), arrivals(instance, seed)
    chosen = np.array(in_pieces(policy, people, (seed,), 10**6), int)
    served = chosen >= 0
    assert (np.bincount(chosen[served], minlength=len(instance.sites)) <= instance.sites.capacity).all()
    assert instance.reach.toarray()[people.types[served], chosen[served]].all()
    assert in_pieces(policy, people, (seed,), 1) == chosen.tolist()


def test_nearest_serves_at_home_and_then_ever_farther_away():
    spots = [(0, 0), (2, 0), (1, 0), (0, 0)]
    instance = instance_of([1, 1, 2, 1], [5], np.ones((1, 4)), {"G": (1, [0])}, type_place=[3], spots=spots)
    people = ArrivalBlock(np.zeros(6, np.int32), np.zeros(6), np.zeros(6))
    assert in_pieces(POLICIES["nearest"](balanced_plan(instance)), people, (0,), 6) == [3, 0, 2, 2, 1, -1]


def test_nearest_shares_the_overflow_among_sites_that_are_equally_far():
    instance = instance_of([0, 500, 500], [200], np.ones((1, 3)), {"G": (1, [0])})
    served = trial(balanced_plan(instance), policies=("nearest",)).outcomes["nearest"].means.by_site
    assert served == pytest.approx([0, 100, 100], abs=4)


def test_nearest_invents_no_disparity_in_georgia_where_greedy_does():
    # Turnout is equal, and every county has supply for half of its people.
    demand = example_tables("national")["demand"].query("'13' < location < '14'")
    demand = demand.assign(demand=demand["demand"] / 50)
    supply = (demand.groupby("location")["demand"].sum() / 2).round().rename("capacity")
    targets = (demand.groupby("group")["demand"].sum() / demand["demand"].sum()).rename("target")
    files = supply.to_csv(), demand.to_csv(index=False), targets.to_csv()
    result = epora_core.run(scenario(*files, policies=["nearest", "greedy"], runs=30))
    nearest, greedy = result.outcomes.values()
    assert (result.verdict.baseline, result.verdict.under_served) == ("nearest", ())
    assert nearest.share_away < 0.05 < 0.75 < greedy.share_away
    assert greedy.rsr.worst < 0.98 < nearest.rsr.worst


@pytest.mark.parametrize(("s", "b"), [(1, 1), (1, 5), (0.5, 3), (0.3, 40)])
def test_g_is_its_definition(s, b):
    counts = np.arange(1000)
    assert g(s, b) == pytest.approx(np.minimum(counts, b) @ poisson.pmf(counts, b / s) / b)


@pytest.mark.parametrize("planner", [balanced_plan, paper_plan])
@given(seed=seeds)
def test_theorems_1_and_2(planner, seed):
    for name in "samp", "samp-s":
        instance = random_instance(seed, single_types=name == "samp-s")
        plan = planner(instance)
        policy = POLICIES[name](plan)
        asr = instance.groups.members @ policy.exact_means(instance.types.demand).by_type / instance.group_need
        least = instance.sites.capacity[instance.sites.capacity > 0].min(initial=10**6)
        promised = g(1, least) if name == "samp" else instance.kappa.min() * g(plan.s_star, least)
        assert asr.min() >= promised * plan.s_star - 1e-7
        assert policy.guarantee() == (pytest.approx(promised) if instance.supply_total else None)


def test_example_1_of_the_paper():
    plan = balanced_plan(paper_example_1(60))
    assert plan.s_star == pytest.approx(1)
    for outcome in trial(plan, policies=("samp", "samp-s"), runs=2000).outcomes.values():
        assert outcome.competitive_ratio == pytest.approx(1 - 1 / math.e)
        assert outcome.simulated.total / 60 == pytest.approx(1 - 1 / math.e, abs=0.006)


@pytest.mark.parametrize("name", ["samp", "samp-s"])
def test_simulated_means_agree_with_exact_ones(name):
    outcome = trial(balanced_plan(generated("single types", 1)), policies=(name,), runs=3000).outcomes[name]
    z = (outcome.group_simulated - outcome.group_means) / outcome.group_se
    assert np.abs(z).max() < 4.5
    assert 0.7 < z.std() < 1.3


@pytest.mark.parametrize("seed", [1000, 1003])
def test_paced_does_not_starve_groups_of_a_person_or_two(seed):
    paced, samp = trial(
        balanced_plan(generated("single types", seed)), policies=("paced", "samp"), runs=1000
    ).outcomes.values()
    assert paced.asr.worst > samp.asr.worst


def test_samp_s_says_why_it_does_not_apply(example_result):
    with pytest.raises(NotApplicable, match="exactly one demand type"):
        POLICIES["samp-s"](example_result.plan)
    assert list(example_result.trial.skipped) == ["samp-s"]


@pytest.mark.parametrize("scarcity", [1, 1.5, 2, 3])
@pytest.mark.slow
def test_paced_on_minnesota(minnesota, scarcity):
    result = epora_core.run(minnesota.changed(scarcity=scarcity, policies=["paced"], runs=1000))
    instance, outcome = result.instance, result.outcomes["paced"]
    group_rate = (outcome.group_means / instance.group_demand) @ instance.groups.members
    large = instance.types.demand > 5
    assert outcome.competitive_ratio >= 0.985
    assert outcome.utilization >= 0.985
    assert outcome.share_away <= 0.06
    assert (outcome.means.by_type[large] >= 0.85 * (group_rate * instance.types.demand)[large]).all()
