import csv
import io
import json
import re
import zipfile
from datetime import date
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pypdf
import pytest
import shapely

from epora_core import __version__, export, run, solve, table
from epora_core.reporting.exporting import export_files, in_formats
from epora_core.reporting.plan.tables import most_unserved
from tests.cases import refusal
from tests.intake.building import as_text, scenario

AWKWARD = [
    "=1+2",
    "@SUM(A1)",
    "<img src=x onerror=alert(1)>",
    "**bold** [a](b)",
    '#panic("x") $y$',
    "{{ 7*7 }}",
    "<r><t>x</t></r>",
]


@pytest.fixture(scope="module")
def folder(example_result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    export(example_result, folder)
    return folder


@pytest.fixture(scope="module")
def awkward():
    given = scenario(
        as_text([["location", "site", "capacity"], *([label, label, 5] for label in AWKWARD)]),
        as_text([["location", "group", "demand"], *([label, label, 9] for label in AWKWARD)]),
        as_text([["group", "target"], *([label, 0.14] for label in AWKWARD)]),
        reach="all",
        runs=3,
        title=" ".join(AWKWARD),
    )
    return export_files(run(given))


def frame(folder, name):
    return pd.read_csv(folder / f"{name}.csv", dtype={"location": str, "to_location": str}, encoding="utf-8-sig")


def pdf_pages(data):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(data)).pages]


