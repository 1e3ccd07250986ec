import errno
import gc
import json
import subprocess
import sys
from pathlib import Path

import pytest

from epora_core import example, run
from epora_core.cli import main
from tests.intake.building import DEMAND, SUPPLY, TARGETS


@pytest.fixture
def epora(monkeypatch, capsys):
    """Runs a command, and gives its exit code, standard output and standard error."""
    monkeypatch.setattr(gc, "set_threshold", lambda _: None)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["epora", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return command


def inputs(folder, **tables):
    for role, text in ({"supply": SUPPLY, "demand": DEMAND, "targets": TARGETS} | tables).items():
        (folder / f"{role}.csv").write_text(text)
        yield from (f"--{role}", folder / f"{role}.csv")


@pytest.mark.parametrize(
    ("scarcity", "s_star", "greedy"),
    [(1, 0.58600, 0.96), (1.5, 0.58600, 0.66), (2, 0.50005, 0.58), (2.5, 0.40004, 0.58), (3, 0.33337, 0.58)],
)
def test_the_reference_figures_for_minnesota(epora, shared_data, scarcity, s_star, greedy):
    files = [f"--{role}={shared_data / 'minnesota' / role}.csv" for role in ("supply", "demand", "targets")]
    result = json.loads(epora("run", *files, "--scarcity", scarcity, "--policies", "samp,greedy", "--json")[1])
    assert (len(result["sites"]), len(result["types"])) == (261, 435)
    assert (result["edge_count"], result["supply_total"]) == (7965, 10_019)
    assert result["s_star"] == pytest.approx(s_star, abs=5e-6)
    assert result["policies"]["greedy"]["competitive_ratio"] == pytest.approx(greedy, abs=0.015)
    assert 0.90 < result["policies"]["samp"]["competitive_ratio"] < 0.98


def test_the_texas_workbook_by_flags(epora, shared_data):
    book = shared_data / "published" / "tx_dshs_vaccine_by_county_2022-03-17.xlsx"
    _, out, err = epora(
        *("solve", "--json", "--supply", book, "--demand", book, "--targets", book.with_name("tx_targets.csv")),
        *("--supply-sheet", "By County", "--supply-column", "capacity=Total Doses Allocated"),
        *("--demand-sheet", "By County, Race", "--demand-column", "demand=People Vaccinated with at least One Dose"),
    )
    assert json.loads(out)["s_star"] == pytest.approx(0.642705, abs=1e-6)
    assert "6,230,225" in err


def test_json_has_the_promised_keys_and_equals_the_python_api(epora):
    code, out, _ = epora("run", "--example", "minnesota", "--runs", 3, "--seed", 5, "--json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert (code, result) == (0, run(example("minnesota").changed(runs=3, seed=5)).to_dict())
    policy = result["policies"]["greedy"]
    promised = [
        (result, "s_star supply_total demand_total edge_count warnings groups sites types flows policies"),
        (result["groups"]["White"], "target demand kappa planned"),
        (result["sites"][0], "location resource capacity"),
        (result["types"][0], "location attributes demand planned served"),
        (result["flows"][0], "site type planned"),
        (policy, "asr rsr competitive_ratio served utilization share_served_away groups"),
        (policy["groups"]["White"], "served served_se served_exact asr rsr"),
    ]
    for part, keys in promised:
        assert part.keys() >= set(keys.split())
    solved = json.loads(epora("solve", "--example", "minnesota", "--json")[1])
    assert "policies" not in solved
    assert "served" not in solved["types"][0]


def test_solve_explains_in_words(epora, tmp_path):
    code, out, _ = epora("solve", *inputs(tmp_path), "--reach", "same")
    assert code == 0
    for words in (
        "s* = 0.30000",
        "The limit is supply out of reach",
        "Anoka",
        "s* rises to 0.600",
    ):
        assert words in out


@pytest.mark.slow
def test_out_writes_a_scenario_that_gives_the_same_json(epora, tmp_path):
    flags = "--scarcity", 2, "--runs", 4, "--forecast-error", "B=0.3", "--turnout", "A=1.1", "--out", tmp_path / "out"
    first = epora("run", *inputs(tmp_path), *flags, "--json")[1]
    assert {"report.html", "report.pdf", "report.xlsx", "flows.csv"} < {path.name for path in tmp_path.glob("out/*")}
    assert epora("run", "--scenario", tmp_path / "out" / "scenario.epora", "--json")[1] == first


def test_sweep_gives_a_list_in_order(epora, tmp_path):
    sweep = "sweep", *inputs(tmp_path), "--vary", "scarcity=3,1.5,2", "--runs", 2
    results = json.loads(epora(*sweep, "--json")[1])
    assert [result["settings"]["scarcity"] for result in results] == [3, 1.5, 2]
    assert [result["s_star"] for result in results] == pytest.approx([1 / 3, 2 / 3, 1 / 2])
    assert "0.667" in epora(*sweep)[1]


@pytest.mark.slow
def test_reproduce_writes_each_exhibit(epora, tmp_path):
    out = epora("reproduce", "--runs", 2, "--policies", "samp", "--out", tmp_path, "--json")[1]
    assert {path.stem for path in tmp_path.glob("*.csv")} == json.loads(out).keys()
    assert len(list(tmp_path.glob("figure_*.png"))) == 10


def test_bad_input_exits_2_with_every_problem(epora, tmp_path):
    files = inputs(tmp_path, supply="location,capacity\n27053,-4\n27123,5\n", targets="group,target\nA,0.5\nB,most\n")
    code, out, err = epora("run", *files, "--json")
    assert (code, out) == (2, "")
    assert "supply.csv, row 2, column 'capacity'" in err
    assert "targets.csv, row 3, column 'target'" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("solve", "no inputs"),
        ("solve --supply absent.csv", "can't be opened"),
        ("solve --scenario absent.epora", "no such file"),
        ("solve --example mars", "no example 'mars'"),
        ("solve --example minnesota --reach far", "40km"),
        ("solve --example minnesota --scarcity nan", "scarcity"),
        ("solve --example minnesota --supply-column capacity", "NAME=VALUE"),
        ("solve --example minnesota --edges-sheet x", "no edges file"),
        ("run --example minnesota --policies best", "no policy 'best'"),
        ("run --example minnesota --runs 0", "runs"),
    ],
)
def test_bad_flags_exit_2(epora, flags, cause):
    code, _, err = epora(*flags.split())
    assert code == 2
    assert cause in err


