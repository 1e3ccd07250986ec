"""Bottlenecks and remedies, on cases small enough to solve by hand."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

from epora_core import example, solve
from epora_core.planning.network import Network
from epora_core.planning.remedies.restocking import find_gap
from epora_core.reporting.plan.limits import limit_sentences, next_steps, travel_sentences, why_no_remedy
from tests.cases import random_instance, seeds
from tests.intake.building import scenario
from tests.planning import reference

HALVES = "group,target\nA,0.5\nB,0.5\n"


def solved(supply, demand, **settings):
    files = f"location,capacity\n{supply}", f"location,group,demand\n{demand}", HALVES
    return solve(scenario(*files, **{"reach": "same", **settings}))


def changes(remedy):
    return {change["location"]: change["change"] for change in remedy["supply_changes"]}


def explained(supply, demand, **settings):
    result = solved(supply, demand, **settings)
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


@pytest.mark.parametrize("plan", ["balanced", "paper"])
def test_idle_stock_is_moved_even_if_s_star_stays_and_comes_from_the_largest_surplus(plan):
    # B's 10 are all served, so s* is 10 / 100. North has 140 idle and West 20, while South refuses 60.
    document, remedies = explained(
        "North,200\nWest,60\nSouth,40", "North,A,50\nNorth,B,10\nWest,A,40\nSouth,A,100", plan=plan
    )
    moved = remedies["transfers"]
    assert (document["s_star"], moved["s_star"], moved["more_served"]) == pytest.approx((0.1, 0.1, 60))
    assert changes(moved) == {"North": -60, "South": 60}
    assert moved["explanation"].endswith("60 more people can be served, and s* stays at 0.100.")


def test_a_move_takes_idle_stock_before_stock_in_use():
    _, remedies = explained("Busy,400\nQuiet,60\nSouth,0", "Busy,A,400\nQuiet,A,10\nSouth,B,90", goal=0.1)
    assert changes(remedies["moves"]) == {"Quiet": -25, "South": 25}
    assert remedies["moves"]["more_served"] == pytest.approx(25)


def test_a_wider_reach_is_offered_only_if_it_does_more_than_a_shorter_one():
    # Hennepin borders Ramsey.
    result = solved("27053,100", "27053,A,50\n27123,B,50")
    wider = [(remedy.settings.reach, remedy.more_served) for remedy in result.remedies if remedy.kind == "reach"]
    assert wider == [("adjacent", pytest.approx(50))]
    assert "In Ramsey County, 50 people are expected" in limit_sentences(result)[0]


def test_a_limit_that_costs_next_to_nothing_names_the_next():
    close = solved("North,5000\nSouth,0", "North,A,3000\nNorth,B,999\nSouth,B,1")
    assert "the next limit is close behind: too few arrivals from the B group." in " ".join(limit_sentences(close))
    far = solved("North,5000\nSouth,0", "North,A,3000\nNorth,B,500\nSouth,B,500")
    assert "next limit" not in " ".join(limit_sentences(far))


def test_people_in_no_group_are_named_beside_a_shortage_of_arrivals():
    many = solved("North,500", "North,A,60\nNorth,B,20\nNorth,Unknown,20")
    assert limit_sentences(many)[1] == (
        "That may overstate the gap, since 20.0% of arrivals are in no group that has a target. B makes up 25.00% of "
        "the rest."
    )
    assert "overstate" not in " ".join(limit_sentences(solved("North,500", "North,A,79\nNorth,B,20\nNorth,Unknown,1")))


def test_the_next_step_is_counted_in_people():
    assert next_steps(solved("North,40", "North,A,60\nNorth,B,40", goal=0.6)) == [
        "If more can be had, add supply for 20 people in North: the best plan could then serve 10 more people in the "
        "B group."
    ]


def test_with_every_target_met_there_is_nothing_to_do():
    result = solved("North,500", "North,A,50\nNorth,B,50")
    assert (result.remedies, next_steps(result), travel_sentences(result)) == ((), [], [])
    assert why_no_remedy(result) == ["Nothing is needed to raise s*: every target can be met already."]


def test_what_evenness_costs_in_travel():
    # An even chance is a half, so 20 of South's 30 go north. Unevenly, North's own people could take all of its 40.
    result = solved("North,40\nSouth,10", "North,A,20\nNorth,B,20\nSouth,A,30\nSouth,B,30", reach="all")
    assert (result.plan.share_away, result.bottleneck.uneven_share_away) == pytest.approx((0.4, 0))
    assert "the plan sends 15.4% of the people" in travel_sentences(solve(example("age-rural")))[0]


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
