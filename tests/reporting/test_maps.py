import json
import math

import numpy as np
import pytest
import shapely
from scipy.stats import poisson

from epora_core import example, run, solve, table
from epora_core.pipeline import read
from epora_core.reporting.maps import blocks, out_of_reach
from epora_core.reporting.maps.deck import deck
from epora_core.reporting.maps.details import group_figures, site_figures
from epora_core.reporting.maps.local import local
from epora_core.reporting.maps.marks import flow_arrows, marks
from epora_core.reporting.maps.projection import map_frame
from epora_core.reporting.maps.shading import shade
from epora_core.reporting.maps.values import PLAN, first_view, group_names, place_flows, shading, source_title
from epora_core.studies.examples import from_census, state_groups
from tests.intake.building import scenario, source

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
        # B's target is 75 of the 150 who come, or 30 of the 60 served, and Anoka has 80 of its 110.
        ("asr", "B", [30 / (75 * 80 / 110), np.nan, np.nan, 0]),
        ("rsr", "B", [30 / (30 * 80 / 110), np.nan, np.nan, 0]),
        ("out_of_reach", "B", [0, np.nan, np.nan, 1]),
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
    assert by_place[ROCK]["tip"].endswith("0%")


def test_two_maps_share_a_scale_and_can_be_subtracted(small):
    both = shading(small, "unserved", ["greedy", PLAN])
    assert both.high == np.nanmax(list(both.panels.values()))
    difference = shading(small, "served", [PLAN, "greedy"], difference=True)
    # First come, first served gives Hennepin's 60 places to half of the 120 who can reach them.
    assert difference.panels[f"{source_title('greedy')} − The plan"][[ANOKA, HENNEPIN]] == pytest.approx(
        [0.125, -0.25], abs=0.015
    )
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


@pytest.mark.slow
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


def test_local_ratios_count_the_record_and_average_to_the_groups():
    given = scenario(SUPPLY, DEMAND, TARGETS, floor=0)
    served = source("location,group,served\n27003,B,10\nUnknown,B,11\n27053,A,29\n", "served.csv")
    result = solve(given.but(files={**given.files, "served": served}))
    # Each target is half of 200. A has 29 and gets 26; B has 21 and gets 34. Anoka has 8/11 of B's demand.
    (local,) = shading(result, "asr", [PLAN], "B").panels.values()
    assert local[[ANOKA, ROCK]] == pytest.approx([(10 + 8 + 34) / (100 * 8 / 11), 3 / (100 * 3 / 11)])
    assert local[[ANOKA, ROCK]] @ [8 / 11, 3 / 11] == pytest.approx(result.s_star) == 0.55


def test_a_watched_group_can_be_mapped():
    demand = "location,area,race,demand\n27053,town,X,30\n27053,town,Y,10\n27133,farm,X,10\n27133,farm,Y,50\n"
    targets = "group,target\ntown,0.5\nfarm,0.5\nX,0.5\nY,0.5\n"
    result = solve(scenario("location,capacity\n27053,20\n27133,15\n", demand, targets, watch=["race"]))
    assert group_names(result.instance) == ["farm", "town", "X (watched)", "Y (watched)"]
    assert shading(result, "unserved", [PLAN], "Y (watched)").panels["The plan"] == pytest.approx([5, 37.5])


def test_today_is_mapped_though_not_chosen_and_the_recommendation_beside_it(small):
    assert first_view(small)[0] == ["nearest", small.verdict.recommended] != ["nearest"] * 2
    (block,) = blocks.blocks(small)
    assert block.png.startswith(b"\x89PNG")
    assert f"{source_title('nearest')}: From 0% to 5" in block.alt and "Lowest: (1) Rock County, MN, at 0%" in block.alt


def test_margins_cover_a_known_share_about_nineteen_times_in_twenty():
    # Each of 200 places has 2 units of its own, and serves E min(N, 2) of its Poisson N.
    rates = np.geomspace(0.05, 40, 200)
    supply = "location,capacity\n" + "".join(f"p{at:03},2\n" for at in range(200))
    rows = (f"p{at:03},A,{0.01 * rate:.9f}\np{at:03},B,{0.99 * rate:.9f}\n" for at, rate in enumerate(rates))
    result = run(
        scenario(supply, "location,group,demand\n" + "".join(rows), reach="same", policies=["nearest"], runs=5)
    )
    truth = (poisson.sf(0, rates) + poisson.sf(1, rates)) / rates
    # A's few arrivals tell little, but first come, first served can't tell them from B's.
    shaded = shading(result, "served", ["nearest"], "A")
    (share,), (margin,) = shaded.panels.values(), shaded.margins.values()
    assert (abs(share - truth) <= margin).mean() >= 0.93
    assert np.median(margin) < 0.04


