"""One site with 100 units, and 200 each of A and B expected. An equal chance is a quarter."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import epora_core
from benchmarks.instances import generated
from epora_core.model import History
from epora_core.planning.plan import balanced_plan
from epora_core.policies import POLICIES
from epora_core.reporting.audit import sentences
from epora_core.simulation.arrivals import PoissonArrivals
from tests.auditing.building import audit, scenario
from tests.cases import random_instance, seeds, trial
from tests.simulation.plain_paced import PlainPaced

ROUND = {"supply": 100, "demand": {"A": 200, "B": 200}}


@pytest.mark.parametrize(
    ("served", "floor", "planned", "gap_after", "more", "words"),
    [
        ((120, 80), 0, (30, 70), 0, 0, "closes the groups' combined gap of 20 people."),
        ((400, 100), 0, (0, 100), 100, 2, "closing 33.3% of it. 2 more rounds like this one would close it."),
        # A keeps half of its equal chance, so each round closes 25.
        ((400, 100), None, (25, 75), 125, 5, "5 more rounds"),
        ((180, 100), None, (25, 75), 15, 1, "1 more round like"),
        (
            (400, 100),
            1,
            (50, 50),
            150,
            None,
            "as it is. More rounds with this much stock and demand wouldn't close it.",
        ),
        ((100, 100), None, (50, 50), 0, 0, "There is no gap to close, and this round's plan opens none."),
        ((10**5, 0), None, (25, 75), 49_975, None, "would take more than 128 rounds"),
    ],
)
def test_hand_solved_rounds(served, floor, planned, gap_after, more, words):
    result = audit(dict(zip("AB", served, strict=True)), floor=floor, **ROUND)
    assert result.plan.by_group == pytest.approx(planned, abs=1e-4)
    assert (result.catch_up.after.total_gap, result.catch_up.more_rounds) == (pytest.approx(gap_after, abs=1e-4), more)
    assert words in sentences.catching_up(result.catch_up)


def test_a_group_that_does_not_come_falls_further_behind():
    found = audit({"A": 120, "B": 80}, supply=100, demand={"A": 200, "B": 10}).catch_up
    assert "widens the groups' combined gap of 20 people to 60. More rounds" in sentences.catching_up(found)


def with_record(instance, before, floor):
    history = History(float(before.sum()), before, np.zeros(0), np.zeros(len(instance.places)))
    return replace(instance, history=history, floor=floor)


@pytest.mark.parametrize("name", ["samp", "samp-s", "paced", "allowance"])
@pytest.mark.parametrize(("floor", "planned"), [(0, (50, 950)), (0.5, (250, 750))])
@pytest.mark.parametrize("earlier", [100, 10**5])
def test_policies_aim_at_the_cumulative_targets_and_keep_the_floor(name, floor, planned, earlier):
    given = scenario({"A": earlier + 900, "B": earlier}, supply=1000, demand={"A": 2000, "B": 2000}, floor=floor)
    served = epora_core.run(given.changed(policies=[name], runs=40)).outcomes[name].group_means
    assert served == pytest.approx(planned, abs=16)


@given(seed=seeds)
def test_the_guarantees_hold_with_a_record_and_a_floor(seed):
    instance, rng = random_instance(seed, single_types=True), np.random.default_rng(seed)
    plan = balanced_plan(with_record(instance, rng.uniform(0, 9, len(instance.groups)), rng.choice([0, 0.5])))
    for name in "samp", "samp-s":
        policy = POLICIES[name](plan)
        served = instance.groups.members @ policy.exact_means(instance.types.demand).by_type
        asr = (plan.instance.group_before + served) / plan.instance.group_need
        assert asr.min() >= policy.guarantee() * plan.s_star - 1e-7


@pytest.mark.parametrize("family", ["out of step", "sparse reach", "overlapping groups"])
def test_paced_with_a_record_decides_as_plain_python_does_and_beats_samp(family):
    instance = generated(family, 1, places=12)
    before = instance.groups.members @ instance.types.demand * np.linspace(0.5, 2, len(instance.groups))
    plan = balanced_plan(with_record(instance, before, 0.5))
    people, plain = next(PoissonArrivals(instance.types.demand).blocks((0,))), PlainPaced(plan)
    assert POLICIES["paced"](plan).start((0,))(people).tolist() == [plain.decide(*p) for p in zip(*people, strict=True)]
    outcomes = trial(plan, policies=("paced", "samp"), runs=200).outcomes
    assert outcomes["paced"].asr.worst > outcomes["samp"].asr.worst


def test_shipping_to_an_open_door_is_not_credited_with_the_plan():
    result = audit({"A": 120, "B": 80}, demand=ROUND["demand"], shipping={"stock": 100})
    assert sentences.this_round(result).endswith("whoever comes, the shipments leave a gap of 20 people.")


def test_a_later_list_can_close_a_gap_that_this_one_would_overshoot():
    # This round all goes to B's town. The same list again would put A behind, where the next list evens them out.
    demand = "location,group,demand\nEast,A,500\nWest,B,500\n"
    served = "location,group,served\nEast,A,{}\nWest,B,{}\n"
    first = audit(served.format(250, 100), demand=demand, shipping={"stock": 100}, floor=0)
    second = audit(
        served.format(*np.add([250, 100], first.plan.by_group)), demand=demand, shipping={"stock": 100}, floor=0
    )
    assert first.catch_up.after.total_gap > 20 and second.catch_up.after.total_gap < 3
    assert first.catch_up.more_rounds == 1


@pytest.mark.parametrize("seed", range(12))
def test_the_rounds_foreseen_are_those_that_planning_round_by_round_takes(seed):
    rng = np.random.default_rng(seed)
    served, demand = rng.integers(0, 300, 3).astype(float), dict(zip("ABC", rng.integers(15, 200, 3), strict=True))
    targets, gaps, foreseen = "group,target\nA,0.5\nB,0.3\nC,0.2\n", [], []
    for _ in range(4):
        result = audit(dict(zip("ABC", served, strict=True)), targets, 100, demand, floor=0)
        served += result.plan.by_group
        gaps.append(result.catch_up.after.total_gap)
        foreseen.append(result.catch_up)
    closed = [more for more, gap in enumerate(gaps) if gap < max(0.01 * foreseen[0].before.total_gap, 1)]
    assert foreseen[0].more_rounds == closed[0] if closed else foreseen[0].more_rounds not in range(4)
