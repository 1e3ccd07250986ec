import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import binom

import epora_core
from epora_core.auditing.standing import is_beyond_chance
from epora_core.reporting.audit import sentences
from epora_core.reporting.tables import table
from tests.auditing.building import audit

TWO_TOWNS = "location,group,served\nEast,A,50\nEast,B,10\nWest,A,20\nWest,B,20\n"


def said(result):
    return " ".join(sentences.summary(result))


def test_a_location_with_no_rows_is_not_taken_to_have_served_nobody():
    demand = "location,group,demand\n" + "".join(f"{town},{g},50\n" for town in ("East", "West", "Far") for g in "AB")
    found = audit(TWO_TOWNS, demand=demand, supply="location,capacity\nEast,9\nWest,9\nFar,9\n").audit
    assert "Far (17) and East (7). The record has no rows for Far," in sentences.where(found, 1, found.place_gaps(1))


def test_shares_and_gaps():
    result = audit({"A": 700, "B": 200, "C": 100}, "group,target\nA,0.5\nB,0.25\nC,0.25\n")
    found = result.to_dict()
    keys = "served", "share", "target", "rsr", "gap", "gap_points"
    assert [found["groups"]["A"][key] for key in keys] == pytest.approx([700, 0.7, 0.5, 1.4, -200, -20])
    assert [found["groups"]["C"][key] for key in keys] == pytest.approx([100, 0.1, 0.25, 0.4, 150, 15])
    assert (found["record"]["gap"], found["record"]["behind"]) == (200, ["C", "B"])
    assert said(result) == (
        "The C group is 150 people short of its target: it makes up 10.0% of the 1,000 people served so far, "
        "against 25.0%."
    )


@pytest.mark.parametrize(
    ("served", "words"),
    [
        ({"A": 500, "B": 500}, "no group is short"),
        ({"A": 500, "B": 501}, "no group is short"),
        ({"A": 500, "B": 500, "Unknown": 900}, "47.4% have no recorded group. Among the rest, no group is short"),
        (
            {"A": 51, "B": 49},
            "against 50.0%. A gap of that size could be chance.",
        ),
        ({"A": 0, "B": 0}, "Nobody has been served"),
    ],
)
def test_no_finding_is_made_of_nothing(served, words):
    result = audit(served)
    assert words in said(result)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("unknown", "bounds", "words"),
    [(100, [0.15, 0.65], "if at least 70.0% of them"), (25, [0.24, 0.44], "short of its target whoever they are")],
)
def test_people_of_unknown_group_are_apart_with_bounds(unknown, bounds, words):
    result = audit({"A": 70, "B": 30, "Unknown": unknown})
    short = result.to_dict()["groups"]["B"]
    assert [short["share"], short["gap"], *short["share_bounds"]] == pytest.approx([0.3, 20, *bounds])
    assert words in sentences.unknown_group(result.audit.standing)


def test_each_attribute_has_its_own_unknowns_and_gaps_are_not_added_across_them():
    served = "location,race,age,served\nT,A,Old,40\nT,A,Unknown,30\nT,B,Young,20\nT,B,Old,10\n"
    found = audit(served, "attribute,group,target\nrace,A,0.5\nrace,B,0.5\nage,Old,0.5\nage,Young,0.5\n").to_dict()
    assert {name: row["gap"] for name, row in found["groups"].items()} == {"A": -20, "B": 20, "Old": -15, "Young": 15}
    assert (found["record"]["unknown"], found["record"]["gap"]) == ({"race": 0, "age": 30}, 20)


def test_groups_with_no_target_count_in_the_total():
    result = audit({"A": 40, "B": 40, "Other": 20})
    assert result.audit.standing.gap.tolist() == [10, 10]
    assert "People recorded as Other have no target, and are 20.0% of those of known group" in said(result)
    allowed_for = audit({"A": 40, "B": 40, "Other": 20}, "group,target\nA,0.4\nB,0.4\n")
    assert said(allowed_for) == "Among the 100 people served so far, no group is short of its target share."


