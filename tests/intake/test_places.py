import pytest

from epora_core.geography.counties import counties
from tests.intake.building import (
    SUPPLY,
    answered,
    aside,
    build,
    capacities,
    problem,
    problems,
    read,
    warned,
)

ONE = "group,target\nA,1\n"


def table(*rows, header="location,capacity"):
    return header + "\n" + "".join(f'"{place}",{amount}\n' for place, amount in rows)


def supply_at(*places, **choices):
    """The same places as supply and as demand."""
    rows = [place if isinstance(place, tuple) else (place, 1) for place in places]
    return {
        "supply": table(*rows),
        "demand": table(*rows, header="location,demand"),
        "targets": ONE,
        **choices,
    }


@pytest.mark.parametrize(
    ("written", "fips"),
    [
        ("1001", "01001"),
        ("1001.0", "01001"),
        ("1.001E+03", "01001"),
        ("0500000US01001", "01001"),
        ("Saint Louis County, Minnesota", "27137"),
        ("ST MARYS, MD", "24037"),
        ("Prince George’s Co., MD", "24033"),
        ("La Salle Parish (LA)", "22059"),
        ("Dona Ana NM", "35013"),
        ("Do?a Ana County, NM", "35013"),
        ("DoÃ±a Ana County, NM", "35013"),
        ("Shannon County, SD", "46102"),
        ("46113", "46102"),
        ("Dade County, FL", "12086"),
        ("Baltimore city, MD", "24510"),
        ("City of Richmond, VA", "51760"),
        ("Richmond County, VA", "51159"),
        ("James City, VA", "51095"),
        ("Carson City", "32510"),
        ("District of Columbia", "11001"),
        ("Washington, DC", "11001"),
        ("Ohio County, West Virginia", "54069"),
        ("Bethel Census Area, AK", "02050"),
    ],
)
def test_spellings(written, fips):
    assert read(**supply_at(written)).places.keys == (fips,)


def test_the_state_is_inferred_asked_for_or_read():
    dataset = read(**supply_at("Hennepin", "Washington", "Lake"))
    assert dataset.places.names == ("Hennepin County, MN", "Lake County, MN", "Washington County, MN")
    assert warned(dataset, "Minnesota")
    assert "OR" in problems(**supply_at("Washington", "Lake"))[0].question.options
    assert read(**supply_at("Washington", "Lake", state="oregon")).places.keys == ("41037", "41067")
    assert capacities(read("County,State,Doses\nLake,MN,1\nLake,Illinois,2\n")) == {"27075": 1, "17097": 2}
    assert capacities(read("STATEFP,COUNTYFP,Doses\n27,053,1\n")) == {"27053": 1}
    assert problem(state="Narnia").code == "unknown_state"


def test_a_city_and_a_county_of_one_name():
    assert problems(**supply_at("Baltimore", state="MD"))[0].question.options == (
        "Baltimore County, MD",
        "Baltimore city, MD",
    )
    assert read(**supply_at("Baltimore", "Baltimore City")).places.keys == ("24005", "24510")


def test_a_misspelling_stops_with_a_suggestion():
    supply = table(("Henepin", 5), ("Ramsey", 1))
    found = problem(supply)
    assert (found.row, found.column, found.question.options[0]) == (2, "location", "Hennepin County, MN")
    assert capacities(answered("Hennepin County, MN", supply)) == {"27053": 5, "27123": 1}
    assert aside(read(supply, skip_unmatched=True), "supply") == {"unmatched place": 5}


def test_the_name_stands_in_for_a_missing_code():
    dataset = read("County,FIPS,Doses\nHennepin,,1\nRamsey,27999,2\nAnoka,27001,4\n", state="MN")
    assert capacities(dataset) == {"27053": 1, "27123": 2, "27001": 4}
    assert warned(dataset, "27999") and warned(dataset, "disagree")


def test_todays_county_equivalents_have_neighbours():
    instance, _ = build(**supply_at("09110", "09120", "09140"))
    assert instance.places.names[0] == "Capitol Planning Region, CT"
    assert instance.reach.toarray().tolist() == [[True, False, True], [False, True, True], [True, True, True]]


