"""Sums of columns, filters, running totals and repeated flags."""

import datetime
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epora_core.intake import preview
from epora_core.problems import InputError, as_flag
from epora_core.storage.archive import pack
from tests.intake.building import (
    DEMAND,
    TARGETS,
    answered,
    as_text,
    aside,
    capacities,
    demands,
    problem,
    read,
    scenario,
    source,
    warned,
)
from tests.intake.following import parsed, reading, stopped, suggestions

WEEKS = "location,date,capacity\n" + "".join(f"27053,2024-03-{day:02},{n}\n" for day, n in ((4, 4), (11, 1), (18, 2)))
RUNNING = "location,date,cumulative\n27053,2024-03-04,10\n27053,2024-03-11,25\n27053,2024-03-18,70\n"


def supply(text, **choices):
    return read(source(text, **choices)).sites.capacity.sum()


@pytest.fixture
def typed(tmp_path):
    def command(text, *flags):
        for role, data in (("supply", text), ("demand", DEMAND), ("targets", TARGETS)):
            (tmp_path / f"{role}.csv").write_text(data, "utf-8")
        return parsed(*(f"--{role}={tmp_path / role}.csv" for role in ("supply", "demand", "targets")), *flags)

    return command


@pytest.mark.parametrize(
    ("written", "expected"),
    [("a + b", 130), ("A+b+65+", 137), ("a - b", 1), ("18-64 + 65+", 12), ("a + 18-64 - b - 65+", 68), ("a − 65+", 93)],
)
def test_sums_of_columns_whose_headers_have_signs(written, expected):
    assert supply("location,a,b,18-64,65+,a - b\n27053,100,30,5,7,1\n", columns={"capacity": written}) == expected


def test_a_difference_below_zero_counts_as_zero_and_is_on_record():
    text = "location,group,all,done\n27053,A,10,4\n27053,B,5,8\n27123,B,9,<5\n"
    dataset = read(demand=source(text, columns={"demand": "all - done"}), suppressed=2)
    assert demands(dataset) == {("27053", "A"): 6, ("27053", "B"): 0, ("27123", "B"): 7}
    account = dataset.reconciliation["demand"]
    assert (account.total_read, aside(dataset, "demand")) == (10, {"below zero, counted as 0": -3})
    assert (account.columns["demand"], account.choices[0]) == ("all - done", "The amount is all - done.")
    assert warned(dataset, "below zero in 1 row, by 3")


def test_bad_sums_are_named():
    text = "location,men,women\n27053,1,2\n"
    found = problem(source(text, columns={"capacity": "men + womn"}))
    assert ("'womn'" in found.message, found.question.options[0]) == (True, "men + women")
    assert problem(source(text, columns={"capacity": "men + men"})).code == "column_chosen_twice"
    assert problem(demand=source(text, columns={"group:A": "men", "group:B": "men"})).code == "column_chosen_twice"
    assert problem(source(text, columns={"location": "men + women"})).code == "not_an_amount"
    assert problem(source(text.replace("2\n", "many\n"), columns={"capacity": "men + women"})).column == "women"


@pytest.mark.parametrize(
    "columns", [{"resource:Pfizer": "Pfizer doses", "resource:J&J": "J&J doses"}, {"capacity": "* doses"}]
)
def test_one_column_a_resource(columns):
    text = "County,Pfizer doses,J&J doses,Total doses\nHennepin,5,2,7\nRamsey,3,*,4\n"
    dataset = read(source(text, columns=columns))
    assert (dataset.sites.resources, dataset.sites.capacity.tolist()) == (("J&J", "Pfizer") * 2, [2, 5, 0, 3])
    account = dataset.reconciliation["supply"]
    assert (account.columns["resource:Pfizer"], account.suppressed) == ("Pfizer doses", {"J&J": 1})


def test_patterns_are_added_and_subtracted():
    text = "County,Population - A,Population - B,A - done,B - done\nHennepin,10,20,1,2\n"
    chosen = source(text, columns={"demand": "Population - * - * - done"})
    assert demands(read(demand=chosen)) == {("27053", "A"): 9, ("27053", "B"): 18}


