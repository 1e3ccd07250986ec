"""Files with the documented columns are read as written, with no questions."""

import random
from itertools import product

import pytest

from tests.intake.building import as_text, build, capacities, demands, read, shares, warned

LABELS = [
    *("NA", "None", "null", "nan", "x", "0", "007", "1.5", "-", "*", "TRUE", "2021-05-07", "May", "t"),
    *("All Saints", "Total Care", "Salud Total", "Grand Lodge", "Total 2", "Federal Way", "Other Side"),
    *("=SUM(A1:A9)", "+1", "@home", "<b>x</b>", "<script>alert(1)</script>", "# Head", "**bold**", "[a](b)"),
    *("Source: north depot", "Site", "Home", "location", "a; b; c", "a|b|c", 'say "hi"', "東京", "Ward 1 2"),
    "Our Lady of the Lake of the Woods and Hills Clinic",
]


def files(places, groups):
    return {
        "supply": as_text([["location", "capacity"], *([place, 10] for place in places)]),
        "demand": as_text([["location", "group", "demand"], *([*key, 3] for key in product(places, groups))]),
        "targets": as_text([["group", "target"], *([group, 1 / len(groups)] for group in groups)]),
    }


@pytest.mark.parametrize("label", LABELS)
def test_any_label_is_a_location(label):
    for places in ([label, "Ward 12", "Zed"], ["Ward 12", "Zed", label], [label]):
        edges = as_text([["supply_location", "demand_location"], *product(places, places)])
        for choices in ({"reach": "same"}, {"reach": "all"}, {"edges": edges}):
            dataset = read(**files(places, "AB"), **choices)
            assert capacities(dataset) == dict.fromkeys(places, 10)
            assert demands(dataset) == dict.fromkeys(product(places, "AB"), 3)
        assert len(dataset.pairs[0]) == len(places) ** 2


@pytest.mark.parametrize("label", [*LABELS, "Unknown", "Other", "All other races", "Residents", "Age"])
def test_any_label_is_a_group(label):
    for groups in ([label, "Zed"], ["Zed", label], [label]):
        dataset = read(**files(["27053", "27123"], groups))
        assert shares(dataset) == dict.fromkeys(groups, 1 / len(groups))
        assert (dataset.groups.members @ dataset.types.demand).tolist() == [6] * len(groups)


@pytest.mark.parametrize("label", ["All", "Statewide", "Total", "Minnesota"])
def test_the_only_location_is_no_total(label):
    assert capacities(read(**files([label], "AB"), reach="all")) == {label: 10}


def test_a_place_can_be_shown_to_be_one():
    given = files(["Other", "Total", "Zed"], "A")
    assert capacities(read(**given, reach="all")) == {"Zed": 10}
    assert "Other" in capacities(read(**given, reach="all", place_matches={"Other": "Other"}))
    assert "Other" in capacities(read(**given, edges="supply_location,demand_location\nOther,Zed\n"))


def test_five_hundred_groups_of_one_type():
    names = [f"g{at}" for at in range(500)]
    instance, warnings = build(**files(["here"], names), reach="all")
    assert (instance.groups.members.sum(axis=1) == 1).all()
    assert (len(instance.groups), warnings) == (500, ())


@pytest.mark.parametrize("attribute", ["age", "tier", "zone", "period", "dose", "category"])
@pytest.mark.parametrize("values", [("young", "old"), ("1", "2")])
def test_overlapping_groups_under_any_header(attribute, values):
    rows = [[27053, *key, 2**at] for at, key in enumerate(product(["Black", "White"], values))]
    demand = as_text([["location", "race", attribute, "demand"], *rows])
    targets = as_text([["group", "target"], *([label, 0.5] for label in ("Black", "White", *values))])
    instance, _ = build(demand=demand, targets=targets)
    found = dict(zip(instance.groups.names, instance.group_demand, strict=True))
    assert found == {"Black": 3, "White": 12, values[0]: 5, values[1]: 10}


def test_zero_rows_are_kept():
    demand = "location,group,demand\n27053,A,4\n27053,B,0\n27123,A,0\n"
    instance, warnings = build("location,capacity\n27053,0\n27123,7\n", demand)
    assert (instance.sites.capacity.tolist(), instance.types.demand.tolist()) == ([0, 7], [4, 0, 0])
    assert warned(warnings, "no demand for 'B'")


def test_the_order_of_rows_and_columns_changes_nothing():
    tables = {
        "supply": [["location", "resource", "capacity"], *product(["Ramsey", "Lake", "Total"], "pq", [3, 4])],
        "demand": [["location", "race", "age", "demand"], *product(["Lake", "Anoka"], "Aab", "xy", [0.1, 9])],
        "targets": [["group", "target"], ["A", 0.4], ["b", 0.6], ["x", 0.5], ["y", 0.5]],
    }
    readings = set()
    for seed in range(5):
        generator, given = random.Random(seed), {}
        for role, (header, *rows) in tables.items():
            order = generator.sample(range(len(header)), len(header))
            rows = [header, *generator.sample(rows, len(rows))]
            given[role] = as_text([[row[at] for at in order] for row in rows])
        instance, _ = build(**given)
        parts = (instance.places, instance.sites, instance.types, instance.groups.names)
        readings.add(repr((parts, instance.groups.members.toarray(), instance.reach.toarray())))
    assert len(readings) == 1