def test_a_group_that_the_file_never_mentions_is_not_taken_on_trust():
    targets = "group,target\nA,0.4\nB,0.4\nHispanic,0.2\n"
    assert "no row for Hispanic" in said(audit({"A": 40, "B": 40}, targets))
    assert "no row" not in said(audit({"A": 40, "B": 40, "Hispanic": 0}, targets))


def test_gaps_by_place_add_up_and_follow_the_demand():
    alone = audit(TWO_TOWNS + "Unknown,B,3\nUnknown,A,4\n").audit
    assert (alone.place_gaps(1).gap.tolist(), alone.place_gaps(1).basis, alone.unplaced) == ([20, 0], "served", 7)
    demand = "location,group,demand\nEast,A,90\nEast,B,10\nWest,A,10\nWest,B,40\n"
    known = audit(TWO_TOWNS, demand=demand).audit
    assert known.place_gaps(1).gap == pytest.approx([0, 20])
    assert sentences.where(known, 1, known.place_gaps(1)) == "The B group's gap is widest in West (20)."


def test_the_trend_is_cumulative():
    days = [("2021-03-01", 90, 10), ("2021-03-08", 60, 40), ("2021-03-15", 30, 70)]
    result = audit("date,location,group,served\n" + "".join(f"{d},T,A,{a}\n{d},T,B,{b}\n" for d, a, b in days))
    trend = table(result, "record_trend")
    assert trend[trend["group"] == "B"]["share"].tolist() == pytest.approx([0.1, 0.25, 0.4])
    assert "rose from 25.0% by 8 March 2021 to 40.0% by 15 March 2021" in sentences.over_time(result.audit, 1)


def test_watched_groups_are_reported():
    served = "location,race,age,served\nT,A,Old,40\nT,A,Young,30\nT,B,Young,20\nT,B,Old,10\n"
    targets = "attribute,group,target\nrace,A,0.5\nrace,B,0.5\nage,Old,0.5\nage,Young,0.5\n"
    found = audit(served, targets, watch=("race",)).to_dict()
    assert (found["watched"]["B"]["gap"], found["record"]["behind"]) == (20, [])


def test_the_test_of_chance_is_the_binomial():
    counts = np.arange(41.0)
    tail = np.minimum(binom.cdf(counts, 40, 0.3), binom.sf(counts - 1, 40, 0.3))
    assert is_beyond_chance(counts, np.full(41, 40.0), np.full(41, 0.3), 5).tolist() == (tail < 0.005).tolist()


@pytest.mark.parametrize(
    ("file", "sheet", "column", "state", "total"),
    [
        (
            "tx_dshs_vaccine_by_county_2022-03-17.xlsx",
            "By County, Race",
            "People Vaccinated with at least One Dose",
            "TX",
            19_970_119,
        ),
        ("in_county_vaccination_demographics_2021-05-02.xlsx", "Race", "fully_vaccinated", "IN", 1_892_183),
    ],
)
@pytest.mark.slow
def test_published_workbooks_give_an_audit_with_no_supply(shared_data, file, sheet, column, state, total):
    folder = shared_data / "published"
    flags = ["--served", folder / file, "--served-sheet", sheet, "--served-column", f"served={column}"]
    flags += ["--state", state, "--targets", folder / "tx_targets.csv", "--json"]
    flags += ["--match-group", "Black=Black or African American"] * (state == "IN")
    done = subprocess.run([sys.executable, "-m", "epora_core", "audit", *flags], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)["record"]
    assert record["served"] - record["no_location"] == total


def test_an_audit_exports_like_any_result(tmp_path):
    result = audit(TWO_TOWNS)
    written = {path.name for path in epora_core.export(result, tmp_path, ["html", "csv"])}
    assert {"record.csv", "record_locations.csv"} <= written
    assert "20 people short" in (tmp_path / "report.html").read_text("utf-8")


def test_targets_that_leave_room_for_people_whom_the_file_never_names_are_pointed_out():
    targets = "group,target\nA,0.5\nB,0.4\n"
    assert "add up to 90.0%" in sentences.headline(audit({"A": 60, "B": 40}, targets).audit)[-1]
    assert "add up to" not in " ".join(sentences.headline(audit({"A": 60, "B": 30, "C": 10}, targets).audit))