class Page(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(data.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_the_first_page_of_the_brief_stands_alone(folder):
    first, *rest = pdf_pages((folder / "report.pdf").read_bytes())
    parts = [
        r"Today \(simulated\), the \S+ group gets",
        r"s\*",
        "Recommended: ",
        "If nobody travels",
        "The two levers",
    ]
    parts += [r"\d fewer people in the White group"]
    parts += ["a quarter fewer", "What to do next", "lawful"]
    assert re.search(".*".join(parts), first)
    assert not re.search(r"seed|[Ww]hat-if", first)
    assert re.match("Who is served, and where.*supply for 10,000 people.*4 groups are under-served", rest[0])
    headings = [
        "What limits equity",
        "Policies compared",
        "Assumptions",
        "Rows set aside",
        "Method",
        "Record of inputs",
    ]
    assert re.search(".*".join(headings), " ".join(rest))


def test_a_what_ifs_brief_says_so_on_every_page():
    first, *rest = pdf_pages(export_files(solve(scenario(supply_factor=0.8)))["report.pdf"]())
    assert re.search(r"\(what-if\) This is a what-if, not the data as given. All supply was cut by 20%", first)
    assert rest and all("What-if" in page for page in rest)


def test_the_brief_is_tagged_and_its_figures_give_their_finding(folder):
    root = pypdf.PdfReader(folder / "report.pdf").root_object
    assert b"pdfuaid:part" in root["/Metadata"].get_data()
    assert "/StructTreeRoot" in root
    page = Page((folder / "report.html").read_bytes())
    alts = [attributes["alt"] for tag, attributes in page.tags if tag == "img"]
    assert all(re.search(r"\d", alt) and not re.search(r"\d{5}", alt) for alt in alts)
    assert any("First come, first served: lowest for" in alt for alt in alts)
    assert all("scope" in attributes for tag, attributes in page.tags if tag == "th")


def test_long_labels_leave_room_for_the_numbers_in_a_table():
    federal = "Federal Pharmacy Retail Vaccination Program"
    supply = f"location,capacity\n27053,100\n{federal},6230000\nFederal Long-Term Care Vaccination Program,225\n"
    pages = pypdf.PdfReader(io.BytesIO(export_files(solve(scenario(supply)))["report.pdf"]())).pages
    laid_out = "".join(page.extract_text(extraction_mode="layout") for page in pages)
    assert re.search(r" {3}2 {3,}6,230,225.00 +Federal", laid_out)


def test_the_web_page_is_self_contained(folder):
    page = Page((folder / "report.html").read_bytes())
    sources = [value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")]
    assert len(sources) == 6
    assert all(source.startswith("data:image/png") for source in sources)
    assert "script" not in dict(page.tags)


@pytest.mark.slow
def test_every_export_says_where_it_came_from(folder, example_result):
    about = openpyxl.load_workbook(folder / "report.xlsx")["about"]
    texts = [
        " ".join(pdf_pages((folder / "report.pdf").read_bytes())),
        " ".join(str(cell) for row in about.values for cell in row),
        *((folder / name).read_text("utf-8") for name in ("report.html", "about.csv", "locations.geojson")),
    ]
    checksums = [source.sha256 for source in example_result.scenario.files.values()]
    for text in texts:
        for fact in (str(date.today().year), __version__, "scarcity = 2.0", "seed = 0", *checksums):
            assert fact in text


@pytest.mark.slow
def test_the_workbook_matches_the_json_and_explains_every_column(folder):
    book, result = openpyxl.load_workbook(folder / "report.xlsx"), json.loads((folder / "result.json").read_text())
    explained = {(name, column) for name, column, meaning in book["columns"].values if meaning}
    for sheet in book.worksheets[2:]:
        header, *rows = sheet.values
        assert {(sheet.title, column) for column in header} <= explained
        assert (list(header), len(rows)) == (list(frame(folder, sheet.title)), len(frame(folder, sheet.title)))
    header, *rows = book["groups"].values
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        assert row["planned"] == pytest.approx(result["groups"][row["group"]]["planned"])
        assert row["paced_asr"] == pytest.approx(result["policies"]["paced"]["groups"][row["group"]]["asr"])


def test_operating_rules_add_up_and_fit_the_sites(folder):
    rules, sites = frame(folder, "operating_rules"), frame(folder, "sites").set_index(["location", "resource"])
    sent = rules.groupby(["to_location", "to_resource"])["quota"].sum()
    assert rules["quota"].dtype == int
    assert rules["quota"].sum() == 10_000
    assert (sent <= sites["capacity"][sent.index]).all()
    assert (sent == sites["quota"][sent.index]).all()
    by_type = rules[rules["share_to_admit"] > 0].groupby(["location", "group"])
    assert by_type["share_sent_here"].sum().to_numpy() == pytest.approx(1)
    admitted = by_type["share_to_admit"].first() * by_type["demand"].first()
    assert (abs(by_type["quota"].sum() - admitted) < 1).all()


def test_codes_keep_their_zeros_and_join_to_the_shapes():
    files = export_files(
        solve(scenario("location,capacity\n1001,5\n", "location,group,demand\n1001,A,4\n1003,B,4\n", reach="all"))
    )
    codes = ["01001", "01003"]
    assert [row[0] for row in openpyxl.load_workbook(io.BytesIO(files["report.xlsx"]()))["locations"].values][
        1:
    ] == codes
    assert [
        row["location"] for row in csv.DictReader(files["locations.csv"]().decode("utf-8-sig").splitlines())
    ] == codes
    features = json.loads(files["locations.geojson"]())["features"]
    assert [feature["properties"]["location"] for feature in features] == codes
    prattville = shapely.Point(-86.46, 32.46)
    assert [shapely.geometry.shape(feature["geometry"]).contains(prattville) for feature in features] == [True, False]


@pytest.mark.slow
def test_labels_stay_text_in_documents(awkward):
    page, brief = Page(awkward["report.html"]()), "".join(pdf_pages(awkward["report.pdf"]())).replace(" ", "")
    for label in AWKWARD:
        assert label in page.text
        assert label.replace(" ", "") in brief
    assert not [attributes for _, attributes in page.tags if "onerror" in attributes]


def test_labels_stay_text_in_spreadsheets(awkward):
    book = openpyxl.load_workbook(io.BytesIO(awkward["report.xlsx"]()))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert {row[0].strip() for row in book["groups"].values} == {"group", *AWKWARD}
    inside = zipfile.ZipFile(io.BytesIO(awkward["scenario.epora"]()))
    sheets = [build() for name, build in awkward.items() if name.endswith(".csv")]
    sheets += [inside.read(name) for name in inside.namelist() if name.startswith("tables/")]
    cells = [cell for data in sheets for row in csv.reader(io.StringIO(data.decode("utf-8-sig"))) for cell in row]
    assert "'=1+2" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


@pytest.mark.parametrize(
    "given",
    [
        scenario("location,capacity\n27053,0\n"),
        scenario(targets="group,target\nA,0.6\nB,0.3\nZebra,0.1\n"),
        scenario("location,capacity\nx,3\n", "location,group,demand\nx,A,2\ny,B,2\n", reach="same"),
        scenario(arrivals="time,location,group\n1,27053,A\n2,27003,B\n"),
    ],
    ids=["no supply", "a group that never comes", "a group with nothing in reach", "a log"],
)
@pytest.mark.slow
def test_odd_results_still_export(given, tmp_path):
    result = run(given.changed(runs=1))
    assert all(path.stat().st_size for path in export(result, tmp_path))
    assert not re.search(r"\b(nan|inf|None)\b(?!:)", Page((tmp_path / "report.html").read_bytes()).text)


@pytest.mark.parametrize(("capacity", "unserved"), [(30, []), (4, ["y"])])
def test_only_places_with_people_unserved_are_listed_as_such(capacity, unserved):
    files = f"location,capacity\nx,30\ny,{capacity}\n", "location,group,demand\nx,A,7.1\nx,B,3.3\ny,B,9.7\n"
    result = solve(scenario(*files, reach="same"))
    assert most_unserved(result)["name"].tolist() == unserved
    assert ("The plan serves everyone expected" in Page(export_files(result)["report.html"]()).text) == (not unserved)


def test_refusals_name_the_cause(example_result, tmp_path):
    unknown = refusal(lambda: table(example_result, "decisions"))
    assert (unknown.code, unknown.values) == ("unknown_table", {"table": "decisions"})
    assert refusal(lambda: export(example_result, tmp_path, ["docx"])).code == "unknown_format"
    (tmp_path / "taken").touch()
    assert refusal(lambda: export(example_result, tmp_path / "taken")).file == str(tmp_path / "taken")


@pytest.mark.parametrize(
    ("chosen", "endings"),
    [("sheets-xlsx", [".xlsx"]), ("sheets", [".pdf", ".xlsx"]), ("sheets-by-site", ["-by-site.zip"])],
)
def test_the_sheets_workbook_can_be_had_alone(example_result, chosen, endings):
    assert list(in_formats(export_files(example_result), chosen)) == [f"site-sheets{ending}" for ending in endings]