@pytest.mark.parametrize(
    ("terms", "whole"),
    [
        ("Men + Women + Total", "Total"),
        ("Men + Total", "Total"),
        ("Men + Pop + Women", "Pop"),
        ("Men + Women", None),
        ("Men + Women + Children", None),
        ("Total - Men", None),
    ],
)
def test_a_sum_that_includes_its_own_total_is_questioned(terms, whole):
    text = (
        "County,group,Men,Women,Children,Total,Pop\n"
        "Hennepin,A,113,209,407,322,322\nRamsey,B,57,41,160,98,98\nAnoka,A,31,76,123,107,107\n"
    )
    warnings = read(demand=source(text, columns={"demand": terms})).warnings
    assert [each.split("'")[1] for each in warnings if "counted twice" in each] == [whole] * bool(whole)


def test_men_and_women_are_added_and_never_offered_apart():
    text = "County,A_MALE,A_FEMALE,B_MALE,B_FEMALE\nHennepin,1,2,4,8\n"
    assert demands(read(demand=text)) == {("27053", "A"): 3, ("27053", "B"): 12}


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({"filters": {"date": ("2024-03-04", "3/18/2024")}}, 6),
        ({"filters": {"date": "2024-03-05.."}}, 3),
        ({"filters": {"date": "..11 Mar 2024"}}, 5),
        ({"filters": {"date": "2024-03..2024-03"}}, 7),
        ({"filters": {"date": "2024-03"}}, 7),
        ({"filters": {"date": "*"}, "exclusions": {"date": "2024-03-11"}}, 6),
        ({"exclusions": {"date": ("2024-03-11..",)}}, 4),
    ],
)
def test_filters_on_dates(choices, expected):
    assert supply(WEEKS, **choices) == expected


@pytest.mark.parametrize(
    ("cells", "kept"),
    [
        (("9", "10", "11"), "10..11"),
        (("Week 9", "Week 10", "Week 11"), "week 10..Week 12"),
        (("Q4 2020", "Q1 2021", "Q2 2021"), "Q1 2021.."),
        (("Dec 2020", "Jan 2021", "Feb 2021"), "2021-01.."),
        (("March", "April", "May"), "April..June"),
        (("28/02/2021", "01/03/2021", "02/03/2021"), "2021-03-01..2021-03-02"),
        (("2021-03-01 23:00", "2021-03-02 00:00", "2021-03-03 23:59"), "2021-03-02..2021-03-03"),
    ],
)
def test_ranges_and_the_newest_value_follow_the_order_of_time(cells, kept):
    text = as_text(
        [["location", "period", "capacity"], *([27053, c, n] for c, n in zip(cells, (4, 1, 2), strict=True))]
    )
    assert supply(text, filters={"period": kept}) == 3
    assert problem(text).question.options == (*reversed(cells), "*")


def test_no_value_of_a_filter_is_lost_in_silence():
    assert "'2024-03-12'" in problem(source(WEEKS, filters={"date": ("2024-03-04", "2024-03-12")})).message
    assert problem(source(WEEKS, filters={"date": "2024-03-18..2024-03-04"})).code == "no_such_value"
    assert warned(read(source(WEEKS, filters={"date": "*"}, exclusions={"date": "soon"})), "left nothing out")
    assert warned(read(source(WEEKS + "27053,soon,8\n", filters={"date": "2024-03-11.."})), "can't be compared")
    assert problem(source(WEEKS, exclusions={"date": "2024-03-04"})).code == "several_dates"


def test_only_the_finest_date_is_asked_about():
    text = "location,year,date,capacity\n27053,2020,2020-12-31,4\n27053,2021,2021-01-01,1\n27053,2021,2021-01-02,2\n"
    assert problem(text).column == "date"
    assert supply(text, filters={"date": "*"}) == 7


