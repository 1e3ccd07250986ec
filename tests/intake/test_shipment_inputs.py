"""Sites' orders, an agency's own list, and populations."""

import numpy as np
import pytest

from epora_core.scenario import SupplyChange
from tests.intake.building import build, problem, read, source, warned

STOCK = {"shipping": {"stock": 100}}
SITES = "location,site,capacity\n27053,North,5\n27053,Main,5\n27123,Main,5\n"


def figures(column):
    return [None if np.isnan(value) else value for value in column]


def test_a_list_of_providers_needs_no_capacity():
    supply = "county,provider,order,minimum,committed,units_per_person\n27053,A,301,51,3,2\n27123,B,,NA,,1\n"
    sites = read(supply, **STOCK).sites
    assert sites.capacity.tolist() == [0, 0]
    assert [figures(own) for own in (sites.order, sites.minimum, sites.committed)] == [
        [150, None],
        [26, None],
        [2, None],
    ]


def test_the_columns_stay_with_their_sites_through_what_ifs():
    supply = "location,capacity,order,expiry date\n27053,1,70,2021-03-01\n27123,50,80,1970-01-11\n"
    sites = build(supply, min_capacity=2, supply_changes=[SupplyChange(location="27003", change=9)])[0].sites
    assert (sites.capacity.tolist(), figures(sites.order), figures(sites.expires)) == ([50, 9], [80, None], [10, None])


@pytest.mark.parametrize("header", ["order", "Ordered", "committed", "Doses ordered"])
def test_a_files_only_amount_is_still_its_capacity(header):
    sites = read(f"location,{header}\n27053,100\n27123,50\n").sites
    assert (sites.capacity.tolist(), sites.order, sites.committed) == ([100, 50], None, None)


def test_a_header_that_could_be_stock_or_an_order_is_pointed_out():
    text = "location,Doses ordered\n27053,100\n27123,50\n"
    dataset = read(text, **STOCK)
    assert dataset.sites.capacity.tolist() == [100, 50] and warned(dataset, "'order=Doses ordered'")
    sites = read(source(text, columns={"order": "Doses ordered"}), **STOCK).sites
    assert (sites.capacity.tolist(), sites.order.tolist()) == ([0, 0], [100, 50])


def test_a_column_that_numbers_the_rows_is_no_order():
    dataset = read("order,location,capacity\n1,27053,9\n2,27123,9\n3,27003,9\n", **STOCK)
    assert dataset.sites.order is None and warned(dataset, "only numbers the rows")


def test_an_order_that_is_no_number_names_its_cell():
    text = "location,capacity,order\n27053,1,70\n27123,5,lots\n"
    assert warned(read(text, **STOCK), "'order' was not used")
    found = problem(source(text, columns={"order": "order"}))
    assert (found.row, found.column) == (3, "order")


def own_rows(dataset):
    own = dataset.own_list
    return set(zip((dataset.places.keys[at] for at in own.place), own.site, own.resource, own.units, strict=True))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("County,Doses\nHennepin,60\nAnoka,40\nTotal,100\n", {("27053", "", "", 60), ("27003", "", "", 40)}),
        ("site,units\nnorth,60\n", {("27053", "North", "", 60)}),
        ("location,site,resource,units\n27123,Main,Flu,5\n27123,Main,Flu,2\n", {("27123", "Main", "Flu", 7)}),
    ],
)
def test_an_own_list_names_locations_or_sites(text, rows):
    assert own_rows(read(SITES, own_list=text, **STOCK)) == rows


def test_an_own_lists_total_row_is_set_aside():
    dataset = read("location,site,capacity\n27053,Main,5\n", own_list="site,units\nMain,60\nTotal,60\n", **STOCK)
    assert dataset.own_list.units.tolist() == [60]


def test_an_own_list_adds_no_location_and_says_what_it_leaves_out():
    dataset = read(SITES, own_list="location,units\n27053,60\n27001,40\n", **STOCK)
    assert len(dataset.places) == 3 and own_rows(dataset) == {("27053", "", "", 60)} and warned(dataset, "'27001'")


@pytest.mark.parametrize("site", ["Main", "South"])
def test_a_site_must_be_one_of_the_supplys(site):
    assert problem(SITES, own_list=f"site,units\n{site},60\n", **STOCK).code == "unmatched_site"


def test_population_comes_from_the_places_table_or_else_the_census():
    given = read(places="fips,population\n27003,10\n27053,30\n27123,20\n")
    assert dict(zip(given.places.keys, given.population, strict=True)) == {"27003": 10, "27053": 30, "27123": 20}
    census = read(places="fips,population\n27003,10\n27053,30\n")
    # Hennepin County had 1,281,565 residents in 2020, of whom about 78% were adults.
    assert census.population[census.places.index["27053"]] == pytest.approx(0.78 * 1_281_565, rel=0.02)
    assert "Census" in census.population_source and warned(census, "no one population for 'Ramsey")
    assert read("location,capacity\nTown,1\n", "location,group,demand\nTown,A,1\n", reach="same").population is None


def test_each_lot_keeps_its_own_date():
    sites = read("location,capacity,expires\n27053,50,1970-01-05\n27053,950,1970-06-01\n").sites
    assert (sites.capacity.tolist(), sites.expires.tolist(), sites.lots) == ([1000], [4], (((4, 50), (151, 950)),))
