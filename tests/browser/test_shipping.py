"""From a stock to a shipping list."""

import csv
import io

from tests.browser.accessibility import barriers


def downloaded(visitor):
    rows = csv.DictReader(io.StringIO(visitor.download("Download the list (CSV)").decode("utf-8-sig")))
    return {(row["name"], row["site"]): int(row["units"]) for row in rows}


def test_from_files_to_a_pinned_list_on_a_phone(visitors, url, tmp_path):
    tables = {
        "demand": "location,race,demand\n27053,A,3000\n27053,B,500\n27123,A,500\n27123,B,1500\n27031,A,20\n",
        "targets": "group,target\nA,0.5\nB,0.5\n",
        "supply": "location,site,capacity,order\n27053,Hospital,0,3000\n27053,Clinic,0,1000\n"
        "27123,Hall,0,2000\n27031,Van,0,100\n",
    }
    for role, text in tables.items():
        (tmp_path / f"{role}.csv").write_text(text)
    analyst = visitors(url, width=390).visit("data")
    for role in tables:
        analyst.upload(role, tmp_path / f"{role}.csv")
    analyst.visit("ship").page.locator('input[aria-label="Pack size"]').fill("100")
    analyst.fill("Units to ship", 2000).sees("Ship 2,000 units to 2 locations")
    analyst.sees("Nothing goes to 1 location this round: Cook County, MN").sees("What the floor costs")
    analyst.tab("By site")
    assert analyst.grid("Order")[0]["Site"] == "Hall"

    analyst.choose("Location", "Hennepin County, MN").fill("Units to send there", 1250)
    refusal = analyst.page.get_by_text("The pin of 1,250 for 'Hennepin County, MN' isn't a whole number of packs")
    field = analyst.page.locator('input[aria-label="Units to send there"]')
    assert 0 < refusal.bounding_box()["y"] - field.bounding_box()["y"] < 200
    analyst.fill("Units to send there", 1200).sees("Hennepin County, MN, pinned at 1,200").sees("unpinned:")
    units = downloaded(analyst)
    assert (units["Hennepin County, MN", "Hospital"], units["Hennepin County, MN", "Clinic"]) == (900, 300)
    assert sum(units.values()) == 2000
    assert barriers(analyst.drawn().page) == []
