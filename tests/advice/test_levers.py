"""The advice when people stay home, the two levers, and the first screen, on cases that can be solved by hand."""

import json
import re

import numpy as np
import pytest

from epora_core import run, ship, solve
from epora_core.advice.levers import Lever, Levers
from epora_core.advice.sides import Sides
from epora_core.policies.base import Means
from epora_core.reporting.brief import build_report
from epora_core.reporting.findings import first_screen, recommendation
from epora_core.reporting.findings.overview import overview
from epora_core.reporting.maps.values import shading
from epora_core.reporting.plan import charts
from epora_core.reporting.plan.limits import limit_sentences, remedy_sentence
from epora_core.simulation.estimates import exact_outcome
from tests.advice.test_wording import one_place, words
from tests.intake.building import scenario

HALVES = "group,target\nA,.5\nB,.5"


def two_towns(supply="x,3000\ny,1000", demand="x,A,4000\ny,B,4000", **settings):
    files = f"location,capacity\n{supply}\n", f"location,group,demand\n{demand}\n", HALVES
    return scenario(*files, **{"reach": "same", "runs": 20} | settings)


def exactly(result, before, after, direction=(0, 0, 0, 0)):
    """Two outcomes, given as the people served of each demand type."""
    instance = result.instance
    means = (
        Means(instance.types.demand, np.array(served, float), result.plan.by_site, 0) for served in (before, after)
    )
    return Sides(instance, None, [exact_outcome(instance, each, 1, None) for each in means], np.array(direction))


def boxes(result, kind):
    return next(block for block in overview(result) if block.kind == kind).rows


def test_where_the_groups_live_apart_only_moving_supply_closes_the_gap():
    # B gets 1,000 of the 4,000 served, so it is 1,000 short. Nobody can cross, so no rule at the door adds to it.
    result = run(two_towns())
    levers = result.to_dict()["levers"]
    assert (levers["places"]["helps"], levers["door"]["helps"]) == (True, False)
    assert [levers["places"][key] for key in ("gap", "units")] == pytest.approx([1000, 1000], rel=0.03)
    assert levers["places"]["gap_closed"] == pytest.approx(1, abs=0.03)
    assert "Recommended: move supply between places." in words(overview(result))
    assert re.search(r"the B group gets 50% .* (9\d|100)% with supply moved", first_screen.finding(result))
    moved = run(result.scenario.changed(supply_changes=levers["places"]["supply_changes"]))
    assert moved.verdict.under_served == ()


def test_where_the_groups_live_together_only_a_rule_at_the_door_closes_the_gap():
    result = run(one_place(4000, policies=None, A=6000, B=2000))
    move, door = boxes(result, "cards")
    assert move[1] == "Closes none of the gap"
    assert re.fullmatch(r"Closes (9\d|100)% of the gap", door[1])
    assert "which group each person is in" in door[3]
    served, best, today, after = boxes(result, "tiles")
    assert (served[1], best[1], today[1]) == ("4,000", "0.500", "50%")
    assert after[1] in ("99%", "100%")
    assert first_screen.finding(result).startswith("Today (simulated), the B group gets 50% of its target share")


def test_a_rule_that_helps_only_those_who_travel_is_not_recommended():
    # B's own town has 100. Sheets can keep x's stock for B, but only those of B who go there get any.
    given = two_towns("x,2000\ny,100", "x,A,6000\ny,B,2000", reach="all", policies=["nearest", "allowance"])
    result = run(given)
    found = result.to_dict()
    assert result.outcomes["allowance"].group_means[1] > 1.2 * result.outcomes["nearest"].group_means[1]
    assert found["policies"]["nearest"]["stay_home"] == pytest.approx({"asr": 100 / 4000, "served": 2100}, rel=0.01)
    assert found["policies"]["allowance"]["stay_home"]["asr"] == pytest.approx(100 / 4000, rel=0.02)
    assert found["verdict"]["recommended"] == "nearest"
    assert "only if people go on to other locations" in words(overview(result))


