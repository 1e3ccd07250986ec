"""Each published file alone, on the command line: its errors' own flags lead to its reading, which is replayed."""

import shlex
from collections import Counter

import pytest

from epora_core.problems import InputError
from tests.intake.building import aside, capacities, warned
from tests.intake.following import followed, parsed, reading, replayed

DOSES, NEW_YORK = "ca_cdph_doses_by_county_and_day.csv", "nyc_coverage_by_borough.csv"
WEEK = "--demand-filter administered_date=2021-03-01..2021-03-07"
CENSUS, WAITING = "--targets-from census", "--demand-column 'demand=POP_DENOMINATOR - COUNT_1PLUS_CUMULATIVE'"


@pytest.fixture
def alone(shared_data, tmp_path):
    def dataset(name, flags=""):
        words = shlex.split(flags if "--targets-from" in flags else f"{flags} --targets-from demand")
        scenario = followed("--demand", shared_data / "published" / name, "--supply-total", 9000, *words)
        again = replayed(scenario, tmp_path)
        assert again == scenario
        return reading(again)

    return dataset


def by_group(dataset):
    found = Counter()
    for label, amount in zip([*dataset.types.attributes.values()][-1], dataset.types.demand, strict=True):
        found[label] += amount
    return found


@pytest.mark.parametrize(
    ("name", "flags", "places", "total"),
    [
        ("tx_dshs_vaccine_by_county_2022-03-17.xlsx", CENSUS, 254, 19_970_119),
        (
            "in_county_vaccination_demographics_2021-05-02.xlsx",
            "--demand-column demand=fully_vaccinated",
            92,
            1_892_183,
        ),
        (
            "mn_mdh_people_vaccinated_by_county_2022.csv",
            "--demand-column 'demand=People with completed vaccine series'",
            87,
            3_615_776,
        ),
        ("ny_fbst_mobile_pantry_sites_2019.csv", "", 70, 9900),
        pytest.param("us_cdc_svi2022_county.csv", "", 3144, 331_097_593, marks=pytest.mark.slow),
        ("ca_census_county_characteristics_2019.csv", "", 58, 39_512_223),
        (DOSES, "--demand-filter 'administered_date=*'", 58, 30_810_269),
        (DOSES, "--demand-column demand=cumulative_total_doses", 58, 30_810_269),
        (DOSES, WEEK, 58, 1_895_309),
        (DOSES, f"{WEEK} --demand-column demand=cumulative_total_doses", 58, 1_895_309),
        (NEW_YORK, "", 5, 8_165_056),
        (NEW_YORK, f"{WAITING} {CENSUS}", 5, 1_626_783),
        # The newest week's total, less the federal row, in 50 states, DC and 8 territories and compact states.
        ("us_cdc_pfizer_allocations_by_jurisdiction.csv", "", 59, 2_149_875 - 105_300),
    ],
)
@pytest.mark.slow
def test_following_the_suggestions(alone, name, flags, places, total):
    dataset = alone(name, flags)
    assert (len(dataset.places), dataset.types.demand.sum()) == (places, pytest.approx(total, abs=0.6))
    assert dataset.sites.capacity.sum() == 9000


def test_californias_groups_are_men_and_women(alone):
    found = by_group(alone("ca_census_county_characteristics_2019.csv", CENSUS))
    expected = {"White": 14_423_748, "Black": 2_221_363, "Asian": 5_869_038, "Hispanic": 15_574_880}
    assert ({label: found[label] for label in expected}, found.total()) == (expected, 39_512_223)


def test_new_yorks_rows_below_zero_are_counted_and_recorded(alone):
    dataset = alone(NEW_YORK, f"{WAITING} {CENSUS}")
    assert warned(dataset, "falls below zero in 4 rows") and len(by_group(dataset)) == 4
    assert "The amount is POP_DENOMINATOR - COUNT_1PLUS_CUMULATIVE." in dataset.reconciliation["demand"].choices


@pytest.mark.slow
def test_the_svis_white_people_are_those_it_does_not_count_as_minorities(alone):
    name = "us_cdc_svi2020_county_part1.csv"
    found = by_group(dataset := alone(name, f"{CENSUS} --state MN"))
    assert [found[label] for label in ("AFAM", "HISP", "ASIAN", "AIAN")] == [354_540, 307_675, 273_100, 48_409]
    rest = alone(name, "--state MN --demand-column 'demand=E_TOTPOP - E_MINRTY'")
    assert found["White"] == rest.types.demand.sum() and warned(dataset, "no column for White")
    assert dataset.groups.target.sum() == pytest.approx(1)


@pytest.mark.slow
def test_texas_by_vulnerability(alone, shared_data):
    name = "us_cdc_svi2022_county.csv"
    bands = f"--places {shlex.quote(str(shared_data / 'published' / name))} --band RPL_THEMES=0.25,0.5,0.75"
    found = by_group(alone(name, f"--state TX {bands}"))
    assert [found[f"Band {at}"] for at in (1, 2, 3, 4)] == [147_243, 4_175_300, 5_143_026, 19_777_773]


@pytest.mark.slow
def test_californias_doses_by_resource(shared_data):
    files = [f"--{role}={shared_data / 'published' / DOSES}" for role in ("supply", "demand")]
    columns = [f"--supply-column=resource:{name}={name}_doses" for name in ("pfizer", "moderna", "jj")]
    week = f"{WEEK} {WEEK.replace('demand', 'supply')}".split()
    dataset = reading(followed(*files, *columns, *week, "--targets-from", "demand"))
    assert (len(capacities(dataset)), set(dataset.sites.resources)) == (58, {"pfizer", "moderna", "jj"})
    assert dataset.sites.capacity.sum() == pytest.approx(1_895_309, rel=0.001)
    assert {"total", "out of state", "unknown place"} < set(aside(dataset, "supply"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "role", "flags", "total"),
    [
        ("published/toronto_shelter_system_flow.csv", "served", "", 9503),
        ("published/ca_homelessness_by_race.csv", "demand", "--demand-filter CALENDAR_YEAR=2023", 223_490),
        ("published/chicago_doses_by_zip.csv", "demand", "", 15_993),
        (f"published/{DOSES}", "demand", "", 30_810_269),
        ("published/tx_dshs_vaccine_by_county_2022-03-17.xlsx", "demand", "", 19_970_119),
        ("published/tx_dshs_vaccine_by_county_2022-03-17.xlsx", "supply", "", 21_283_510),
        ("weeks/tx_doses_by_provider_and_week.csv", "supply", "", 1_676_250),
    ],
)
def test_the_first_reading_offered_is_the_right_one(shared_data, name, role, flags, total):
    with pytest.raises(InputError) as caught:
        reading(parsed(f"--{role}", shared_data / name, "--reach", "same", *flags.split()))
    (best,) = (problem.candidates[0] for problem in caught.value.problems if problem.candidates)
    assert best.total == total
