import io
import re
from collections import Counter

import openpyxl
import pypdf
import pytest

from epora_core import example, solve
from epora_core.pipeline import read
from epora_core.reporting.findings.lawfulness import LAWFULNESS
from epora_core.reporting.sheets.content import NOWHERE, sheets_of
from epora_core.reporting.sheets.printing import sheets_pdf
from epora_core.reporting.sheets.returns import is_sheets_workbook, workbook_sources, workbook_warnings
from epora_core.reporting.sheets.tables import lines_table
from epora_core.reporting.sheets.words import Wording
from epora_core.reporting.sheets.workbook import EARLIER, sheets_workbook
from epora_core.studies.rounds import next_round
from tests.intake.building import scenario, source
from tests.sheets.following import SCENARIOS, counts_by_kind, filled_in, one_period, rows_of


def pages(pdf):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(pdf)).pages]


def walk(result, people):
    """Each person goes from sheet to sheet as staff would send them. Gives their sites, and the marks in each box."""
    content, types = sheets_of(result.plan), result.instance.types
    stock, used, marks, sites = result.instance.sites.capacity.copy(), Counter(), Counter(), []
    for kind in people:
        place, labels = types.place[kind], [types.attributes[name][kind] for name in content.attributes]

        def fitting(entries, place=place, labels=labels):
            return [
                entry.sheet
                for entry in entries
                if place in entry.places
                and any(all(not ok or own in ok for ok, own in zip(box, labels, strict=True)) for box in entry.who)
            ]

        (at,), sender, site = fitting(content.first), NOWHERE, -1
        while at != NOWHERE and site < 0:
            sheet = content.sheets[at]
            number, line = next((n, line) for n, line in enumerate(sheet.lines, 1) if fitting(line.serves))
            assert fitting(line.serves) == [sender]
            site = next((own for own in sheet.sites if stock[own] and used[at, number] < line.limit), -1)
            if site >= 0:
                stock[site] -= 1
                used[at, number] += 1
                marks[f"{sheet.title}: line {number}", result.instance.places.keys[place], *labels] += 1
            sender, (at,) = at, fitting(line.onward)
        sites.append(site)
    return sites, marks, stock


@pytest.mark.parametrize("name", SCENARIOS)
def test_staff_who_follow_the_sheets_do_as_the_simulator_does_and_their_counts_come_back(name):
    result = solve(SCENARIOS[name]())
    instance, attributes = result.instance, sheets_of(result.plan).counted
    people, simulated = one_period(result.plan, busier=0.6)
    sites, marks, stock = walk(result, people)
    assert sites == simulated and 0 < stock.sum() < instance.supply_total

    own = instance.sites
    names = zip(own.place, own.names, own.resources, stock, strict=True)
    left = {(instance.places.keys[at], *labels): n for at, *labels, n in names}
    counts = filled_in(
        sheets_workbook(result),
        lambda row: marks.pop((row["site"], row["location"], *map(row.get, attributes)), 0),
        lambda row: int(left[row["location"], row.get("site", ""), row.get("resource", "")]),
    )
    assert not marks and not workbook_warnings(counts)
    # As plain files, with no sheet or column chosen.
    data = read(result.scenario.but(files=result.scenario.files | {"served": counts, "supply": counts}))
    assert (data.sites.capacity.tolist(), data.sites.names, data.places.keys) == (
        stock.tolist(),
        own.names,
        instance.places.keys,
    )
    assert not [warning for warning in data.warnings if counts.name in warning and "add" not in warning]
    expected, found = counts_by_kind(instance, people, sites), Counter()
    if name.startswith("a record"):
        expected.update({("27053", "A"): 90, ("27123", "B"): 5})
    for at, served in enumerate(data.record.served):
        labels = (data.record.attributes[name][at] for name in sorted(data.record.attributes))
        found[data.places.keys[data.record.place[at]], *labels] += served
    assert +found == expected
    following = next_round(result, counts)
    assert (following.record, following.on_hand, following.warnings) == (expected.total(), stock.sum(), ())
    # With the stock cells left alone, each line's count says whose stock was used.
    worked_out = next_round(result, filled_in(counts.data, lambda row: row["served"], lambda row: row["at the start"]))
    assert read(worked_out.scenario).sites.capacity.tolist() == stock.tolist()


