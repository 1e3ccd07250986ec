import io
import re
import zipfile
from collections import Counter

import numpy as np
import openpyxl
import pypdf
import pytest

from epora_core import example, next_round, open_scenario, run, solve
from epora_core.policies.allowance.kinds import kinds_of
from epora_core.reporting.findings.lawfulness import LAWFULNESS
from epora_core.reporting.sheets.content import sheets_of
from epora_core.reporting.sheets.printing import sheets_pdf
from epora_core.reporting.sheets.tables import lines_table
from epora_core.reporting.sheets.words import Wording
from epora_core.reporting.sheets.workbook import sheets_workbook, site_workbooks
from epora_core.scenario import Shipping, Source
from tests.intake.building import scenario
from tests.sheets.following import RELEASED, SCENARIOS, filled_in, one_period, rows_of, table

ONE_SITE = scenario("location,capacity\nX,100\n", "location,group,demand\nX,A,400\nX,B,90\n", reach="same")


def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(pdf)).pages]


def walk(result, people):
    """Staff follow their sheets for each person. Gives people's sites, the marks in each box, and the stock left."""
    sheets, types, kinds = sheets_of(result.plan).sheets, result.instance.types, kinds_of(result.instance)
    stock, used, marks, sites = result.instance.sites.capacity.copy(), Counter(), Counter(), []
    attributes = Wording(result).counting.counted
    index = {site: at for at, sheet in enumerate(sheets) for site in sheet.sites}
    for kind, door in people:
        place, labels = types.place[kind], [types.attributes[name][kind] for name in kinds.attributes]

        def fits(row, key, place=place, labels=labels):
            boxes = [box for who, places in row.people.items() if place in places for box in who]
            is_open = used[key] < row.limit
            return is_open and any(
                all(not ok or own in ok for ok, own in zip(box, labels, strict=True)) for box in boxes
            )

        def first_stock(row):
            return next((site for site in row.sites if stock[site]), -1)

        at, found = index.get(door), None
        if at is not None:
            lines = enumerate(sheets[at].lines, 1)
            found = next((n for n, line in lines if fits(line, (at, n)) and first_stock(line) >= 0), None)
            for row, notes in enumerate(sheets[at].notes if not found else ()):
                if fits(notes, (at, "notes", row)) and result.instance.reach[kind, notes.sites[0]]:
                    used[at, "notes", row] += 1
                    there = enumerate(sheets[notes.sheet].lines, 1)
                    (found,) = (n for n, line in there if at in line.senders and line.sites == notes.sites)
                    at = notes.sheet
                    break
        sites.append(site := first_stock(sheets[at].lines[found - 1]) if found else -1)
        if site >= 0:
            assert used[at, found] < sheets[at].lines[found - 1].limit
            stock[site] -= 1
            used[at, found] += 1
            counted = [types.attributes[name][kind] for name in attributes]
            marks[sheets[at].title, found, result.instance.places.names[place], *counted] += 1
    return sites, marks, stock


@pytest.mark.parametrize("name", SCENARIOS)
def test_staff_who_follow_the_sheets_do_as_the_simulator_does_and_their_counts_come_back(name):
    result = solve(SCENARIOS[name]())
    instance, attributes = result.instance, Wording(result).counting.counted
    people, simulated = one_period(result.plan, busier=0.7)
    sites, marks, stock = walk(result, people)
    assert sites == simulated and 0 < stock.sum() < instance.supply_total

    own, served = instance.sites, marks.total()
    names = zip(own.place, own.names, own.resources, stock, strict=True)
    left = {(instance.places.keys[at], *labels): int(n) for at, *labels, n in names}
    counts = filled_in(
        sheets_workbook(result),
        served=lambda row: marks.pop((row["sheet of"], row["line"], row["lives in"], *map(row.get, attributes)), 0),
        left=lambda row: left[row["location"], row["site"] or "", row["resource"] or ""],
    )
    assert not marks
    following = next_round(result, counts)
    assert (following.served, following.on_hand) == (served, stock.sum())
    after, by_type = solve(following.scenario).instance, np.zeros(len(instance.types))
    np.add.at(by_type, [kind for (kind, _), site in zip(people, sites, strict=True) if site >= 0], 1)
    assert after.group_before - instance.group_before == pytest.approx(instance.groups.members @ by_type)


