"""A round on paper: a notice, one site's sheet and workbook, and new sheets for a stock."""

from tests.sheets.following import rows_of
from tests.sheets.test_sheets import pages


def test_a_site_gets_its_sheet_with_the_agencys_notice_and_its_own_workbook(analyst):
    analyst.visit("sheets").click("Run the Minnesota example").sees("A typical sheet has")
    analyst.sees("whether that is lawful").sees("These sheets are what Epora recommends")
    analyst.choose("Site", "Hennepin County, MN").sees("Enough for 2,285 people")
    notice = analyst.page.get_by_label("Your notice, and how to appeal")
    notice.fill("To appeal, call *12*.")
    notice.press("Control+Enter")
    analyst.settle()

    (page,) = pages(analyst.download("This sheet as PDF"))
    assert "Enough for 2,285 people" in page and "To appeal, call *12*." in page
    stock = rows_of(analyst.download("This site's workbook"), "stock")
    assert {(row["sheet of"], row["left"]) for row in stock} == {("Hennepin County, MN", None)}
    assert sum(row["at the start"] for row in stock) == 2285
    analyst.misses("out of date")
