"""Orders, minimums, committed units and eligibility: by hand, and as properties of any list."""

from collections import Counter
from math import ceil, inf
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epora_core
from benchmarks.shipping_cases import texas_week_6
from epora_core.reporting.shipments import tables
from tests.cases import refusal
from tests.shipping.building import Case, random_case, reasons, sent, table

EQUAL = {"X": 0.5, "Y": 0.5}
TOWN = {"Town": {"X": 5000, "Y": 5000}}


def with_sites(case, header, rows, **files):
    scenario = case.scenario()
    return epora_core.solve(scenario.but(files=scenario.files | {"supply": table("supply", header, rows)} | files))


def by_site(result):
    return {row["site"]: row["units"] for row in result.to_dict()["shipping"]["sites"]}


def lines(result):
    return {row["site"]: row["reason"] for row in result.to_dict()["shipping"]["sites"]}


def town(stock, header, *rows, **terms):
    case = Case(TOWN, EQUAL, {"stock": stock, "pack": 10} | terms)
    return with_sites(case, f"location,site,capacity,{header}", [("Town", *row) for row in rows])


def test_a_locations_units_go_by_orders():
    result = town(500, "order", ("Hospital", 0, 1500), ("Clinic", 90, 496), ("Van", 0, 10), ("Shut", 0, 0))
    assert by_site(result) == {"Hospital": 380, "Clinic": 120, "Van": 0, "Shut": 0}
    shared = "The 4 sites in Town share 500 by their orders."
    assert lines(result) == {
        "Hospital": f"{shared} It gets 25% of its order.",
        "Clinic": f"{shared} It gets 24% of its order.",
        "Van": f"{shared} Its part is less than a pack, and was rounded down.",
        "Shut": "It ordered nothing.",
    }


def test_without_orders_they_go_by_storage():
    result = town(300, "storage", ("Hospital", 0, 3000), ("Clinic", 100, 1000))
    assert by_site(result) == {"Hospital": 300, "Clinic": 0}
    assert "by their storage, counting stock on hand" in lines(result)["Hospital"]


def test_stock_beyond_the_orders_stays_and_says_why():
    result = town(500, "order,storage", ("Hospital", 0, 200, ""), ("Clinic", 0, 95, ""), ("Van", 0, 100, 40))
    assert by_site(result) == {"Hospital": 200, "Clinic": 90, "Van": 40}
    assert lines(result) == {
        "Hospital": "It gets its whole order.",
        "Clinic": "Its order leaves no room for a further whole pack.",
        "Van": "It can store no more.",
    }
    assert any("170 can't be shipped" in each and "all that it ordered" in each for each in result.warnings)


def test_a_blank_order_is_no_limit_and_is_pointed_out():
    result = town(900, "order", ("Hospital", 0, 100), ("Clinic", 0, ""))
    assert by_site(result) == {"Hospital": 100, "Clinic": 800}
    assert any("no order for 1 site ('Clinic')" in warning for warning in result.warnings)
    assert [row["order"] for row in result.to_dict()["shipping"]["sites"]] == [None, 100]


def test_a_site_gets_its_minimum_or_nothing():
    rows = ("Hospital", 0, 600, ""), ("Clinic", 0, 300, 200), ("Van", 0, 100, 100), ("Odd", 0, 20, 50)
    result = town(500, "order,minimum", *rows)
    assert by_site(result) == {"Hospital": 300, "Clinic": 200, "Van": 0, "Odd": 0}
    assert lines(result)["Clinic"].endswith("Its part is raised to its minimum.")
    assert lines(result)["Van"].endswith("Its part is less than its minimum.")
    assert lines(result)["Odd"] == "Its minimum is more than it ordered."
    assert any("minimum is more than the order at 'Odd'" in warning for warning in result.warnings)


