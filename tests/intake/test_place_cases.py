"""The failing cases about places, each with others of its kind, and the places in the published files."""

import json

import numpy as np
import pandas as pd
import pytest

from epora_core import solve
from epora_core.geography import place_shapes
from epora_core.geography.areas import census_counties
from epora_core.geography.counties import BOROUGHS, NEW_YORK_CITY
from epora_core.problems import InputError
from epora_core.reporting.formats.geojson import as_geojson
from epora_core.scenario import Source
from tests.intake.building import answered, aside, build, capacities, demands, problem, problems, read, warned
from tests.intake.following import case, reading, stopped, suggestions
from tests.intake.test_places import ONE, supply_at, table


@pytest.fixture
def given(case_folder):
    return lambda name, *more: case(case_folder(f"files/{name}"), *more)


def apart(supply, demand, **choices):
    """One unit of supply and of demand at each place named."""
    return {
        "supply": table(*((place, 1) for place in supply)),
        "demand": table(*((place, 1) for place in demand), header="location,demand"),
        "targets": ONE,
        **choices,
    }


@pytest.mark.parametrize(
    ("name", "s_star", "supply", "said"),
    [
        ("ct-regions-distance", 1 / 3, 200, None),
        ("footnote-stars-on-labels", 2 / 3, 600, None),
        ("null-island", 0.5, 600, "row 3: the coordinates (0, 0) are 10,224 km from Dakota County"),
        ("nyc-as-36061", 10 / 21, 1000, "'New York City' is five counties, while its code here, 36061, is Manhattan"),
        ("state-total-fips-00000", 0.5, 600, "(total), amounting to 1,200"),
        ("states-matched-to-counties", 1 / 3, 800, "The locations are US states"),
        ("tract-geoid-prefix", 1 / 3, 300, None),
        ("tract-leading-zero", 1 / 3, 300, None),
        ("tracts-to-county", 0.5, 600, "4 Census tracts added up to their counties"),
        ("unknown-county-codes", 0.5, 600, "3 supply rows (unknown place), amounting to 55"),
        ("us-total-row-counted", 1250 / 2400, 1250, "but not 'LTC' (170 in all)"),
        ("zips-read-as-counties", 1 / 3, 300, "read as counties of Delaware"),
    ],
)
def test_cases_that_solve(given, name, s_star, supply, said):
    result = solve(given(name))
    assert (result.s_star, result.instance.supply_total) == (pytest.approx(s_star), supply)
    assert warned(result, said) if said else result.warnings == ()


def test_a_stranger_among_states_can_be_set_aside(given):
    dataset = reading(given("us-total-row-counted", "--skip-unmatched"))
    assert aside(dataset, "supply") == {"total": 1080, "unmatched place": 170}


def test_sound_boundaries_get_no_blame(given):
    with pytest.raises(InputError) as caught:
        solve(given("boundaries-such-as-blank"))
    assert [each.file for each in caught.value.problems] == ["supply.csv", "demand.csv"]


def test_longitudes_to_360(given):
    result = solve(given("longitudes-to-360"))
    places = result.instance.places
    features = json.loads(as_geojson(places, pd.DataFrame({"location": places.keys}), {}))["features"]
    assert {x for each in features for x, _ in each["geometry"]["coordinates"][0]} == {-95, -94, -93}
    assert read("site,lat,lon,capacity\nField,44.98,266.72,5\n").sites.lon == pytest.approx([-93.28])


def test_connecticuts_two_systems_dont_join(given):
    with pytest.raises(InputError, match=r"supply file has Connecticut's old counties.*its planning regions") as caught:
        solve(given("ct-counties-vs-regions"))
    (flag,) = suggestions(caught.value)
    assert solve(given("ct-counties-vs-regions", *flag)).s_star == pytest.approx(1 / 3)
    assert "Valdez" in problem(**apart(["02063"], ["02261"])).values["demand"]


def test_sites_are_placed_in_the_system_that_the_demand_uses():
    hartford = "site,lat,lon,capacity\nCapitol,41.764,-72.682,5\n"
    for code in ("09003", "09110"):
        assert capacities(read(hartford, f"fips,demand\n{code},1\n", ONE)) == {code: 5}


