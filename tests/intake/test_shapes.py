"""Columns, wide tables, filters, totals and suppression."""

import random

import pytest

from epora_core.intake import TEMPLATES, preview
from tests.intake.building import (
    DEMAND,
    SUPPLY,
    answered,
    aside,
    build,
    capacities,
    demands,
    problem,
    read,
    scenario,
    source,
    warned,
)

RACES = "group,target\nBlack,0.3\nWhite,0.7\n"


def test_the_templates_work_together():
    instance, warnings = build(**TEMPLATES)
    assert (instance.supply_total, instance.demand_total, instance.reach.nnz, warnings) == (600, 1200, 10, ())
    assert read(**TEMPLATES).warnings == ()
    (notice,) = read(**{role: data for role, data in TEMPLATES.items() if role != "traffic"}).warnings
    assert "the period was taken to run from its first arrival" in notice


def test_row_order_changes_nothing():
    rows = [f"{place},{group},{amount}" for place in (27053, 27123) for group in "AaB" for amount in (0.1, 1e7, 0.7)]
    readings = []
    for seed in range(3):
        random.Random(seed).shuffle(rows)
        readings.append(list(demands(read(demand="\n".join(["location,group,demand", *rows]))).items()))
    assert readings[0] == readings[1] == readings[2]


def test_sites_and_units():
    dataset = read(
        "location,site,resource,capacity,units_per_person\n"
        "27053,x,P,5,2\n27053,X,p,2,2\n27053,y,P,0.3,0.1\n27053,z,P,1,2\n"
    )
    assert dataset.sites.capacity.tolist() == [3, 3, 0]
    assert warned(dataset, "repeated row") and warned(dataset, "rounded down")


def test_exact_headers_win_and_rivals_are_asked_about():
    assert capacities(read("FIPS,location,doses,capacity\n27123,27053,1,2\n")) == {"27053": 2}
    assert capacities(answered("Doses given", "County,Doses shipped,Doses given\nHennepin,1,2\n")) == {"27053": 2}
    assert problem("location,capacity,Capacity\n27053,1,2\n").code == "which_column"
    assert problem(source(SUPPLY, columns={"capacity": "Dose"})).code == "no_such_column"
    assert problem(demand=source(DEMAND, columns={"demnd": "demand"})).code == "no_such_field"


@pytest.mark.parametrize("name", ["group", "race", "attribute:Who"])
def test_chosen_columns(name):
    demand = source("Where,Who,X,Y\n27053,C,1,2\n", columns={"location": "where", name: "Who", "demand": "Y"})
    dataset = read(demand=demand, targets="group,target\nC,1\n")
    assert (dict(dataset.types.attributes), dataset.types.demand.tolist()) == ({"who": ("C",)}, [2])


def test_an_attribute_can_be_turned_off():
    text = "location,group,sex,demand\n27053,A,F,1\n27053,A,M,2\n27053,B,M,4\n"
    assert len(read(demand=text).types) == 3
    assert demands(read(demand=source(text, columns={"attribute:sex": ""}))) == {
        ("27053", "A"): 3,
        ("27053", "B"): 4,
    }


def test_unknown_columns_are_attributes_only_if_they_tell_rows_apart():
    text = "location,group,housing,contact,notes,demand\n"
    text += "27053,A,Owns,Al,x,1\n27053,A,Rents,Al,y,2\n27123,B,Owns,Bo,z,4\n"
    assert list(read(demand=text).types.attributes) == ["group", "housing"]


def test_no_attribute_needs_a_single_target():
    assert demands(read(demand="location,demand\n27053,5\n", targets="group,target\nAll,1\n")) == {("27053", "All"): 5}
    assert "No column says which group" in problem(demand="location,demand\n27053,5\n").message


@pytest.mark.parametrize(
    "header",
    ["Black,White,Asian,Total", "black population,White population,Asian population,Total population"],
)
def test_wide_tables_are_melted_without_their_totals(header):
    dataset = read(demand=f"County,{header},Pct Black\nHennepin,1,2,4,7,14\nTotal,1,2,4,7,14\n", targets=RACES)
    assert dataset.types.demand.tolist() in ([4, 1, 2], [4, 2, 1])
    assert dataset.untargeted == ("Asian",)


def test_wide_columns_that_overlap_or_go_unused_are_reported():
    assert (
        problem(demand="County,Black,White,65+\nHennepin,1,2,1\n", targets=RACES + "65+,0.2\n").code
        == "columns_overlap"
    )
    assert warned(read(demand="County,A,B,C\nHennepin,1,2,1\n"), "'C' were not used")


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Week", "1", "2"),
        ("Reported", "5/7/2021", "5/14/2021"),
        ("Metric", "x", "y"),
        ("What", "Doses shipped", "Doses given"),
        ("Year", "2020", "2021"),
    ],
)
def test_dates_and_measures_are_never_summed_silently(header, first, second):
    text = f"location,group,{header},demand\n27053,A,{first},1\n27053,A,{second},2\n27053,B,{second},4\n"
    assert demands(answered(second, demand=text))["27053", "A"] == 2
    assert demands(answered("*", demand=text))["27053", "A"] == 3
    assert set(preview("demand", scenario(demand=text)).filterable[header]) == {first, second}
    assert problem(demand=source(text, filters={header: "9"})).code == "no_such_value"
    supply = f"location,{header},capacity\n27053,{first},1\n27053,{second},2\n"
    assert capacities(answered(first, supply)) == {"27053": 1}


def test_separate_breakdowns_need_a_filter():
    text = "County,Category,Value,People\nHennepin,Race,Black,1\nHennepin,Race,White,2\nHennepin,Age,65+,3\n"
    assert answered("Race", demand=text, targets=RACES).types.demand.sum() == 3


def test_subtotals_are_not_counted_twice():
    text = "location,race,sex,demand\n"
    text += "27053,Black,F,1\n27053,Black,Both sexes,1\n27053,White,F,2\n27053,All races,F,3\n"
    assert aside(read(demand=text, targets=RACES), "demand") == {"total": 4}
    assert capacities(read("location,product,capacity\n27053,X,1\n27053,Y,2\n27053,Total,3\n")) == {"27053": 3}


@pytest.mark.parametrize("mark", ["Suppressed", "<5", "< 10", "*", "**", "--", "-999", "(S)", "1-4"])
def test_suppressed_cells_are_counted_by_group(mark):
    text = f"location,group,demand\n27053,A,9\n27053,B,{mark}\n27123,B,{mark}\n"
    dataset = read(demand=text)
    assert (dataset.types.demand.sum(), dataset.reconciliation["demand"].suppressed) == (9, {"B": 2})
    assert warned(dataset, "B 2")
    assert read(demand=text, suppressed=2.5).types.demand.sum() == 14


def test_blanks_count_once_a_stand_in_is_chosen():
    assert answered("2", demand=DEMAND + "27123,B,\n").types.demand.sum() == 252


def test_preview_shows_the_guess():
    shown = preview("demand", scenario(demand="Report\nCounty,FIPS,Race/Ethnicity,People\nHennepin,27053,A,5\n"))
    assert shown.columns == {"location": "FIPS", "name": "County", "demand": "People"}
    assert (shown.attributes, shown.rows, shown.problems) == (
        ("Race/Ethnicity",),
        (("Hennepin", "27053", "A", "5"),),
        (),
    )
    assert preview("edges", scenario()).fields == ("supply_location", "demand_location", "minutes")