def test_the_printed_words_alone_give_the_simulated_result(minnesota):
    result = solve(minnesota.changed(scarcity=1.5))
    instance, sheets, used = result.instance, Wording(result).all(), Counter()
    by_title = {sheet.title.removesuffix(", MN"): sheet for sheet in sheets}

    def names(text, group, county):
        who, where = re.match(r"(.*?),? from (.*?)(?:, if|:|$)", text).groups()
        return county in re.split(", | or ", where) and (who == "Anyone" or group in re.split(", | or ", who))

    def directed(directions, group, county, sender):
        said = next(
            d for d in directions if ":" not in d or re.match("Anyone (else|not)", d) or names(d, group, county)
        )
        used[sender, said] += 1
        if few := re.search(r"end the first (\S+) to (.*)\. Turn the rest away", said):
            spared.append(used[sender, said] > int(few[1].replace("one", "1").replace(",", "")))
            return None if spared[-1] else few[2]
        return (to := re.search(r"end to (.*)\.$", said)) and to[1]

    spared = []
    people, simulated = one_period(result.plan)
    for kind, site in zip(people, simulated, strict=True):
        group = instance.types.attributes["group"][kind]
        at = county = instance.places.names[instance.types.place[kind]].removesuffix(", MN")
        while at:
            sheet = by_title[at]
            line = next((line for line in sheet.lines if any(names(t, group, county) for t in line.serves)), None)
            stock = int(re.search(r"[\d,]+", sheet.stock)[0].replace(",", ""))
            if line and used[at, line.number] < int(line.limit.replace(",", "")) and used[at] < stock:
                used.update([at, (at, line.number)])
                break
            at = directed(line.onward if line else sheet.notes, group, county, (at, line and line.number))
        assert (at and f"{at}, MN") == (instance.places.names[instance.sites.place[site]] if site >= 0 else None)
    assert sum(spared) > 500


@pytest.mark.parametrize("name", ["points", "three attributes"])
def test_the_pdf_has_one_accessible_page_a_site(name):
    result = solve(SCENARIOS[name]().but(title="Week #1 *now*"))
    wording, pdf = Wording(result), sheets_pdf(result)
    assert b"pdfuaid:part" in pypdf.PdfReader(io.BytesIO(pdf)).root_object["/Metadata"].get_data()
    for page, sheet in zip(pages(pdf), wording.all(), strict=True):
        assert all(text in page for text in (sheet.title, sheet.stock, "Week #1 *now*", wording.code, LAWFULNESS))
        assert all(line.limit in page for line in sheet.lines)
    assert pages(sheets_pdf(result, 1)) == pages(pdf)[1:2]


def test_a_site_with_no_stock_says_where_to_go_and_no_line_spans_two_sites():
    sheets = {sheet.title: sheet for sheet in Wording(solve(SCENARIOS["unknown race"]())).all()}
    assert list(sheets) == ["Gym, Cedar", "Hall, Birch", "Library, Ash", "School, Ash"]
    assert (sheets["Gym, Cedar"].stock, sheets["Gym, Cedar"].lines) == ("None.", [])
    *directions, _ = sheets["Gym, Cedar"].notes
    assert directions and all(re.search(r"from Cedar: send to (Hall, Birch|\w+, Ash)\.$", d) for d in directions)
    assert sheets["Library, Ash"].stock == "Enough for 64 people. Use up Pfizer (48), then Moderna (16)."