@pytest.mark.parametrize("name", ["nyc-one-row", "nyc-as-36061"])
def test_new_york_city_is_one_place_or_five(given, name):
    said = stopped(given(name)) if name == "nyc-one-row" else reading(given(name)).warnings[0]
    joined, split = (reading(given(name, *flag)) for flag in suggestions(said))
    assert (capacities(joined)[NEW_YORK_CITY], demands(joined)[NEW_YORK_CITY, "A"]) == (800, 500)
    # The boroughs' shares of the city's adults in 2020: 15.9%, 30.3%, 20.7%, 27.6% and 5.5%.
    assert [capacities(split)[code] for code in BOROUGHS] == pytest.approx([127, 242, 166, 221, 44], abs=1)
    assert split.sites.capacity.sum() == 1000


def test_the_city_alone_is_one_place_and_beside_its_boroughs_their_total():
    instance, _ = build(**supply_at("NYC", "Nassau", "Suffolk"))
    assert instance.places.names == ("Nassau County, NY", "Suffolk County, NY", "New York City, NY")
    assert instance.reach.toarray()[2].tolist() == [True, False, True]
    assert census_counties(instance.places) == sorted([*BOROUGHS, "36059", "36103"])
    dataset = read(**supply_at(("Bronx", 2), ("Queens", 3), ("New York City", 5), ("Nassau", 9)))
    assert aside(dataset, "supply") == {"total": 5}


@pytest.mark.parametrize(
    ("supply", "demand", "keys"),
    [
        (["MN", "WI†"], ["Minnesota", "wisconsin"], ("Minnesota", "Wisconsin")),
        (["North*", "South¹"], ["North", "South"], ("North", "South")),
        (["2134", "2135.0"], ["ZCTA5 02134", "860Z200US02135"], ("02134", "02135")),
        (["Anoka", "Dakota", "Ramsey", "Van"], ["27003", "27037", "27123"], ("27003", "27037", "27123", "Van")),
        (["Ward 1-2", "A+"], ["Ward 1-2", "Ward 12", "A+", "A-"], ("A+", "A-", "Ward 1-2", "Ward 12")),
    ],
)
def test_what_plainly_matches_is_joined(supply, demand, keys):
    assert read(**apart(supply, demand, reach="same")).places.keys == keys


def test_one_odd_row_leaves_the_counties_on_the_map_and_a_misspelling_is_asked_about():
    counties = ["Anoka", "Dakota", "Ramsey"]
    places = read(**apart([*counties, "Van"], counties, reach="all")).places
    assert [shape is not None for shape in place_shapes(places)] == [True, True, True, False]
    files = apart([*counties, "Henepin"], [*counties, "Hennepin"], reach="same")
    assert capacities(answered("Hennepin County, MN", **files))["27053"] == 1


@pytest.mark.parametrize(
    ("supply", "demand", "reach", "share"),
    [
        (["Region 1", "Region 2"], ["I", "II"], "same", 0),
        (list("abcdefghij"), list("aklmnopqrs"), "same", 0.1),
        (["27053"], ["48201"], "adjacent", 0),
    ],
)
def test_files_that_dont_join_stop_with_both_spellings(supply, demand, reach, share):
    found = problem(**apart(supply, demand, reach=reach))
    names = read(**apart(supply, demand, reach=reach)).places.names
    assert (found.code, found.values["share"]) == ("places_dont_join", share)
    assert sum(repr(name) in found.message for name in names) == min(8, len(names))
    ((_, wider),) = suggestions(found)
    assert build(**apart(supply, demand, reach=wider))[0].reach.nnz


def test_a_few_hubs_or_a_short_reach_are_findings_and_not_faults():
    assert build(**apart(["a"], list("abcdefghij"), reach="same"))[0].reach.nnz == 1
    assert build(**apart(["27053"], ["27137"], reach="5km"))[0].reach.nnz == 0
    points = "location,lat,lon,{}\n{},45,{},1\n"
    lost_sign = points.format("capacity", "a", 93), points.format("demand", "b", -93)
    assert problem(*lost_sign, ONE, reach="5km").code == "sites_far_from_demand"


