import pytest

from epora_core.geography.areas import areas, census_counties
from epora_core.geography.reach import site_areas
from epora_core.geography.reach_choices import reach_words, usable_reaches, wider_reaches, working_reach
from tests.intake.building import build, problem, read, warned

ONE = "group,target\nA,1\n"
# A degree of latitude is 69.09 miles.
POINTS = "site,lat,lon,capacity\nDepot,50,8,5\n", "location,lat,lon,demand\nNear,51,8,99\nFar,52,8,1\n", ONE
TOWNS = "location,capacity\na,1\nb,1\n", "location,demand\na,1\nb,1\nc,5\n", ONE
TIMES = "from,to,minutes\na,b,30\nb,a,31\na,c,50\na,c,40\nb,b,35\nb,c,n/a\n"


def test_reach_in_miles():
    assert [build(*POINTS, reach=reach)[0].reach.nnz for reach in ("69mi", "69.2 miles", "139mi")] == [0, 1, 2]


@pytest.mark.parametrize(
    ("reach", "expected"),
    [
        # A place reaches itself, unless the table gives that trip a time.
        ("30min", [[1, 0], [1, 0], [0, 0]]),
        ("40min", [[1, 1], [1, 1], [1, 0]]),
        # Any other reach takes the pairs as listed.
        ("1km", [[0, 1], [1, 1], [1, 1]]),
    ],
)
def test_reach_in_minutes(reach, expected):
    assert build(*TOWNS, edges=TIMES, reach=reach)[0].reach.toarray().tolist() == expected


def test_minutes_need_travel_times():
    assert warned(read(*TOWNS, edges=TIMES), "no travel time in 1 row, such as row 7")
    for edges in (None, "from,to\na,b\n"):
        assert problem(*TOWNS, edges=edges, reach="30min").code == "reach_needs_times"


@pytest.mark.parametrize(
    ("files", "usable", "start"),
    [
        ((), "same adjacent mi km all", "adjacent"),
        # Hennepin's people are 155 miles from St. Louis County's.
        (("fips,capacity\n27053,1\n", "fips,demand\n27137,1\n", ONE), "adjacent mi km all", "180mi"),
        (("state,capacity\nMN,1\nWI,1\n", "state,demand\nMN,1\nWI,1\n", ONE), "same adjacent mi km all", "same"),
        (POINTS, "mi km all", "90mi"),
        (TOWNS, "same all", "all"),
        ((TOWNS[0], "location,demand\na,1\n", ONE), "same all", "same"),
        ((*TOWNS, TIMES), "min all", "45min"),
    ],
)
def test_the_starting_reach_works_for_the_places(files, usable, start):
    dataset = read(*files, reach="all")
    assert (" ".join(usable_reaches(dataset)), working_reach(dataset)) == (usable, start)
    instance, _ = build(*files, reach=start)
    assert instance.types.demand @ instance.has_supply_in_reach >= 0.95 * instance.demand_total


def test_wider_reaches_and_their_words():
    assert [wider_reaches(reach) for reach in ("same", "25mi", "all")] == [["adjacent", "all"], ["50mi", "all"], []]
    assert [wider_reaches(reach, has_edges=True) for reach in ("30min", "40km")] == [["60min"], []]
    assert [reach_words(reach) for reach in ("1mi", "30min")] == ["within 1 mile", "within 30 minutes"]


def test_states_and_new_counties_have_the_right_neighbours():
    def around(code):
        return {areas()[other].state for other in areas()[code].neighbours}

    assert around("47") == {"KY", "VA", "NC", "GA", "AL", "MS", "AR", "MO"}
    assert (around("23"), around("15"), around("09160")) == ({"NH"}, set(), {"CT", "MA", "NY"})
    assert all(code in areas()[other].neighbours for code, area in areas().items() for other in area.neighbours)


def test_the_census_counties_under_any_places():
    def under(*labels):
        rows = "".join(f"{label},1\n" for label in labels)
        return census_counties(read(f"location,capacity\n{rows}", f"location,demand\n{rows}", ONE, reach="all").places)

    assert under("DE", "Hawaii")[:4] == ["10001", "10003", "10005", "15001"]
    assert (under("27053000101"), under("North"), len(under("09110"))) == (["27053"], [], 8)


def test_a_countys_people_can_reach_its_main_city_unless_the_scenario_keeps_geometric_centres():
    files = "site,lat,lon,capacity\nDowntown,34.108,-117.290,5\n", "fips,demand\n06071,9\n", ONE
    assert build(*files, reach="25mi")[0].reach.nnz == 1
    assert build(*files, reach="25mi", centres="geometric")[0].reach.nnz == 0


def test_a_site_is_in_reach_of_the_county_that_it_stands_in_as_well_as_the_one_it_is_listed_under():
    # The Capitol is in Ramsey, which touches Washington. Hennepin doesn't.
    supply = "county,site,lat,lon,capacity\n27053,Capitol,44.9551,-93.1022,1\n27053,Van,,,1\n"
    demand = "county,demand\n27053,1\n27123,1\n27163,1\n"
    same, adjacent = (build(supply, demand, ONE, reach=reach)[0] for reach in ("same", "adjacent"))
    assert same.reach.toarray().tolist() == [[1, 1], [1, 0], [0, 0]]
    assert adjacent.reach.toarray().tolist() == [[1, 1], [1, 1], [1, 0]]
    assert site_areas(same.places, same.sites).tolist() == [0, 0]


def test_a_bare_point_belongs_to_the_county_that_holds_it():
    supply = "site,lat,lon,capacity\nCapitol,44.9551,-93.1022,1\nFar,47,-95,1\n"
    instance, _ = build(supply, "location,demand\n27053,1\n27123,1\n27163,1\nVan,1\n", ONE, reach="same")
    keys = instance.places.keys
    assert [keys[at] for at in site_areas(instance.places, instance.sites)] == ["27123", "47.000000, -95.000000"]
    assert [keys[at] for at in instance.types.place[instance.edge_type]] == ["27123"]
