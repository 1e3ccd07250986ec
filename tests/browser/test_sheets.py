"""A round on paper: sheets out, counts back, new sheets out."""

import re

from tests.sheets.following import filled_in, rows_of
from tests.sheets.test_sheets import pages


def test_the_workbook_comes_back_filled_in_and_gives_new_sheets(analyst, tmp_path):
    analyst.visit("sheets").click("Run the Minnesota example").sees("A typical sheet has").sees(
        "whether that is lawful"
    )
    analyst.choose("Site", "Hennepin County, MN")
    (before,) = pages(analyst.download("This sheet as PDF"))
    workbook = analyst.download("Workbook for the counts")
    stock = {row["sheet of"]: 0 for row in rows_of(workbook, "supply")}
    for row in rows_of(workbook, "supply"):
        stock[row["sheet of"]] += row["capacity"]
    held = stock["Hennepin County, MN"]
    assert f"Enough for {held:,} people" in before

    # Hennepin alone has opened, and has served 500 of its White residents from its Pfizer.
    def served(row):
        return 500 * (row["site"].startswith("Hennepin") and row["location"] == "27053" and row["group"] == "White")

    def left(row):
        return row["capacity"] - 500 * (row["location"] == "27053" and row["resource"] == "Pfizer")

    (file := tmp_path / "week 1.xlsx").write_bytes(filled_in(workbook, served, left).data)
    analyst.page.locator(".st-key-card_counts input[type=file]").set_input_files(file)
    analyst.sees(
        f"The counts add 500 people to the record. The sites have stock left for {sum(stock.values()) - 500:,}"
    )
    analyst.misses("don't match").click("Start the next round").sees("The next round has started")

    analyst.choose("Site", "Hennepin County, MN").sees(f"Enough for {held - 500:,} people")
    (after,) = pages(analyst.download("This sheet as PDF"))
    assert f"Enough for {held - 500:,} people" in after
    assert re.search(r"Set \w{8}", after)[0] != re.search(r"Set \w{8}", before)[0]
    earlier = [row for row in rows_of(analyst.download("Workbook for the counts"), "served") if row["served"]]
    assert [(row["site"], row["group"], row["served"]) for row in earlier] == [("Earlier rounds", "White", 500)]

    analyst.page.locator(".st-key-card_counts input[type=file]").set_input_files(file)
    analyst.sees("It adds nobody to the record")
    analyst.go("Record").sees("of the 500 people served so far").sees("The last round served 500 people")
    analyst.refresh().sees("This round's plan")