@pytest.mark.parametrize("label", ["0", "99999", "27999", "27998", "90027"])
def test_codes_for_an_unknown_county(label):
    dataset = read(**supply_at(("27053", 5), ("27123", 8), (label, 2), reach="same"))
    assert (dataset.places.kind, aside(dataset, "supply")) == ("counties", {"unknown place": 2})
    assert label in read(**supply_at("1", "2", label, reach="same")).places.keys


@pytest.mark.parametrize("label", ["Mobile clinics", "GEORGIA", "Head office", "Tribal"])
def test_no_far_fetched_place_is_suggested(label):
    assert problem(**apart(["27053", "19153", "17031", label], ["27053", "19153", "17031"])).question is None


@pytest.mark.parametrize(("label", "amount"), [("ZZ", 6009), ("88888", 6010), ("00000", 6009), ("Nationwide", 7000)])
def test_a_total_of_counties_under_any_name(label, amount):
    rows = [("Anoka", 1001), ("Dakota", 2003), ("Ramsey", 3005), (label, amount)]
    assert aside(read(**supply_at(*rows)), "supply") == {"total": amount}


def test_a_plain_label_that_equals_the_rest_is_asked_about():
    rows = [*zip("abcde", (11, 23, 35, 47, 59), strict=True), ("Whole", 175)]
    files = {"supply": table(*rows), "demand": "location,demand\na,1\n", "targets": ONE, "reach": "all"}
    assert [answered(answer, **files).sites.capacity.sum() for answer in ("yes", "no")] == [175, 350]
    assert read(**supply_at(("Iowa", 1), ("Ohio", 2), ("Texas", 3), reach="same")).warnings == ()


def test_a_state_among_states_is_no_total():
    rows = ("Illinois", 858), ("Chicago", 234), ("Washington", 624), ("Maine", 77), ("Idaho", 91)
    assert capacities(read(**supply_at(*rows, reach="same")))["Illinois"] == 858 + 234


def test_a_list_of_zip_codes_is_not_taken_for_misspelt_counties():
    found = problems(**supply_at("10001", "10002", "10003", "10004", "10009"))
    assert ["look like ZIP codes" in each.message for each in found] == [True, True]


def test_coordinates_just_over_the_border_are_kept():
    # Saint Paul is 10 km outside Hennepin, and Saint Cloud some 50 km.
    dataset = read("county,site,lat,lon,capacity\n27053,a,44.95,-93.09,1\n27053,b,45.56,-94.16,1\n")
    assert dataset.sites.lat.tolist() == [44.95, 45.56]
    (warning,) = dataset.warnings
    assert "row 3" in warning and "used as given" in warning


def test_a_point_far_from_all_the_others_is_pointed_out():
    demand = "location,lat,lon,demand\na,45,-93,1\nb,45.1,-93.1,1\nc,45.2,-93,1\nd,0,0,1\n"
    assert warned(read("location,capacity\na,1\n", demand, ONE, reach="all"), "row 5: the coordinates (0, 0)")


def test_counties_add_up_to_the_states_that_hold_the_supply():
    files = "state,capacity\nMN,5\nIowa,7\n", "fips,demand\n27053,1\n27123,2\n19153,4\n", ONE
    assert demands(read(*files, reach="same")) == {("Iowa", "A"): 4, ("Minnesota", "A"): 3}
    assert len(read(*files, reach="all").types) == 3
    assert capacities(read(*files, state="IA")) == {"Iowa": 7}


def test_tracts_alone_stay_tracts_unless_reach_needs_borders():
    files = supply_at("27053000101", "27053000102", "19153000100")
    assert len(read(**files, reach="same", state="MN").places) == 2
    assert capacities(read(**files)) == {"27053": 2, "19153": 1}


@pytest.fixture
def published(shared_data):
    return lambda name, **choices: Source.from_path(shared_data / "published" / name, **choices)


