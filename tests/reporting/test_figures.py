import json
import re

import numpy as np
import pytest
import shapely

from epora_core import example, run, solve
from epora_core.pipeline import read
from epora_core.reporting import charts
from epora_core.reporting.map_deck import deck
from epora_core.reporting.map_frame import map_frame
from epora_core.reporting.map_marks import flow_arrows, marks
from epora_core.reporting.map_values import PLAN, place_flows, shading
from epora_core.reporting.sentences import arithmetic, findings
from epora_core.studies.examples import from_census, state_groups
from epora_core.studies.paper import appendix_c
from tests.intake.building import scenario

# Hennepin has 60 places for its own 40 of A and neighbouring Anoka's 80 of B. Far-off Cook has 10 that nobody reaches.
SUPPLY = "location,capacity\n27053,60\n27031,10\n"
DEMAND = "location,group,demand\n27053,A,40\n27003,B,80\n27133,B,30\n"
TARGETS = "group,target\nA,0.5\nB,0.5\n"
ANOKA, COOK, HENNEPIN, ROCK = range(4)


@pytest.fixture(scope="module")
def small():
    return run(scenario(SUPPLY, DEMAND, TARGETS, policies=["greedy", "samp"], runs=400))


@pytest.mark.parametrize(
    ("measure", "group", "expected"),
    [
        ("served", None, [30 / 80, np.nan, 30 / 40, 0]),
        ("served", "A", [np.nan, np.nan, 30 / 40, np.nan]),
        ("unserved", None, [50, np.nan, 10, 30]),
        ("gap", "B", [30 / 80 - 35 / 110, np.nan, np.nan, -35 / 110]),
        ("left", None, [np.nan, 10, 0, np.nan]),
        ("flows", None, [-30, 0, 30, 0]),
    ],
)
def test_map_values_by_hand(small, measure, group, expected):
    (values,) = shading(small, measure, [PLAN], group).panels.values()
    assert values == pytest.approx(expected, nan_ok=True, abs=1e-9)


def test_no_data_is_not_drawn_as_zero(small):
    shaded = shading(small, "served", [PLAN])
    drawn = marks(map_frame(small.instance.places), small.instance.places, shaded, "The plan")
    by_place = {mark["place"]: mark for mark in drawn.areas}
    assert by_place[COOK]["colour"] == by_place[-1]["colour"] != by_place[ROCK]["colour"]
    assert by_place[COOK]["tip"].endswith("No data")
    assert by_place[ROCK]["tip"].endswith("0.0%")


def test_two_maps_share_a_scale_and_can_be_subtracted(small):
    both = shading(small, "unserved", ["greedy", PLAN])
    assert both.high == np.nanmax(list(both.panels.values()))
    difference = shading(small, "served", ["greedy", PLAN], difference=True)
    # First come, first served gives Hennepin's 60 places to half of the 120 who can reach them.
    assert difference.panels["GREEDY − The plan"][[ANOKA, HENNEPIN]] == pytest.approx([0.125, -0.25], abs=0.015)
    assert difference.low == -difference.high


def test_arrows_run_from_home_to_the_site(small):
    frame = map_frame(small.instance.places)
    (arrow,) = flow_arrows(frame, small.instance.places, place_flows(small, None))
    assert np.array(arrow["path"][:2]) == pytest.approx(frame.xy[[ANOKA, HENNEPIN]])


@pytest.mark.parametrize(("arrows", "pickable"), [(400, {"areas", "dots", "lines"}), (401, {"areas", "dots"})])
def test_lines_that_would_slow_a_click_are_drawn_but_not_picked(small, arrows, pickable):
    places = small.instance.places
    frame = map_frame(places)
    drawn = marks(frame, places, shading(small, "served", [PLAN]), "The plan")
    lines = flow_arrows(frame, places, place_flows(small, None))[:1] * arrows
    layers = {layer["id"]: layer for layer in json.loads(deck(frame, drawn, (600, 400), lines).to_json())["layers"]}
    assert {name for name, layer in layers.items() if layer["pickable"]} == pickable
    assert (layers["areas"]["stroked"], layers["borders"]["stroked"]) == (False, True)
    assert (len(layers["borders"]["data"]), len(layers["lines"]["data"])) == (len(drawn.areas), arrows)


