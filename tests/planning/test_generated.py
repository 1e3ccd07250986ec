"""Overlapping groups, read from files with an edges list, against the plain programs of `reference.py`."""

import itertools

import numpy as np
import pytest

from epora_core import solve
from epora_core.planning.plan import balanced_plan, best_equity_with_full_reach, paper_plan
from tests.intake.building import as_text, build, scenario
from tests.planning import reference

ATTRIBUTES = "race", "age", "income"


def files(seed, shape, places, history=False, decades=1):
    """Any graph, with cut-off places, empty sites, absent combinations, and targets that needn't sum to 1."""
    rng = np.random.default_rng([seed, *shape])
    names = [f"Zq{at}" for at in range(places)]
    labels = [[f"{name}{at}x" for at in range(count)] for name, count in zip(ATTRIBUTES, shape, strict=True)]
    rows = list(itertools.product(names, *labels))
    size = 10 ** rng.uniform(0, decades, places)
    demand = size.repeat(len(rows) // places) * rng.lognormal(0, 1, len(rows)) * (rng.random(len(rows)) < 0.85)
    capacity = np.round(demand.sum() * rng.dirichlet(size / size.mean() + 0.3) * rng.choice([0.3, 0.7, 1.5]))
    pairs = [(names[0],) * 2, *(pair for pair in itertools.product(names, names) if rng.random() < 0.35)]
    targets = [
        (name, label, share)
        for name, values in zip(ATTRIBUTES, labels, strict=True)
        for label, share in zip(values, rng.dirichlet(np.full(len(values), 30)) * rng.choice([1, 1, 0.9]), strict=True)
    ]

    def by_type(column, amounts):
        return [("location", *ATTRIBUTES, column), *((*row, each) for row, each in zip(rows, amounts, strict=True))]

    tables = {
        "supply": [("location", "capacity"), *zip(names, capacity.astype(int) + (np.arange(places) == 0), strict=True)],
        "demand": by_type("demand", demand.round(4)),
        "targets": [("attribute", "group", "target"), *targets],
        "edges": [("demand_location", "supply_location"), *dict.fromkeys(pairs)],
    }
    if history:
        tables["served"] = by_type("served", rng.poisson(demand * rng.lognormal(-1, 1, len(rows))))
    return {role: as_text(table) for role, table in tables.items()}


def check_groups(instance):
    """s*, the groups' leximin and the number served. Gives the plan, and the program with the groups settled."""
    plan, program = balanced_plan(instance), reference.Program(instance)
    assert (np.array(program.rows) @ plan.flow <= np.array(program.bounds) + 1e-5).all()
    levels = program.leximin(*program.group_levels)
    assert plan.s_star == pytest.approx(levels.min(), abs=1e-6)
    assert paper_plan(instance).s_star == pytest.approx(levels.min(), abs=1e-6)
    assert (instance.group_before + plan.by_group) / instance.group_need == pytest.approx(levels, abs=1e-5)
    assert plan.flow.sum() == pytest.approx(program.maximum(np.ones(len(plan.flow))), rel=1e-6)
    return plan, program


@pytest.mark.parametrize(("history", "floor"), [(False, 0), (False, 0.8), (True, 0), (True, 0.5), (True, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_three_attributes_meet_every_aim_in_turn(seed, history, floor):
    instance, _ = build(**files(seed + round(100 * floor), (3, 2, 2), 4, history), floor=floor)
    assert (instance.floor, instance.total_before > 0) == (floor, history)
    plan, program = check_groups(instance)

    demand, live = instance.types.demand, instance.types.demand > 0
    combination = np.unique(instance.groups.members.toarray().T, axis=0, return_inverse=True)[1]
    members = np.eye(combination.max() + 1)[:, combination]
    members = members[members @ demand > 0]
    chances = members @ plan.by_type / (members @ demand)
    assert chances == pytest.approx(program.leximin(members @ program.by_type / (members @ demand)[:, None]), abs=1e-4)

    even = demand * (chances @ members)
    live &= even > 1e-6
    expected = program.leximin(program.by_type[live] / even[live, None])
    assert plan.by_type[live] == pytest.approx(expected * even[live], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "shape", "history", "floor"),
    [(0, (5, 20, 2), False, 0), (1, (6, 10, 5), False, 0), (2, (4, 12, 6), True, 0), (3, (5, 8, 5), True, 0.3)],
)
def test_hundreds_of_combinations(seed, shape, history, floor):
    check_groups(build(**files(seed, shape, 3, history), floor=floor)[0])


@pytest.mark.parametrize("seed", range(12))
def test_places_a_million_times_apart_in_size(seed):
    instance, _ = build(**files(seed, (3, 3, 2), 6, seed % 2, decades=7))
    plan = balanced_plan(instance)
    assert plan.s_star == pytest.approx(paper_plan(instance).s_star, abs=1e-6)
    assert (instance.group_before + plan.by_group >= plan.s_star * instance.group_need * (1 - 1e-7)).all()
    assert (plan.by_site <= instance.sites.capacity * (1 + 1e-12)).all()


@pytest.mark.parametrize("seed", range(16))
def test_the_ceiling_with_full_reach_is_that_of_an_instance_with_full_reach(seed):
    tables = files(seed, (3, 2, 2), 4, seed % 2)
    instance, _ = build(**tables, floor=0)
    del tables["edges"]
    everywhere, _ = build(**tables, floor=0, reach="all")
    for each in instance, everywhere:
        assert best_equity_with_full_reach(balanced_plan(each)) == pytest.approx(reference.s_star(everywhere), abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_every_remedy_does_what_it_says(seed):
    result = solve(scenario(**files(seed, (3, 2, 2), 5, seed % 2), floor=(0, 0.5, 0)[seed % 3]))
    assert result.remedies

    def most_served(instance):
        return reference.Program(instance).maximum(np.ones(instance.reach.nnz))

    for remedy in result.remedies:
        after = solve(result.scenario.but(settings=remedy.settings)).instance
        assert remedy.s_star == pytest.approx(reference.s_star(after), abs=1e-6)
        if remedy.kind != "transfers":
            assert remedy.s_star > result.s_star
        if remedy.kind in ("moves", "transfers"):
            assert after.supply_total == result.instance.supply_total
            assert remedy.more_served == pytest.approx(most_served(after) - most_served(result.instance), abs=1e-5)
    kinds = {remedy.kind: remedy for remedy in result.remedies}
    if min(result.bottleneck.idle, result.bottleneck.refused) >= 2:
        moved = max(kinds[kind].more_served for kind in ("moves", "transfers") if kind in kinds)
        assert moved >= min(result.bottleneck.idle, result.bottleneck.refused) - 2