@pytest.mark.parametrize("seed", range(12))
def test_a_running_total_gives_what_its_daily_column_gives(seed):
    generator, rows = random.Random(seed), []
    days = [str(datetime.date(2021, 2, 20) + datetime.timedelta(n)) for n in range(15)]
    first, last = sorted(generator.sample(days, 2))
    for place in (27053, 27123):
        for channel in ("Pharmacy", "Clinic"):
            so_far = 0
            for day in (day for day in days if generator.random() < 0.8 or day == last):
                so_far += (new := generator.randrange(50))
                rows.append([place, channel, day, new, so_far])
    generator.shuffle(rows)
    text = as_text([["location", "channel", "date", "new", "cumulative"], *rows])
    expected = {str(p): sum(r[3] for r in rows if r[0] == p and first <= r[2] <= last) for p in (27053, 27123)}
    for column in ("new", "cumulative"):
        dataset = read(source(text, columns={"capacity": column}, filters={"date": f"{first}..{last}"}))
        assert capacities(dataset) == expected
    assert dataset.reconciliation["supply"].total_read == sum(row[4] for row in rows)


def test_running_totals_at_their_edges():
    assert supply(RUNNING, filters={"date": "2024-03-11"}) == 25
    assert supply(RUNNING, filters={"date": "2024-03-11..2024-03-11"}) == 15
    assert supply(RUNNING, filters={"date": "*"}, cumulative=False) == 105
    assert supply(RUNNING.replace(",10", ",<5"), filters={"date": "*"}) == 70
    assert supply(RUNNING.replace(",25", ",").replace(",10", ",5"), filters={"date": "2024-03-18.."}) == 65
    assert (
        problem(source(RUNNING, filters={"date": ("2024-03-04", "2024-03-18")})).code == "running_total_needs_one_date"
    )
    dataset = read(source(RUNNING + "27123,2024-03-04,3\n", filters={"date": "*"}))
    assert (dataset.sites.capacity.tolist(), warned(dataset, "older than 2024-03-18")) == ([70, 3], True)
    assert warned(read(source(RUNNING.replace(",70", ",20"), filters={"date": "2024-03-18.."})), "below zero")


def test_people_still_waiting_have_no_change_over_a_range():
    text = "location,date,population,cumulative\n27053,2024-03-04,100,10\n27053,2024-03-11,100,25\n"
    columns = {"capacity": "population - cumulative"}
    assert supply(text, columns=columns, filters={"date": "*"}) == 75
    assert (
        problem(source(text, columns=columns, filters={"date": "2024-03-11.."})).code == "running_total_needs_one_date"
    )


def test_figures_that_only_rise_are_asked_about():
    def doses(amounts):
        rows = "".join(f"27053,2024-01-{day:02},{amount}\n" for day, amount in enumerate(amounts, 1))
        return source("location,date,doses\n" + rows, filters={"date": "*"})

    assert answered("yes", doses(range(1, 31))).sites.capacity.sum() == 30
    assert answered("no", doses(range(1, 31))).sites.capacity.sum() == 465
    assert warned(read(doses(range(1, 6))), "running total")
    for amounts in ([7] * 30, [3, 9, 4] * 10):
        assert not warned(read(doses(amounts)), "running total")


def test_a_record_of_people_served_keeps_each_change_of_a_running_total():
    rows = "27053,A,2024-03-04,<5\n27053,A,2024-03-11,25\n27053,A,2024-03-18,70\n27053,B,2024-03-18,6\n"
    record = read(served="location,group,date,cumulative served\n" + rows).record
    assert (record.served.tolist(), (record.day - record.day[0]).tolist()) == ([25, 45, 6], [0, 7, 7])


def test_a_negative_cell_needs_a_row_to_correct():
    assert supply("location,capacity\n27053,10\n27053,-4\n") == 6
    assert problem("location,capacity\n27053,10\n27123,-4\n").code == "negative_amount"
    assert problem("location,capacity\n27053,1\n27053,-4\n").code == "negative_amount"
    assert supply(WEEKS + "27123,2024-03-04,-9\n", filters={"date": "*"}) == 7


def test_storage_is_in_people_and_is_not_added_over_dates():
    text = "location,date,capacity,storage,units_per_person\n27053,1,4,50,2\n27053,2,2,50,2\n27123,1,2,,2\n"
    assert read(source(text, filters={"date": "*"})).sites.storage.tolist() == [25, float("inf")]
    assert read("location,capacity,storage\n27053,4,-70\n").sites.storage is None
    assert capacities(read("location,storage capacity\n27053,4\n")) == {"27053": 4}


