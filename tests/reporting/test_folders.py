"""What an export leaves in its folder."""

import io
import os
import stat
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from epora_core import InputError, Source, export, run, solve, table
from epora_core.progress import Cancelled, Progress
from epora_core.reporting.exporting import export_files
from epora_core.reporting.formats import spreadsheets
from epora_core.storage.folders import LISTING, write_files
from tests.cases import refusal
from tests.intake.building import scenario

SMALL = scenario(reach="all", runs=2, policies=["samp"])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_formats_are_chosen_and_stale_files_go_but_the_users_stay(tmp_path):
    export(run(SMALL), tmp_path, ["csv", "json"])
    assert (tmp_path / "policies.csv").is_file()
    (tmp_path / "notes.csv").write_text("mine")
    (tmp_path / "flows.csv").write_text("edited")
    assert export(solve(SMALL), tmp_path, "json") == [tmp_path / "result.json"]
    assert set(contents(tmp_path)) == {LISTING, "result.json", "notes.csv", "flows.csv"}
    assert refusal(lambda: export(solve(SMALL), tmp_path, ["docx"])).code == "unknown_format"


def test_an_export_with_no_listing_is_recognised_by_its_guide(tmp_path):
    for name in [
        "about.csv",
        "report.pdf",
        "report.html",
        "report.xlsx",
        "locations.geojson",
        "result.json",
        "policies.csv",
        "my.csv",
    ]:
        (tmp_path / name).write_text("earlier")
    (tmp_path / "columns.csv").write_text("table,column,meaning\npolicies,,\n", "utf-8-sig")
    export(solve(SMALL), tmp_path, "json")
    assert set(contents(tmp_path)) == {LISTING, "result.json", "my.csv"}


@pytest.mark.parametrize("fault", ["building", "cancel", "locked"])
def test_a_failed_export_leaves_the_earlier_one_whole(tmp_path, monkeypatch, fault):
    write_files({"a.csv": lambda: b"old a", "b.csv": lambda: b"old b", "c.csv": lambda: b"old c"}, tmp_path)
    before, usual = contents(tmp_path), Path.replace

    def second():
        if fault != "locked":
            raise Cancelled if fault == "cancel" else OSError(28, "No space left on device")
        return b"new b"

    def replace(source, target):
        if source.parent.name == "new" and source.name == "b.csv":
            raise PermissionError(13, "Permission denied", str(target))
        return usual(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises({"building": OSError, "cancel": Cancelled, "locked": InputError}[fault]):
        write_files({"a.csv": lambda: b"new a", "b.csv": second}, tmp_path)
    assert contents(tmp_path) == before


KILLED = """
import os, pathlib, sys
from epora_core.storage.folders import write_files
usual, moves = pathlib.Path.replace, iter(range(int(sys.argv[2])))
pathlib.Path.replace = lambda *paths: os._exit(9) if next(moves, None) is None else usual(*paths)
write_files({"a.csv": lambda: b"new a", "b.csv": lambda: b"new b"}, sys.argv[1])"""


@pytest.mark.parametrize(("moves", "kept"), [(0, b"old"), (1, b"new"), (4, b"new")])
def test_the_next_export_clears_up_after_a_killed_one_and_leaves_one_whole_set(tmp_path, moves, kept):
    write_files({"a.csv": lambda: b"old a", "b.csv": lambda: b"old b"}, tmp_path)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(moves)]).returncode == 9
    assert any(path.is_dir() for path in tmp_path.iterdir())

    def cancelled():
        raise Cancelled

    with pytest.raises(Cancelled):
        write_files({"a.csv": cancelled}, tmp_path)
    assert contents(tmp_path).items() > {"a.csv": kept + b" a", "b.csv": kept + b" b"}.items()


def test_an_export_under_way_is_not_cleared_by_another(tmp_path):
    def meanwhile():
        write_files({"other.csv": lambda: b"other"}, tmp_path)
        return b"b"

    write_files({"a.csv": lambda: b"a", "b.csv": meanwhile}, tmp_path)
    assert contents(tmp_path).items() > {"a.csv": b"a", "b.csv": b"b"}.items()


def test_files_are_never_made_in_a_private_folder(tmp_path):
    """On Windows they would inherit its permissions, and keep them when moved."""
    modes, usual = [], os.umask(0o022)

    def build():
        modes.extend(stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*") if path.is_dir())
        return b""

    try:
        write_files({"a.csv": build}, tmp_path)
    finally:
        os.umask(usual)
    assert set(modes) == {0o755}


def test_an_input_is_never_replaced(tmp_path):
    (tmp_path / "sites.csv").write_bytes(SMALL.files["supply"].data)
    given = SMALL.but(files=SMALL.files | {"supply": Source.from_path(tmp_path / "sites.csv")})
    with pytest.raises(InputError) as refused:
        export(solve(given), tmp_path, "csv")
    assert refused.value.problems[0].code == "export_over_input"
    assert contents(tmp_path) == {"sites.csv": SMALL.files["supply"].data}


def test_a_long_table_is_left_to_its_csv_which_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(spreadsheets, "WORKBOOK_ROWS", 2)
    monkeypatch.setattr(spreadsheets, "_ROWS_AT_ONCE", 3)
    result, progress = solve(SMALL), Progress()
    files, whole = export_files(result, progress), table(result, "location_groups")
    book = openpyxl.load_workbook(io.BytesIO(files["report.xlsx"]()))
    assert "has 4 rows, too many for the workbook" in book["location_groups"]["A2"].value
    assert book["groups"].max_row == 3
    assert list(pd.read_csv(io.BytesIO(files["location_groups.csv"]()))["demand"]) == list(whole["demand"])
    progress.cancel()
    with pytest.raises(Cancelled):
        files["location_groups.csv"]()
