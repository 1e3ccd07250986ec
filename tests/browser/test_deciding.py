"""What-ifs, sweeps, the paper and the exports."""

import io
import json
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from epora_core import example, run
from epora_core.reporting.findings.overview import opening
from tests.reporting.test_exports import pdf_pages


@pytest.mark.canvas
def test_a_remedy_and_edits_are_compared_with_the_baseline_and_outlast_a_refresh(analyst):
    analyst.run_example().go("Plan").sees("Add supply for").click("Apply").sees("rises from 0.500 to 0.550")
    analyst.refresh().sees("rises from 0.500 to 0.550")
    assert analyst.row("Supply")[0] == "10,000"
    analyst.click("Back to the baseline").misses("rises from")
    analyst.fill("Change all supply by (%)", -20).sees("falls from 0.500 to 0.400")
    compared = pd.read_csv(io.BytesIO(analyst.download("Download the comparison")))
    assert dict(compared.groupby("scenario")["supply"].first()) == {"Baseline": 10_000, "What if": 8000}
    assert "what-if" in pdf_pages(analyst.go("Export").download("PDF brief"))[0].lower()
    analyst.go("What if").click("Back to the baseline").misses("falls from")
    # Halving the turnout of a group at κ = 0.72 makes its arrivals the limit.
    analyst.edit_last_column("Turnout", 0.5).sees("falls from 0.500 to 0.361").sees("multiplied by 0.5")


def test_a_sweep_can_be_cancelled_and_run_and_outlasts_a_refresh(analyst):
    analyst.run_example().set_runs(200_000).go("What if").tab("Over a range")
    analyst.page.get_by_role("button", name="Run the sweep").click()
    analyst.sees("Step 1 of 5").sees("left").click("Cancel").sees("Choose what to vary")
    analyst.set_runs(10).visit("sweeps").fill("Values", "2, 4").click("Run the sweep")
    swept = analyst.grid("PACED")
    assert [float(row["Best possible (s*)"]) for row in swept] == pytest.approx([0.5, 0.25], 1e-3)
    assert analyst.refresh().grid("PACED") == swept
    analyst.fill("Values", "2, many").click("Run the sweep").sees("can't be many")


def test_two_tabs_keep_their_own_work(analyst):
    analyst.visit("plan").click("Run the Minnesota example").fill("Scarcity", 4).sees("is 0.250")
    second = analyst.copy_of_the_tab().sees("is 0.250").fill("Scarcity", 5).sees("is 0.200")
    analyst.refresh().sees("is 0.250").fill("Scarcity", 8).sees("is 0.125")
    second.refresh().sees("is 0.200").page.close()
    analyst.go("Scenarios").page.get_by_text("Earlier work in progress").click()
    analyst.click("Continue here").go("Plan").sees("is 0.200")


def test_starting_with_no_files(analyst):
    analyst.visit().choose("State", "Alaska").fill("Total supply (people)", 2000).sees("These are estimates")
    analyst.refresh().click("Use these estimates").sees("Alaska (estimates)").sees("supply for 2,000 people")
    analyst.go("Map").choose("Group", "Everyone").drawn_map()
    analyst.go("Start").click("Run the age and rural example").sees("Synthetic").sees("under-served: 65+")


def test_the_papers_figures(analyst):
    analyst.visit("paper").fill("Runs", 5).click("Compute the figures").sees("Figure 7")
    expect(analyst.page.get_by_test_id("stVegaLiteChart")).to_have_count(10)
    assert float(analyst.grid("The paper")[2]["Epora"]) == 7965


def test_each_export_has_the_numbers_on_screen(analyst, visitors, url, tmp_path):
    sentences = analyst.run_example().page.locator(".st-key-findings p").all_inner_texts()
    rows = analyst.go("Policies").grid("Competitive ratio")
    on_screen = {re.search(r"\((.*)\)", row["Policy"])[1].lower(): float(row["Coverage (ASR)"]) for row in rows}
    planned = {row["Location"]: float(row["Planned"]) for row in analyst.go("Plan").grid("Rationed")}
    assert (len(sentences) > 2, len(on_screen)) == (True, 7)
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


@pytest.mark.canvas
def test_the_national_map_draws_and_responds_while_others_work(analyst, visitors, url):
    analyst.visit().page.get_by_role("button", name="Run the national example").click()
    analyst.sees("This is a first look").sees("groups are under-served").sees("Simulating runs")
    other = visitors(url).visit("plan").click("Run the Minnesota example").sees("Best possible equity (s*) is 0.500")
    other.leave()
    analyst.click("Cancel").go("Map").drawn_map()
    analyst.choose("Area", "Texas").drawn_map().click()
    assert len(analyst.settle().grid("Expected arrivals")) == 5


def test_ten_sessions_at_once_each_get_their_own_results(visitors, url):
    scarcities = [2 + at / 4 for at in range(10)]
    sessions = [visitors(url, width=1200, height=700) for _ in scarcities]
    for session, scarcity in zip(sessions, scarcities, strict=True):
        session.visit("plan").click("Run the Minnesota example").fill("Scarcity", scarcity)
        session.sees(f"Best possible equity (s*) is {1 / scarcity:.3f}")
    for session in sessions:
        session.page.get_by_role("button", name="Simulate the policies").click()
    for session, scarcity in zip(sessions, scarcities, strict=True):
        expected = run(example("minnesota").changed(scarcity=scarcity))
        session.sees(opening(expected)[2].text).sees(f"against {round(10_000 * scarcity):,} people expected").leave()