@pytest.mark.parametrize("places", [("27053", "27123"), ("North", "South")])
def test_rows_that_are_no_place_are_set_aside_in_every_mode(places):
    rows = [
        *zip(places, (10, 20), strict=True),
        ("Unknown/Missing", 1),
        ("Out-of-State", 2),
        ("Federal Pharmacy Program", 4),
        ("Minnesota", 37),
        ("TOTAL", 37),
    ]
    dataset = read(**supply_at(*rows, reach="same"))
    assert capacities(dataset) == dict(zip(places, (10, 20), strict=True))
    assert aside(dataset, "supply") == {
        "total": 74,
        "unknown place": 1,
        "out of state": 2,
        "federal programme": 4,
    }


def test_counties_named_after_states():
    utah = [("Salt Lake", 50), ("Davis", 20), ("Utah", 40)]
    assert capacities(read(**supply_at(*utah)))["49049"] == 40
    assert capacities(read(**supply_at(("Utah", 110), *utah)))["49049"] == 40
    assert "49049" not in capacities(read(**supply_at(("Utah", 70), *utah[:2])))


def test_other_states_are_set_aside():
    dataset = read(SUPPLY + '55109,7\n"Polk County, WI",1\n', state="MN")
    assert aside(dataset, "supply") == {"out of state": 8}
    assert warned(read(SUPPLY + "55109,7\n"), "'WI'")


@pytest.mark.parametrize(
    "labels", [("NA", "None"), ("01", "1"), ("Federal Way", "Total Health Clinic"), ("Iowa", "Ohio", "Texas")]
)
def test_any_labels_will_do_without_borders(labels):
    dataset = read(**supply_at(*labels, reach="all"))
    assert (dataset.places.kind, dataset.places.keys) == ("states" if "Iowa" in labels else "labels", labels)


def test_labels_that_are_not_counties_need_another_reach():
    assert problems(**supply_at("North", "South"))[0].code == "not_counties"
    assert problem(**supply_at("North", "South", reach="5km")).code == "reach_needs_coordinates"


def test_points_reach_by_distance():
    # A degree of latitude is 111.2 km.
    files = {
        "supply": "site,lat,lon,capacity\nDepot,50,8,5\n",
        "demand": "location,lat,lon,demand\nNear,51,8,1\nFar,52,8,1\n",
        "targets": ONE,
    }
    assert [build(**files, reach=reach)[0].reach.nnz for reach in ("111km", "112km", "223km")] == [0, 1, 2]
    assert "latitude" in problem(**{**files, "supply": "site,lat,lon,capacity\nDepot,-93,45,5\n"}, reach="5km").message


def test_sites_with_coordinates_are_placed_in_the_demands_counties():
    dataset = read("Clinic,Latitude,Longitude,Doses\nTarget Field,44.9817,-93.2776,5\nCapitol,44.9551,-93.1022,3\n")
    assert capacities(dataset) == {"27053": 5, "27123": 3}
    assert (dataset.sites.names, dataset.sites.lat.tolist()) == (
        ("Target Field", "Capitol"),
        [44.9817, 44.9551],
    )


def test_edges_are_taken_as_given():
    edges = 'supply_location,demand_location\n27053,"Anoka County, MN"\n27053,27003\n27123,27123\n27123,27001\n'
    instance, warnings = build(edges=edges)
    assert instance.reach.toarray().tolist() == [[True, False], [False, False], [False, False], [False, True]]
    assert warned(warnings, "with itself")
    assert aside(read(edges=edges), "edges") == {"outside the data": 1}
    assert problem(edges="from,to\n27001,27005\n").code == "no_pairs"


def test_a_county_named_after_another_state_is_no_total():
    dataset = read(**supply_at(("Hennepin", 10), ("Ramsey", 10), ("Washington", 20)))
    assert capacities(dataset) == {"27053": 10, "27123": 10, "27163": 20}


