import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.instances import instance_of
from epora_core import example, run, table
from epora_core.caching import Cache
from epora_core.model import History
from epora_core.planning.plan import balanced_plan
from epora_core.progress import Cancelled, Progress
from epora_core.simulation.arrivals import PoissonArrivals
from tests.cases import refusal, trial
from tests.intake.building import scenario


def policies(result):
    return result.to_dict()["policies"]


def one_site(capacity, demand):
    groups = {f"G{j}": (1 / len(demand), [j]) for j in range(len(demand))}
    return balanced_plan(instance_of([capacity], demand, np.ones((len(demand), 1)), groups))


def test_numbers_depend_on_the_seed_and_not_on_threads_or_other_policies():
    base = example("minnesota").changed(runs=10, seed=3, precision=0.01)
    everything = policies(run(base, threads=1))
    assert policies(run(base, threads=5)) == everything
    for name, figures in everything.items():
        assert policies(run(base.changed(policies=[name]))) == {name: figures}
    assert policies(run(base.changed(seed=4)))["greedy"] != everything["greedy"]


def test_policies_meet_the_same_arrivals():
    outcomes = trial(one_site(10**6, [30, 5]), runs=50, policies=("greedy", "uniform", "ranking")).outcomes
    assert len({tuple(outcome.group_means) for outcome in outcomes.values()}) == 1


def test_arrivals_are_poisson_and_a_tilt_brings_them_early():
    source = PoissonArrivals(np.array([20.0, 0, 3]), np.array([1.0, 0, 0]))
    runs = [next(source.blocks((run,))) for run in range(4000)]
    counts = np.array([np.bincount(block.types, minlength=3) for block in runs])
    assert counts.mean(axis=0) == pytest.approx([20, 0, 3], rel=0.03)
    assert counts.var(axis=0) == pytest.approx([20, 0, 3], rel=0.08)
    assert abs(np.corrcoef(counts[:, 0], counts[:, 2])[0, 1]) < 0.05
    types, times, _ = map(np.concatenate, zip(*runs, strict=True))
    assert [times[types == kind].mean() for kind in (0, 2)] == pytest.approx([1 / 3, 1 / 2], abs=0.01)


@pytest.mark.parametrize("rate", [3000.0, 2e5])
def test_a_large_count_has_the_poisson_mean_and_variance(rate):
    source = PoissonArrivals(np.array([rate]))
    counts = np.array([sum(len(block.types) for block in source.blocks((run,))) for run in range(400)])
    assert counts.mean() == pytest.approx(rate, abs=4 * (rate / 400) ** 0.5)
    assert counts.var() == pytest.approx(rate, rel=0.25)


@pytest.mark.slow
def test_the_worst_groups_interval_allows_for_the_bias_of_a_minimum():
    # With ample supply every group's true ASR is 1, and the least of 40 estimates is nearly always below it.
    plan = one_site(10**6, [4] * 40)
    found = [trial(plan, policies=("greedy",), runs=30, seed=seed).outcomes["greedy"] for seed in range(100)]
    assert np.mean([each.asr.worst < 1 for each in found]) > 0.99
    for ratios in [each.asr for each in found], [each.rsr for each in found]:
        assert np.mean([each.worst_low <= 1 <= each.worst_high for each in ratios]) >= 0.92
        assert np.mean([(each.low <= 1) & (each.high >= 1) for each in ratios]) == pytest.approx(0.95, abs=0.015)


def test_ratios_count_those_served_before_and_cover_watched_groups():
    # Ample supply, so 30 of G0 and 10 of G1 are served on top of 10 and 40, with 10 more of no group.
    instance = one_site(10**6, [30, 10]).instance
    watched = replace(instance.groups, names=("W",), target=np.array([0.25]), members=instance.groups.members[[1]])
    history = History(60, np.array([10.0, 40]), np.array([5.0]), np.zeros(2))
    plan = balanced_plan(replace(instance, history=history, watched=watched))
    found = [trial(plan, policies=("nearest",), runs=30, seed=seed).outcomes["nearest"] for seed in range(100)]
    for standings, truth in (found, [0.8, 1.0]), ([each.watched for each in found], [0.6]):
        for ratios in [each.asr for each in standings], [each.rsr for each in standings]:
            assert np.mean([each.by_group for each in ratios], axis=0) == pytest.approx(truth, abs=0.01)
            assert 0.9 <= np.mean([(each.low <= truth) & (each.high >= truth) for each in ratios]) < 1