@pytest.mark.parametrize(
    ("flags", "unneeded"),
    [
        ("--help", {"numpy", "pydantic"}),
        ("solve --example minnesota", {"streamlit", "altair", "typst", "distributed", "epora_core.policies"}),
        ("run --example minnesota --runs 1", {"streamlit", "altair", "typst", "distributed"}),
    ],
)
@pytest.mark.slow
def test_a_command_imports_only_what_it_needs(flags, unneeded):
    line = [sys.executable, "-X", "importtime", "-m", "epora_core", *flags.split()]
    log = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    imported = {row.split("|")[-1].strip() for row in log.splitlines()}
    assert "typer" in imported
    assert not imported & unneeded


@pytest.mark.parametrize("cause", [KeyboardInterrupt(), None])
def test_ctrl_c_in_compiled_code_stops_quietly_and_other_faults_are_not_hidden(epora, monkeypatch, cause):
    def fail(*_, **__):
        raise SystemError("returned a result with an exception set") from cause

    monkeypatch.setattr("epora_core.pipeline.solve", fail)
    if cause:
        assert epora("solve", "--example", "minnesota") == (130, "", "Stopped.\n")
    else:
        with pytest.raises(SystemError):
            epora("solve", "--example", "minnesota")


def test_a_full_disk_exits_1_and_leaves_the_folder_empty(epora, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    arguments = *inputs(tmp_path), "--out", tmp_path / "out", "--formats", "json"
    monkeypatch.setattr(Path, "write_bytes", full)
    code, _, err = epora("solve", *arguments)
    assert (code, "is full" in err, list(tmp_path.glob("out/*"))) == (1, True, [])
