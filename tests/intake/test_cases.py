"""Each small file that was once misread or refused, through the command that an analyst tried."""

from collections import Counter
from pathlib import Path

import pytest

from epora_core import pipeline, solve
from epora_core.problems import InputError
from tests.intake.building import aside, warned
from tests.intake.following import case, parsed, reading, replayed, stopped, suggestions

TESTS = Path(__file__).parents[1]
CASES = sorted(folder.name for folder in (TESTS / "inputs" / "files").iterdir())
USUAL = {"A": 450, "B": 750}
# Case -> its supply, and its demand by group.
READINGS = {
    "acs-race-hierarchy": (
        600,
        {"White": 1830, "Black or African American": 570, "Asian": 300, "Hispanic or Latino": 600},
    ),
    "apostrophe-age-bands": (600, {"0-4": 300, "5-12": 300}),
    "coded-age-total": (600, {"Male": 1800, "Female": 1800}),
    "control-char-in-note": (600, USUAL),
    "csv-age-bands-as-dates": (600, {"0-4": 300, "5-9": 300, "10-14": 300, "15-19": 300}),
    "cumulative-summed": (240, USUAL),
    "date-range": (180, USUAL),
    "filter-twice-last-wins": (180, USUAL),
    "group-twice-last-wins": (600, USUAL),
    "negative-corrections": (415, USUAL),
    "overlapping-ages-offered": (600, {"Under 5": 180, "5-17": 450, "18-64": 1800, "65+": 570}),
    "prefixed-group-columns": (600, {"Latinx": 250, "Black Non-Latinx": 350, "White Non-Latinx": 600}),
    "remaining-demand": (600, {"A": 250, "B": 450}),
    "state-column-as-location": (600, {"A": 300, "B": 600}),
    "summary-block-under-table": (600, USUAL),
    "suppressed-range": (600, {"A": 240, "B": 750}),
    "zipped-csv": (600, USUAL),
}


@pytest.fixture
def tried(case_folder):
    return lambda name, *more: case(case_folder(f"files/{name}"), *more)


@pytest.fixture
def plain(case_folder):
    """A case's three files, without the flags of its command."""

    def scenario(name, *more):
        folder = case_folder(f"files/{name}")
        return parsed(*(f"--{role}={folder / role}.csv" for role in ("supply", "demand", "targets")), *more)

    return scenario


def totals(scenario):
    dataset, demand = reading(scenario), Counter()
    for label, amount in zip([*dataset.types.attributes.values()][-1], dataset.types.demand, strict=True):
        demand[label] += amount
    return dataset.sites.capacity.sum(), demand


@pytest.mark.parametrize("name", READINGS)
def test_the_right_reading(name, tried):
    assert totals(tried(name)) == READINGS[name]


@pytest.mark.parametrize("name", CASES)
def test_a_saved_case_replays_and_every_flag_that_it_offers_can_be_followed(name, tried, tmp_path):
    def said(scenario):
        try:
            return pipeline.check(scenario)[1]
        except InputError as error:
            return tuple(map(str, error.problems))

    assert replayed(tried(name), tmp_path) == tried(name)
    for message in said(tried(name)):
        for flag in suggestions(message):
            assert message not in said(tried(name, *flag)), flag


def test_age_bands_that_became_dates_are_served(tried):
    assert solve(tried("csv-age-bands-as-dates")).s_star == pytest.approx(0.5)


def test_alone_or_in_combination_is_never_added(tried):
    found = stopped(tried("alone-or-in-combination"))
    assert "*" not in found.question.options
    keep, *_ = suggestions(found)
    assert totals(tried("alone-or-in-combination", *keep))[1].total() == 420
    assert (
        totals(tried("alone-or-in-combination", "--demand-filter", "count_basis=Alone or in combination"))[1].total()
        == 600
    )


def test_the_state_is_asked_about_without_the_blanks_that_it_drops(tried):
    keep, _ = suggestions(stopped(tried("blank-errors-bury-state")))
    assert keep == ["--state", "MN"]
    assert totals(tried("blank-errors-bury-state", *keep)) == (600, USUAL)


def test_the_latest_year_is_offered_first(tried):
    found = stopped(tried("oldest-year-suggested"))
    latest, every = suggestions(found)
    assert found.question.options[:2] == ("2024", "2023")
    assert totals(tried("oldest-year-suggested", *latest))[0] == 3 * 24
    assert totals(tried("oldest-year-suggested", *every))[0] == 3 * sum(range(16, 25))


def test_a_running_total_is_not_offered_for_adding(plain):
    (latest,) = suggestions(stopped(plain("cumulative-summed")))
    assert totals(plain("cumulative-summed", *latest))[0] == 240


def test_a_coded_total_can_be_excluded_or_kept(tried):
    dataset = reading(tried("coded-age-total", "--demand-filter", "AGEGRP!=0"))
    assert (dataset.types.demand.sum(), aside(dataset, "demand")) == (3600, {"AGEGRP is 0": 3600})
    (keep,) = suggestions(reading(tried("coded-age-total")).warnings[-1])
    assert totals(tried("coded-age-total", *keep))[1].total() == 7200


def test_a_summary_block_can_be_added_after_all(tried):
    (notice,) = (text for text in reading(tried("summary-block-under-table")).warnings if "block" in text)
    assert totals(tried("summary-block-under-table", *suggestions(notice)[0]))[0] == 800


@pytest.mark.parametrize("name", ["overlapping-ages-offered", "prefixed-group-columns"])
def test_the_columns_that_the_targets_name_are_found_or_offered_first(name, plain):
    more = suggestions(stopped(plain(name)))[0] if name.startswith("overlapping") else []
    assert totals(plain(name, *more)) == READINGS[name]
    assert not warned(reading(plain(name, *more)), "overlap")


def test_percentages_are_refused_and_not_offered(tried, plain):
    assert stopped(tried("percent-column-as-amount")).code == "percentages"
    found = stopped(plain("percent-column-as-amount"))
    assert found.question.options == ("covered_a", "covered_b")
    assert totals(plain("percent-column-as-amount", *suggestions(found)[0]))[0] == 600
    assert stopped(tried("xlsx-percent")).code == "percentages"


def test_an_error_value_is_no_suppressed_cell(tried):
    found = stopped(tried("xlsx-error-cell"))
    assert ("#REF!" in found.message, found.row, found.column) == (True, 3, "demand")


def test_no_case_goes_untested():
    written = "".join(path.read_text("utf-8") for path in TESTS.rglob("test_*.py"))
    assert len(CASES) > 40
    assert [name for name in CASES if f'{name}"' not in written] == []