def test_the_printed_words_alone_give_the_simulated_result(minnesota):
    result = solve(minnesota.changed(scarcity=1))
    instance, used, sent = result.instance, Counter(), 0
    by_title = {sheet.title.removesuffix(", MN"): sheet for sheet in Wording(result).all()}

    def number(text):
        return int(re.search(r"[\d,]+", text)[0].replace(",", ""))

    def first(at, rows, group, county):
        for row, each in enumerate(rows):
            found = (re.fullmatch(r"(.*?),? from (.*)", text).groups() for text in each.serves)
            if used[at, type(each), row] < number(each.limit) and any(
                county in re.split(", | or ", where) and (who == "Anyone" or group in re.split(", | or ", who))
                for who, where in found
            ):
                used[at, type(each), row] += 1
                return each
        return None

    def has_stock(at):
        return by_title[at].stock != "None." and used[at] < number(by_title[at].stock)

    people, simulated = one_period(result.plan)
    for (kind, door), site in zip(people, simulated, strict=True):
        county, at = (
            instance.places.names[place].removesuffix(", MN")
            for place in (instance.types.place[kind], instance.sites.place[door])
        )
        person = instance.types.attributes["group"][kind], county
        if not (has_stock(at) and first(at, by_title[at].lines, *person)):
            notes = first(at, by_title[at].notes, *person)
            assert not notes or at in by_title[notes.send_to].lines[-1].serves[0]
            at, sent = notes and has_stock(notes.send_to) and notes.send_to, sent + bool(notes)
        used[at] += 1
        assert (f"{at}, MN" if at else None) == (
            instance.places.names[instance.sites.place[site]] if site >= 0 else None
        )
    assert sent > 50


@pytest.mark.parametrize("name", ["points", "three attributes"])
def test_the_pdf_has_one_accessible_page_a_site(name):
    result = solve(SCENARIOS[name]().but(title="Week #1 *now*"))
    wording, pdf = Wording(result), sheets_pdf(result)
    assert b"pdfuaid:part" in pypdf.PdfReader(io.BytesIO(pdf)).root_object["/Metadata"].get_data()
    for page, sheet in zip(pages(pdf), wording.all(), strict=True):
        assert all(text in page for text in (sheet.title, sheet.stock, "Week #1 *now*", wording.code, LAWFULNESS))
        assert all(line.limit in page for line in sheet.lines)
    assert pages(sheets_pdf(result, 1)) == pages(pdf)[1:2]


def test_sheets_set_a_few_at_a_time_make_one_tagged_document(monkeypatch):
    names = ["Hall (1 0 R)", "Gym :) 2 0 R", "Church \\ (U1x0y0)", "Depot", "Annex"]
    supply = table("location,site,capacity", [("X", name, 20) for name in names])
    result = solve(scenario(supply, "location,group,demand\nX,A,400\nX,B,90\n", reach="same"))
    whole = sheets_pdf(result)
    monkeypatch.setattr("epora_core.reporting.sheets.printing._AT_ONCE", 2)
    reader = pypdf.PdfReader(io.BytesIO(joined := sheets_pdf(result)), strict=True)
    assert joined != whole and pages(joined) == pages(whole)
    assert [(mark.title, reader.get_destination_page_number(mark)) for mark in reader.outline] == [
        (f"{name}, X", at) for at, name in enumerate(sorted(names))
    ]
    tags = reader.root_object["/StructTreeRoot"]
    numbers, cells = tags["/ParentTree"]["/Nums"], tags["/IDTree"]["/Names"]
    for at, page in enumerate(reader.pages):
        assert numbers[2 * at] == page["/StructParents"] == at
        heading = numbers[2 * at + 1].get_object()[0].get_object()
        assert (heading["/T"], heading["/Pg"]) == (f"{sorted(names)[at]}, X", page)
    assert cells[::2] == sorted(set(cells[::2])) == [cell.get_object()["/ID"] for cell in cells[1::2]]
    assert b"pdfuaid:part" in reader.root_object["/Metadata"].get_data()


