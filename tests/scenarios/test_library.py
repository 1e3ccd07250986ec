import json
import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from epora_core import Source, open_scenario
from epora_core.drafts.workspace import Workspace
from epora_core.intake import read_dataset
from epora_core.storage.library import TAB_LIFE, Library, back_up
from epora_core.storage.manifest import to_manifest
from epora_core.storage.schema import MIGRATIONS, SCHEMA_VERSION
from tests.cases import refusal
from tests.intake.building import demands, scenario, source

VERSION_1, VERSION_2, VERSION_3 = (Path(__file__).parent / f"version_{number}" for number in (1, 2, 3))
# Saves a file too large for SQLite's page cache, so pages are already overwritten on disk when it says "stuck".
STUCK_SAVE = """
import os, sys, time
from pathlib import Path
from epora_core import Scenario, Source
from epora_core.storage.library import Library

class Stuck(Library):
    def _put(self, *arguments):
        super()._put(*arguments)
        print("stuck", flush=True)
        time.sleep(600)

large = Scenario(files={"supply": Source(name="large.csv", data=os.urandom(20_000_000))})
Stuck(Path(sys.argv[1]), "ann").save("First", large, replace=True)
"""


@pytest.fixture
def library(tmp_path):
    library = Library(tmp_path / "library.sqlite3", "ann")
    library.save("First", scenario(scarcity=3))
    return library


def test_save_copy_rename_and_delete(library):
    odd = "x'); DROP TABLE scenarios; --"
    library.copy("First", odd)
    library.rename("First", "Second")
    assert list(library.names()) == ["Second", odd]
    library.delete("Second")
    assert library.open(odd) == scenario(scarcity=3, title=odd)
    library.delete(odd)
    assert b"27053" not in library.path.read_bytes()


def test_nothing_is_replaced_unless_asked(library):
    library.save("Second", scenario())
    for attempt in (lambda: library.save(" First ", scenario()), lambda: library.rename("Second", "First")):
        assert refusal(attempt).code == "name_taken"
    assert library.open("First").settings.scarcity == 3
    library.save("First", scenario(), replace=True)
    assert library.open("First").settings.scarcity is None


def test_owners_and_browsers_are_kept_apart(library):
    other, laptop = Library(library.path, "bo"), Workspace(library, "laptop")
    laptop.start(scenario(seed=4))
    other.delete("First")
    Workspace(other, "laptop").forget()
    assert refusal(lambda: other.open("First")).code == "not_saved"
    assert Workspace(other, "laptop", laptop.tab.id).scenario is Workspace(library, "tablet").scenario is None
    assert list(library.names()) == ["First"]
    assert Workspace(library, "laptop").scenario == scenario(seed=4)


def test_work_outlasts_the_loss_of_its_browsers_cookie(library):
    old = Workspace(library, "old cookie")
    old.start(scenario(seed=4))
    assert Workspace(library, "new cookie", old.tab.id).scenario == scenario(seed=4)
    assert [tab.title for tab in Workspace(library, "another cookie").other_work()] == [scenario().title]


@pytest.mark.parametrize("version", [None, VERSION_2])
def test_the_file_shrinks_after_a_delete(tmp_path, version):
    library = Library(Path(shutil.copy(version / "library.sqlite3", tmp_path)) if version else tmp_path / "new", "ann")
    large = scenario().but(files={"supply": Source(name="large.csv", data=os.urandom(2_000_000))})
    library.save("Large", large)
    assert library.path.stat().st_size > 2_000_000
    library.delete("Large")
    assert library.path.stat().st_size < 200_000

    workspace = Workspace(library, "laptop")
    workspace.start(large)
    workspace.start(scenario())
    assert library.path.stat().st_size > 2_000_000
    workspace.forget()
    assert library.path.stat().st_size < 200_000
    assert Workspace(library, "laptop").scenario == scenario()


def test_a_list_of_people_is_stored_only_as_its_counts(library):
    people = source("name,location,group\nQuillfeather,27053,A\nMarchbanks,27053,A\nOakhollow,27123,B\n")
    workspace = Workspace(library, "laptop")
    workspace.start(scenario(demand=people))
    workspace.change(scenario(demand=people.but(count_rows=True)))
    library.save("Counted", workspace.scenario)
    assert b"Quillfeather" not in library.path.read_bytes()
    refreshed = Workspace(library, "laptop")
    for stored in refreshed.scenario, library.open("Counted"):
        assert demands(read_dataset(stored)) == {("27053", "A"): 2, ("27123", "B"): 1}
    refreshed.undo()
    assert (list(refreshed.scenario.files), refreshed.refusals) == (["supply", "targets"], {})


def test_a_tab_that_is_left_for_90_days_goes_with_its_files(library):
    Workspace(library, "laptop").start(scenario("location,capacity\n27053,424242\n"))
    with closing(sqlite3.connect(library.path)) as db, db:
        db.execute("UPDATE tabs SET used_at = ?", [(datetime.now(UTC) - TAB_LIFE).isoformat()])
    assert Workspace(library, "laptop").scenario is None
    assert b"424242" not in library.path.read_bytes()
    assert list(library.names()) == ["First"]


