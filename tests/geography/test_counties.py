import csv

import pytest
import shapely

from epora_core.geography import STATES, distance_km
from epora_core.geography.areas import population_centres
from epora_core.geography.counties import adults, counties
from epora_core.geography.county_names import find_counties
from epora_core.geography.shapes import county_shapes


@pytest.fixture
def census_rows(shared_data):
    path = shared_data / "published" / "us_census_county_adjacency.txt"
    return list(csv.reader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def test_distance():
    # A quarter of a meridian, and two degrees of the equator across the 180th meridian.
    assert distance_km([0, 179], [0, 0], [0, -179], [90, 0]) == pytest.approx([10_007.6, 222.4], abs=0.1)


def test_census_totals():
    assert sum(sum(groups.values()) for groups in adults().values()) == 261_068_184
    assert sum(sum(groups.values()) for fips, groups in adults().items() if fips[:2] == "27") == 4_389_033


def test_every_county_is_found_by_its_title():
    assert {county.state for county in counties().values()} == set(STATES)
    assert [c.title for c in counties().values() if find_counties(c.title) != (c.fips,)] == []


def test_the_censuss_own_names_are_found(census_rows):
    names = {name: fips for *_, name, fips in census_rows if fips in counties()}
    assert {name for name, fips in names.items() if find_counties(name) != (fips,)} == set()


@pytest.mark.parametrize("state", ["27", "48", "18"])
def test_neighbours_match_the_census(census_rows, state):
    expected, county = set(), ""
    for _, first, _, second in census_rows:
        county = first or county
        if county[:2] == second[:2] == state and county != second:
            expected.add((county, second))
    assert {(c.fips, n) for c in counties().values() for n in c.neighbours if c.fips[:2] == n[:2] == state} == expected


def test_awkward_shapes():
    assert shapely.is_valid(list(county_shapes().values())).all()
    falls_church = counties()["51610"]
    assert falls_church.neighbours == ("51013", "51059")
    assert distance_km(falls_church.lon, falls_church.lat, -77.17, 38.88) < 3
    assert counties()["02016"].lon < -165


def test_population_centres_are_near_the_census_bureaus():
    # The Bureau's centres of population for 2010. The first is 110 km from its county's geometric centre.
    census = {"06071": (-117.357, 34.190), "06065": (-117.066, 33.800), "27137": (-92.311, 47.085)}
    for code, point in census.items():
        assert distance_km(*population_centres()[code], *point) < 2
    lacking = {code for code in adults() if code not in population_centres() and code[:2] != "72"}
    assert len(lacking) < 5