def test_a_long_label_and_the_agencys_notice_stay_on_the_page():
    label, notice = "Native_Hawaiian_and_Other_Pacific_Islander_alone_" * 3, "To appeal, call #12 *today*."
    demand, targets = f"location,group,demand\nX,{label},400\nX,B,90\n", f"group,target\n{label},0.7\nB,0.3\n"
    pdf = sheets_pdf(solve(scenario("location,capacity\nX,100\n", demand, targets, reach="same").but(notice=notice)))
    (page,) = pypdf.PdfReader(io.BytesIO(pdf)).pages
    # The label has 147 letters, and fewer than 120 fit across the page.
    assert 0 < max(map(len, re.findall(r"\S*_\S*", page.extract_text()))) < 120
    assert notice in pages(pdf)[0] and "People turned away" in pages(pdf)[0]


def test_a_site_with_no_stock_gives_notes_and_each_sheet_names_all_that_it_refers_to():
    result = solve(SCENARIOS["unknown race"]())
    sheets = {sheet.title: sheet for sheet in Wording(result).all()}
    assert list(sheets) == ["Gym, Cedar", "Hall, Birch", "Library, Ash", "School, Ash"]
    assert (sheets["Gym, Cedar"].stock, sheets["Gym, Cedar"].lines) == ("None.", []) and sheets["Gym, Cedar"].notes
    assert sheets["Library, Ash"].stock == "Enough for 64 people. Use up Pfizer (48), then Moderna (16)."
    for sheet in sheets.values():
        assert all(sheet.title in sheets[notes.send_to].lines[-1].serves[0] for notes in sheet.notes)
        named = {letter for line in sheet.lines for letter in re.findall(r"\b[A-Z]\b", line.when_full)}
        assert named <= {notes.letter for notes in sheet.notes}


def test_a_stocked_site_that_the_forecast_brings_nobody_to_still_serves_its_own_location():
    edges = "supply_location,demand_location\nX,X\nX,Y\n"
    given = scenario("location,capacity\nX,50\nY,30\n", "location,group,demand\nX,A,90\nY,B,40\n", edges=edges)
    (line,) = Wording(solve(given)).sheet(1).lines
    assert (line.serves, line.limit) == (["Anyone from Y"], "30")


def test_a_sheet_tells_of_the_units_sent_for_people_already_booked():
    supply, demand = "location,capacity,committed\nX,0,30\nY,0,0\n", "location,group,demand\nX,A,90\nY,B,90\n"
    given = scenario(supply, demand, reach="same").but(shipping=Shipping(stock={"": 130}, door="allowance"))
    at_x, at_y = Wording(solve(given)).all()
    assert "enough for 30 people already booked" in at_x.stock and "booked" not in at_y.stock
    assert sum(int(re.search(r"\d+", sheet.stock)[0]) for sheet in (at_x, at_y)) == 100


def test_sheets_are_not_called_the_recommendation_beside_a_list_for_open_doors():
    result = run(ONE_SITE.changed(runs=20, policies=["allowance"]).but(shipping=Shipping(stock={"": 50})))
    assert "needs no sheets" in Wording(result).standing(result.verdict)


def test_a_note_gives_the_distance_between_sites_with_positions_of_their_own():
    supply = "site,lat,lon,capacity\nNear,44,-93,10\nFar,44.1,-93,300\n"
    demand = "location,lat,lon,group,demand\nNorth,44.1,-93,A,900\nSouth,44,-93,B,900\n"
    sheets = Wording(solve(scenario(supply, demand, reach="15km"))).all()
    assert [notes.send_to for sheet in sheets for notes in sheet.notes] == ["Far (11.1 km)"]


def test_someone_who_withholds_their_group_has_a_line():
    sheet = Wording(solve(ONE_SITE)).sheet(0)
    assert [(line.serves, line.tallies) for line in sheet.lines] == [
        (["A, from X"], ["A", "Unknown"]),
        (["B, from X"], ["B"]),
    ]
    assert "isn't on this sheet, as A." in sheet.remarks[0]


