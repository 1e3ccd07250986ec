import json
from pathlib import Path

import pandas as pd
import pytest

from tests.programme.building import DEMAND, TARGETS
from tests.test_cli import epora  # noqa: F401


@pytest.fixture
def run(epora, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)

    def command(line, code=0):
        ended, out, errors = epora("programme", *line.split())
        assert ended == code, errors
        return json.loads(out) if "--json" in line else out + errors

    return command


@pytest.mark.slow
def test_two_rounds_from_the_command_line(run):
    files = {"demand": DEMAND, "targets": TARGETS, "first": "location,served,turned_away\nAlder,90,20\nBirch,,\n"}
    for name, text in (files | {"late": "date,location,served,wasted\n2026-03-02,Birch,900,1\n"}).items():
        Path(f"{name}.csv").write_text(text)
    start = "start p --demand demand.csv --targets targets.csv --reach same --runs 5 --pack 10 --hold-back 0.1"
    assert "Next: issue the first round" in run(start) and "already there" in run(start, 2)
    assert run("show p --json")["programme"]["rounds"] == [] and "No stock" in run("show p")
    issued = run("issue p --round 2026-03-02 --stock 205 --out week --json")
    assert ([row["units"] for row in issued["shipments"]], issued["held_back"]) == ([90, 90], 25)
    assert "Nothing was recorded" in run("record p first.csv --preview")
    run("record p first.csv")
    shown = run("show p --json")["programme"]
    keys = "date", "shipped", "served", "turned_away", "wasted", "not_reported"
    assert [shown["rounds"][0][key] for key in keys] == ["2026-03-02", 180, 90, 20, 0, ["Birch"]]
    assert (shown["reserve"], [row["units"] for row in shown["on_hand"]]) == (25, [0, 90])
    assert all(row["low"] < row["demand"] < row["high"] and row["attributes"] for row in shown["forecast"])
    assert (shown["last_forecast"]["came"], shown["last_forecast"]["error"]) == (110, pytest.approx(90))

    assert "Birch reports 901 served or wasted, but had stock for only 90" in run("record p late.csv")
    assert "Undid entry 4" in run("undo p") and "Undone" in run("show p --entries")
    run("overrule p --location Birch --demand 90")
    second = run("issue p --round 2026-03-09 --stock 0 --from-reserve 20 --hold-back 0 --preview --json")
    assert [(row["location"], row["units"]) for row in second["shipments"]] == [("Alder", 20)]
    run("download p --round 2026-03-02 --out again")
    run("show p --round 2026-03-02 --out tables")
    for path in Path("week").glob("[!.]*"):
        assert path.read_bytes() == Path("again", path.name).read_bytes() == Path("tables", path.name).read_bytes()
    assert pd.read_csv("tables/figures.csv").query("figure == 'served'")["source"].tolist() == ["first.csv", "late.csv"]
    assert run("replay p --json")["replay"]["rounds"][0]["epora_sent"] == 180
    run("change p --targets targets.csv --floor 0.2")
    run("withdraw p --round 2026-03-02")
    assert "No round was issued" in run("download p --round 2026-03-02 --out again", 2)
    assert "isn't a date" in run("issue p --round Monday --stock 1", 2)


@pytest.mark.slow
def test_texas_s_six_weeks_import_from_the_published_file_and_replay(run, shared_data):
    svi, weeks = shared_data / "published" / "us_cdc_svi2022_county.csv", shared_data / "weeks"
    run(
        f"start p --demand {svi} --demand-column demand=E_TOTPOP --state TX --places {svi} "
        "--band RPL_THEMES=0.25,0.5,0.75 --targets-from demand --pack 25 --once"
    )
    run(f"record p {weeks / 'tx_doses_by_provider_and_week.csv'} --round 2020-12-14")
    found = run("replay p --json")["replay"]
    published = [224_250, 466_625, 258_400, 197_100, 196_225, 333_650]
    assert [(row["agency_sent"], row["epora_sent"]) for row in found["rounds"]] == [(n, n) for n in published]
    assert found["rounds"][-1]["date"] == "2021-01-18"
    assert all(row["epora_share"] == pytest.approx(row["target"], rel=0.02) for row in found["groups"])
