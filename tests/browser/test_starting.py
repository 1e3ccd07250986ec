"""From one published file, or none, to a result that the command line replays."""

import json
import subprocess
import sys

import pytest

from tests.browser.accessibility import barriers
from tests.browser.test_files import answer, fill_by, pick


def replayed(visitor, folder):
    """Use the tables, and check that the scenario file gives the command line the s* that the app shows."""
    visitor.misses("(--").click("Use these files").sees("The situation").sees("rests on estimates")
    (folder / "scenario.epora").write_bytes(visitor.go("Export").download("Scenario file"))
    command = [sys.executable, "-m", "epora_core", "solve", "--scenario", folder / "scenario.epora", "--json"]
    result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    visitor.go("Plan").sees(f"{result['s_star']:.3f}")
    return result


def test_indianas_workbook_alone(analyst, shared_data, tmp_path):
    analyst.visit("data").upload("demand", shared_data / "published/in_county_vaccination_demographics_2021-05-02.xlsx")
    analyst.choose("Which sheet holds the demand", "Race")
    assert analyst.grid("fully_vaccinated")[0]["race"] == "Asian"
    assert not analyst.page.get_by_test_id("stAlertContentError").count()
    analyst.click("Accept").choose("Which column holds the demand", "fully_vaccinated").sees("begins: 32; 17")
    fill_by(analyst.click("Accept"), "supply", "Estimate").fill("People it can serve", 90_000).click("Use this supply")
    fill_by(analyst, "targets", "Estimate", "in the 2020 Census").sees("short of 100%")
    analyst.choose("Hispanic (6.8% of adults)", "Under Other Race")
    analyst.choose("American Indian (0.2% of adults)", "Under Other Race").sees("they add up to 100%.")
    assert barriers(analyst.page) == []
    result = replayed(analyst, tmp_path)
    assert (result["supply_total"], result["demand_total"], len(result["locations"])) == (90_000, 1_892_183, 92)


def test_the_food_banks_points_alone(analyst, shared_data, tmp_path):
    analyst.visit("data").upload("demand", shared_data / "published/ny_fbst_mobile_pantry_sites_2019.csv")
    fill_by(analyst, "supply", "Estimate", "The same at each").fill("People it can serve", 100).click("Use this supply")
    fill_by(analyst, "targets", "Estimate", "share of demand")
    result = replayed(analyst, tmp_path)
    assert (result["supply_total"], result["demand_total"]) == (7000, pytest.approx(9900, abs=0.5))
    assert result["settings"]["reach"].endswith("mi")


def test_new_yorks_people_still_waiting(analyst, shared_data, tmp_path):
    analyst.visit("data").upload("demand", shared_data / "published/nyc_coverage_by_borough.csv")
    answer(analyst, "Which column holds the demand", "POP_DENOMINATOR")
    pick(analyst, "Demand: subtract", "COUNT_1PLUS_CUMULATIVE")
    fill_by(analyst, "supply", "Estimate").fill("People it can serve", 50_000).click("Use this supply")
    fill_by(analyst, "targets", "Estimate", "in the 2020 Census")
    result = replayed(analyst, tmp_path)
    assert (result["demand_total"], len(result["locations"]), len(result["groups"])) == (1_626_783, 5, 4)


def test_a_weeks_change_in_a_running_total(analyst, shared_data):
    analyst.visit("data").upload("demand", shared_data / "published/ca_cdph_doses_by_county_and_day.csv")
    answer(analyst, "Which column holds the demand", "cumulative_total_doses")
    analyst.choose("Use only some rows, by", "administered_date")
    analyst.choose("administered_date from", "2021-03-01").choose("administered_date to", "2021-03-07")
    fill_by(analyst, "supply", "Estimate").fill("People it can serve", 50_000).click("Use this supply")
    fill_by(analyst, "targets", "Estimate", "share of demand").sees("less its value on 2021-02-28")
    assert [row["Amount"].replace(",", "") for row in analyst.grid("Part") if row["Part"] == "used"] == ["1895309"]


def test_the_start_pages_entries_survive_a_refresh_and_its_drafts_an_upload(analyst, tmp_path):
    analyst.visit().choose("State", "Delaware").fill("Total supply (people)", 4321).fill("White turnout (%)", 2)
    analyst.refresh().sees("would come for 4,321 places").click("Replace some with your own files").sees("White 2%")
    (tmp_path / "own.csv").write_text("county,capacity\nKent,70\nSussex,30\nNew Castle,0\n")
    analyst.upload("supply", tmp_path / "own.csv").sees("Demand is an estimate").misses("Supply is an estimate")
    fill_by(analyst, "targets", "Type").fill("White (%)", 60).fill("Hispanic (%)", 15).sees("25 short of 100%")
    analyst.click("Use these targets").misses("Targets are estimates")
    fill_by(analyst, "supply", "Paste").page.get_by_role("textbox", name="Cells of supply").fill(
        "county\tsupply\nKent\t9"
    )
    analyst.click("Use what is pasted").sees("supply (pasted).txt").settle()
    analyst.click("Use these files").sees("There is supply for 9 people")