def test_a_location_whose_share_is_under_its_minimum_waits_for_its_turn():
    demand = TOWN | {"Village": {"X": 200, "Y": 200}}
    case, rows = Case(demand, EQUAL, {"stock": 1040, "pack": 10}), [("Town", 0, ""), ("Village", 0, 300)]
    result = with_sites(case, "location,capacity,minimum", rows)
    assert sent(result) == {"Town": 1040}
    assert reasons(result)["Village"].endswith(
        "40.0, is less than its sites' smallest minimum, 300, which a pin would send."
    )
    case.served = {"Town": {"X": 3000, "Y": 3000}}
    assert sent(with_sites(case, "location,capacity,minimum", rows))["Village"] >= 300


def test_committed_units_go_first_on_top_of_the_order_and_outside_the_shares():
    case = Case({"North": {"X": 1000}, "South": {"Y": 1000}}, EQUAL, {"stock": 700, "pack": 10})
    result = with_sites(case, "location,capacity,order,committed", [("North", 0, 200, 300), ("South", 0, 900, "")])
    found = result.to_dict()
    assert sent(result) == {"North": 500, "South": 200}
    assert (found["supply_total"], found["held_back"]) == (400, 0)
    assert [group["served"] for group in found["options"]["open"]["groups"].values()] == [200, 200]
    assert "300 are committed" in found["shipping"]["summary"]
    assert tables.sites(result.shipping)["reason"][0] == "Its 300 committed units go first. It gets its whole order."


@pytest.mark.parametrize(
    ("header", "row", "terms", "code"),
    [
        ("committed", (501,), {}, "committed_over_stock"),
        ("committed,storage", (100, 90), {}, "committed_over_storage"),
        ("committed", (100,), {"stock": {"A": 200, "B": 200}}, "committed_not_stocked"),
        ("committed", (100,), {"pins": {"Town": 50}}, "pin_under_committed"),
        ("order", (100,), {"pins": {"Town": 200}}, "pin_too_large"),
        ("minimum", (100,), {"pins": {"Town": 50}}, "pins_not_in_packs"),
    ],
)
def test_terms_that_cannot_be_met_are_refused(header, row, terms, code):
    case, rows = Case(TOWN, EQUAL, {"stock": 500, "pack": 10} | terms), [("Town", "Hall", 0, *row)]
    assert refusal(lambda: with_sites(case, f"location,site,capacity,{header}", rows)).code == code


def test_what_makes_committed_units_up_to_a_minimum_counts_in_the_share():
    case = Case({"North": {"X": 1000}, "South": {"Y": 1000}}, EQUAL, {"stock": 440, "pack": 10})
    shipments = with_sites(
        case, "location,capacity,minimum,committed", [("North", 0, 100, 40), ("South", 0, "", "")]
    ).shipping
    assert shipments.units.tolist() == shipments.usual_units.tolist() == [240, 200]


def test_a_site_that_orders_by_resource_gets_no_other():
    case = Case(TOWN, EQUAL, {"stock": {"A": 100, "B": 100}})
    rows = [("Town", "Hall", "A", 0, 500), ("Town", "Van", "A", 0, 500), ("Town", "Van", "B", 0, 60)]
    listed = with_sites(case, "location,site,resource,capacity,order", rows).to_dict()["shipments"]
    assert {(row["site"], row["resource"]): row["units"] for row in listed} == {
        ("Hall", "A"): 50,
        ("Van", "A"): 50,
        ("Van", "B"): 60,
    }


