"""Cells that aren't what they seem, and ordinary files in unusual wrapping."""

import gzip
import io
import zipfile

import pytest

from epora_core import limits
from tests.intake.building import SUPPLY, answered, as_xlsx, capacities, demands, problem, read, shares, source, warned

CLEAN = {"27053": 100, "27123": 50}


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(kind, rows):
    """A cell written as (value,) is formatted as a percentage, and "#REF!" is that error."""
    data = io.BytesIO()
    cells = [(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row)]
    if kind == "xlsx":
        from openpyxl import Workbook

        book = Workbook()
        book.active.title = "Empty"
        sheet = book.create_sheet("Data & more")
        for r, c, cell in cells:
            own = sheet.cell(r + 2, c + 2, cell[0] if isinstance(cell, tuple) else cell)
            own.number_format = "0.0%" if isinstance(cell, tuple) else "General"
    elif kind == "xls":
        import xlwt

        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for r, c, cell in cells:
            if cell == "#REF!":
                sheet.row(r + 1).set_cell_error(c + 1, "#REF!")
            elif isinstance(cell, tuple):
                sheet.write(r + 1, c + 1, cell[0], xlwt.easyxf(num_format_str="0%"))
            else:
                sheet.write(r + 1, c + 1, cell)
    else:
        return _ods(rows)
    book.save(data)
    return data.getvalue()


def _ods(rows):
    def written(cell):
        if cell == "#REF!":
            return 'office:value-type="string" office:string-value="" calcext:value-type="error"'
        if isinstance(cell, str):
            return 'office:value-type="string"'
        kind, value = ("percentage", cell[0]) if isinstance(cell, tuple) else ("float", cell)
        return f'office:value-type="{kind}" office:value="{value}"'

    lines = [
        "".join(f"<table:table-cell {written(cell)}><text:p>{cell}</text:p></table:table-cell>" for cell in row)
        for row in [[], *rows]
    ]
    body = "".join(f"<table:table-row><table:table-cell/>{line}</table:table-row>" for line in lines)
    spaces = " ".join(f'xmlns:{name}="{name}"' for name in ("office", "table", "text", "calcext"))
    content = f'<office:document {spaces}><table:table table:name="Data">{body}</table:table></office:document>'
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return zipped({**parts, "content.xml": content})


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_formats_and_errors_in_workbooks(kind):
    head = [["location", "capacity"], [27053, 5]]
    found = problem(workbook(kind, [*head, [27123, (0.62,)]]))
    assert ("formatted as a percentage" in found.message, found.row) == (True, 4)
    found = problem(workbook(kind, [*head, [27123, "#REF!"]]), suppressed=2)
    assert ("'#REF!'" in found.message, found.row) == (True, 4)
    targets = workbook(kind, [["group", "target"], ["A", (0.601,)], ["B", (0.399,)]])
    assert shares(read(targets=targets)) == {"A": 0.601, "B": 0.399}


def test_an_error_value_is_no_group():
    assert "#REF!" in problem(demand="location,group,demand\n27053,A,1\n27053,B,1\n27053,#REF!,5\n").message


def test_headers_that_speak_of_rates():
    text = "location,Below 150% of poverty,pct,Cases per 100k\n27053,40,12.5,700\n"
    assert capacities(read(source(text, columns={"capacity": "Below 150% of poverty"}))) == {"27053": 40}
    assert problem(source(text, columns={"capacity": "pct"})).code == "percentages"
    assert warned(read(source(text, columns={"capacity": "Cases per 100k"})), "headed as a rate")


@pytest.mark.parametrize(
    "data",
    [
        zipped({"data/doses.csv": SUPPLY, "__MACOSX/data/._doses.csv": b"\0\5\26\7", "logo.png": b"\x89PNG"}),
        zipped({"doses.csv": SUPPLY.encode("utf-16"), "README.txt": 'Say "hello\n"'}),
        zipped({"supply.csv": SUPPLY, "demand.csv": "location,demand\n27053,1\n"}),
        zipped({"doses.xlsx": as_xlsx({"S": [["location", "capacity"], [27053, 100], [27123, 50]]})}),
        gzip.compress(SUPPLY.encode()),
        SUPPLY.replace("100", "100\x00").replace("27123", "\x0227123"),
    ],
    ids=["from a Mac", "with notes", "named", "a workbook", "gzip", "stray codes"],
)
def test_wrapping_changes_nothing(data):
    assert capacities(read(data)) == CLEAN


def test_an_archive_of_several_tables_is_asked_about():
    assert capacities(answered("b.csv", zipped({"a.csv": "location,capacity\n27053,1\n", "b.csv": SUPPLY}))) == CLEAN
    assert problem(zipped({"word/document.xml": "<a/>"})).code == "not_a_table"


def test_damage_is_not_passed_over(monkeypatch):
    assert problem(SUPPLY.replace("100", "1\x00100")).code == "text_amount"
    assert "damaged" in problem(SUPPLY.replace("100", "1\0\0\0\0\0\0")).message
    assert "damaged" in problem(gzip.compress(SUPPLY.encode())[:-9]).message
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 20)
    assert problem(gzip.compress(SUPPLY.encode())).code == "over_limit"


@pytest.mark.parametrize("cell", ["9-May", "May-09", "05-Sep", "5/9/2024", "2024-09-05", "'5-9", '"=""5-9"""', "5-9*"])
def test_an_age_band_however_it_was_mangled(cell):
    text, targets = f"location,band,demand\n27053,0-4,1\n27053,{cell},2\n", "group,target\n0-4,0.5\n5-9,0.5\n"
    assert demands(read(demand=text, targets=targets)) == {("27053", "0-4"): 1, ("27053", "5-9"): 2}


def test_labels_that_the_targets_spell_alike_are_left_alone():
    text = "location,age,demand\n27053,9-May,1\n27053,A*,2\n27053,A,4\n"
    dataset = read(demand=text, targets="group,target\n9-May,0.5\nA*,0.3\nA,0.2\n")
    assert demands(dataset) == {("27053", "9-May"): 1, ("27053", "A*"): 2, ("27053", "A"): 4}


def test_a_stand_in_below_a_range_is_mentioned():
    assert warned(read(SUPPLY + "27003,10-50\n"), "'10-50' counted as 0, which is below it")
    assert not warned(read(SUPPLY + "27003,10-50\n", suppressed=30), "below it")
