"""Lists with a row a person: how they are counted, and that no name outlives the reading."""

import io
import zipfile

import pytest

from epora_core.intake import read_dataset
from epora_core.intake.counts import counts_only
from epora_core.storage.archive import pack, unpack
from tests.intake.building import demands, problem, read, scenario, source

LIST = """Client ID,Name,Date of birth,Address,lat,lon,County,Race,Age,Household size,Visit date,Status
C-7001,Zelda Quist,1961-07-19,12 Elm Row,45.2711,-93.2511,Anoka,Black,62,3,2024-03-04 09:15,Seen
C-7001,Zelda Quist,1961-07-19,12 Elm Row,45.2711,-93.2511,Anoka,Black,62,3,2024-03-11 10:40,Seen
C-7002,Yusuf Oxley,1988-02-23,7 Fir Lane,45.2822,-93.2622,Anoka,White,36,1,2024-03-04 11:05,Seen
C-7003,Xenia Pratt,1990-11-30,9 Oak Walk,44.6733,-93.0633,Dakota,Black,33,,2024-03-11 14:20,Seen
C-7004,Walt Nyberg,1975-05-14,4 Ash Road,44.6844,-93.0744,Dakota,White,48,4,2024-03-11 15:55,Left
"""
PRIVATE = ("C-700", "Zelda", "Oxley", "1961", "Elm Row", "45.27", "09:15")
RACES = "group,target\nBlack,0.5\nWhite,0.5\n"


def listed(role, **choices):
    return scenario(**{"demand": None, role: source(LIST, count_rows=True, **choices), "targets": RACES})


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({}, [2, 1, 1, 1]),
        ({"columns": {"person": "Client ID"}}, [1, 1, 1, 1]),
        ({"columns": {"household": "Household size"}}, [6, 1, 1, 4]),
        ({"columns": {"person": "Client ID", "household": "Household size"}}, [3, 1, 1, 4]),
        ({"filters": {"Status": "Seen"}}, [2, 1, 1]),
    ],
)
def test_rows_are_counted_and_their_counts_read_the_same(choices, expected):
    found = demands(read_dataset(given := listed("demand", **choices)))
    assert list(found.values()) == expected
    assert demands(read_dataset(counts_only(given))) == found


def test_counting_is_offered_with_each_person_once_first():
    found = problem(demand=LIST, targets=RACES)
    assert [each.total for each in found.candidates[:3]] == [4, 5, 9]


def test_a_person_served_twice_counts_on_the_first_date():
    given = listed("served", columns={"person": "Client ID"})
    for each in (given, counts_only(given)):
        record = read_dataset(each).record
        assert [record.served[record.day == day].sum() for day in (19786, 19793)] == [2, 2]


@pytest.mark.parametrize("role", ["demand", "served"])
def test_a_saved_scenario_holds_only_counts_and_says_so(role):
    packed = pack(listed(role, columns={"person": "Client ID"}))
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        text = "".join(archive.read(name).decode() for name in archive.namelist())
    assert "Anoka" in text and not [part for part in PRIVATE if part in text]
    account = read_dataset(unpack(packed, "saved")).reconciliation[role]
    assert account.total_used == 4 and "4 of its 5 rows" in account.choices[0]


def test_one_person_is_no_total_of_others():
    rows = "Anoka,X\nAnoka,X\nAnoka,Y\nAnoka,Z\nDakota,X\nDakota,X\nDakota,Y\nDakota,Z\n"
    people = source("county,group\n" + rows * 111, count_rows=True)
    assert read(demand=people, targets=None, targets_from="equal").types.demand.sum() == 888


def test_rows_are_not_counted_beside_a_chosen_amount():
    assert problem(demand=source(LIST, count_rows=True, columns={"demand": "Age"})).code == "two_amounts"
    assert problem(demand=source(LIST, columns={"person": "Client ID"})).code == "no_such_field"


def test_people_who_differ_only_in_name_are_no_repeats():
    people = source(
        "Name,county,race\nAl,Anoka,A\nBo,Anoka,A\nBo,Anoka,A\nCy,Anoka,B\n", count_rows=True, repeats="once"
    )
    assert list(demands(read(demand=people)).values()) == [2, 1]


def test_the_account_that_reports_show_names_nobody():
    people = source(LIST, count_rows=True, filters={"Client ID": "C-7002"})
    given = scenario(demand=people, served=people.but(filters={}), targets=RACES)
    dataset = read_dataset(given)
    assert "Zelda" not in repr((dataset.reconciliation, dataset.typed)) and "C-7001" not in repr(dataset.reconciliation)


def test_a_row_of_units_is_nobody():
    assert read(demand=source("county,race\n-,-\nAnoka,A\nAnoka,B\n", count_rows=True)).types.demand.sum() == 2
