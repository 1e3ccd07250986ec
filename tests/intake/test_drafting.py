"""Tables that are uploaded, typed, pasted or estimated, in any mix."""

from itertools import product

import pytest

from epora_core import pipeline
from epora_core.drafts import column_choices as pick
from epora_core.drafts import drafting
from epora_core.drafts.census_drafts import census_demand
from epora_core.drafts.target_totals import attribute_totals, percent_total, target_rows
from epora_core.intake import missing_roles, preview, read_dataset, read_outline
from epora_core.scenario import Scenario
from epora_core.studies.examples import example, from_census, state_groups
from tests.intake.building import DEMAND, capacities, demands, read, scenario, shares, source

COUNTIES = ("27053", "27123")
RACES = "location,race,demand\n27053,Black,30\n27053,White,90\n27123,Black,20\n27123,White,60\n"


def uploaded(role, text):
    return lambda given: drafting.with_table(given, role, source(text))


def pasted(role, text):
    return lambda given: drafting.with_table(given, role, drafting.pasted_table(role, text.replace(",", "\t")))


SUPPLIES = [
    uploaded("supply", "location,capacity\n27053,60\n27123,40\n"),
    pasted("supply", "location,capacity\n27053,60\n27123,40\n"),
    lambda given: drafting.with_supply_estimate(given, "supply_total", 100),
    lambda given: drafting.with_supply_estimate(given, "supply_each", 50),
]
DEMANDS = [
    uploaded("demand", RACES),
    pasted("demand", RACES),
    lambda given: drafting.with_table(given, "demand", census_demand(COUNTIES, {"Hispanic": 1, "White": 2})),
]
TARGETS = [
    uploaded("targets", "group,target\nWhite,0.7\n"),
    *(lambda given, how=how: drafting.with_targets_estimate(given, how) for how in ("census", "demand", "equal")),
]


def test_every_mix_reads_whichever_table_comes_last():
    for at, steps in enumerate(product(SUPPLIES, DEMANDS, TARGETS)):
        given = Scenario()
        for step in steps[at % 3 :] + steps[: at % 3]:
            assert missing_roles(given)
            given = step(given)
        dataset = read_dataset(given)
        assert dataset.sites.capacity.sum() == 100 and "White" in dataset.groups.names


def test_an_upload_replaces_one_drafted_table_and_its_mark():
    drafted = from_census("MN", 500, dict.fromkeys(state_groups("MN"), 0.01))
    dataset = read_dataset(drafting.with_table(drafted, "demand", source(RACES.replace("Black", "Hispanic"))))
    assert (dataset.sites.capacity.sum(), dataset.types.demand.sum()) == (500, 200)
    assert sorted(dataset.estimates) == ["supply", "targets"]


def test_what_is_left_of_an_example_is_marked_and_its_scarcity_goes():
    mixed = drafting.with_table(example("minnesota"), "supply", source("location,capacity\n27053,9\n"))
    assert (mixed.note, mixed.settings.scarcity) == ("", None)
    assert "A reconstruction" in read_dataset(mixed).estimates["demand"]
    assert "supply" not in read_dataset(mixed).estimates


@pytest.mark.parametrize("places", [("27053", "27123"), ("Nord-Süd", "Ward 2")])
def test_a_template_holds_the_users_places_and_reads_back_once_filled(places):
    demand = "location,age,demand\n{0},Old,5\n{0},Young,6\n{1},Old,7\n".format(*places)
    outline = read_outline(scenario(None, demand, None))

    def filled(role, figure):
        return drafting.template_file(role, outline).replace(b",\n", f",{figure}\n".encode())

    dataset = read(filled("supply", 3), filled("demand", 4), filled("targets", 0.5), reach=outline.reach)
    assert capacities(dataset) == dict.fromkeys(places, 3)
    assert demands(dataset) == dict.fromkeys(product(places, ("Old", "Young")), 4)
    assert shares(dataset) == {"Old": 0.5, "Young": 0.5}


@pytest.mark.parametrize(
    "demand, reach",
    [
        (DEMAND, "adjacent"),
        ("location,demand\nNorth,5\nSouth,6\n", "same"),
        ("site,lat,lon,demand\nHall,42.1,-75.9,5\nChurch,42.4,-77.4,6\n", "10mi"),
    ],
)
def test_the_starting_reach_works_for_the_places(demand, reach):
    alone = scenario(None, demand, None)
    assert read_outline(alone).reach == reach
    assert pipeline.check(alone.changed(reach=reach, supply_total=5, targets_from="demand"))[0].can_plan


def test_targets_show_their_running_total():
    rows = target_rows(read(targets="group,target\nA,0.6\nB,0.3\n"))
    assert [(row["Running total"], row["Share of demand"]) for row in rows] == [(60, 72), (90, 28)]
    assert attribute_totals(rows) == "By group, they add up to 90%, which is 10 short of 100%."
    assert percent_total([33.3, None, 66.7]) == "They add up to 100%."


def picked(given, role, choose):
    own = given.files[role]
    return given.but(files=given.files | {role: own.but(**choose(own, preview(role, given)))})


def test_pickers_add_subtract_and_rename_columns():
    given = scenario(demand="location,first,second,rest,done\n27053,10,20,40,4\n")
    for choose in (
        lambda own, shown: pick.with_columns_across(own, shown, "group", ["first", "second", "rest"]),
        lambda own, shown: pick.with_label(own, shown, "group", "first", "A"),
        lambda own, shown: pick.with_label(own, shown, "group", "second", "A"),
        lambda own, shown: pick.with_label(own, shown, "group", "rest", "B"),
        lambda own, shown: pick.with_sum(own, shown, "group:B", ["rest"], ["done"]),
    ):
        given = picked(given, "demand", choose)
    assert demands(read_dataset(given)) == {("27053", "A"): 30, ("27053", "B"): 36}


def test_pickers_give_one_column_a_resource():
    given = scenario("location,Pfizer,Moderna\n27053,10,20\n")
    given = picked(given, "supply", lambda *both: pick.with_columns_across(*both, "resource", ["Pfizer", "Moderna"]))
    sites = read_dataset(given).sites
    assert dict(zip(sites.resources, sites.capacity, strict=True)) == {"Pfizer": 10, "Moderna": 20}


@pytest.mark.parametrize(
    "header, changes, total",
    [
        ("doses", [("kept", ["2021-03-01", "2021-03-04"])], 9),
        ("doses", [("first", "2021-03-02"), ("last", "2021-03-03")], 6),
        ("doses", [("adds_all", True), ("left_out", ["2021-03-02"])], 13),
        ("cumulative doses", [("first", "2021-03-03"), ("last", "2021-03-04")], 6),
    ],
)
def test_pickers_keep_values_ranges_and_the_change_between_dates(header, changes, total):
    given = scenario(f"location,date,{header}\n" + "".join(f"27053,2021-03-0{d + 1},{2**d}\n" for d in range(4)))
    for field, value in changes:
        given = picked(given, "supply", lambda own, _, f=field, v=value: pick.with_row_choice(own, "date", f, v))
    assert capacities(read_dataset(given)) == {"27053": total}


@pytest.mark.parametrize(("place", "reach"), [("Henepin, MN", "adjacent"), ("Mobile van", "all")])
def test_the_starting_reach_lets_a_misspelt_county_be_asked_about(place, reach):
    assert read_outline(scenario(f'location,capacity\n"{place}",100\n"Ramsey, MN",50\n')).reach == reach