@pytest.mark.slow
@settings(max_examples=80)
@given(st.integers(0, 10**6), st.sampled_from([1, 3, 12]), st.sampled_from([4, 40, 400]), st.booleans(), st.booleans())
def test_every_list_keeps_to_orders_minimums_storage_and_committed_units(seed, places, packs, sheets, two):
    case, random = random_case(seed, places, packs, door="allowance" if sheets else "open"), np.random.default_rng(seed)
    pack, sites = case.terms["pack"], {}
    usual = pack * packs / places
    for place in case.demand:
        for site in range(random.integers(1, 5)):
            draws = (random.uniform(0, 1.5, 4) * [usual, usual / 2, usual / 8, usual]).round().tolist()
            order, minimum, committed, spare = (each if random.random() < 0.6 else None for each in draws)
            committed = 0 if two else committed or 0
            storage = None if spare is None else spare + ceil(committed / pack) * pack
            sites[place, f"Site {site}"] = order, minimum, committed, storage
    owed = sum(ceil(each[2] / pack) for each in sites.values()) * pack
    stock = {"A": pack * packs // 2, "B": pack * packs // 2} if two else {"": pack * packs + owed}
    sizes = {"A": 3 * pack, "B": pack} if two else {"": pack}
    case.terms |= {"stock": stock, "pack": sizes}
    rows = [(*key, 0, *("" if each is None else each for each in own)) for key, own in sites.items()]
    shipments = with_sites(case, "location,site,capacity,order,minimum,committed,storage", rows).shipping
    receivers, names = shipments.receivers, shipments.instance.places.names
    keys = [(names[place], receivers.name(at)) for at, place in enumerate(receivers.place)]
    for name, option in shipments.options.by_name.items():
        left = receivers.packs - option.packs.sum(axis=0)
        assert (left >= 0).all() and (option.packs >= 0).all()
        for key, units in zip(keys, option.packs @ receivers.pack, strict=True):
            order, minimum, committed, storage = sites[key]
            first = ceil(committed / pack) * pack
            most = min(max((inf if order is None else order) + committed, first), inf if storage is None else storage)
            assert committed <= units <= most, (name, key)
            assert units >= (minimum or 0) or units == first, (name, key)
            # Nothing stays at the depot that this site could have had.
            step = max(ceil(((minimum or 0) - units) / pack), 1)
            assert two or left[0] < step or units + step * pack > most, (name, key)
    own, usual = (shipments.options.by_name[name].stay_home.asr.worst for name in (case.terms["door"], "pro_rata"))
    assert own >= usual * (1 - 1e-6) or not shipments.terms.allow(shipments.usual.packs)


def test_texas_gets_a_list_that_follows_its_providers_sizes(shared_data):
    weeks, svi = (
        shared_data / "weeks" / "tx_doses_by_provider_and_week.csv",
        shared_data / "published" / "us_cdc_svi2022_county.csv",
    )
    sites = tables.sites(epora_core.solve(texas_week_6(weeks, svi)).shipping)
    harris = sites[sites["name"] == "Harris County, TX"]
    assert sites["units"].sum() == 333_600 and (sites["units"] <= sites["order"]).all()
    part = harris["units"].sum() / harris["order"].sum()
    assert 0.1 < part < 0.9 and (abs(harris["units"] - part * harris["order"]) <= 100).all()
    assert harris.loc[harris["order"] == 10_725, "units"].min() > 1000


def test_each_resource_goes_where_those_who_may_use_it_live():
    rooms = Path(__file__).parents[1] / "inputs" / "shipping" / "age-rooms"
    rows = [("North", "Infant", "Low", 40), ("North", "Preschool", "High", 10), ("South", "Preschool", "Low", 90)]
    files = {"demand": table("demand", "location,age,income,demand", rows)}
    files |= {role: rooms / f"{role}.csv" for role in ("targets", "eligibility")}
    found = epora_core.solve(
        epora_core.load(**files, reach="same", shipping={"stock": {"Infant room": 30, "Preschool room": 60}})
    ).to_dict()
    units = Counter({(row["name"], row["resource"]): row["units"] for row in found["shipments"]})
    assert units == {("North", "Infant room"): 30, ("North", "Preschool room"): 10, ("South", "Preschool room"): 50}
    assert found["options"]["pro_rata"]["served"] == pytest.approx(90)


def test_rooms_that_too_few_may_use_stay_empty():
    rooms = Path(__file__).parents[1] / "inputs" / "shipping" / "age-rooms"
    files = {role: rooms / f"{role}.csv" for role in ("demand", "targets", "eligibility")}
    terms = {"stock": {"Infant room": 8, "Preschool room": 60}}
    result = epora_core.solve(epora_core.load(**files, reach="same", shipping=terms | {"door": "allowance"}))
    found = result.to_dict()
    assert [each["served"] for each in found["options"].values()] == pytest.approx([20] * len(found["options"]))
    assert found["shipping"]["gap"] < 5e-5
    assert "There is supply of 'Preschool room' for 60, but only 12 of those expected may use it." in result.warnings
