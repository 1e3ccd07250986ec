"""One small table, saved in the ways people save them."""

import pytest

from epora_core.intake import preview
from tests.intake.building import (
    answered,
    as_ods,
    as_text,
    as_xls,
    as_xlsx,
    capacities,
    demands,
    problem,
    problems,
    read,
    scenario,
    source,
    warned,
)

ROWS = [["County", "Doses"], ["Doña Ana", 1200], ["Bernalillo", 35000], ["Santa Fe", 7]]
EXPECTED = {"35013": 1200, "35001": 35000, "35049": 7}
NEW_MEXICO = "location,group,demand\n35013,A,1\n35001,B,1\n"
TEXT = as_text(ROWS)
TITLED = [
    ["Doses by county"],
    ["Updated:", "7 May 2021"],
    [],
    *ROWS[:2],
    [],
    *ROWS[2:],
    [],
    ["* Provisional"],
    ["Source: DOH"],
]
FORMS = {
    "plain": TEXT,
    **{
        name: TEXT.encode(name)
        for name in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac_roman",
            "cp850",
        )
    },
    "utf-8 with a stray byte": TEXT.encode() + "Source: DOH © 2021".encode("cp1252"),
    "tabs": as_text(ROWS, "\t", "\r\n"),
    "semicolons": as_text(ROWS, ";"),
    "pipes": as_text(ROWS, "|"),
    "old mac lines": as_text(ROWS, end="\r"),
    "declared separator": "sep=;\n" + as_text(ROWS, ";"),
    "titles and notes": as_text(TITLED),
    "padded titles and notes": as_text([[*row, "", "", ""][:4] for row in TITLED]),
    "spaces and capitals": " COUNTY , doses \n DOÑA  ANA , 1200\nbernalillo ,35000 \nSanta\xa0Fe,7\n",
    "thousands": 'County,Doses\nDona Ana,"1,200"\nBernalillo,35 000\nSanta Fe,7.0\n',
    "decimal commas": "County;Doses\nDona Ana;1.200,0\nBernalillo;35.000\nSanta Fe;7,0\n",
    "repeated header": as_text([*ROWS[:2], ROWS[0], *ROWS[2:]]),
    "census download": "GEO_ID,NAME,B01\nGeography,Geographic Area Name,Estimate\n"
    '0500000US35013,"Doña Ana County, New Mexico",1200\n0500000US35001,x,35000\n0500000US35049,y,7\n',
    "xlsx": as_xlsx({"Data": TITLED}),
    "xlsx with a notes sheet": as_xlsx({"About": [["Read me"]], "Data": ROWS}),
    "xls": as_xls(TITLED),
    "ods": as_ods(ROWS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_supply(form):
    assert capacities(read(FORMS[form], NEW_MEXICO)) == EXPECTED


def test_a_guessed_encoding_is_reported_and_a_given_one_is_used():
    assert warned(read(TEXT.encode("cp1252"), NEW_MEXICO), "cp1252")
    greek = source("location,capacity\nΑθήνα,5\n".encode("cp1253"), encoding="cp1253")
    assert capacities(read(greek, reach="all")) == {"Αθήνα": 5}
    assert problem(source(TEXT, encoding="klingon")).code == "wrong_encoding"


def test_a_choice_meant_for_another_file_does_no_harm():
    supply = source("County,Doses\nSanta Fe,7.5\nDoña Ana,2\n", encoding="cp1251", decimal="comma")
    assert capacities(read(supply, NEW_MEXICO)) == {"35049": 7, "35013": 2}


def test_other_code_pages_are_asked_about():
    data = "location,capacity\nМосква,5\n".encode("cp1251")
    found = problem(data)
    assert (found.row, found.question.setting) == (2, "encoding")
    assert capacities(answered("cp1251", data, reach="all")) == {"Москва": 5}


def test_points_that_may_group_thousands_are_asked_about():
    text = "location,capacity\n27053,3.500\n27123,700\n"
    assert capacities(answered("comma", text)) == {"27053": 3500, "27123": 700}
    assert capacities(read(text.replace("700", "700.000"))) == {"27053": 3, "27123": 700}


@pytest.mark.parametrize(("decimal", "expected"), [("comma", 1234), ("point", 1)])
def test_a_doubtful_decimal_mark_is_asked_about(decimal, expected):
    assert capacities(answered(decimal, "location;capacity\n27053;1.234\n")) == {"27053": expected}


def test_mixed_decimal_marks_are_refused():
    assert problem("location;capacity\n27053;1,5\n27123;2,5\n27003;3.5\n").row == 4


def test_a_choice_of_sheets_is_asked_about():
    book = as_xlsx({"May": ROWS, "June": [ROWS[0], ["Santa Fe", 9]]})
    assert capacities(answered("June", book, NEW_MEXICO)) == {"35049": 9}
    assert preview("supply", scenario(book)).sheets == ("May", "June")
    assert problem(source(book, sheet="July")).code == "which_sheet"


def test_merged_labels_are_filled_but_amounts_are_not():
    rows = [["Demand"], ["county", "group", "demand"], [27053, "A", 5], [None, "B", 6.125]]
    assert demands(read(demand=as_xlsx({"S": rows}, ["A1:C1", "A3:A4"]))) == {
        ("27053", "A"): 5,
        ("27053", "B"): 6.125,
    }
    assert problem(demand=as_xlsx({"S": rows}, ["A3:A4", "C3:C4"])).code == "merged_amount"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty_file"),
        (b" \n,,\n", "empty_file"),
        (b"location,capacity\n", "no_rows"),
        (b"%PDF-1.7 ...", "not_a_table"),
        (b"<html><table></table></html>", "not_a_table"),
        (b'{"location": 1}', "not_a_table"),
        (bytes(range(256)), "not_a_table"),
        (b"PK\x03\x04 cut short", "damaged_file"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged_file"),
        (b'location,capacity\n"27053,1\n27123,2\n', "open_quotation"),
        (b"location,capacity\n27053,1,200\n", "too_many_cells"),
    ],
)
def test_what_is_not_a_table_is_named(data, cause):
    found = problem(data)
    assert found.code == cause
    assert found.file == "supply.csv"
    assert preview("supply", scenario(data)).problems == (found,)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-3", "negative_amount"),
        ("inf", "huge_amount"),
        ("1e400", "huge_amount"),
        ("ten", "text_amount"),
        ("1_0", "text_amount"),
        ("5%", "percent_amount"),
        ("", "blank_amount"),
        ("N/A", "blank_amount"),
        ("nan", "blank_amount"),
    ],
)
def test_bad_amounts_name_their_cell(cell, cause):
    found = problem(f"Stock report\n\nlocation,capacity\n27053,1\n27123,{cell}\n")
    assert (found.row, found.column) == (5, "capacity")
    assert found.code == cause


def test_problems_in_all_files_come_together_and_repeats_are_capped():
    found = problems(
        "location,capacity\n" + "27053,x\n" * 50,
        "location,group,demand\nHenepin,A,1\nRamsey,A,-1\n27053,B,1\n",
        None,
    )
    assert {each.file for each in found} == {"supply.csv", "demand.csv", None}
    assert len(found) == 24
    assert "30 more" in found[-1].message
