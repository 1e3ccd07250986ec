"""From files to results."""

import pytest
from playwright.sync_api import expect

from tests.intake.building import DEMAND, SUPPLY, TARGETS, as_text
from tests.reporting.test_exports import AWKWARD


def upload_all(visitor, folder, **tables):
    visitor.visit("data")
    for role, text in ({"supply": SUPPLY, "demand": DEMAND, "targets": TARGETS} | tables).items():
        (folder / f"{role}.csv").write_text(text)
        visitor.upload(role, folder / f"{role}.csv")
    return visitor


def answer(visitor, prompt, option):
    visitor.choose(prompt, option)
    row = visitor.page.locator("[class*=st-key-question_]").filter(has_text=prompt).first
    return visitor.click("Accept", row)


def fill_by(visitor, role, way, option=None):
    """Open one of a card's ways to fill its table, and choose one of its options."""
    card = visitor.page.locator(f".st-key-card_{role}")
    card.get_by_role("tab", name=way).click()
    if option:
        card.get_by_test_id("stRadio").get_by_text(option).click()
    return visitor.settle()


def pick(visitor, label, option):
    """Add an option to a list of several."""
    box = visitor.page.get_by_role("combobox", name=label).locator("visible=true").first
    box.click()
    box.fill(option)
    visitor.page.get_by_role("option", name=option, exact=True).click()
    visitor.page.keyboard.press("Escape")
    return visitor.settle()


def test_minnesota_from_upload_to_bars_and_map(analyst, shared_data):
    analyst.visit().click("Upload your files")
    for role in "supply", "demand", "targets":
        analyst.misses("Use these files").upload(role, shared_data / "minnesota" / f"{role}.csv")
    analyst.fill("Scarcity", 1).click("Use these files").sees("The situation")
    analyst.go("Plan").sees("Best possible equity (s*) is 0.586").sees("The limit is too few arrivals")
    analyst.fill("Scarcity", 2).sees("Best possible equity (s*) is 0.500")
    analyst.click("Simulate the policies").sees("in place of first come, first served").go("Policies")
    assert len(analyst.bars()) == 15
    ratios = {row["Policy"]: float(row["Competitive ratio"]) for row in analyst.grid("Competitive ratio")}
    assert [ratio for name, ratio in ratios.items() if "GREEDY" in name] == [pytest.approx(0.58, abs=0.015)]
    analyst.go("Map").drawn_map()

    analyst.go("Plan").fill("Scarcity", 3).go("Policies").sees("out of date").sees("(s* = 0.500)")
    analyst.click("Run again").sees("(s* = 0.333)").misses("out of date")


def test_the_texas_workbook_from_upload_to_map(analyst, shared_data):
    published = shared_data / "published"
    analyst.visit("data")
    for role in "supply", "demand":
        analyst.upload(role, published / "tx_dshs_vaccine_by_county_2022-03-17.xlsx")
    analyst.upload("targets", published / "tx_targets.csv")
    answer(analyst, "Which sheet holds the supply", "By County")
    answer(analyst, "capacity", "Total Doses Allocated")
    answer(analyst, "Which sheet holds the demand", "By County, Race")
    answer(analyst, "demand", "People Vaccinated with at least One Dose")
    analyst.sees("6,230,225").sees("There is no target for Other and Unknown").misses("--state")
    analyst.click("Use these files").sees("The situation").go("Plan").sees("Best possible equity (s*) is 0.643")
    analyst.go("Map").drawn_map()


def test_a_failed_upload_names_its_faults_and_leaves_the_earlier_data(analyst, tmp_path):
    upload_all(analyst, tmp_path).click("Use these files").sees("The situation")
    analyst.go("Plan").sees("Best possible equity (s*) is 0.600")
    (tmp_path / "bad.csv").write_text("location,capacity\n27053,lots\n27123,-5\n")
    analyst.go("Data").upload("supply", tmp_path / "bad.csv")
    analyst.sees("bad.csv, row 2, column 'capacity'").sees("row 3").misses("Use these files")
    analyst.go("Plan").sees("Best possible equity (s*) is 0.600")
    analyst.go("Data").click("Discard the changes").sees("These files are in use")
    assert "Hennepin County, MN" in analyst.download("Template").decode()


def test_a_suggested_spelling_is_accepted_in_the_app(analyst, tmp_path):
    upload_all(analyst, tmp_path, supply='location,capacity\n"Henepin, MN",100\n"Ramsey, MN",50\n')
    analyst.sees("Henepin").misses("Use these files").click("Accept")
    analyst.click("Use these files").sees("The situation")
    analyst.go("Plan").sees("Best possible equity (s*) is 0.600")


def test_labels_stay_text_on_every_page(analyst, tmp_path):
    labels = [*AWKWARD, "![x](http://127.0.0.1:9/x.png)", ":red[x] :smile:", "@@=1+1"]
    upload_all(
        analyst,
        tmp_path,
        supply=as_text([["location", "capacity", "lat", "lon"], [labels[2], 20, 45, -93]]),
        demand=as_text(
            [["location", "group", "demand", "lat", "lon"]]
            + [[label, label, 3 + at, 45 + at / 100, -93] for at, label in enumerate(labels)]
        ),
        targets=as_text([["group", "target"], *([label, 0.1] for label in labels)]),
    )
    analyst.choose("Reach", "Anywhere").click("Use these files").sees("The situation").go("Policies")
    main = analyst.page.get_by_test_id("stMain")
    assert all(any(label in bar for bar in analyst.bars()) for label in labels)
    for page in "Overview", "Plan", "Policies", "Map", "What if", "Export", "Data":
        analyst.go(page).misses("Something went wrong")
        expect(main.locator("img, a[href*='x.png'], a[href='b'], .katex")).to_have_count(0)
