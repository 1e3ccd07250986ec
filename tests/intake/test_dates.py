"""The reader of dates, against the standard library's calendar."""

import random
from datetime import date, timedelta

import pytest

from epora_core.intake.cells.dates import joined_dates, moment, newest_first, read_dates


def day_of(cell, *others, **options):
    return str(date(1970, 1, 1) + timedelta(read_dates([cell, *others], **options).days[cell]))


def in_order(cells, **options):
    position = read_dates(cells, **options).position
    return sorted(cells, key=position.__getitem__)


def kept(cells, text, **options):
    return [cell for cell in cells if read_dates(cells, **options).within(text)[cell] == 0]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%m/%d/%Y",
        "%m/%d/%y",
        "%d/%m/%Y",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%d%b%Y",
        "%B %d, %Y",
        "%A, %d %B %Y",
        "%Y %b %d",
        "Week of %m/%d/%Y",
        "%m/%d/%Y 12:00:00 AM",
        "%Y-%m-%dT09:30:00.000",
        "%Y-%m-%d 09:30:00+00:00",
    ],
)
def test_a_column_of_days_is_read_in_any_form(form):
    rng = random.Random(form)
    days = [date(2019, 1, 1) + timedelta(rng.randrange(2000)) for _ in range(40)]
    dates = read_dates([day.strftime(form) for day in days] + ["", "NA"])
    assert dates.days == {day.strftime(form): (day - date(1970, 1, 1)).days for day in days}
    assert not dates.unread and not dates.in_doubt


@pytest.mark.parametrize(
    ("cell", "header", "first_day"),
    [
        ("Nov-22", "", "2022-11-01"),
        ("Sept 2021", "", "2021-09-01"),
        ("3/2021", "", "2021-03-01"),
        ("2021M03", "", "2021-03-01"),
        ("202103", "month", "2021-03-01"),
        ("202103", "MMWR week", "2021-01-18"),
        ("2021-03", "year_week", "2021-01-18"),
        ("2020-W53", "", "2020-12-28"),
        ("Week 1, 2021", "", "2021-01-04"),
        ("Q3 2021", "", "2021-07-01"),
        ("2021-Q4", "", "2021-10-01"),
        ("2011-12", "school year", "2011-01-01"),
        ("2021", "", "2021-01-01"),
        ("44256", "date", "2021-03-01"),
        ("44256.75", "Report Date", "2021-03-01"),
    ],
)
def test_a_period_begins_on_its_first_day(cell, header, first_day):
    assert day_of(cell, header=header) == first_day


def test_a_number_is_a_date_only_under_a_header_that_says_so():
    assert read_dates(["44256", "44263"], "doses").days == {}
    assert read_dates(["44256"], "date").shown("44256") == "2021-03-01"
    assert in_order(["10", "9", "2021"]) == ["9", "10", "2021"]


@pytest.mark.parametrize(
    "cells",
    [
        ["Nov-22", "Dec-22", "Jan-23", "Feb-23"],
        ["Nov-08", "Nov-15", "Nov-29", "Dec-06"],
        ["Q4 2020", "Q1 2021", "Q2 2021"],
        ["2014-W52", "2014-W53", "2015-W01"],
        ["Week 2", "Week 10"],
        ["March", "April", "December"],
        ["2010-11", "2011-12", "2012-13"],
        ["9:30 am", "12:00 pm", "1:15 pm"],
    ],
)
def test_periods_are_put_in_order(cells):
    assert in_order(cells[::-1]) == cells


@pytest.mark.parametrize(
    ("cells", "totals", "day_first", "in_doubt", "order_in_doubt"),
    [
        (["03/04/2021", "13/04/2021"], None, True, False, False),
        (["03/04/2021", "03/14/2021"], None, False, False, False),
        (["03.04.2021", "05.02.2021"], None, True, False, False),
        (["05/01/2024", "12/01/2024", "02/02/2024", "09/02/2024"], None, True, False, False),
        (["01/05/2024", "01/12/2024", "02/02/2024", "02/09/2024"], None, False, False, False),
        (["05/01/2024", "03/02/2024"], [1, 2], True, False, False),
        (["05/01/2024", "03/02/2024"], [2, 1], False, False, False),
        (["05/01/2024", "03/02/2024"], None, False, True, True),
        # Four days in January, or the firsts of four months.
        (["01/01/2024", "01/02/2024", "01/03/2024", "01/04/2024"], None, False, True, False),
        (["02/02/2024"], None, False, False, False),
    ],
)
def test_the_order_of_day_and_month_is_settled_by_evidence(cells, totals, day_first, in_doubt, order_in_doubt):
    dates = read_dates(cells, totals=totals and dict(zip(cells, totals, strict=True)))
    assert (dates.day_first, dates.in_doubt, dates.order_in_doubt) == (day_first, in_doubt, order_in_doubt)


