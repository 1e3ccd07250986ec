"""What-ifs, sweeps, the paper and the exports."""

import io
import json
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.reporting.test_exports import pdf_pages

SUPPLY = "Change all supply by (%)"


@pytest.mark.canvas
def test_a_remedy_and_edits_are_compared_with_the_baseline_and_outlast_a_refresh(analyst):
    analyst.run_example().go("What if").sees("Add supply for").click("Apply").sees("rises from 0.500 to 0.550")
    analyst.refresh().sees("rises from 0.500 to 0.550")
    assert analyst.row("Supply")[0] == "10,000"
    analyst.click("Back to the baseline").misses("rises from")
    analyst.fill("Change all supply by (%)", -20).sees("falls from 0.500 to 0.400")
    compared = pd.read_csv(io.BytesIO(analyst.download("Download the comparison")))
    assert dict(compared.groupby("scenario")["supply"].first()) == {"Baseline": 10_000, "What if": 8000}
    assert "what-if" in pdf_pages(analyst.go("Export").download("PDF brief"))[0].lower()
    analyst.go("What if").click("Back to the baseline").misses("falls from")
    # Halving the turnout of a group at κ = 0.72 makes its arrivals the limit.
    analyst.edit_last_column("Turnout", 50).sees("falls from 0.500 to 0.361").sees("was cut by 50%")
    # The grid has kept its focus, and an undo reaches its cells.
    analyst.type_in_cell(120).sees("Islander group was raised by 20%").click("History").click("Undo this")
    analyst.misses("raised by 20%.").until(lambda: analyst.grid("Turnout")[1]["Turnout (% of forecast)"] == "100")


def test_a_sweep_can_be_cancelled_and_run_and_outlasts_a_refresh(analyst):
    analyst.run_example().go("Sweeps").fill("Values", ", ".join(str(2 + at / 100) for at in range(200)))
    analyst.page.get_by_role("button", name="Run the range").click()
    analyst.sees("of 200").sees("left").click("Cancel").sees("Choose what to vary")
    swept = analyst.fill("Values", "2, 4").click("Run the range").grid("Scarcity")
    assert analyst.refresh().grid("Scarcity") == swept
    with analyst.page.expect_download() as started:
        analyst.click("Download as CSV")
    best = pd.read_csv(started.value.path()).filter(like="Best possible").iloc[:, 0]
    assert list(best) == pytest.approx([0.5, 0.25], 1e-3)
    assert started.value.suggested_filename == "sweep-scarcity-asr.csv"


def test_two_tabs_keep_their_own_work(analyst):
    analyst.visit("what_if").click("Run the Minnesota example").fill(SUPPLY, -50).sees("to 0.250")
    second = analyst.copy_of_the_tab().sees("to 0.250")
    analyst.fill(SUPPLY, -75).sees("to 0.125")
    second.refresh().sees("to 0.250").fill(SUPPLY, -60).sees("to 0.200").page.close()
    analyst.refresh().sees("to 0.125").go("Scenarios").click("Continue here").on("overview").drawn_map()
    analyst.go("What if").sees("to 0.200").click("Undo: Continue “Minnesota vaccines”").sees("to 0.125")


def test_starting_with_no_files(analyst):
    analyst.visit().choose("State", "Alaska").fill("Total supply (people)", 2000).sees("These are estimates")
    analyst.refresh().sees("can serve 2,000").click("See the results").on("overview").sees("Alaska (estimates)")
    analyst.go("Map").choose("Group", "Everyone").drawn_map()
    analyst.go("Start").click("Run the age and rural example").sees("Synthetic").sees("under-served: 65+")


def test_the_papers_figures(analyst):
    analyst.visit("paper").fill("Runs", 5).click("Compute the figures").sees("Figure 7")
    expect(analyst.page.get_by_test_id("stVegaLiteChart")).to_have_count(10)
    assert float(analyst.grid("The paper")[2]["Epora"]) == 7965


def test_each_export_has_the_numbers_on_screen(analyst, visitors, url, tmp_path):
    sentences = analyst.run_example().page.locator(".st-key-decision p, .st-key-findings p").all_inner_texts()
    rows = analyst.go("Policies").grid("Competitive ratio")
    on_screen = {
        re.search(r"\((.*)\)", row["Policy"])[1].lower(): float(row["Coverage (ASR)"].rstrip("%")) / 100 for row in rows
    }
    planned = {row["Location"]: float(row["Planned"]) for row in analyst.go("Plan").grid("Rationed")}
    assert (len(sentences) >= 2, len(on_screen)) == (True, 7)
    analyst.go("Export")

    brief, web_page = pdf_pages(analyst.download("PDF brief"))[0], analyst.download("Web page").decode()
    for sentence in sentences:
        assert "".join(sentence.split()) in "".join(brief.split())
        assert sentence in web_page.replace("&#39;", "'")
    sheet = openpyxl.load_workbook(io.BytesIO(analyst.download("Excel workbook")))["policies"]
    assert {row[0]: row[2] for row in list(sheet.values)[1:]} == pytest.approx(on_screen, abs=5e-4)
    tables = zipfile.ZipFile(io.BytesIO(analyst.download("All tables as CSV")))
    assert dict(pd.read_csv(tables.open("policies.csv"), index_col=0)["asr"]) == pytest.approx(on_screen, abs=5e-4)
    assert analyst.download("This table as CSV") == tables.read("groups.csv")
    places = [feature["properties"] for feature in json.loads(analyst.download("GeoJSON"))["features"]]
    assert {p["name"]: p["planned"] for p in places if p["name"] in planned} == pytest.approx(planned, abs=0.05)

    (tmp_path / "scenario.epora").write_bytes(analyst.download("Scenario file"))
    colleague = visitors(url).visit("scenarios")
    colleague.page.locator("input[type=file]").set_input_files(tmp_path / "scenario.epora")
    for sentence in sentences:
        colleague.sees(sentence)


def test_the_national_map_draws_while_others_work(analyst, visitors, url):
    analyst.visit().page.get_by_role("button", name="Run the national example").click()
    other = visitors(url).visit("what_if").click("Run the Minnesota example").sees("is 0.500")
    other.leave()
    # Under the sheets most counties are near their target, which is drawn nearly white.
    analyst.on("overview").drawn_map(0.02)


def test_ten_sessions_at_once_each_get_their_own_results(visitors, url):
    cuts = range(5, 55, 5)
    sessions = [visitors(url, width=1200, height=700) for _ in cuts]
    for session in sessions:
        session.visit("what_if").click("Run the Minnesota example").sees("is 0.500")
    for session, cut in zip(sessions, cuts, strict=True):
        (box := session.page.get_by_role("spinbutton", name=SUPPLY)).fill(str(-cut))
        box.press("Enter")
    for session, cut in zip(sessions, cuts, strict=True):
        assert session.sees(f"from 0.500 to {(100 - cut) / 200:.3f}").row("Supply") == [
            "10,000",
            f"{10_000 - 100 * cut:,}",
        ]
        session.leave()
