"""Bottlenecks and remedies, on cases small enough to solve by hand."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

from epora_core import example, solve
from epora_core.planning.network import Network
from epora_core.planning.restocking import find_gap
from tests.cases import random_instance, seeds
from tests.intake.building import scenario
from tests.planning import reference

HALVES = "group,target\nA,0.5\nB,0.5\n"


def explained(supply, demand, **settings):
    files = f"location,capacity\n{supply}", f"location,group,demand\n{demand}", HALVES
    result = solve(scenario(*files, **{"reach": "same", **settings}))
    for remedy in result.remedies:
        assert solve(result.scenario.but(settings=remedy.settings)).s_star == pytest.approx(remedy.s_star)
    document = result.to_dict()
    return document, {remedy["kind"]: remedy for remedy in document["remedies"]}


def test_too_little_supply():
    document, remedies = explained("North,40", "North,A,60\nNorth,B,40", goal=0.6)
    assert document["s_star"] == pytest.approx(0.4)
    assert document["bottleneck"]["limit"] == "supply"
    assert document["bottleneck"]["s_star_with_unlimited_supply"] == pytest.approx(0.8)
    assert list(remedies) == ["supply"]
    assert (remedies["supply"]["units"], remedies["supply"]["s_star"]) == (20, pytest.approx(0.6))


def test_extra_supply_goes_where_it_saves_travel(example_result):
    scenario = example_result.scenario
    remedied = solve(scenario.but(settings=example_result.remedies[0].settings))
    assert remedied.s_star == pytest.approx(0.55, abs=1e-4)
    assert remedied.plan.share_away < 0.01


def test_too_few_arrivals():
    document, remedies = explained("North,500", "North,A,90\nNorth,B,10", goal=0.5)
    assert (document["bottleneck"]["limit"], document["bottleneck"]["groups"]) == ("arrivals", ["B"])
    # (10 + e) / (0.5 × (100 + e)) = 0.5
    assert list(remedies) == ["outreach"]
    assert remedies["outreach"]["extra_arrivals"] == {"B": pytest.approx(20)}


def test_outreach_stops_where_supply_would_bind():
    _, remedies = explained("North,45", "North,A,90\nNorth,B,10", goal=0.5)
    # (10 + e) / 0.5 = 45 at e = 12.5, where s* is 45 / 112.5.
    assert remedies["outreach"]["s_star"] == pytest.approx(0.4, abs=1e-3)
    both = remedies["outreach_and_supply"]
    assert (both["units"], both["s_star"]) == (15, pytest.approx(0.5))


def test_supply_out_of_reach():
    document, remedies = explained("North,70\nSouth,10", "North,A,50\nSouth,B,40\nIsland,B,10", goal=0.7)
    found = document["bottleneck"]
    assert (document["s_star"], found["s_star_with_full_reach"]) == pytest.approx((0.2, 0.8))
    assert (found["limit"], found["short_locations"], found["spare_locations"]) == (
        "reach",
        ["South", "Island"],
        ["North"],
    )
    assert "South and Island" in found["explanation"]
    assert remedies["supply"]["units"] == remedies["moves"]["units"] == 25
    assert sum(change["change"] for change in remedies["moves"]["supply_changes"]) == 0
    assert [remedies[kind]["s_star"] for kind in ("supply", "moves", "reach")] == pytest.approx([0.7, 0.7, 0.8])
    unserved = {row["location"]: (row["nothing_in_reach"], row["rationed"]) for row in document["locations"]}
    assert unserved == {"Island": (10, 0), "North": (0, 0), "South": (0, pytest.approx(30))}


def test_a_group_that_never_comes_is_explained():
    document, remedies = explained("North,40", "North,A,60\nNorth,B,0")
    assert (document["s_star"], remedies) == (0, {})
    assert "nobody is expected from the B group" in document["bottleneck"]["explanation"]


def test_overlapping_groups_reach_the_goal():
    result = solve(example("age-rural").changed(scarcity=0.5, goal=0.9))
    assert [remedy.s_star for remedy in result.remedies] == [pytest.approx(0.9, abs=1e-6)]


@given(seeds)
def test_extra_supply_is_the_least(seed):
    instance = random_instance(seed)
    level, program = 0.9 * instance.kappa.min(), reference.Program(instance)
    # One more variable a type: people served from new supply.
    types, members = len(instance.types), instance.groups.members.toarray()
    matrix = np.block(
        [
            [program.by_type, np.eye(types)],
            [program.by_site, np.zeros((len(instance.sites), types))],
            [-program.by_group, -members],
        ]
    )
    cost = np.append(np.zeros(instance.reach.nnz), np.ones(types))
    least = linprog(cost, matrix, [*program.bounds, *(-level * instance.group_need)]).fun
    network = Network(instance)
    assert find_gap(instance, network, level, 0 * network.cell_demand).least == pytest.approx(least, abs=1e-6)
