import subprocess
import sys

import pytest

from epora_core.instances import build_instance
from epora_core.intake import read_dataset
from epora_core.problems import InputError
from epora_core.studies.examples import EXAMPLES, example, from_census, state_groups


def built(scenario):
    dataset = read_dataset(scenario)
    instance, warnings = build_instance(dataset, scenario.settings)
    assert scenario.note and not dataset.warnings + warnings
    return instance


def test_minnesota_has_the_papers_shape():
    instance = built(example("minnesota"))
    assert (len(instance.sites), len(instance.types), instance.reach.nnz) == (261, 435, 7965)
    assert (instance.supply_total, instance.sites.capacity.min()) == (10_000, 1)
    assert instance.demand_total == pytest.approx(20_000)
    assert instance.kappa[:4] == pytest.approx([0.72, 0.93, 0.60, 0.586])


def test_age_and_rural_groups_overlap():
    assert (built(example("age-rural")).groups.members.sum(axis=0) == 2).all()
    assert "Synthetic" in EXAMPLES["age-rural"]


def test_the_example_by_place_steers_by_county_size_and_only_watches_race():
    scenario = example("by-place")
    instance, warnings = build_instance(dataset := read_dataset(scenario), scenario.settings, 40_000)
    assert not dataset.warnings + warnings and scenario.note.startswith("Synthetic")
    assert (list(instance.types.attributes), len(instance.types)) == (["county size"], 100)
    assert set(instance.watched.names) == set(state_groups("NC"))
    # Targets are shares of adults, so each size's arrivals over its target go as its turnout.
    assert instance.kappa / instance.kappa[0] == pytest.approx([1, 9 / 11, 7 / 11])


@pytest.mark.slow
def test_national_size():
    instance = built(example("national"))
    assert instance.supply_total == 50_000_000
    assert instance.demand_total == pytest.approx(100_000_000)
    assert instance.reach.nnz == pytest.approx(330_000, rel=0.01)


@pytest.mark.parametrize("state", ["MN", "VA", "AK", "CT", "DC", "PR", "LA", "MO", "MD"])
def test_any_state_from_the_census(state):
    adults = state_groups(state)
    instance = built(from_census(state, 1_000_003, dict.fromkeys(adults, 0.5)))
    assert instance.supply_total == 1_000_003
    assert instance.demand_total == pytest.approx(sum(adults.values()) / 2)


@pytest.mark.parametrize(
    "make", [lambda: example("mars"), lambda: state_groups("GU"), lambda: from_census("MN", 5, {"White": 2})]
)
def test_bad_requests(make):
    with pytest.raises(InputError):
        make()


def test_counties_from_csv_need_no_heavy_library():
    code = (
        "import sys; from epora_core.intake import *; from epora_core.instances import *\n"
        "from epora_core.studies.examples import example\n"
        "s = example('minnesota'); build_instance(read_dataset(s), s.settings)\n"
        "assert not {'pandas', 'geopandas', 'shapely', 'streamlit'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