def test_the_user_settles_the_order():
    assert day_of("05/01/2024", day_first=True) == "2024-01-05"
    assert not read_dates(["05/01/2024", "03/02/2024"], day_first=False).in_doubt


def test_a_range_may_be_written_in_any_form():
    serials = ["44255", "44256", "44263", "44287"]
    for text in "2021-03", "2021-03-01..2021-03-08", "44256..44263", "March 2021", "3/1/2021..3/31/2021":
        assert kept(serials, text, header="date") == ["44256", "44263"]
    assert kept(serials, "2021-Q2..", header="date") == ["44287"]
    assert read_dates(serials, "date").within("44256") == {"44255": -1, "44256": 0, "44263": 1, "44287": 1}
    assert kept(["2021-03-07 23:59", "2021-03-08 00:00"], "..2021-03-07") == ["2021-03-07 23:59"]
    assert kept(["Week 1", "Week 2", "Week 10"], "week 2..week 10") == ["Week 2", "Week 10"]
    assert read_dates(serials, "date").within("soon..later") is None


def test_cells_that_are_no_dates_are_named():
    assert read_dates(["2021-03-01", "2021-03-02", "2021-02-30", "Total"]).unread == ("2021-02-30", "Total")
    assert not read_dates(["Anoka", "Dakota", "2021-03-01"])


def test_a_date_may_take_several_columns():
    year = ["2020", "2021", "2021"]
    columns = {"MMWR Year": year, "week": ["53", "2", ""], "served": ["1", "2", "3"]}
    assert joined_dates(columns) == (("MMWR Year", "week"), ["2020-W53", "2021-W02", ""])
    assert joined_dates({"year": year, "Month": ["Dec", "January", "2"]})[1] == ["2020-12", "2021-01", "2021-02"]
    assert joined_dates({"Fiscal year": year, "Month": ["Dec", "January", "2"]}) is None
    assert joined_dates({"year": year, "quarter": ["Q4", "Q1", "2"]})[1] == ["2020-Q4", "2021-Q1", "2021-Q2"]
    assert joined_dates({"year": year, "month": ["1", "2", "3"], "day": ["9", "9", "9"]})[1][2] == "2021-03-09"
    assert joined_dates({"year": year, "doses this week": ["530", "2", "900"]}) is None
    assert joined_dates({"year": year, "weekly doses": ["5", "2", "9"]}) is None


def test_times_and_headers():
    assert moment("March 2021") is moment("2021") is None
    assert moment("1 day, 02:00") == 26 * 3600
    assert moment("1970-01-02 1:30 pm") == 86_400 + 13.5 * 3600
    assert newest_first(["County", "Doses 12/28/2020", "Doses 1/4/2021"])[:2] == ["County", "Doses 1/4/2021"]


def test_no_column_makes_the_reader_fail():
    rng = random.Random(0)
    pieces = [
        *"-/. :TWQ'²٣ſ",
        "",
        "0",
        "00",
        "1",
        "12",
        "31",
        "53",
        "99",
        "2021",
        "2999",
        "44256",
        "Nov",
        "sep",
        "week",
    ]
    for _ in range(1500):
        cells = ["".join(rng.choices(pieces, k=rng.randint(1, 5))) for _ in range(rng.randint(0, 3))]
        dates = read_dates(cells, rng.choice(["", "date", "week", "month"]))
        assert all(start <= end for start, end in dates.spans.values())
        assert all(dates.within(cell)[cell] == 0 for cell in dates.spans if cell == cell.strip() and ".." not in cell)