def test_the_recommendation_comes_with_its_figures_at_home_and_at_other_turnouts():
    result = run(two_towns("x,2000\ny,2000", "x,A,4500\nx,B,1500\ny,A,1500\ny,B,500", reach="all"))
    text, found = words(overview(result)), result.to_dict()
    at_home = round(found["policies"]["allowance"]["stay_home"]["served"])
    assert found["verdict"]["recommended"] == "allowance"
    assert re.search(rf"If nobody travels, it would serve [\d,]+ people in the B group .* and {at_home:,} in all", text)
    assert re.search("If a quarter fewer come, .* If a quarter more come, .* still had stock", text)


def test_with_a_quarter_fewer_the_places_kept_for_a_group_go_unused():
    # The sheet keeps 2,000 for B. Only 1,500 come, while A is turned away from its 2,000.
    found = run(one_place(4000, policies=["allowance"], A=6000, B=2000)).to_dict()["verdict"]
    fewer, more = found["by_turnout"]
    assert (fewer["turnout"], more["turnout"]) == (0.75, 1.25)
    assert [fewer[side]["served"] for side in ("baseline", "recommended")] == pytest.approx([4000, 3500], rel=0.02)
    assert more["recommended"]["served"] == pytest.approx(4000, rel=0.005)
    assert found["refused_with_stock"] == pytest.approx(4000, rel=0.1)


def test_with_no_supply_the_overview_never_says_that_all_is_well():
    result = run(one_place(100, policies=None, A=90, B=90).changed(supply_factor=0))
    assert first_screen.finding(result) == "Nobody can be served, because there is no supply."
    assert not re.search("No change is needed|no group is under-served|Recommended", words(overview(result)))
    assert build_report(result).summary


def test_places_that_lose_are_named_even_when_no_group_does():
    result = solve(two_towns("x,100\ny,100\nz,100", "x,A,200\ny,A,200\nz,B,200"))
    sides = exactly(result, [100, 100, 100], [200, 0, 100])
    assert recommendation.cost(result, sides)[:3] == [
        "No group as a whole would clearly lose, but some places would.",
        "Fewer would be served from y (100 fewer).",
        "Nobody would be served from y.",
    ]
    same = exactly(result, [100, 100, 100], [100, 100, 100])
    assert recommendation.cost(result, same) == [
        "No group would clearly lose.",
        "About as many would be served in all.",
    ]


def test_a_fall_in_the_helped_groups_own_chance_is_named():
    # B gains 100 in x, but half of its people in y lose their place.
    result = solve(two_towns("x,400\ny,100", "x,A,600\nx,B,200\ny,B,100"))
    sides = exactly(result, [300, 100, 100], [250, 200, 50], [-1, 1, 0, 0])
    assert recommendation.places_that_lose(result, sides)[-1] == (
        "The B group's own chance of service would fall in 1 location: in y, from 100% to 50%."
    )


def test_the_first_page_says_what_the_bands_mean():
    demand, places = "location,demand\nx,300\ny,300\n", "location,svi\nx,0.1\ny,0.9\n"
    given = scenario(None, demand, None, places=places, bands={"svi": "0.5"}, targets_from="demand", reach="same")
    text = words(overview(ship(given.changed(shipping={"stock": 200}, weights={"Band 2": 2}, runs=5))))
    assert "Band 1 is svi up to 0.5; Band 2 is svi over 0.5" in text
    assert "Targets are weighted: Band 2 by 2." in text


def test_a_move_within_one_location_names_the_sites():
    supply = "location,site,lat,lon,capacity\n60617,North,41.8,-87.6,100\n60617,South,41.7,-87.6,0\n"
    demand = "location,lat,lon,group,demand\nup,41.8,-87.6,A,50\ndown,41.7,-87.6,B,50\n"
    result = solve(scenario(supply, demand, HALVES, reach="1mi", goal=1))
    moves = [remedy_sentence(result, remedy) for remedy in result.remedies if remedy.kind == "moves"]
    assert moves[0].startswith("Move supply for 50 people from North in 60617 to South in 60617")


def rooms(supply, demand, **settings):
    rule = "resource,attribute,group\nCots,group,A\nDesks,group,B\n"
    files = f"location,resource,capacity\n{supply}\n", f"location,group,demand\n{demand}\n", HALVES
    return solve(scenario(*files, eligibility=rule, **settings))


