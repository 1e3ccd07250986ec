"""From files to results."""

from playwright.sync_api import expect

from tests.intake.building import DEMAND, SUPPLY, TARGETS, as_text
from tests.reporting.test_exports import AWKWARD

SCARCITY = "Scarcity (people for each unit of supply)"


def upload_all(visitor, folder, **tables):
    visitor.visit("data")
    for role, text in ({"supply": SUPPLY, "demand": DEMAND, "targets": TARGETS} | tables).items():
        (folder / f"{role}.csv").write_text(text)
        visitor.upload(role, folder / f"{role}.csv")
    return visitor


def answer(visitor, prompt, option):
    """Press the option's button, or else choose it from the question's list."""
    question = visitor.page.locator("[class*=st-key-question_]").filter(has_text=prompt).first
    question.wait_for()
    if (button := question.get_by_role("button", name=option, exact=True)).count():
        button.locator("visible=true").first.click()
    else:
        question.get_by_role("combobox").click()
        question.get_by_role("combobox").fill(option)
        visitor.page.get_by_role("option", name=option, exact=True).click()
    return visitor.settle()


def read_as(visitor, *words):
    """Take the offered reading that has these words, or else give them as answers one by one."""
    offers = visitor.page.get_by_test_id("stHorizontalBlock").filter(has_text="Use this reading")
    for word in words:
        offers = offers.filter(has_text=f"'{word}'")
    if offers.count():
        return visitor.click("Use this reading", offers.first)
    for word in words:
        answer(visitor, "Which", word)
    return visitor


def fill_by(visitor, role, way=None, option=None):
    """Open one of a card's ways to fill its table, and choose one of its options."""
    card = visitor.page.locator(f".st-key-card_{role}")
    if way:
        card.locator("summary").filter(has_text=way).click()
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


def test_three_county_files_reach_the_overview_in_five_clicks(analyst, shared_data):
    analyst.visit().click("Upload your files")
    for role in "supply", "demand", "targets":
        analyst.misses("See the results").upload(role, shared_data / "minnesota" / f"{role}.csv")
    assert analyst.click("See the results").on("overview").clicks <= 5
    analyst.go("Plan").fill(SCARCITY, 1).sees("0.586")
    analyst.fill(SCARCITY, 2).sees("0.500").go("Map").drawn_map()


def test_the_texas_workbook_from_upload_to_map(analyst, shared_data):
    published = shared_data / "published"
    analyst.visit("data")
    for role, sheet, column in (
        ("supply", "By County", "Total Doses Allocated"),
        ("demand", "By County, Race", "People Vaccinated with at least One Dose"),
    ):
        read_as(analyst.upload(role, published / "tx_dshs_vaccine_by_county_2022-03-17.xlsx"), sheet, column)
    analyst.upload("targets", published / "tx_targets.csv").warned("6,230,225").misses("--state")
    analyst.sees("There is no target for Other and Unknown").click("which may be nothing")
    analyst.click("See the results").on("overview").go("Plan").sees("0.643").go("Map").drawn_map()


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
    analyst.choose("Reach", "Anywhere").click("See the results").on("overview").go("Policies")
    main = analyst.page.get_by_test_id("stMain")
    bars = analyst.bars()
    assert all(any(label in bar for bar in bars) for label in labels)
    for page in "Overview", "Plan", "Policies", "Map", "What if", "Export", "Data":
        analyst.go(page).misses("Something went wrong")
        expect(main.locator("img, a[href*='x.png'], a[href='b'], .katex")).to_have_count(0)