def test_alaska_is_in_one_piece_across_the_date_line():
    places = solve(from_census("AK", 1000, dict.fromkeys(state_groups("AK"), 0.01))).instance.places
    frame = map_frame(places)
    aleutians = np.vstack([polygon[0] for polygon in frame.polygons[places.keys.index("02016")]])
    assert np.abs(aleutians).max() <= 1
    assert aleutians[:, 0].max() < frame.xy[places.keys.index("02020"), 0]
    assert frame.height > frame.width / 2


def test_a_national_map_has_insets_that_keep_their_shape_and_overlap_nothing():
    places = read(example("national")).places
    frame, by_state = map_frame(places), {}
    for key, polygons in zip(places.keys, frame.polygons, strict=True):
        part = key[:2] if key[:2] in ("02", "15", "72") else "mainland"
        by_state.setdefault(part, []).extend(shapely.Polygon(polygon[0]) for polygon in polygons)
    mainland = shapely.STRtree(by_state.pop("mainland"))
    for parts in by_state.values():
        west, _, east, _ = shapely.total_bounds(parts)
        assert east - west < 0.6
        assert not mainland.query(parts).size
    assert np.ptp(shapely.total_bounds(mainland.geometries)[::2]) > 1.7


def test_points_are_dots_and_plain_labels_have_no_map():
    demand = "location,group,demand,lat,lon\nx,A,2,42.1,-76.8\ny,B,2,42.4,-76.5\n"
    result = solve(scenario("location,capacity\nx,3\n", demand, reach="all"))
    places = result.instance.places
    drawn = marks(map_frame(places), places, shading(result, "served", [PLAN]), "The plan")
    (x, y) = (np.array(dot["xy"]) for dot in drawn.dots)
    assert (y > x).all()
    labels = solve(scenario("location,capacity\nx,3\n", "location,group,demand\nx,A,2\ny,B,2\n", reach="all"))
    assert map_frame(labels.instance.places) is None


def test_the_findings_and_the_arithmetic_use_the_users_numbers(small):
    today, change, cost = findings(small)
    assert "A is the most under-served group" in today
    assert change.startswith("SAMP does best")
    assert "fewer people served in the B group" in cost
    assert arithmetic(small, "A")[:3] == [
        "Target in people = 150.00 arrivals in all × a target share of 0.5 = 75.00.",
        "Turnout against target (κ) = 40.00 arrivals in the A group ÷ 75.00 = 0.533.",
        "Share of target planned = 30.00 planned ÷ 75.00 = 0.400.",
    ]


def test_the_cost_counts_people_with_no_target():
    demand = "location,group,demand\nx,A,4000\nx,Unknown,4000\n"
    given = scenario("location,capacity\nx,4000\n", demand, "group,target\nA,1\n", reach="all")
    cost = findings(run(given.changed(policies=["greedy", "samp"])))[2]
    assert re.search(r"The cost is (1,99|2,00)\d fewer people served among those with no target \(100.0% fewer\)", cost)


def test_a_policy_keeps_its_colour_whatever_else_is_shown(example_result):
    def colours(policies):
        scale = charts.group_bars(example_result, "asr", policies).to_dict()["layer"][0]["encoding"]["color"]["scale"]
        return dict(zip(scale["domain"], scale["range"], strict=True))

    everyone = colours(list(example_result.outcomes))
    assert len(set(everyone.values())) == 5
    assert colours(["paced", "greedy"]).items() <= everyone.items()


def test_of_500_groups_the_bars_show_the_worst_off():
    result = run(appendix_c(0.5, 0).changed(policies=["samp-s"], runs=2))
    rows = charts.group_bars(result, "asr", ["samp-s"]).layer[0].data.to_dict()["values"]
    assert [row["value"] for row in rows] == sorted(result.outcomes["samp-s"].asr.by_group)[:12]