def test_a_group_too_rare_to_be_seen_is_not_reported_as_surely_zero():
    outcome = trial(one_site(100, [10, 1e-4]), policies=("greedy",), runs=20).outcomes["greedy"]
    assert outcome.group_means[1] == 0
    assert outcome.asr.worst_high > 1e-4 / 5


def test_runs_go_on_until_the_precision_is_met():
    outcomes = trial(one_site(10, [12, 8]), policies=("greedy", "samp"), runs=10, precision=0.01).outcomes
    assert outcomes["greedy"].runs > 100
    assert outcomes["greedy"].asr.margin <= 0.01
    assert outcomes["samp"].runs == 10


@pytest.mark.slow
def test_memory_is_flat_in_runs_and_arrivals():
    def peak(demand, runs):
        plan = one_site(1000, [demand])
        tracemalloc.start()
        trial(plan, threads=1, policies=("greedy",), runs=runs)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2e5, 1)
    assert max(peak(2e5, 200), peak(2e7, 2)) < 1.5 * peak(2e5, 2)


def test_a_wrong_forecast_keeps_the_plan_and_changes_the_arrivals():
    files = (
        "location,capacity\nX,1000\n",
        "location,group,demand\nX,A,60\nX,B,40\n",
        "group,target\nA,.5\nB,.5",
    )
    document = run(scenario(*files, reach="same", forecast_error={"b": -0.5}, runs=400)).to_dict()
    assert (document["s_star"], document["s_star_actual"]) == pytest.approx((0.8, 0.5))
    assert document["policies"]["samp"]["groups"]["B"]["served_exact"] == pytest.approx(20)
    assert document["policies"]["samp"]["guarantee"] is None
    assert document["policies"]["greedy"]["groups"]["B"]["served"] == pytest.approx(20, abs=1)


def test_early_arrivals_hurt_first_come_first_served_and_not_paced():
    base = example("minnesota").changed(policies=["greedy", "paced"], runs=40)
    steady, early = policies(run(base)), policies(run(base.changed(early=1)))
    assert early["greedy"]["asr"] < 0.75 * steady["greedy"]["asr"]
    assert early["paced"]["competitive_ratio"] > 0.95


def test_a_log_is_replayed_with_one_decision_a_row():
    log = "time,location,group\n0.9,27053,B\n0.1,27053,A\n0.2,27053,A\n"
    result = run(scenario("location,capacity\n27053,2\n", arrivals=log, policies=["greedy"], runs=3))
    decisions = table(result, "decisions")
    assert decisions["row"].tolist() == [2, 3, 4]
    assert decisions["greedy_decision"].tolist() == ["turned away", "served", "served"]
    assert decisions["greedy_to_location"].tolist() == ["", "27053", "27053"]
    assert policies(result)["greedy"]["groups"]["A"]["asr"] == pytest.approx(2 / (3 * 0.6))


def test_ratios_that_divide_by_zero_are_null():
    document = run(scenario("location,capacity\n27053,0\n", runs=1)).to_dict()
    json.dumps(document, allow_nan=False)
    for figures in document["policies"].values():
        assert figures["asr"] == 0
        assert [figures[key] for key in ("rsr", "competitive_ratio", "utilization", "share_served_away")] == [None] * 4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"scarcity": 1e6}, "too_many_arrivals"),
        ({"scarcity": 100, "runs": 10**6}, "too_many_runs"),
        ({"policies": ["best"]}, "unknown_policy"),
        ({"policies": ["samp-s"]}, "policy_not_applicable"),
        ({"forecast_error": {"Martian": 0.3}}, "unknown_group"),
    ],
)
def test_refusals(changes, cause):
    assert refusal(lambda: run(example("minnesota").changed(**changes))).code == cause


def test_cancelling_stops_a_run_midway():
    class Impatient(Progress):
        def advance(self, amount):
            if self.label.startswith("Simulating") and self.fraction > 0:
                self.cancel()
            super().advance(amount)

    progress = Impatient()
    with pytest.raises(Cancelled):
        run(example("minnesota").changed(runs=100_000), progress=progress)
    assert progress.fraction < 0.01


def test_the_cache_drops_the_least_recently_used():
    cache, computed = Cache(entries=2, weight=10, weigh=float), []
    for key in 1, 2, 1, 3, 1, 2, 9, 2:
        cache.get(key, lambda key=key: computed.append(key) or key)
    assert computed == [1, 2, 3, 2, 9, 2]
