"""From one published file, or none, to a result that the command line replays."""

import json
import subprocess
import sys

import pytest

from tests.browser.accessibility import barriers
from tests.browser.test_files import fill_by, pick, read_as

SUPPLY = "People the supply can serve"


def replayed(visitor, folder):
    """Check that the scenario file gives the command line the s* that the app shows."""
    (folder / "scenario.epora").write_bytes(visitor.misses("(--").go("Export").download("Scenario file"))
    command = [sys.executable, "-m", "epora_core", "solve", "--scenario", folder / "scenario.epora", "--json"]
    result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    visitor.go("Plan").sees(f"{result['s_star']:.3f}")
    return result


def test_indianas_workbook_alone_reaches_the_overview_in_eight_clicks(analyst, shared_data, tmp_path):
    analyst.visit().click("Upload your files")
    analyst.upload("demand", shared_data / "published/in_county_vaccination_demographics_2021-05-02.xlsx")
    assert not analyst.page.get_by_test_id("stAlertContentError").count()
    read_as(analyst, "Race", "fully_vaccinated").fill(SUPPLY, 90_000)
    fill_by(analyst, "targets", option="in the 2020 Census").misses("See the results")
    assert barriers(analyst.sees("What should people with no target get?").drawn().page) == []
    analyst.click("its share of arrivals as its target").click("See the results").on("overview")
    assert analyst.clicks <= 8
    analyst.go("Data").choose("Hispanic (6.8% of adults)", "Under Other Race")
    analyst.choose("American Indian (0.2% of adults)", "Under Other Race").sees("they add up to 100%.")
    result = replayed(analyst, tmp_path)
    assert (result["supply_total"], result["demand_total"], len(result["locations"])) == (90_000, 1_892_183, 92)


def test_the_food_banks_points_alone(analyst, shared_data, tmp_path):
    analyst.visit("data").upload("demand", shared_data / "published/ny_fbst_mobile_pantry_sites_2019.csv")
    fill_by(analyst, "supply", option="The same at each").fill(SUPPLY, 100)
    fill_by(analyst, "targets", option="share of demand").click("within 10 miles")
    result = replayed(analyst, tmp_path)
    assert (result["supply_total"], result["demand_total"]) == (7000, pytest.approx(9900, abs=0.5))


def test_new_yorks_people_still_waiting(analyst, shared_data, tmp_path):
    read_as(
        analyst.visit("data").upload("demand", shared_data / "published/nyc_coverage_by_borough.csv"), "POP_DENOMINATOR"
    )
    pick(analyst, "Demand: subtract", "COUNT_1PLUS_CUMULATIVE").fill(SUPPLY, 50_000)
    result = replayed(fill_by(analyst, "targets", option="in the 2020 Census"), tmp_path)
    assert (result["demand_total"], len(result["locations"]), len(result["groups"])) == (1_626_783, 5, 4)


@pytest.mark.canvas
def test_typing_down_a_column_and_pasting_by_name(analyst):
    analyst.context.grant_permissions(["clipboard-read", "clipboard-write"])
    analyst.visit().choose("State", "Delaware").select_cell("capacity")
    analyst.type_in_cell(100).type_in_cell(20).type_in_cell(3).sees("the supply can serve 123.")
    analyst.select_cell("capacity", 0).paste("Sussex\t5000\nKent\t4000").sees("the supply can serve 9,020.")
    rows = analyst.refresh().grid("capacity")
    assert [(row["location"][:4], row["capacity"]) for row in rows[:3]] == [
        ("Kent", "4000"),
        ("New ", "20"),
        ("Suss", "5000"),
    ]
    analyst.click("Undo: Type 2 figures in “Supply”").sees("the supply can serve 123.")
