"""Groups of places: the places table, its join to the locations, and bands."""

from itertools import combinations

import numpy as np
import pytest

from epora_core import solve
from epora_core.intake.tables.bands import band_of, find_cuts
from epora_core.problems import InputError
from epora_core.scenario import Source
from tests.intake.building import aside, scenario, source, warned
from tests.intake.following import reading, stopped

SUPPLY = "county,capacity\nAnoka,10\nDakota,10\nRamsey,10\nScott,10\n"
DEMAND = "county,demand\nAnoka,10\nDakota,20\nRamsey,40\nScott,80\n"
INDEX = "fips,svi\n27003,0.1\n27037,0.25\n27123,0.26\n27139,0.9\n"


def with_places(places, supply=SUPPLY, demand=DEMAND, targets=None, served=None, **settings):
    given = scenario(supply, demand, targets, **({} if targets else {"targets_from": "demand"}), **settings)
    more = {"places": places, "served": served}
    files = {role: own if isinstance(own, Source) else source(own, f"{role}.csv") for role, own in more.items() if own}
    return given.but(files=given.files | files)


def people(dataset):
    return dict(zip(dataset.groups.names, (dataset.groups.members @ dataset.types.demand).tolist(), strict=True))


def test_a_value_on_a_cut_goes_below_and_bands_take_targets():
    given = with_places(INDEX, targets="group,target\nBand 1,0.5\nBand 2,0.5\n", bands={"SVI": "0.25"}, reach="all")
    assert people(reading(given)) == {"Band 1": 30, "Band 2": 120}
    # 20 of the 40 places go to each band, against a target of 75 people.
    assert solve(given).s_star == pytest.approx(20 / 75)


@pytest.mark.parametrize(
    "places",
    [
        "County,State,svi\nANOKA,MN,.1\nDakota,MN,0.25\nDakota,NE,0.9\nRamsey,MN,0.26\nScott,MN,0.9\nScott,IA,0\n",
        "county;svi\nAnoka*;0,1\nDakota;0,25\nRamsey;0,26\nScott;0,9\nTotal;0,4\nUnknown;1\n",
        INDEX + "48201,0.5\n27000,0.3\n27003,0.10\n",
    ],
)
def test_the_table_joins_however_it_is_written_and_adds_no_locations(places):
    dataset = reading(with_places(places, bands={"svi": "0.25"}))
    assert (len(dataset.places), people(dataset)) == (4, {"Band 1": 30, "Band 2": 120})


def test_places_with_no_value_are_reported_and_never_guessed():
    dataset = reading(with_places("fips,svi\n27003,-999\n27037,\n27139,0.9\n27000,0.5\n", bands={"svi": "0.25"}))
    assert dataset.types.attributes["svi"] == ("Unknown", "Unknown", "Unknown", "Band 2")
    assert warned(dataset, "no 'svi' for 3 locations, with a demand of 70: 'Anoka County, MN'")


@pytest.mark.parametrize(("labels", "choice"), [("N S S S", {}), ("1 9 9 9", {"group": "region"})])
def test_words_and_codes_need_no_bands(labels, choice):
    rows = zip(("Anoka", "Dakota", "Ramsey", "Scott"), labels.split(), strict=True)
    places = source("county,region\n" + "".join(f"{a},{b}\n" for a, b in rows), columns=choice)
    assert people(reading(with_places(places))) == {labels[0]: 10, labels[-1]: 140}


def test_the_column_and_its_bands_are_asked_for_in_turn():
    given = with_places("fips,area,svi\n27003,4.5,0.1\n27037,5,0.25\n27123,1,0.26\n27139,3,0.9\n")
    given = given.answered(stopped(given).question, "svi")
    assert people(reading(given.answered(stopped(given).question, "2"))) == {"Band 1": 70, "Band 2": 80}


