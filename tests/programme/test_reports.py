import io
import zipfile

import pytest
from openpyxl import Workbook

from epora_core.programme.running import Programme
from epora_core.reporting.programme import blocks
from tests.cases import refusal
from tests.programme.building import WEEKS, by_round, file, filled_in, issue, on_hand, record, shown, started

CLINICS = "location,site,capacity\nAlder,North,50\nAlder,South,50\nBirch,East,100\n"


@pytest.fixture
def programme(tmp_path):
    found = started(tmp_path, supply=CLINICS)
    issue(found, 0, 0)
    return found


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(f"reports/{name}.csv", text)
    return data.getvalue()


def workbook(**sheets):
    book, data = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "location,site,group,served\nAlder,North,Red,30\nBirch,East,Blue,12\n",
        "Week 1\n\nCounty;Clinic;Colour;People served\nalder; NORTH ;red;30\nBirch;East;Blue;12\nTotal;;;42\n",
        "site,Red,Blue,total served\nNorth,30,,30\nEast,,12,12\n",
        "date,site,group,served\n3/2/2026,North,Red,10\n3/6/2026,North,Red,20\n3/8/2026,East,Blue,12\n",
        "date,site,group,served\n02/03/2026,North,Red,30\n02/03/2026,East,Blue,12\n02/03/2026,East,All groups,12\n",
        zipped(a="site,group,served\nNorth,Red,30\n", b="site,group,served\nEast,Blue,12\n"),
        workbook(
            notes=[["Thanks"]],
            counts=[["Counts"], ["site", "group", "served"], ["North", "Red", 30], ["East", "Blue", 12]],
        ),
    ],
    ids=["plain", "titled", "by group", "by day", "day first", "zip", "workbook"],
)
def test_the_same_report_in_any_layout(programme, text):
    record(programme, None, text)
    assert on_hand(programme) == {"North": 20, "South": 50, "East": 88}
    assert [(row["date"], row["so_far"]) for row in shown(programme)["gaps"]] == [
        ("2026-03-02", 12),
        ("2026-03-02", 30),
    ]