def test_a_preview_offers_what_can_be_chosen():
    text = "County,Date,Men,Women,Pct\nHennepin,2024-03-04,1,2,3\nHennepin,2024-03-11,1,2,3\n"
    shown = preview("supply", scenario(source(text, columns={"capacity": "men - women"})))
    assert (shown.amounts, shown.ranged, shown.cumulative) == (("Men", "Women"), ("Date",), False)
    assert shown.terms == {"capacity": ((1, "Men"), (-1, "Women"))}


def test_repeated_flags_add_up_or_are_refused(typed):
    text = "location,a,b\n27053,1,2\n"
    twice = ("--supply-column", "capacity=a", "--supply-column", "Capacity=b", "--supply-column", "capacity=A")
    assert reading(typed(text, *twice)).sites.capacity.sum() == 3
    assert stopped(typed(text, "--supply-column", "fips=a", "--supply-column", "location=b")).code == "not_an_amount"
    assert typed(text, "--reach", "all", "--reach", "all").settings.reach == "all"
    for flag, first, second in (
        ("--reach", "all", "same"),
        ("--supply-sheet", "a", "b"),
        ("--out", "a", "b"),
        ("--turnout", "A=1", "a=2"),
        ("--match-place", "x=Anoka", "x=Ramsey"),
        ("--supply-column", "site=", "site=a"),
    ):
        with pytest.raises(InputError, match="more than once"):
            typed(text, flag, first, flag, second)


def test_a_flag_overrides_a_scenario_and_does_not_add_to_it(typed, tmp_path):
    text = "location,date,a,b\n27053,1,1,10\n27053,2,2,20\n27053,3,4,40\n"
    flags = ("--supply-column", "capacity=a", "--supply-filter", "date=1..3", "--supply-filter", "date!=2")
    (tmp_path / "saved.epora").write_bytes(pack(typed(text, *flags, "--supply-cumulative", "no")))

    def replayed(*more):
        return reading(parsed("--scenario", tmp_path / "saved.epora", *more)).sites.capacity.sum()

    assert replayed() == 5
    assert replayed("--supply-column", "Capacity=b") == 50
    assert replayed("--supply-filter", "DATE=2") == 2
    assert replayed("--supply-filter", "date!=3") == 3
    assert replayed("--supply-cumulative", "yes") == 4


@given(
    *[st.text("a1'\"=!$`\\ *()-é;&", min_size=1, max_size=6).map(lambda text: f"x{text}".strip())] * 2, st.booleans()
)
def test_any_suggestion_survives_the_shell(key, value, excludes):
    setting = "exclusions" if excludes else "filters"
    (words,) = suggestions(f"({as_flag(setting, value, 'supply', key)})")
    kept = getattr(parsed("--supply", __file__, *words).files["supply"], setting)
    assert kept == {key: (value,) if excludes else value}


@pytest.mark.parametrize("start", ["Ramsey Co.,2024-03-01,40", "Ramsey,2024-03-01,#REF!", "Anoka,2024-03-01,40"])
def test_a_running_total_with_no_start_is_pointed_out(start):
    text = (
        f"county,date,cumulative doses\nHennepin,2024-03-01,70\nHennepin,2024-03-08,100\nRamsey,2024-03-08,50\n{start}"
    )
    dataset = read(source(text, filters={"date": "2024-03-02..2024-03-08"}))
    assert capacities(dataset) == {"27053": 30, "27123": 50}
    assert warned(dataset, "no figure before the range for 1 running total, so the change is taken from 0 (row 4")


def test_dates_amounts_and_empty_columns_are_not_offered_as_the_location():
    assert problem("county,date,doses\n,2024-03-01,70\n,2024-03-08,90\n").question is None


@pytest.mark.parametrize("header", ["Supply", "stock", "Inventory", "allocation"])
def test_a_usual_name_for_the_supply_needs_no_question(header):
    dataset = read(f"county,{header}\n27053,9\n")
    assert capacities(dataset) == {"27053": 9} and not warned(dataset, header)