@pytest.mark.parametrize(
    ("places", "band", "said"),
    [
        (
            INDEX + "27003,0.7\n",
            {"svi": "2"},
            "row 6, column 'svi': 'Anoka County, MN' has '0.7' here, and '0.1' in row 2",
        ),
        (INDEX.replace("0.9", "high"), {"svi": "2"}, "row 5, column 'svi': 'high' isn't a number"),
        (INDEX.replace("27139", "Scot"), {"svi": "2"}, "Did you mean 'Scott County, MN'?"),
        ("county\nAnoka\nScott\n", {"svi": "2"}, "Add that column"),
        ("fips,svi\n27003,-999\n27139,\n48201,0.5\n", {"svi": "2"}, "column 'svi': It has no value for any location"),
        (INDEX, {"sv": "2"}, "no column 'sv'"),
        (INDEX, {"svi": "0.5,0.25"}, "cuts that rise"),
        (INDEX, {"svi": "1"}, "from 2 to 20"),
        ("fips,svi\n48201,0.5\n", {"svi": "2"}, "It has '48201'; the other files have 'Anoka County, MN'"),
        ("fips,svi\n27003050100,0.5\n", {"svi": "2"}, "Census tracts"),
    ],
)
def test_what_is_wrong_is_named(places, band, said):
    assert said in str(stopped(with_places(places, bands=band)))


def test_the_record_falls_in_the_same_bands():
    served = "county,served\nAnoka,3\nScott,5\nUnknown,7\n,2\n"
    record = reading(with_places(INDEX, served=served, bands={"svi": "0.25"})).record
    assert ((record.members @ record.served).tolist(), record.served.sum()) == ([3, 5], 17)


def test_points_and_tracts_take_their_countys_value():
    points = "location,lat,lon,{}\nBlaine,45.16,-93.23,1\nShakopee,44.77,-93.52,2\n"
    tracts = "tract,{}\n27003050100,1\n27139080100,2\n"
    for text in (points, tracts):
        given = with_places(INDEX, text.format("capacity"), text.format("demand"), bands={"svi": "0.5"}, reach="same")
        assert people(reading(given)) == {"Band 1": 1, "Band 2": 2}


def test_tracts_with_groups_of_their_own_use_their_countys_supply():
    demand = "tract,demand\n27003050100,30\n27003050200,10\n27139080100,40\n"
    index = "GEO_ID,svi\n1400000US27003050100,0.1\n1400000US27003050200,0.9\n1400000US27139080100,0.9\n"
    given = with_places(index, "county,capacity\nAnoka,16\nScott,4\n", demand, bands={"svi": "0.5"}, reach="same")
    # Band 2 gets Scott's 4, and 8.5 of Anoka's 16: a quarter of each band.
    assert solve(given).plan.by_type == pytest.approx([7.5, 8.5, 4])


def test_a_column_of_the_demand_file_can_be_banded():
    demand = "county,svi,demand\nAnoka,0.2,10\nDakota,0.5,20\nRamsey,0.9,40\n"
    assert people(reading(with_places(None, demand=demand, bands={"svi": "0.5"}))) == {"Band 1": 30, "Band 2": 40}


@pytest.mark.parametrize("seed", range(10))
def test_bands_of_equal_demand_are_near_the_best_cuts(seed):
    random = np.random.default_rng(seed)
    values, weights = random.integers(0, 14, 40) / 10, random.lognormal(0, 1, 40)

    def sizes(cuts):
        return np.bincount(band_of(values, np.array(cuts)), weights, 4)

    found = sizes(find_cuts("x", "4", values, weights))
    best = min(np.ptp(sizes(cuts)) for cuts in combinations(np.unique(values)[:-1], 3))
    heaviest = max(weights[values == value].sum() for value in set(values))
    assert found.min() > 0 and np.ptp(found) <= best + heaviest / 2


def test_one_large_place_leaves_no_band_empty_and_ties_stay_together():
    assert find_cuts("x", "4", np.arange(5.0), np.array([1, 1, 100, 1, 1.0])).tolist() == [1, 2, 3]
    dataset = reading(with_places("fips,svi\n27003,1\n27037,1\n27123,1\n27139,2\n", bands={"svi": "4"}))
    assert people(dataset) == {"Band 1": 70, "Band 2": 80} and warned(dataset, "only 2 of the 4 bands")


def test_a_band_needs_a_table():
    with pytest.raises(InputError, match="no column 'svi'"):
        solve(with_places(None, bands={"svi": "4"}))


def test_texas_by_social_vulnerability(shared_data):
    svi = Source.from_path(shared_data / "published" / "us_cdc_svi2022_county.csv")
    demand = svi.but(columns={"demand": "E_TOTPOP"}, filters={"STATE": "Texas"})
    dataset = reading(with_places(svi, "county,capacity\nHarris,1\n", demand, bands={"RPL_THEMES": "0.25,0.5,0.75"}))
    assert list(people(dataset).values()) == [147_243, 4_175_300, 5_143_026, 19_777_773]
    assert (len(dataset.places), aside(dataset, "places")) == (254, {"outside the data": 3144 - 254})
