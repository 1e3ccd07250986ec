"""inputs/programme/version_1 holds a programme's file as format 1 was released. Never write it again."""

import shutil
from pathlib import Path

import pytest

from epora_core import pipeline
from epora_core.programme.running import Programme
from epora_core.storage.archive import unpack
from tests.programme.building import WEEKS, by_round, issue, on_hand, shown

RELEASED = Path(__file__).parents[1] / "inputs" / "programme" / "version_1"


def test_a_programme_of_format_1_opens_whole_and_goes_on(tmp_path):
    programme = Programme(shutil.copy(RELEASED / "clinics.programme", tmp_path))
    found = shown(programme)
    # North's 10 unused units expired, South wasted 2, and its count found 3 missing.
    parts = {"reserve": 40, "on_hand": 65, "served": 160, "wasted": 12, "committed": 0, "adjustment": 3}
    assert found["balance"] == {"received": 280} | parts
    assert (on_hand(programme), by_round(programme, "turned_away")) == ({"North": 40, "South": 25, "East": 0}, [12, 0])
    assert [entry["entry"] for entry in found["entries"] if entry["undone"]] == [4, 6]
    assert {entry["author"] for entry in found["entries"]} == {"analyst@example.org"}
    assert sum(row["demand"] for row in found["forecast"] if row["location"] == "Birch") == pytest.approx(300)
    files = programme.documents(WEEKS[0])
    assert files["shipments.csv"]() == (RELEASED / "shipments.csv").read_bytes()
    assert pipeline.read(unpack(files["scenario.epora"](), "scenario.epora")).sites.capacity.tolist() == [20, 20, 40]
    assert sum(issue(programme, 2, 100).values()) == 80
