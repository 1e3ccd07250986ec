"""The expected traffic, the clock that it sets, and the warnings about a log's times and order."""

from datetime import date, time

import numpy as np
import pytest

import epora_core
from epora_core.drafts.opening_hours import WEEKDAYS, traffic_file
from epora_core.intake import read_dataset
from epora_core.problems import InputError
from tests.intake.building import scenario, source, warned

OFFICE = traffic_file(date(2021, 3, 1), date(2021, 3, 7), dict.fromkeys(WEEKDAYS[:5], (time(9), time(17))))
CAUSES = "far from", "stretched", "sorted by", "no times", "expects nobody"


def read(times, traffic=None, groups=None, places=None):
    rows = zip(times, places or ["27053"] * len(times), groups or "A" * len(times), strict=True)
    given = scenario(arrivals="time,location,group\n" + "".join(f"{t},{p},{g}\n" for t, p, g in rows))
    if isinstance(traffic, str):
        traffic = source(traffic if traffic[0].isalpha() else f"start,end,weight\n{traffic}", "traffic.csv")
    return read_dataset(given.but(files=given.files | {"traffic": traffic}) if traffic else given)


def causes(dataset):
    return [cause for cause in CAUSES if warned(dataset, cause)]


@pytest.mark.parametrize(
    ("times", "traffic", "clock"),
    [
        # A weight is the people expected in its row, so a quarter are due by 0.9.
        ([0.45, 0.9, 0.95], "0,0.9,100\n0.9,1,300", [1 / 8, 1 / 4, 5 / 8]),
        ([0.45, 0.9, 0.95], "0.9,1,75%\n0,0.9,25%", [1 / 8, 1 / 4, 5 / 8]),
        ([10, 30, 35], "0,40,1\n30,40,1", [1 / 8, 3 / 8, 11 / 16]),
        (["9:30", "12:30", "14:00"], "9:00,12:00,3\n1:00 PM,3:00 PM,1", [1 / 8, 3 / 4, 7 / 8]),
        (["6:00", "25:00", '"1 day, 6:00:00"'], "0:00,48:00,1", [1 / 8, 25 / 48, 5 / 8]),
        (["2021-03-01 13:00", "2021-03-01 22:00", "2021-03-05 15:00"], OFFICE, [0.1, 0.2, 0.95]),
        (["2021-03-01 12:00", "2021-03-04 12:00"], "2021-03-01,2021-03-04,1", [1 / 8, 7 / 8]),
        (["2021-03-01 12:00", "2021-03-04 12:00"], "2021-03-01,2021-03-03,1\n2021-03-03,2021-03-05,1", [1 / 8, 7 / 8]),
        (["2021-03-01 12:00", "2021-03-02 12:00"], "start,weight\n2021-03-01,1\n2021-03-02,3", [1 / 8, 5 / 8]),
        ([5, 35], "start,end\n0,10\n20,50", [1 / 8, 5 / 8]),
        # Only the log shows that the day comes first.
        (["02/03/2021 12:00", "13/03/2021 00:30"], "01/03/2021 00:00,04/03/2021 00:00,1", [0.5, 1]),
    ],
)
def test_the_clock_is_the_share_of_people_due(times, traffic, clock):
    found = read(times, traffic).log.time
    assert found == pytest.approx(clock)
    assert found.max() < 1


def test_the_clock_owes_nothing_to_later_arrivals():
    times = [f"2021-03-0{day} {hour}:15" for day in (1, 2, 3) for hour in (10, 11, 16)]
    assert read(times[:4], OFFICE).log.time.tolist() == read(times, OFFICE).log.time[:4].tolist()


@pytest.mark.parametrize("midnight", ["", " 00:00:00"])
def test_dates_are_spread_over_their_day_only_once_the_traffic_is_stated(midnight):
    times = [f"2021-03-0{day}{midnight}" for day in (2, 1, 2, 1, 2, 2)]
    spread, as_written = read(times, OFFICE), read(times)
    assert spread.log.time == pytest.approx([0.05, 0.15, 0.225, 0.275, 0.325, 0.375])
    assert spread.log.row.tolist() == as_written.log.row.tolist() == [3, 5, 2, 4, 6, 7]
    assert as_written.log.time == pytest.approx([0, 0, 1, 1, 1, 1])
    assert causes(as_written) == ["no times"]


@pytest.mark.parametrize(
    ("traffic", "row", "column", "words"),
    [
        ("0,0.5,1\n0.9,0.5,1", 3, "end", "end after it starts"),
        ("0,0.5,1\n0.5,later,1", 3, "end", "isn't a time"),
        ("0,0.5,1\n0.5,1,many", 3, "weight", "many"),
        ("0,0.5,0\n0.5,1,0", None, None, "nobody is expected"),
        ("9:00,17:00,1", None, "time", "the traffic's are times of day"),
    ],
)
def test_bad_traffic_is_named(traffic, row, column, words):
    with pytest.raises(InputError) as caught:
        read([0.1, 0.2], traffic)
    (problem,) = caught.value.problems
    assert (problem.row, problem.column) == (row, column)
    assert words in problem.message