@pytest.mark.parametrize(
    ("text", "code", "row", "column"),
    [
        ("location,served\nAlder,1\nBirch,many\n", "bad_figure", 3, "served"),
        ("location,left\nAlder,-1\n", "bad_figure", 2, "left"),
        ("location,served\nAlder,1.5\n", "bad_figure", 2, "served"),
        ("location,served\nAlder,1,200\n", "too_many_cells", 2, None),
        ("County,served\nAldre,1\n", "unknown_location", 2, "County"),
        ("location,site,served\nAlder,East,1\n", "unknown_site", 2, "site"),
        ("location,resource,served\nAlder,Soap,1\n", "unknown_resource", 2, "resource"),
        ("location,group,served\nAlder,Red,1\nAlder,Blues,1\n", "unknown_group", 3, "group"),
        ("date,location,served\n2026-03-02,Alder,1\nsoon,Birch,1\n", "bad_date", 3, "date"),
        ("date,location,served\n2026-03-02,Alder,1\n,Birch,1\n", "no_date", 3, "date"),
        ("location,served W1,served W2\nAlder,1,2\n", "rounds_not_dated", None, None),
        ("location,Week 1,Week 2\nAlder,1,2\n", "which_report_figure", None, None),
        ("location,adults served,children served\nAlder,1,2\n", "which_report_column", None, None),
        ("location,served to date\nAlder,1\n", "no_report_figures", None, None),
        ("who,served\nAlder,1\n", "no_report_table", None, None),
        (
            workbook(a=[["location", "served"], ["Alder", 1]], b=[["location", "served"], ["Alder", 2]]),
            "which_sheet",
            None,
            None,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_report_says_where_and_changes_nothing(programme, text, code, row, column):
    problem = refusal(lambda: record(programme, None, "site,served\nSouth,1\n", text))
    assert (problem.code, problem.file, problem.row, problem.column) == (code, "report 2.csv", row, column)
    assert len(programme.file.read().entries) == 2


def test_a_preview_changes_nothing_and_names_files_that_disagree(programme):
    found = programme.preview([file("site,served\nNorth,5\n", "a.csv"), file("site,served\nNorth,7\n", "b.csv")])
    assert [query.code for query in found.queries] == ["files_disagree"] and by_round(programme, "served") == [0]
    assert blocks.preview(found)[1].items == [
        "2026-03-02: 7 served, 193 on hand (was 200). Still to report: East, Birch and South, Alder."
    ]


def test_a_match_settles_a_name(programme):
    question = refusal(lambda: record(programme, 0, "site,served\nNorht,5\n")).question
    record(programme, 0, "site,served\nNorht,5\n", matches={question.key: question.options[0]})
    assert on_hand(programme)["North"] == 45


def test_counts_by_residence_use_the_sites_stock_and_go_to_the_homes_record(programme):
    text = "location,site,group,served\nAlder,East,Red,70\nBirch,East,Red,5\n"
    state = record(programme, 0, text, by="residence").after
    assert on_hand(programme) == {"North": 50, "South": 50, "East": 25}
    assert [(row.location, row.people) for row in state.served_in(state.rounds)] == [("Alder", 70), ("Birch", 5)]


def test_race_and_ethnicity_are_combined_as_the_demand_has_them(tmp_path):
    demand = "location,race,demand\nAlder,White,9\nAlder,Black,9\nAlder,Hispanic,9\n"
    programme = started(tmp_path, demand=demand, targets=None, targets_from="equal")
    rows = "Alder,Hispanic,White,5\nAlder,Not Hispanic,White,7\nAlder,Hispanic,Black,1\n"
    record(programme, 0, "location,ethnicity,race,served\n" + rows)
    assert {row["group"]: row["so_far"] for row in shown(programme)["gaps"]} == {"Black": 0, "Hispanic": 6, "White": 7}


def test_dated_rows_fill_many_rounds_and_may_be_gathered_into_weeks(tmp_path):
    text = "date,location,shipped\n" + "".join(f"2026-03-{day:02},Alder,{day}\n" for day in (2, 4, 9, 17))
    programme = started(tmp_path)
    assert len(programme.preview([file(text)]).after.rounds) == 4
    record(programme, 0, text, every=7)
    assert (by_round(programme, "date"), by_round(programme, "shipped")) == ([*map(str, WEEKS[:3])], [6, 9, 17])


@pytest.mark.slow
@pytest.mark.parametrize("door", ["open", "allowance"])
def test_the_workbook_comes_back_whole_in_copies_or_edited(tmp_path, door):
    demand = "location,group,age,demand\nAlder,Red,Old,150\nAlder,Blue,Young,50\nBirch,Red,Old,50\nBirch,Blue,Old,150\n"
    programme = started(tmp_path, demand=demand, watch=("age",), shipping={"stock": 0, "door": door})
    programme.issue(WEEKS[0], 200)
    issue(programme, 1, 0)
    files = programme.documents(WEEKS[0], by_site=True)
    assert ("site-sheets.pdf" in files) == (door == "allowance")
    blank = files["site-sheets.xlsx"]()
    assert not programme.preview([file(blank, "blank.xlsx")]).changes

    def edited(book):
        for sheet in book:
            if "set" in [cell.value for cell in sheet[1]]:
                sheet.insert_rows(1)
                sheet["A1"] = "Week 1"
            else:
                book.remove(sheet)

    figures = {"served": 12, "turned_away": 4, "wasted": 1, "of_those_served": 9}
    with zipfile.ZipFile(io.BytesIO(files["site-workbooks.zip"]())) as archive:
        assert archive.namelist() == ["1 Alder.xlsx", "2 Birch.xlsx"]
        copies = [filled_in(archive.read(name), **figures) for name in archive.namelist()]
    for sources in [filled_in(blank, edit=edited, **figures)], copies:
        found = programme.record(sources)
        assert ({query.code for query in found.queries} - {"group_left_blank"}, found.reports.notes) == (set(), ())
        assert [by_round(programme, key) for key in ("served", "turned_away", "wasted")] == [[24, 0], [8, 0], [2, 0]]
        assert found.after.standings(watched=True)[0].served.sum() == pytest.approx(18)
        programme.undo()
    programme.record(copies)
    assert Programme(programme.file.path).documents(WEEKS[0])["site-sheets.xlsx"]() == blank