def test_types_are_not_pooled_when_some_come_early():
    demand = "location,group,demand\nx,A,100\nx,B,300\n"
    given = scenario("location,capacity\nx,200\n", demand, TARGETS, reach="same", policies=["nearest"], early=1)
    result = run(given)
    shares = [shading(result, "served", ["nearest"], name).panels[source_title("nearest")][0] for name in "AB"]
    assert shares == pytest.approx(result.trial.baseline.group_means / [100, 300], abs=0.02)
    assert shares[0] < shares[1] - 0.2


@pytest.fixture(scope="module")
def minnesota():
    return run(example("minnesota").changed(policies=["greedy"], runs=30))


@pytest.mark.slow
def test_local_coverage_is_one_figure_on_the_map_in_a_countys_figures_and_in_the_table(minnesota):
    instance, rows = minnesota.instance, table(minnesota, "location_groups").query("group == 'Hispanic'")
    group = instance.groups.names.index("Hispanic")
    by_table = rows.greedy_served / rows.demand * instance.kappa[group]
    (mapped,) = shading(minnesota, "asr", ["greedy"], "Hispanic").panels.values()
    assert mapped[[instance.places.keys.index(key) for key in rows.location]] == pytest.approx(by_table)
    assert rows.greedy_served.sum() == pytest.approx(minnesota.outcomes["greedy"].group_means[group])
    red_lake = instance.places.keys.index("27125")
    figures = group_figures(minnesota, red_lake, local(minnesota, "greedy")).set_index("Group")
    assert figures.loc["Hispanic", "Local coverage (ASR)"].startswith(f"{mapped[red_lake]:.2f}")


def test_a_rare_groups_chance_is_its_neighbours_where_sites_serve_whoever_comes():
    demand = "location,group,demand\nx,A,0.2\nx,B,99.8\ny,A,100\n"
    result = run(scenario("location,capacity\nx,50\ny,50\n", demand, reach="same", policies=["greedy"], runs=100))
    # The runs hold some 20 of x's A, whose own mean would be out by a third.
    assert local(result, "greedy").served[0] == pytest.approx(0.1, rel=0.03)


def test_a_small_scenario_gets_more_runs_and_a_large_one_keeps_those_it_has(monkeypatch):
    given = scenario(SUPPLY, DEMAND + "27053,B,0.5\n", TARGETS, policies=["paced"], runs=4)
    result = run(given)
    assert local(result, "paced").runs > 8
    assert local(result, "paced").served.sum() == pytest.approx(result.outcomes["paced"].means.total)
    monkeypatch.setattr("epora_core.reporting.maps.local._MOST_ARRIVALS", 1)
    assert local(run(given), "paced").runs == 4


def test_a_locations_figures_have_no_fractions_of_people():
    result = solve(scenario("location,capacity\nx,30\n", "location,group,demand\nx,A,0.2\nx,B,12.6\n", reach="same"))
    found = local(result, PLAN)
    assert group_figures(result, 0, found)[["Group", "Expected", "Served"]].to_numpy().tolist() == [
        ["A", "under 1", "under 1"],
        ["B", "13", "13"],
        ["Everyone", "13", "13"],
    ]
    assert site_figures(0, found).to_dict("records") == [{"Capacity": "30", "Served there": "13"}]


def test_any_outcome_can_be_mapped(small):
    (title, values), *_ = shading(small, "asr", ["Moved"], "B", outcome=small.outcomes["greedy"]).panels.items()
    (same,) = shading(small, "asr", ["greedy"], "B").panels.values()
    assert title == "Moved" and values == pytest.approx(same, nan_ok=True)


def test_who_has_no_site_in_reach(small):
    # Rock County's 30 are all of B, which has 110 of the 150 who come.
    assert out_of_reach.sentence(small) == (
        "30 of the 150 people expected (20%) have no site with supply in reach. The share is highest in the B group, "
        "at 27.3%. They live in Rock County, MN."
    )
    assert table(small, "out_of_reach").to_numpy().tolist() == [["A", 40, 0, 0], ["B", 110, 30, 30 / 110]]
    assert small.to_dict()["out_of_reach"]["groups"]["B"] == {"people": 30, "share": 30 / 110}


def test_no_group_is_singled_out_and_nothing_is_said_without_cause():
    even = "location,group,demand\n27053,A,40\n27053,B,80\n27133,A,10\n27133,B,20\n"
    assert "highest" not in out_of_reach.sentence(solve(scenario(SUPPLY, even, TARGETS)))
    covered = solve(scenario(SUPPLY, even, TARGETS, reach="all"))
    assert (out_of_reach.sentence(covered), out_of_reach.builders(covered)) == (None, {})
    assert out_of_reach.as_json(covered)["people"] == 0


