"""Each kind of file that was once misread gives its right reading, unasked or by the first suggestion."""

import shlex
from pathlib import Path

import pytest

from tests.intake.building import demands, warned
from tests.intake.following import followed, reading

FOLDER = Path(__file__).parents[1] / "inputs" / "reading"
# Case -> the table in question, its right total, and what a warning must then say.
RIGHT = {
    "age-bands-leave-a-gap": ("demand", 1610),
    "agency-rows-exceed-us-row": ("demand", 1850, "1,850", "1,500"),
    "blank-county-with-coordinates": ("supply", 600),
    "blank-group": ("served", 179),
    "comma-spills-into-notes": ("demand", 1051, "Row 3", "1,700"),
    "day-first-dates": ("served", 170),
    "dont-know-as-a-group": ("served", 147),
    "foreign-places-sent-to-ohio": ("demand", 553),
    "groups-exceed-total-row": ("served", 300),
    "hispanic-any-race-added": ("served", 300),
    "label-in-two-attributes": ("served", 256),
    "line-list-id-offered": ("served", 5, "only its counts"),
    "line-list-id-summed": ("demand", 6),
    "line-list-refused": ("served", 6),
    "month-year-dates": ("demand", 183),
    "na-coordinates": ("supply", 600),
    "negative-suppression-codes": ("demand", 137, "2 suppressed"),
    "nested-subgroups-added": ("demand", 2550),
    "newest-date-drops-county": ("demand", 75, "leaves out", "Hennepin"),
    "newest-timestamp-keeps-one-row": ("demand", 75, "leaves out", "Anoka"),
    "population-as-served": ("served", 4360),
    "race-and-ethnicity": ("served", 1_264_437),
    "report-date-per-site": ("supply", 160),
    "row-count-changes-the-reading": ("demand", 40_216),
    "row-number-as-place": ("demand", 5400),
    "running-total-falls-to-zero": ("served", 150, "Dakota", "from 75", "to 0"),
    "running-total-mistyped-date": ("served", 120, "from 150", "to 100"),
    "running-total-restated": ("served", 155, "restated"),
    "running-total-with-a-dip": ("served", 2310),
    "serial-dates": ("served", 1707),
    "states-outline-with-subtotals": ("demand", 1500),
    "stock-ledger": ("supply", 380),
    "suggestion-keeps-one-age-band": ("demand", 1400),
    "suggestion-offers-rates": ("demand", 127_000),
    "tables-side-by-side": ("demand", 1330, "side by side"),
    "trend-lost-to-one-date": ("served", 191, "1970-01-01"),
    "week-across-new-year": ("served", 170),
    "week-pasted-twice": ("served", 329),
}


@pytest.fixture
def dataset(monkeypatch):
    def followed_through(name, without=None):
        monkeypatch.chdir(FOLDER / name)
        words = shlex.split(Path("cmd").read_text())[1:]
        at = words.index(without) if without else len(words)
        return reading(followed(*words[:at], *words[at + 2 :]))

    return followed_through


@pytest.mark.parametrize("name", sorted(folder.name for folder in FOLDER.iterdir()))
def test_the_right_reading(name, dataset):
    role, total, *said = RIGHT[name]
    found = dataset(name)
    assert found.reconciliation[role].total_used == total
    assert not said or any(all(part in warning for part in said) for warning in found.warnings)


@pytest.mark.parametrize(
    ("name", "total"), [("newest-date-drops-county", 775), ("newest-timestamp-keeps-one-row", 103)]
)
def test_each_places_latest_is_offered_before_a_date_that_loses_a_place(name, total, dataset):
    found = dataset(name, without="--demand-filter")
    assert found.types.demand.sum() == total
    assert warned(found, "older than") == (name == "newest-date-drops-county")


def test_tables_side_by_side_keep_their_own_places(dataset):
    found = {key[0]: amount for key, amount in demands(dataset("tables-side-by-side")).items()}
    assert found == {"55401": 110, "55403": 900, "55404": 20, "55405": 300}


@pytest.mark.parametrize(
    ("name", "days"),
    [("serial-dates", [18687, 18694, 18701]), ("trend-lost-to-one-date", [19786, 19793])],
)
def test_the_trend_is_kept(name, days, dataset):
    assert sorted({day for day in dataset(name).record.day if day == day}) == days