def test_the_cdcs_cities_belong_with_their_states(published):
    name = "us_cdc_pfizer_allocations_by_jurisdiction.csv"
    supply = published(name, columns={"capacity": "Doses allocated week of 12/14"})
    demand = published("us_cdc_svi2022_county.csv", columns={"demand": "E_TOTPOP"})
    dataset = read(supply, demand, ONE, suppressed=0, reach="same")
    doses = capacities(dataset)
    assert (doses["New York"], doses["Illinois"], doses["Pennsylvania"]) == (169_650, 109_200, 111_150)
    assert (doses["Minnesota"], doses["Northern Mariana Islands"]) == (46_800, 5_850)
    assert aside(dataset, "supply") == {"federal programme": 156_000, "total": 2_980_575}
    assert (dataset.places.kind, len(dataset.types), dataset.types.demand.sum()) == ("states", 51, 331_097_593)


@pytest.mark.slow
def test_the_svis_counties_all_have_shapes_and_neighbours(published):
    svi = [published("us_cdc_svi2022_county.csv", columns={name: "E_TOTPOP"}) for name in ("capacity", "demand")]
    instance, _ = build(*svi, ONE)
    assert (len(instance.places), instance.demand_total) == (3144, 331_097_593)
    alone = {instance.places.keys[at] for at in np.flatnonzero(np.diff(instance.reach.indptr) == 1)}
    # Islands, and no part of Connecticut.
    assert {"15001", "25019"} <= alone and len(alone) < 12 and not any(key[:2] == "09" for key in alone)
    shapeless = [
        key for key, shape in zip(instance.places.keys, place_shapes(instance.places), strict=True) if not shape
    ]
    assert shapeless == ["51610"]


def test_a_long_list_of_labels_joins_like_a_short_one():
    labels = [f"Stop {at}" for at in range(1200)]
    dataset = read(**apart([f"{label}*" for label in labels], [*labels, "Total"], reach="same"))
    assert (set(dataset.places.keys), aside(dataset, "demand")) == (set(labels), {"total": 1})
    assert problems(**apart(labels, labels))[0].code == "not_counties"


def test_a_record_by_band_is_not_taken_for_the_demands_groups():
    places = "location,size\n27053,large\n27123,small\n27003,small\n"
    record = read(places=places, served="location,size,served\n27053,large,5\n27123,small,2\n").record
    assert record.attributes == {"group": ("Unknown", "Unknown"), "size": ("large", "small")}


@pytest.mark.parametrize("reach", ["all", "adjacent"])
def test_a_countys_row_beside_its_tracts_is_their_total(reach):
    tracts = [(f"2705300010{at}", 10 * at) for at in (1, 2, 3)]
    dataset = read(**supply_at(("27053", 60), *tracts, reach=reach))
    assert (dataset.sites.capacity.sum(), aside(dataset, "supply")) == (60, {"total": 60})
    dataset = read(**supply_at(("27053", 7), *tracts, reach=reach))
    assert dataset.sites.capacity.sum() == 67 and warned(dataset, "'27053' and for tracts within")


def test_one_file_with_both_of_connecticuts_systems_is_pointed_out():
    for old, is_said in ((5, True), (0, False)):
        dataset = read(table(("09001", old), ("09110", 5)), "fips,demand\n09110,1\n", ONE)
        assert warned(dataset, "same ground in two ways") == is_said


@pytest.fixture
def hard(case_folder):
    return lambda name, *more: case(case_folder(f"reading/{name}"), *more)


@pytest.mark.parametrize("name", ["blank-county-with-coordinates", "na-coordinates"])
def test_a_site_with_a_county_or_coordinates_but_not_both_is_kept(hard, name):
    dataset = reading(hard(name))
    assert capacities(dataset) == ({"27003": 300, "27037": 300} if name[0] == "n" else {"27003": 100, "27037": 500})
    assert np.isfinite(dataset.sites.lon).all() and warned(dataset, "(row 3)")