@pytest.mark.parametrize("size", [3, 30, 2000])
def test_steady_logs_raise_no_alarm(size):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        groups, places = rng.choice(["A", "B"], size, p=[0.9, 0.1]), rng.choice(["27053", "27123"], size)
        assert causes(read((100 * rng.random(size)).tolist(), None, list(groups), list(places))) == []


def test_families_who_come_together_are_not_a_sorted_log():
    groups = np.random.default_rng(0).choice(["A", "B"], 300).repeat(3)
    assert causes(read(range(900), None, list(groups))) == []


def test_arrivals_outside_the_hours_are_kept_and_counted():
    dataset = read(["2021-03-01 09:00", "2021-03-01 17:00", "2021-03-02 08:00", "2021-03-06 10:00"], OFFICE)
    assert len(dataset.log) == 4
    assert warned(dataset, "2 arrivals came when the traffic expects nobody (row 4")


def test_wrong_traffic_is_warned_of_with_true_figures():
    dataset = read([(at + 1) / 200 for at in range(200)], "0,0.5,1\n0.5,1,4")
    assert warned(dataset, "By '0.5', 50% of them had come, where 20% were expected")


@pytest.mark.parametrize("column", ["group", "location"])
def test_a_log_sorted_within_its_days_is_put_right_by_the_remedy(column):
    times = [f"2021-03-0{day}" for day in range(1, 6) for _ in range(100)]
    labels = {"group": ("A", "B"), "location": ("27053", "27123")}[column]
    given = {"groups" if column == "group" else "places": [label for label in labels for _ in range(50)] * 5}
    assert warned(read(times, **given), f"sorted by {column}, so whoever is listed first gets the stock. To replay")
    followed = read(times, OFFICE, **given)
    assert warned(followed, "were replayed in a random order")
    assert np.count_nonzero(np.diff(followed.log.type)) > 200
    assert sorted(followed.log.row[:100]) == list(range(2, 102))
    assert warned(read(range(500), **given), f"in order of time, its arrivals are sorted by {column}")


def test_opening_hours_may_run_past_midnight():
    made = traffic_file(date(2021, 3, 5), date(2021, 3, 8), {"Friday": (time(22), time(2)), "Sunday": (time(0),) * 2})
    rows = ["2021-03-05 22:00,2021-03-06 02:00,240", "2021-03-07 00:00,2021-03-08 00:00,1440"]
    assert made.data.decode().splitlines()[1:] == rows
    with pytest.raises(InputError, match="No day"):
        traffic_file(date(2021, 3, 1), date(2021, 3, 2), {"Sunday": (time(9), time(17))})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "cause", "released", "traffic", "left"),
    [
        ("numbers/log-office-hours", "far from", 0.823, OFFICE, []),
        ("numbers/log-dates-only", "no times", 0.806, OFFICE, []),
        ("numbers/log-late-surge", "far from", 0.671, source("start,end,weight\n0,0.9,46\n0.9,1,54"), []),
        ("numbers/log-one-straggler", "stretched", 0.586, source("start,end\n2021-03-01,2021-03-07"), [CAUSES[4]]),
    ],
)
@pytest.mark.slow
def test_real_calendars(case_folder, case, cause, released, traffic, left):
    files = {role: case_folder(case) / f"{role}.csv" for role in ("supply", "demand", "targets", "arrivals")}
    given = epora_core.load(**files).changed(policies=["paced", "samp", "allowance"], runs=30)
    before, after = epora_core.run(given), epora_core.run(given.but(files=given.files | {"traffic": traffic}))
    assert (causes(before), causes(after)) == ([cause], left)
    assert before.outcomes["paced"].competitive_ratio == pytest.approx(released, abs=0.002)
    assert after.outcomes["paced"].competitive_ratio >= 0.97
    for result in before, after:
        ratios = {name: outcome.competitive_ratio for name, outcome in result.outcomes.items()}
        assert ratios[result.verdict.recommended] >= ratios["samp"]


def test_a_workbook_may_count_hours_past_24(case_folder):
    folder = case_folder("files/xlsx-duration")
    files = {role: folder / f"{role}.csv" for role in ("supply", "demand", "targets")}
    log = read_dataset(epora_core.load(**files, arrivals=folder / "arrivals.xlsx").changed(state="MN")).log
    assert log.time == pytest.approx((np.array([2.4, 12, 28.8, 60]) - 2.4) / 57.6)