def test_someone_who_withholds_their_group_has_a_line():
    result = solve(scenario("location,capacity\nX,100\n", "location,group,demand\nX,A,400\nX,B,90\n", reach="same"))
    sheet = Wording(result).sheet(0)
    assert [(line.serves, line.tallies) for line in sheet.lines] == [
        (["A, from X"], ["A", "Unknown"]),
        (["B, from X"], ["B"]),
    ]
    assert "use line 1 if from X" in sheet.notes[0]


def test_sheets_steered_by_place_ask_nothing_and_never_name_a_watched_attribute():
    result = solve(example("by-place").changed(reach="same").but(title="Sheets"))
    assert not Wording(result).cautions
    assert all(who.startswith("Anyone from") for who in lines_table(result).who)
    book = openpyxl.load_workbook(io.BytesIO(workbook := sheets_workbook(result)))
    text = " ".join(str(cell) for name in book.sheetnames[1:] for row in book[name].values for cell in row)
    assert not [name for name in result.instance.watched.names if name in text.replace(f"{name} County", "")]
    following = next_round(result, filled_in(workbook, lambda _: 1))
    assert not [w for w in following.warnings if "worked out" not in w and "the race of those served" not in w]
    assert set(read(following.scenario).record.attributes["race"]) == {"Unknown"}
    assert solve(following.scenario).instance.group_before.sum() == following.record == book["served"].max_row - 1


def test_a_round_with_the_same_counts_as_the_last_is_added_to_it():
    plain = SCENARIOS["points"]()
    counts, record = lambda row: 11 + sum(map(ord, row["location"] + row["group"])) % 37, 0
    for _ in range(3):
        result = solve(plain)
        following = next_round(result, filled_in(sheets_workbook(result), counts))
        typed = sum(counts(row) for row in rows_of(sheets_workbook(result), "served") if row["site"] != EARLIER)
        assert (following.served, following.record) == (typed, record := record + typed)
        plain = following.scenario.but(files=following.scenario.files | {"supply": plain.files["supply"]})


def test_labels_stay_text_in_the_workbook():
    demand, targets = "location,group,demand\n=X,=1+1,50\n=X,B,50\n", "group,target\n=1+1,0.7\nB,0.3\n"
    result = solve(scenario("location,capacity\n=X,40\n", demand, targets, reach="same"))
    book = openpyxl.load_workbook(io.BytesIO(sheets_workbook(result)))
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert "=1+1" in [cell.value for cell in cells] and "f" not in {cell.data_type for cell in cells}


def test_stock_that_is_not_filled_in_or_does_not_add_up_is_reported():
    result = solve(scenario("location,capacity\nX,100\n", "location,group,demand\nX,A,400\nX,B,90\n", reach="same"))
    workbook = sheets_workbook(result)
    untouched, short = filled_in(workbook, lambda _: 10), filled_in(workbook, lambda _: 10, lambda _: 65)
    assert is_sheets_workbook(untouched) and not is_sheets_workbook(source("location,served\nX,1\n"))
    assert list(workbook_sources(untouched)) == ["served"] and next_round(result, untouched).on_hand == 70
    assert "X (30 served, 35 used)" in workbook_warnings(short)[0] and next_round(result, short).on_hand == 65


def test_a_workbook_of_another_set_is_pointed_out():
    result, other = solve(scenario()), solve(scenario(scarcity=3))
    warning = next_round(result, filled_in(sheets_workbook(other), lambda _: 1)).warnings[0]
    assert f"set {Wording(other).code}, and this scenario's are set {Wording(result).code}" in warning


def test_once_the_stock_is_gone_the_sheets_say_so():
    result = solve(scenario("location,capacity\nX,30\n", "location,group,demand\nX,A,400\nX,B,90\n", reach="same"))
    empty = solve(next_round(result, filled_in(sheets_workbook(result), lambda _: 10, lambda _: 0)).scenario)
    assert "the sheets serve nobody" in Wording(empty).summary
    assert "Serve nobody here" in pages(sheets_pdf(empty))[0]
    assert sum(row["served"] for row in rows_of(sheets_workbook(empty), "served")) == 30
