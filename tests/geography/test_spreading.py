"""People spread over uploaded areas, against geometry worked by hand and Chicago's ZIP areas."""

import json
import math

import numpy as np
import pytest
import shapely

from epora_core import run, solve, table
from epora_core.geography import spreading
from epora_core.reporting.maps import out_of_reach
from epora_core.scenario import Source
from tests.intake.building import build, capacities, problem, read, scenario

# At the equator a tenth of a degree is 11.12 km.
SIDE_KM = 11.1195
SQUARES = [shapely.box(0, 0, 0.1, 0.1), shapely.box(0.1, 0, 0.2, 0.1)]
FEATURES = [
    {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
    for name, shape in zip(("West", "East"), SQUARES, strict=True)
]
FILES = {
    "supply": "site,lat,lon,capacity\nCorner,0.0001,0.0001,1000\n",
    "demand": "location,group,demand\nWest,A,96\nWest,B,64\nEast,A,32\n",
    "boundaries": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
}


@pytest.mark.parametrize("km", [4, 6, 8, 11])
def test_a_site_at_a_squares_corner_reaches_a_quarter_circle_of_its_people(km):
    instance, _ = build(**FILES, reach=f"{km}km")
    in_reach = instance.types.demand @ instance.has_supply_in_reach
    assert in_reach / 160 == pytest.approx(math.pi * km**2 / 4 / SIDE_KM**2, abs=0.05)
    assert instance.group_demand == pytest.approx([128, 64])


@pytest.mark.parametrize(
    "choices",
    [
        {"reach": "adjacent"},
        {"centres": "geometric"},
        {"supply": "location,capacity\nWest,10\n"},
        {"demand": "location,group,demand,lat,lon\nWest,A,96,0.01,0.01\nWest,B,64,0.01,0.01\nEast,A,32,0.01,0.11\n"},
    ],
)
def test_nobody_is_spread_where_it_would_add_nothing_or_override_the_files(choices):
    assert len(read(**FILES | {"reach": "5km"} | choices).types) == 3


def test_the_number_of_types_is_bounded(monkeypatch):
    monkeypatch.setattr(spreading, "MOST_TYPES", 16)
    assert len(read(**FILES, reach="5km").types) == 15
    monkeypatch.setattr(spreading, "MOST_TYPES", 5)
    unspread = read(**FILES, reach="5km")
    assert len(unspread.types) == 3 and "each area's centre" in unspread.warnings[-1]


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Point(10, 60).buffer(0.1) - shapely.Point(10, 60).buffer(0.08),
        shapely.MultiPolygon([shapely.box(179.9, 50, 180, 50.1), shapely.box(-180, 50, -179.9, 50.1)]),
        shapely.LineString([(0, 0), (5, 5)]).buffer(1e-6),
        shapely.box(0, 0, 1e-6, 1e-6),
    ],
)
def test_people_are_inside_their_shape_however_odd(shape):
    points = spreading.part_centres(shape, 16)
    assert 0 < len(points) <= 16 and shapely.intersects_xy(shape.buffer(1e-9), points).all()


def test_tables_and_json_still_have_one_row_for_each_location_and_group():
    result = solve(scenario(**FILES, reach="8km"))
    rows = table(result, "location_groups")
    assert rows[["location", "group"]].to_numpy().tolist() == [["East", "A"], ["West", "A"], ["West", "B"]]
    assert rows.demand.tolist() == pytest.approx([32, 96, 64]) == [each["demand"] for each in result.to_dict()["types"]]
    assert table(result, "flows").group.tolist() == ["A", "B"]


def test_a_log_and_watched_groups_follow_their_people():
    log = "time,location,group\n" + "".join(f"{at / 100},West,{'AB'[at % 2]}\n" for at in range(100))
    dataset = read(**FILES, arrivals=log, reach="5km", watch=["group"])
    counts = np.bincount(dataset.log.type, minlength=len(dataset.types))
    in_west = dataset.types.place == dataset.places.keys.index("West")
    assert counts[in_west].min() >= counts[in_west].max() - 1 > 0 == counts[~in_west].sum()
    assert dataset.watched.members @ dataset.types.demand == pytest.approx([128, 64])


@pytest.mark.slow
def test_those_in_reach_are_served_and_no_others():
    result = run(scenario(**FILES, reach="8km", policies=["nearest"], runs=200))
    in_reach = 192 - out_of_reach.as_json(result)["people"]
    assert result.outcomes["nearest"].means.total == pytest.approx(in_reach, rel=0.03)


def test_chicagos_people_who_live_over_a_mile_from_any_site(shared_data):
    names = {"supply": "supply.csv", "demand": "demand.csv", "targets": "targets.csv", "boundaries": "zcta.zip"}
    files = {role: Source.from_path(shared_data / "chicago" / name) for role, name in names.items()}
    instance, _ = build(**files, reach="1mi")
    cut_off = instance.by_place(out_of_reach.cut_off(instance))
    assert cut_off.sum() / instance.demand_total == pytest.approx(0.085, abs=0.002)
    # This ZIP area holds four sites, none within a mile of its centre.
    at = instance.places.keys.index("60643")
    assert 0 < cut_off[at] < 0.7 * instance.by_place(instance.types.demand)[at]


def test_a_site_with_no_coordinates_goes_by_a_column_that_fits_the_others():
    supply = "site,lat,lon,capacity,mailing\na,0.05,0.05,1,{}\nb,0.05,0.15,2,{}\nVan,NA,NA,4,East\n"
    assert capacities(read(**FILES | {"supply": supply.format("West", "East")})) == {"West": 1, "East": 6}
    found = problem(**FILES | {"supply": supply.format("East", "West")})
    assert (found.code, found.row) == ("blank_location", 4)


def test_chicagos_sites_are_read_as_published(shared_data):
    names = {
        "supply": "sites_as_published.csv",
        "demand": "demand.csv",
        "targets": "targets.csv",
        "boundaries": "zcta.zip",
    }
    files = {role: Source.from_path(shared_data / "chicago" / name) for role, name in names.items()}
    files["supply"] = files["supply"].but(filters={"Begin Date": "*"})
    dataset = read(**files, supply_each=400, reach="same")
    assert dataset.reconciliation["supply"].rows_used == 211
    assert (dataset.sites.place == dataset.places.keys.index("60643")).sum() == 4