@pytest.mark.parametrize("size", [150, 200, 260, 330, 420, 520])
def test_a_suburb_is_never_named_in_place_of_its_city(size):
    places = read(example("minnesota")).places
    # The numbers on the worst counties lie over Minneapolis.
    values = np.array([key in ("27053", "27123", "27037") for key in places.keys], float)
    towns = marks(map_frame(places), places, shade("p", values), "p", (size, size)).towns
    city = dict(map_frame(places).towns)["Minneapolis"]
    # The map is two units high, for 650 km.
    assert {town["text"] for town in towns if math.dist(town["xy"], city) < 40 / 325} <= {"Minneapolis"}


def test_an_unsure_place_is_hatched_listed_last_and_sets_no_scale(small):
    places, values = small.instance.places, {"p": np.array([5, np.nan, 20, 900])}
    shaded = shade("Waiting", values, worst="high", unsure={"p": np.arange(4) == ROCK})
    assert (shaded.high, shaded.order("p").tolist()) == (20, [HENNEPIN, ANOKA, ROCK, COOK])
    assert shaded.table(places)["Note"].tolist() == ["", "", "Unsure", ""]
    assert shaded.description(places) == (
        "Map. Waiting. p: From 5 to 20. Highest: (1) Hennepin County, MN, at 20. "
        "Too few people to be sure in 1 of 3 locations."
    )
    frame = map_frame(places)
    strokes = shapely.MultiLineString([mark["path"] for mark in marks(frame, places, shaded, "p").hatching])
    assert strokes.length and shapely.Polygon(frame.polygons[ROCK][0][0]).buffer(1e-3).contains(strokes)


@pytest.mark.parametrize(
    ("values", "margin", "said"),
    [
        ([0.5] * 4, 0, "50% throughout."),
        ([0.5, 0.51, 0.52, 0.5], 0, "From 50% to 52%, and none stands out."),
        ([0.3, 0.5, 0.5, 0.5], 0.09, "From 30% to 50%, and none stands out."),
        ([0.3, 0.5, 0.5, 0.5], 0, "From 30% to 50%. Lowest: (1) Anoka County, MN, at 30%."),
        ([np.nan] * 4, 0, "No location has a value."),
    ],
)
def test_no_place_is_called_worst_for_a_trifle_or_by_chance(small, values, margin, said):
    shaded = shade("p", np.array(values), ".0%", worst="low", least=1, margins={"p": np.full(4, margin)})
    assert shaded.finding("p", small.instance.places) == said


def test_the_main_towns_are_named_and_fewer_on_a_small_map(small):
    places, shaded = small.instance.places, shading(small, "served", [PLAN])
    wide, narrow = (marks(map_frame(places), places, shaded, "The plan", (size, size)).towns for size in (520, 200))
    names = [town["text"] for town in wide]
    assert names[0] == "Minneapolis" and {"Rochester", "Duluth"} <= set(names) and "Saint Paul" not in names
    assert 0 < len(narrow) < len(wide) <= 8


def test_one_person_gets_a_hairline_and_less_gets_no_arrow(small):
    places, flows = small.instance.places, place_flows(small, None)
    widths = [
        [each["width"] for each in flow_arrows(map_frame(places), places, flows.assign(people=n))]
        for n in (0.4, 1, 500)
    ]
    assert widths[0] == [] and widths[1][0] < 1 and widths[2] == [4]


def test_states_and_connecticuts_regions_are_drawn_with_no_overlap():
    for labels, backdrop in ((("09110", "09120"), 7), (("09001", "09003"), 6), (("Iowa", "Ohio", "Texas"), 0)):
        rows = "".join(f"{label},1\n" for label in labels)
        given = scenario(f"location,capacity\n{rows}", f"location,demand\n{rows}", "group,target\nA,1\n")
        frame = map_frame(read(given).places)
        assert all(frame.polygons) and len(frame.backdrop) == backdrop


def test_a_ranking_that_chance_could_change_says_so():
    rows = "".join(f"p{at},1\n" for at in range(6))
    given = scenario(f"location,capacity\n{rows}", f"location,demand\n{rows}", "group,target\nA,1\n", reach="all")
    places = read(given).places
    values = np.array([0.4, 0.41, 0.42, 0.44, 0.6, 0.9])
    for margin, ending in ((0.05, "at 42%. Within the margin of error, 1 other could be among them."), (0, "at 42%.")):
        shaded = shade("p", values, ".0%", worst="low", least=1, margins={"p": np.full(6, margin)})
        assert shaded.finding("p", places).endswith(ending)


def test_a_scale_that_stops_short_says_so():
    assert shade("p", np.array([0.5, 4]), ".1f", centre=1).ticks == ["0.0", "1.0", "2.0 or more"]
    assert shade("p", np.array([0.5, 2]), ".1f", centre=1).ticks == ["0.0", "1.0", "2.0"]