def test_a_state_total_with_people_in_no_county_is_told_from_its_namesake():
    rows = [(county.name, 10) for county in counties().values() if county.state == "IA"]
    dataset = read(**supply_at(("Iowa", 1100), *rows))
    assert (capacities(dataset)["19095"], aside(dataset, "supply")) == (10, {"total": 1100})


def test_distance_between_counties_checks_their_names():
    found = problems(**supply_at("Henepin", "Ramsey", "Anoka", reach="40km"))
    assert found[0].question.options[0] == "Hennepin County, MN"


def test_zip_codes_are_not_county_codes():
    dataset = read("ZIP,Doses\n55001,1\n", "ZIP code,People\n55003,1\n", ONE, reach="all")
    assert dataset.places.kind == "labels"


@pytest.mark.parametrize(
    ("label", "reason"),
    [
        ("Outside Minnesota", "out of state"),
        ("Non-MN resident", "out of state"),
        ("Unknown, MN", "unknown place"),
        ("No county listed", "unknown place"),
        ("Federal doses (not allocated)", "federal programme"),
        ("Statewide total¹", "total"),
    ],
)
def test_other_ways_to_write_no_place(label, reason):
    assert aside(read(SUPPLY + f'"{label}",7\n'), "supply") == {reason: 7}


def test_a_states_own_county_numbers_give_way_to_names():
    dataset = read("County Code,County,Doses\n2,Anoka,2\n3,Becker,4\n27,Hennepin,8\n", state="MN")
    assert capacities(dataset) == {"27003": 2, "27005": 4, "27053": 8}


def test_a_location_column_of_sites_gives_way_to_a_county_column():
    text = "Location,County,Doses\nCity Hall,Hennepin,1\nLibrary,Ramsey,2\n"
    assert capacities(answered("County", text)) == {"27053": 1, "27123": 2}


def test_points_reach_the_centres_of_counties():
    demand = "location,X,Y,demand\nDowntown,-93.27,44.98,1\nDuluth,-92.10,46.78,1\n"
    instance, _ = build(demand=demand, targets=ONE, reach="30km")
    assert instance.reach.toarray().tolist() == [[True, True], [False, False]]


def test_a_state_among_plain_labels_may_be_their_total():
    dataset = read(**supply_at(("Minnesota", 35), ("North", 10), ("South", 20), reach="all"))
    assert warned(dataset, "'Minnesota' has 35, and all the others 30")


def test_a_state_beside_several_regions_is_asked_about_though_it_is_less_than_their_sum():
    rows = [("California", 90), *((f"CoC {name}", 20) for name in "ABCDE")]
    files = {"supply": table(*rows), "demand": "location,demand\nCoC A,1\n", "targets": ONE, "reach": "all"}
    assert [answered(answer, **files).sites.capacity.sum() for answer in ("yes", "no")] == [100, 190]


def test_what_is_wrong_with_a_place_is_named():
    assert "'Ontario', which isn't a US state" in problem("County,State,Doses\nEssex,Ontario,1\n").message
    assert "lies in no US county" in problem("Clinic,lat,lon,Doses\nA,44.98,-93.28,5\nB,44.9,93.1,3\n").message


def test_a_national_file_beside_a_states_is_asked_about():
    text = "County,State,Doses\nRamsey,Minnesota,1\nPolk,Iowa,2\nDane,Wisconsin,4\n"
    assert capacities(answered("MN", text)) == {"27123": 1}
    assert sum(capacities(answered("*", text)).values()) == 7


def test_a_place_can_be_matched_to_no_place():
    dataset = read(SUPPLY + "Canada,7\n", place_matches={"Canada": "Out of state"})
    assert aside(dataset, "supply") == {"out of state": 7}


def test_a_point_with_no_location_is_called_after_its_site():
    demand = "location,group,demand,lat,lon\nx,A,2,42.1,-76.8\nx,B,2,42.1,-76.8\n"
    dataset = read("site,lat,lon,capacity\nElmira depot,42.09,-76.8,30\n", demand, reach="40km")
    assert dataset.places.names == ("Elmira depot", "x")