@pytest.mark.parametrize(
    ("named", "key"), [("Minnesota", "Minnesota"), ("27053", "27123"), ("North", "44.955100, -93.102200")]
)
def test_a_site_with_no_location_gets_one_of_the_same_kind_as_the_rest(named, key):
    supply = f"location,site,lat,lon,capacity\n{named},a,44.98,-93.28,1\nNA,b,44.9551,-93.1022,2\n"
    dataset = read(supply, f"location,demand\n{named},1\n", ONE, reach="all")
    assert dataset.places.keys[dataset.sites.place[dataset.sites.names.index("b")]] == key


def test_coordinates_settle_a_misspelt_county_only_if_they_lie_in_it():
    header = "county,site,lat,lon,capacity\nRamsey,a,44.9551,-93.1022,1\n"
    assert capacities(read(header + "Henepin,b,44.98,-93.28,2\n")) == {"27123": 1, "27053": 2}
    assert problem(header + "Henepin,b,46.78,-92.10,2\n").code == "unmatched_place"


def test_half_a_position_is_refused_and_a_longitude_of_99_west_is_real():
    header = "county,site,lat,lon,capacity\n48029,a,29.4,-98.5,1\n"
    files = {"demand": "county,demand\n48029,1\n", "targets": ONE}
    found = problem(header + "48029,b,29.4,NA,1\n", **files)
    assert (found.code, found.row, found.column) == ("bad_degrees", 3, "lon")
    assert read(header + "48019,b,29.7,-99,1\n", **files).sites.lon.tolist() == [-99, -98.5]


@pytest.mark.parametrize("cell", ["POINT (-93.1022 44.9551)", "point(-93.1022 44.9551)", "(44.9551, -93.1022)"])
def test_a_position_in_one_cell(cell):
    dataset = read(f'Clinic,Location,Doses\nCapitol,"{cell}",3\n')
    assert (capacities(dataset), dataset.sites.lon[0], dataset.sites.lat[0]) == ({"27123": 3}, -93.1022, 44.9551)


def test_texas_keeps_its_providers_that_have_no_coordinates(shared_data):
    path = shared_data / "weeks" / "tx_doses_by_provider_and_week.csv"
    dataset = read(Source.from_path(path, columns={"capacity": "Sum"}), "fips,demand\n48201,1\n", ONE, state="TX")
    assert dataset.sites.capacity.sum() == 224_250 + 466_625 + 258_400 + 197_100 + 196_225 + 333_650
    assert warned(dataset, "centre (19 rows")


def test_places_that_mostly_arent_counties_are_not_sent_to_a_state(hard):
    name = "foreign-places-sent-to-ohio"
    error = stopped(hard(name))
    assert error.code == "not_counties" and "Ohio" not in str(error)
    assert reading(hard(name, *suggestions(error)[0])).types.demand.sum() == 553
    assert reading(hard(name, "--reach", "10mi")).places.kind == "labels"


def test_an_outline_is_counted_once(hard):
    assert demands(reading(hard("states-outline-with-subtotals"))) == {
        ("Minnesota", "Everyone"): 900,
        ("Wisconsin", "Everyone"): 600,
    }


@pytest.mark.parametrize("step", [1, -1])
def test_an_outline_keeps_its_finest_rows_whether_subtotals_come_first_or_last(step):
    rows = [("North", 30), ("Ash", 10), ("Elm", 20), ("South", 7), ("Oak", 7), ("West", 9), ("Fir", 4), ("Yew", 5)]
    dataset = read(**supply_at(*rows[::step], ("Total", 46), reach="same"))
    assert capacities(dataset) == {"Ash": 10, "Elm": 20, "Oak": 7, "Fir": 4, "Yew": 5}
    assert not warned(dataset, "add up to")
    # The same figures are no outline where the total counts them all, or where there is no total.
    for total in [("Total", 92)], []:
        assert read(**supply_at(*rows[::step], *total, reach="same")).sites.capacity.sum() == 92


def test_places_that_miss_their_total_row_are_pointed_out(hard):
    assert warned(reading(hard("agency-rows-exceed-us-row")), "add up to 1,850, but its row 'US' has 1,500")
    rows = ("Anoka", 100), ("Dakota", 210), ("Unknown", 50)
    for total, is_said in (310, False), (360, False), (500, True), (250, True):
        assert warned(read(**supply_at(*rows, ("Total", total))), "add up to") == is_said
