"""What an export leaves in its folder."""

import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from epora_core import InputError, Source, export, run, solve, table
from epora_core.progress import Cancelled, Progress
from epora_core.reporting.exporting import export_files
from epora_core.reporting.formats import spreadsheets
from epora_core.storage.folders import LISTING, write_files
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
    with pytest.raises(InputError, match="no format 'docx'"):
        export(solve(SMALL), tmp_path, ["docx"])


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
    with pytest.raises(Cancelled if fault == "cancel" else InputError):
        write_files({"a.csv": lambda: b"new a", "b.csv": second}, tmp_path)
    assert contents(tmp_path) == before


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