def test_a_process_killed_during_a_save_loses_nothing(library):
    with subprocess.Popen([sys.executable, "-c", STUCK_SAVE, library.path], stdout=subprocess.PIPE) as saver:
        said = saver.stdout.readline()
        saver.kill()
    assert said.strip() == b"stuck"
    assert library.path.stat().st_size > 10_000_000
    assert library.open("First") == scenario(scarcity=3, title="First")
    library.save("Second", scenario())
    with closing(sqlite3.connect(library.path)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_backup_waits_for_a_save_that_is_under_way(library, tmp_path):
    copy = tmp_path / "copy.sqlite3"
    with closing(sqlite3.connect(library.path, isolation_level=None)) as saver, ThreadPoolExecutor() as pool:
        saver.execute("BEGIN EXCLUSIVE")
        saver.execute("UPDATE saved SET name = 'Renamed'")
        backup = pool.submit(back_up, library.path, copy)
        assert wait([backup], 0.3).not_done
        saver.execute("COMMIT")
        backup.result()
    assert Library(copy, "ann").open("Renamed") == scenario(scarcity=3, title="First")
    assert refusal(lambda: back_up(library.path, copy)).code == "backup_exists"


def test_a_newer_or_broken_library_is_left_untouched(library):
    with closing(sqlite3.connect(library.path)) as db:
        db.execute(f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    for data, code in (library.path.read_bytes(), "library_newer"), (b"not a database" * 99, "library_unusable"):
        library.path.write_bytes(data)
        assert refusal(lambda: library.save("Second", scenario())).code == code
        assert library.path.read_bytes() == data


def test_a_version_1_library_opens_whole(tmp_path):
    library = Library(Path(shutil.copy(VERSION_1 / "library.sqlite3", tmp_path)), "local")
    saved = open_scenario(VERSION_1 / "scenario.epora")
    assert library.open(saved.title) == saved
    assert Workspace(library, "browser").scenario == saved


def test_a_version_2_library_opens_whole(tmp_path):
    library = Library(Path(shutil.copy(VERSION_2 / "library.sqlite3", tmp_path)), "local")
    saved, workspace = open_scenario(VERSION_2 / "scenario.epora"), Workspace(library, "another browser", "1")
    assert library.open(saved.title) == workspace.state.scenario == saved
    assert workspace.baseline.shipping.stock == {"": 120}
    assert workspace.entries == {"sweep": ["scarcity", ["2", "3"]]}


def test_a_version_3_library_opens_whole(tmp_path):
    library = Library(Path(shutil.copy(VERSION_3 / "library.sqlite3", tmp_path)), "local")
    with closing(sqlite3.connect(library.path)) as db, db:
        # The fixture's tab would otherwise expire.
        db.execute("UPDATE tabs SET used_at = ?", [datetime.now(UTC).isoformat()])
    saved, workspace = open_scenario(VERSION_3 / "scenario.epora"), Workspace(library, "browser")
    assert library.open(saved.title) == workspace.baseline == saved
    assert (workspace.scenario.what_if, workspace.entries) == (("All supply was cut by 20%.",), {"policy": "samp"})
    workspace.redo()
    assert workspace.state.scenario == saved.changed(supply_factor=0.8, seed=5)


@pytest.mark.parametrize("names", [("scenario", "pending", "simulated", "baseline", "swept"), ("pending",)])
def test_every_draft_of_a_version_2_tab_becomes_a_step_however_old(tmp_path, names):
    drafts = {name: scenario(f"location,capacity\n27053,{at}\n") for at, name in enumerate(names)}
    with closing(sqlite3.connect(tmp_path / "old")) as db, db:
        for migration in MIGRATIONS[:2]:
            migration(db)
        db.execute("PRAGMA user_version = 2")
        db.execute("INSERT INTO workspaces VALUES ('ann', 'laptop ab', '2020-01-01T00:00:00+00:00', '{}')")
        for name, draft in drafts.items():
            db.executemany(
                "REPLACE INTO files VALUES ('ann', ?, ?)", [(s.sha256, s.data) for s in draft.files.values()]
            )
            db.execute(
                "INSERT INTO scenarios VALUES ('ann', 'laptop ab', ?, '', ?)", (name, json.dumps(to_manifest(draft)))
            )
    library = Library(tmp_path / "old", "ann")
    library.delete("Nothing, but this drops whatever is unused")
    workspace, found = Workspace(library, "laptop"), []
    assert (workspace.state.scenario, workspace.baseline) == (drafts[names[0]], drafts.get("baseline"))
    for step in workspace.tab.steps:
        workspace.go_to(step)
        found.append(workspace.state.scenario)
    assert len(found) == len(drafts) and all(draft in found for draft in drafts.values())
