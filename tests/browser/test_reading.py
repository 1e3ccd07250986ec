"""Choosing how a file is read."""

from tests.intake.building import SUPPLY
from tests.intake.test_people import LIST, RACES


def test_a_list_of_people_is_counted_in_one_click(analyst, tmp_path):
    analyst.visit("data")
    for role, text in (("targets", RACES), ("supply", SUPPLY), ("demand", LIST)):
        (tmp_path / f"{role}.csv").write_text(text)
        analyst.upload(role, tmp_path / f"{role}.csv")
    analyst.sees("How should demand.csv be read?").sees("4 in 2 places; groups Black and White")
    analyst.click("Use this reading").misses("How should demand.csv be read?").tab("Demand")
    analyst.sees("keep only its counts")
    analyst.choose("Weight by the household size in", "Household size").warned("with no 'Household size' counted as 1")
