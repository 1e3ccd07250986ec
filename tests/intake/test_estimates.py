"""Supply and targets without a file of their own."""

import pytest

from epora_core.geography.counties import adults
from epora_core.intake import read_dataset
from epora_core.problems import InputError
from epora_core.scenario import Shipping
from tests.intake.building import DEMAND, capacities, problem, read, scenario, shares, source, warned

SITES = "site,county,lat,lon\na,Anoka,45.27,-93.25\nb,Dakota,44.67,-93.06\nc,Ramsey,45.01,-93.10\nd,Ramsey,45,-93.1\n"


def by_race(*labels, counties=("27053", "27123")):
    return "location,race,demand\n" + "".join(f"{code},{label},10\n" for code in counties for label in labels)


def census_share(*groups, counties=("27053", "27123")):
    everyone = sum(sum(adults()[code].values()) for code in counties)
    return pytest.approx(sum(adults()[code][group] for code in counties for group in groups) / everyone)


def test_a_total_with_no_supply_file_is_shared_by_demand():
    dataset = read(None, supply_total=125)
    assert capacities(dataset) == {"27003": 20, "27053": 75, "27123": 30}
    assert dataset.estimates == {"supply": "Supply is an estimate: a total of 125, shared by demand among 3 locations."}


def test_a_total_is_shared_equally_among_listed_sites_and_loses_nothing():
    dataset = read(SITES, supply_total=102)
    assert sorted(dataset.sites.capacity) == [25, 25, 26, 26]
    assert "equally among 4 listed sites" in dataset.estimates["supply"]


def test_each_site_gets_the_same_capacity_however_many_resources_it_has():
    listed = "location,site,resource\n27053,a,X\n27053,a,Y\n27123,b,X\n"
    assert capacities(read(listed, supply_each=11)) == {"27053": 11, "27123": 11}
    assert set(capacities(read(None, supply_each=7)).values()) == {7}


@pytest.mark.parametrize("choices", [{"supply_total": 10.5}, {"supply_total": 10, "supply_each": 5}])
def test_a_supply_figure_that_cannot_be_shared_is_refused(choices):
    assert problem(None, **choices).code == ("two_supply_estimates" if len(choices) > 1 else "supply_not_whole")


def test_a_stock_needs_no_supply_file_and_no_capacities():
    for supply, count in ((None, 3), (SITES, 4)):
        sites = read_dataset(scenario(supply).but(shipping=Shipping(stock=100))).sites
        assert sites.capacity.tolist() == [0] * count


def test_targets_from_demand_and_equal_targets():
    demand = DEMAND + "27003,Unknown,50\n"
    assert shares(read(demand=demand, targets=None, targets_from="demand")) == pytest.approx({"A": 0.72, "B": 0.28})
    equal = read(demand=demand, targets=None, targets_from="equal")
    assert shares(equal) == {"A": 0.5, "B": 0.5}
    assert equal.untargeted == ("Unknown",)
    assert "equal share" in equal.estimates["targets"]


def test_a_targets_file_that_an_estimate_replaces_is_reported():
    dataset = read(targets_from="equal")
    assert shares(dataset) == {"A": 0.5, "B": 0.5}
    assert warned(dataset, "were not used")


@pytest.mark.parametrize(
    "black, hispanic, white",
    [
        ("Black", "Hispanic", "White"),
        ("Black or African American", "Hispanic or Latino", "White alone"),
        ("NH Black", "Latinx", "Non-Hispanic White"),
        ("AFRICAN AMERICAN", "Hispanic/Latino", "Caucasian"),
    ],
)
def test_census_targets_match_the_usual_spellings(black, hispanic, white):
    dataset = read(demand=by_race(black, hispanic, white, "Unknown"), targets=None, targets_from="census")
    assert shares(dataset) == {
        black: census_share("Black/African American"),
        hispanic: census_share("Hispanic"),
        white: census_share("White"),
    }
    assert dataset.untargeted == ("Unknown",)
    assert "2 counties in Minnesota" in dataset.estimates["targets"]


def test_labels_that_the_census_counts_together_make_one_group():
    dataset = read(demand=by_race("Asian", "Pacific Islander", "White"), targets=None, targets_from="census")
    assert shares(dataset)["Asian + Pacific Islander"] == census_share("Asian/Pacific Islander")
    assert (dataset.groups.members @ dataset.types.demand).tolist() == [40, 20]


def test_a_census_group_that_the_file_lacks_is_reported_and_can_be_counted_under_another():
    given = {"demand": by_race("Black", "Other", "White"), "targets": None, "targets_from": "census"}
    assert warned(read(**given), "'Hispanic'")
    matches = {"Hispanic": "Other", "American Indian": "Other", "Asian/Pacific Islander": ""}
    dataset = read(**given, group_matches=matches)
    assert shares(dataset)["Other"] == census_share("Hispanic", "American Indian", "Other or multiple races")
    assert not warned(dataset, "The Census has")
    assert problem(**given, group_matches={"Hispanic": "Latino"}).code == "match_not_in_file"


def test_not_hispanic_is_everyone_else():
    dataset = read(demand=by_race("Hispanic or Latino", "Not Hispanic or Latino"), targets=None, targets_from="census")
    assert shares(dataset)["Hispanic or Latino"] == census_share("Hispanic")
    assert sum(shares(dataset).values()) == pytest.approx(1)


@pytest.mark.parametrize("labels, watch", [(("Black", "White"), ["race"]), (("Everyone",), [])])
def test_groups_of_places_take_their_share_of_the_adults(labels, watch):
    given = scenario(demand=by_race(*labels), targets=None, targets_from="census", watch=watch, bands={"index": "2"})
    dataset = read_dataset(given.but(files=given.files | {"places": source("fips,index\n27053,0.1\n27123,0.9\n")}))
    hennepin, ramsey = (sum(adults()[code].values()) for code in ("27053", "27123"))
    assert shares(dataset) == pytest.approx(
        {"Band 1": hennepin / (hennepin + ramsey), "Band 2": ramsey / (hennepin + ramsey)}
    )
    assert dataset.place_attributes == ("index",)


def test_census_targets_need_races_and_us_places():
    assert problem(targets=None, targets_from="census").code == "no_census_groups"
    demand = by_race("Black", "White", counties=("North", "South"))
    assert problem(None, demand, None, targets_from="census", supply_total=5, reach="all").code == "no_census_places"


def case(folder, **choices):
    return scenario(*((folder / f"{role}.csv").read_bytes() for role in ("supply", "demand", "targets")), **choices)


def test_sites_with_no_capacity_are_offered_a_total(case_folder):
    folder = case_folder("files/sites-without-capacity")
    with pytest.raises(InputError, match="--supply-total"):
        read_dataset(case(folder))
    assert read_dataset(case(folder, supply_total=600)).sites.capacity.tolist() == [200, 200, 200]


def test_targets_labelled_by_ranges_lead_to_their_bands(case_folder):
    given = case(case_folder("files/index-quartiles"))
    given = given.but(files=given.files | {"demand": given.files["demand"].but(columns={"group": "svi_rank"})})
    with pytest.raises(InputError) as caught:
        read_dataset(given)
    (question,) = (found.question for found in caught.value.problems)
    dataset = read_dataset(given.answered(question, question.options[0]))
    assert shares(dataset) == {"0-0.5": 0.3, "0.5-1": 0.7}
    assert (dataset.groups.members @ dataset.types.demand).tolist() == [300, 300]