def test_what_settles_eligibility_is_always_asked_and_no_line_breaks_it():
    result = solve(SCENARIOS["age limits"]())
    wording, instance = Wording(result), result.instance
    library = next(sheet for sheet in wording.all() if sheet.title == "Library, Ash")
    assert any("Check each person's age" in remark for remark in library.remarks)
    assert not any("Nobody has to give" in remark and "age." in remark for remark in library.remarks)
    assert "Age Teen, race Black" in library.turned_away
    for_moderna = [text for line in library.lines for text in line.serves if "Use Moderna" in text]
    assert for_moderna and all("ge Adult" in text and "Teen" not in text for text in for_moderna)
    given = {
        (instance.types.attributes["age"][kind], instance.sites.resources[site])
        for (kind, _), site in zip(*one_period(result.plan, busier=3), strict=True)
        if site >= 0
    }
    assert given == {("Adult", "Moderna"), ("Adult", "Pfizer"), ("Teen", "Pfizer")}


def test_sheets_steered_by_place_ask_nothing_and_only_count_a_watched_attribute():
    result = solve(example("by-place").changed(reach="same").but(title="Sheets"))
    assert not Wording(result).cautions
    assert all(who.startswith("Anyone from") for who in lines_table(result).who)
    rows = rows_of(sheets_workbook(result, 0), "watched")
    assert [row["group"] for row in rows] == [*result.instance.watched.names, "Unknown"]
    counts = filled_in(sheets_workbook(result, 0), served=lambda _: 7, of_those_served=lambda _: 1)
    assert next_round(result, counts).served == 7


def test_the_workbook_starts_empty_and_holds_only_its_own_round():
    result = solve(SCENARIOS["a record"]())
    people, stock = (rows_of(sheets_workbook(result), name) for name in ("people", "stock"))
    assert {row[name] for row in people for name in ("served", "turned away", "sent on")} == {None}
    assert {(row["wasted"], row["left"], row["set"]) for row in stock} == {(None, None, Wording(result).code)}
    assert [row["at the start"] for row in stock if row["location"] == "27053"] == [result.instance.sites.capacity[0]]
    assert "capacity" not in stock[0]


def test_each_sites_copy_has_its_own_rows_and_together_they_are_the_workbook():
    result = solve(SCENARIOS["unknown race"]())
    with zipfile.ZipFile(io.BytesIO(site_workbooks(result))) as archive:
        assert archive.namelist()[1] == "2 Hall, Birch.xlsx"
        copies = [rows_of(archive.read(name), "people") for name in archive.namelist()]
    assert all(len({row["sheet of"] for row in rows}) == 1 for rows in copies)
    assert [row for rows in copies for row in rows] == rows_of(sheets_workbook(result), "people")


def test_with_open_doors_the_workbook_has_counts_and_no_lines():
    workbook = sheets_workbook(solve(ONE_SITE), with_lines=False)
    assert openpyxl.load_workbook(io.BytesIO(workbook)).sheetnames == ["read me", "people", "stock"]
    assert [row["group"] for row in rows_of(workbook, "people")] == ["A", "B", "Unknown"]
    assert next_round(solve(ONE_SITE), filled_in(workbook, served=lambda _: 10)).on_hand == 70


def test_labels_stay_text_in_the_workbook():
    demand, targets = "location,group,demand\n=X,=1+1,50\n=X,B,50\n", "group,target\n=1+1,0.7\nB,0.3\n"
    result = solve(scenario("location,capacity\n=X,40\n", demand, targets, reach="same"))
    book = openpyxl.load_workbook(io.BytesIO(sheets_workbook(result)))
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert "=1+1" in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}


def test_a_workbook_filled_in_under_release_1_1_still_comes_back():
    counts = Source(name="counts.xlsx", data=(RELEASED / "site-sheets.xlsx").read_bytes())
    following = next_round(solve(open_scenario(RELEASED / "scenario.epora")), counts)
    (blank_box,) = following.warnings
    assert (following.served, following.on_hand) == (102, 22) and "no number served for Asian" in blank_box


def test_with_no_stock_the_sheets_say_so():
    empty = solve(ONE_SITE.changed(supply_factor=0))
    assert "the sheets serve nobody" in Wording(empty).summary
    assert "Serve nobody here" in pages(sheets_pdf(empty))[0]
    assert openpyxl.load_workbook(io.BytesIO(sheets_workbook(empty))).sheetnames[0] == "read me"
