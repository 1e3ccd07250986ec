"""Findings on instances whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

import epora_core
from benchmarks.instances import instance_of
from epora_core.advice import evidence
from epora_core.advice.gains import Contest
from epora_core.advice.verdict import decide
from epora_core.model import History
from epora_core.pipeline import advise
from epora_core.planning.guarantees import expected_served
from epora_core.planning.plan import balanced_plan
from epora_core.progress import SILENT
from epora_core.simulation.executors import Threads
from tests.advice.test_wording import one_place
from tests.cases import trial

SEEDS = range(40)


def one_site(capacity, demand, targets=None):
    targets = np.full(len(demand), 1 / len(demand)) if targets is None else targets
    groups = {f"G{j}": (target, [j]) for j, target in enumerate(targets)}
    return instance_of([capacity], demand, np.ones((len(demand), 1)), groups)


def gathered(plan, threads=1, **choices):
    return evidence.gather_evidence(trial(plan, threads, **choices), None, Threads(threads), SILENT)


def verdict(instance, central_booking=True, **choices):
    return decide(gathered(balanced_plan(instance), **choices), central_booking)


@pytest.fixture
def small_budget(monkeypatch):
    """Few extra runs, which is when noise is likeliest to pass for a finding."""
    monkeypatch.setattr(evidence, "BUDGET", 3e6)


def ring_of_equal_towns():
    reach = sum(np.roll(np.eye(6), step, axis=1) for step in (-1, 0, 1))
    return instance_of([10] * 6, [20] * 6, reach, {f"G{j}": (1 / 6, [j]) for j in range(6)})


@pytest.mark.parametrize(
    ("instance", "policies"),
    [
        (one_site(150, [3] * 100), ("samp", "greedy")),
        (one_site(4, [0.1] * 60), ("samp", "uniform")),
        (ring_of_equal_towns(), ("uniform", "ranking")),
        (one_site(19 * 66, [50, 10, 5, 1], np.array([50, 10, 5, 1]) / 66), ("samp", "paced")),
    ],
    ids=["identical groups", "rare groups", "equal policies", "ample supply"],
)
@pytest.mark.slow
def test_where_there_is_nothing_to_find_at_most_one_seed_in_twenty_finds_something(instance, policies, small_budget):
    plan, false = balanced_plan(instance), 0
    for seed in SEEDS:
        found = decide(gathered(plan, policies=policies, runs=20, seed=seed), True)
        false += bool(found.under_served or found.shares[0].under_represented or found.recommended != "nearest")
    assert false <= 0.05 * len(SEEDS)


def test_minnesotas_disparity_is_found_on_every_seed(minnesota):
    plan = epora_core.solve(minnesota.changed(scarcity=2)).plan
    for seed in range(10):
        found = decide(gathered(plan, policies=("samp",), runs=20, seed=seed), True)
        assert {"Hispanic", "Black/African American", "American Indian"} <= set(found.under_served)
        assert "White" not in found.under_served
        assert (found.recommended, [shift.group for shift in found.sides.shifts(-1)]) == ("samp", ["White"])


@pytest.mark.slow
def test_the_hundred_identical_groups(case_folder):
    folder = case_folder("numbers/identical-groups")
    given = epora_core.load(*(folder / f"{role}.csv" for role in ("supply", "demand", "targets")))
    document = epora_core.run(given.changed(reach="all", policies=["samp", "greedy", "paced"])).to_dict()
    found = document["verdict"]
    assert (found["baseline"], found["recommended"], found["under_served"]) == ("nearest", "nearest", [])
    assert found["runs"] > 100
    # The release's figures, which extra runs must leave alone.
    ratios = [document["policies"][name]["competitive_ratio"] for name in ("samp", "greedy", "paced")]
    assert ratios == pytest.approx([0.927, 0.847, 0.910], abs=0.0005)


def test_the_bounds_on_a_gain_hold_the_true_one():
    # At one site, first come first served gives each group its share of arrivals, and SAMP has a formula.
    demand, need = np.array([30.0, 12, 10, 8]), 15
    plan = balanced_plan(one_site(24, demand))
    today = demand.min() / 60 * expected_served(np.array([60.0]), np.array([24]))[0] / need
    lottery = expected_served(np.array([24.0]), np.array([24]))[0] / 4 / need
    for seed in range(20):
        tried = trial(plan, policies=("samp",), runs=400, seed=seed)
        gain = Contest.of_runs(tried.experiment, tried.shared).gain("samp", "nearest", np.zeros(4), np.zeros(4, bool))
        assert gain.low < lottery - today < gain.high < gain.low + 0.1


def test_more_runs_settle_a_small_disparity_and_change_no_reported_figure():
    plan = balanced_plan(one_site(20, [22, 18]))
    tried = trial(plan, policies=("nearest",), runs=5)
    before = tried.baseline.asr.by_group.copy()
    found = decide(evidence.gather_evidence(tried, None, Threads(3), SILENT), False)
    assert (found.under_served, found.decision) == (("G1",), "untried")
    assert found.runs == found.today.runs > tried.baseline.runs == 5
    assert (tried.outcomes["nearest"].asr.by_group == before).all()
    again = decide(gathered(plan, policies=("nearest",), runs=5), False)
    assert (again.today.group_means == found.today.group_means).all()


def test_what_the_budget_cannot_settle_is_left_open(monkeypatch):
    monkeypatch.setattr(evidence, "BUDGET", 0)
    found = verdict(one_site(20, [22, 18]), policies=("paced",), runs=1)
    assert (found.decision, found.recommended, found.level) == ("unsettled", "nearest", ("paced",))
    assert (found.under_served, len(found.shares[0].in_doubt), found.runs) == ((), 2, evidence.LEAST_RUNS)


def test_a_group_that_is_never_refused_is_short_of_arrivals_and_not_under_served():
    found = verdict(one_site(1900, [80, 20]), policies=("samp", "paced"))
    assert (found.decision, found.under_served, found.shares[0].under_represented) == ("keep", (), (1,))


def test_a_worst_off_group_that_nothing_can_help_hides_no_gain_for_the_next():
    groups = {"Stranded": (0.1, [0]), "Few": (0.45, [1]), "Many": (0.45, [2])}
    found = verdict(instance_of([200], [40, 100, 300], [[0], [1], [1]], groups), policies=("samp",))
    assert (found.recommended, found.under_served) == ("samp", ("Stranded", "Few"))
    assert [[shift.group for shift in found.sides.shifts(sign)] for sign in (1, -1)] == [["Few"], ["Many"]]


def test_those_served_before_count_and_a_long_record_hides_no_gain():
    history = History(100_000, np.array([60_000.0, 40_000]), np.zeros(0), np.zeros(2))
    found = verdict(replace(one_site(200, [200, 200]), history=history), policies=("samp",))
    assert (found.under_served, found.recommended) == (("G1",), "samp")
    assert found.shares[0].missing[1] == pytest.approx(10_000, abs=5)


@pytest.mark.parametrize(
    ("policies", "central_booking", "recommended", "booked"),
    [
        (None, False, "allowance", "paced"),
        (("samp", "allowance", "paced"), True, "paced", None),
        (("samp", "paced"), False, "paced", None),
        (("nearest", "greedy"), False, "nearest", None),
    ],
)
def test_only_a_policy_that_the_user_can_run_is_recommended(policies, central_booking, recommended, booked):
    given = epora_core.example("minnesota").changed(policies=policies, central_booking=central_booking, runs=20)
    found = epora_core.run(given).verdict
    assert (found.recommended, found.booked and found.booked[0]) == (recommended, booked)


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "recommended"), [((15e6, 15e6), "nearest"), ((24e6, 6e6), "allowance")])
def test_with_millions_of_arrivals_the_advice_needs_no_run(demand, recommended, monkeypatch):
    monkeypatch.setattr("epora_core.simulation.replications._run_batch", None)
    result = advise(one_place(10_000_000, policies=None, A=demand[0], B=demand[1]))
    assert (result.verdict.recommended, result.verdict.runs) == (recommended, 0)
    assert result.verdict.today.group_means == pytest.approx(np.array(demand) / 3, rel=1e-3)
    assert result.verdict.advised.group_means == pytest.approx([5e6, 5e6], rel=2e-3)