def test_supply_that_a_group_may_not_use_is_not_called_out_of_reach_or_moved_to_it():
    result = rooms("x,Cots,10\nx,Desks,190", "x,A,100\nx,B,100", reach="same")
    assert (result.bottleneck.limit, result.bottleneck.supply_ceiling) == ("supply", pytest.approx(0.1))
    assert "for the A group: they are short of Cots" in limit_sentences(result)[0]
    assert [(each.kind, each.units) for each in result.remedies] == [("supply", 5)]
    assert remedy_sentence(result, result.remedies[0]).startswith("Add supply for 5 people in Cots at x")


def test_a_remedy_never_turns_one_resource_into_another():
    result = rooms("x,Cots,10\nx,Desks,190\ny,Cots,40", "x,A,100\nx,B,100", reach="same", goal=1)
    assert (result.bottleneck.limit, result.bottleneck.supply_ceiling) == ("reach", pytest.approx(0.5))
    move = next(remedy for remedy in result.remedies if remedy.kind in ("moves", "transfers"))
    assert {(each.location, each.resource, each.change) for each in move.supply_changes} == {
        ("x", "Cots", 40),
        ("y", "Cots", -40),
    }


def test_a_place_that_gets_more_supply_and_still_loses_is_explained():
    result = solve(two_towns())
    sides = exactly(result, [3000, 1000], [2500, 1500])
    said = [" ".join(recommendation.places_that_lose(result, sides, np.array(moved))) for moved in ([9, -9], [-9, 9])]
    assert ["although more supply goes to x" in each for each in said] == [True, False]


def test_the_map_of_everyone_agrees_with_the_bars_where_groups_are_places():
    # The plan meets targets of 3 to 1 with equal demand, so neither town has more than its fair part.
    result = solve(two_towns().changed(targets={"A": 0.75, "B": 0.25}))
    assert next(iter(shading(result, "rsr", ["plan"]).panels.values())) == pytest.approx([1, 1])


def test_a_change_that_serves_more_without_raising_the_share_leads_with_the_people():
    result = run(two_towns(runs=5))
    sides = exactly(result, [1500, 500], [3000, 1000], [1, 1, 0, 1])
    vars(result)["levers"] = Levers(Lever("moved", sides, True, np.zeros(2)), None)
    assert first_screen.finding(result).endswith("500 more of it would be served, and 2,000 more in all.")
    assert first_screen.tiles(result).rows[-1][1] == "+500"


def test_supply_left_unused_by_eligibility_is_said_first():
    first = overview(rooms("x,Cots,10\nx,Desks,190", "x,A,100\nx,B,100", reach="same"))[0].text
    assert re.search("90 people would be turned away while supply for 90 goes unused.* short of Cots", first)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_small_scenario_gets_an_overview_that_agrees_with_its_verdict(seed):
    rng = np.random.default_rng(seed)
    towns, scale = "wxyz"[: rng.integers(1, 5)], rng.choice([3, 40, 600])
    supply = "\n".join(f"{town},{rng.integers(scale) * (rng.random() < 0.8)}" for town in towns)
    demand = "\n".join(
        f"{t},{g},{1 + rng.integers(scale)}" for t in towns for g in "AB" if (t, g) == ("w", "A") or rng.random() < 0.7
    )
    given = two_towns(supply, demand, reach=str(rng.choice(["same", "all"])), travel=float(rng.choice([0, 0.5, 1])))
    given = given.changed(policies=[["allowance"], ["samp"], ["nearest"]][seed % 3])
    result = ship(given.changed(shipping={"stock": int(scale)})) if seed % 4 == 3 else run(given)
    blocks = overview(result)
    text = " ".join(
        [words(blocks), *(cell for block in blocks if block.kind != "table" for row in block.rows for cell in row)]
    )
    assert not re.search(r"\b(nan|inf|None|n/a)\b", text)
    json.dumps(result.to_dict(), allow_nan=False)
    for option in first_screen.options(result).values():
        assert charts.against_target(option, "rsr", result.s_star).description
    if result.verdict and result.verdict.gain:
        assert result.verdict.under_served
        assert re.search("[Ii]f nobody travels|If none of them went", text)


def test_a_lever_names_an_under_served_group_that_it_would_cost(example_result):
    sides = example_result.levers.places.sides
    losing = {shift.group for shift in sides.shifts(-1)} & set(example_result.verdict.under_served)
    assert losing == {"American Indian"}
    assert "American Indian group served, though it is under-served" in boxes(example_result, "cards")[0][-1]
    assert "at 87 sites" in words(overview(example_result))
