"""From a stock to a shipping list."""

import csv
import io

from tests.browser.accessibility import barriers
from tests.browser.test_files import answer, fill_by


def downloaded(visitor):
    rows = csv.DictReader(io.StringIO(visitor.download("Download the list (CSV)").decode("utf-8-sig")))
    return {row["name"]: int(row["units"]) for row in rows}


def choose(visitor, label, option):
    """A list closes when the page scrolls, so the scrolling comes first."""
    box = visitor.settle().page.get_by_role("combobox", name=label).locator("visible=true").first
    box.evaluate("box => box.scrollIntoView({block: 'center', behavior: 'instant'})")
    return visitor.settle().choose(label, option)


def upload_texas(visitor, published):
    visitor.visit("data").upload("demand", published / "tx_dshs_vaccine_by_county_2022-03-17.xlsx")
    answer(visitor, "Which sheet holds the demand", "By County, Race")
    answer(visitor, "demand", "People Vaccinated with at least One Dose")
    fill_by(visitor, "supply", "Estimate", "A stock that Epora decides where to ship")
    visitor.fill("People it can serve", 333_650).fill("People a pack", 100).click("Use this supply")
    fill_by(visitor, "targets", "Estimate", "share of adults in the 2020 Census")
    visitor.page.get_by_text("More tables").click()
    visitor.upload("places", published / "us_cdc_svi2022_county.csv")
    visitor.sees("Which column should group the places").click("Accept").sees("How should RPL_THEMES be cut")
    choose(visitor, "Groups of RPL", "Bands at cuts that you give").sees("Band 4 is over 0.75 (131 locations")
    return choose(visitor, "Only watch", "race/ethnicity").fill("Scarcity", 2).click("Use these files")


def test_texas_from_upload_to_a_list_steered_by_vulnerability(analyst, shared_data):
    upload_texas(analyst, shared_data / "published").sees("Ship 333,600 units to")
    analyst.sees("more in Band 3").sees("Bands group the locations by RPL_THEMES").sees("50 can't be shipped")
    analyst.sees("What the floor costs").settle()
    assert analyst.grid("Reason")[0]["Reason"] == "Less: its people are in the Band 4 group, which pro rata puts ahead."
    units = downloaded(analyst)
    assert sum(units.values()) == 333_600
    assert all(each % 100 == 0 for each in units.values())
    assert max(units, key=units.get) == "Harris County, TX"
    assert {bar.split("Group: ")[1][:6] for bar in analyst.bars()} == {f"Band {at}" for at in (1, 2, 3, 4)}
    analyst.sees("Watched groups").page.locator(".role-axis-label text", has_text="Hispanic").wait_for()
    analyst.sees("Units more or less than pro rata").page.get_by_text("Units shipped", exact=True).click()
    analyst.sees("Highest: (1) Harris County, TX").drawn_map()
    analyst.go("Overview").sees("Who bears the cost").page.set_viewport_size({"width": 390, "height": 900})
    analyst.sees("drawn up to 200%").settle()
    assert barriers(analyst.page) == []


def test_a_pin_is_costed_and_the_list_becomes_the_supply(visitors, url):
    analyst = visitors(url, width=390).visit().click("Run the shipping example").sees("Ship 40,000 units")
    analyst.sees("What the floor costs").settle().choose("Location", "Wake County, NC")
    analyst.fill("Units to send there", 9050).sees("isn't a whole number of packs")
    analyst.choose("Location", "Wake County, NC").fill("Units to send there", 20_000)
    analyst.sees("Wake County, NC, pinned at 20,000").sees("unpinned:").sees("What the floor costs").settle()
    units = downloaded(analyst)
    assert (units["Wake County, NC"], sum(units.values())) == (20_000, 40_000)
    assert barriers(analyst.page) == []
    analyst.click("Make this list the supply").sees("There is supply for 40,000 people")
