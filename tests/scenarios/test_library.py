import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path

import pytest

from epora_core import InputError, open_scenario
from epora_core.storage.library import MOST_WORKSPACES, Library, back_up
from tests.intake.building import scenario

VERSION_1, VERSION_2 = (Path(__file__).parent / f"version_{number}" for number in (1, 2))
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
        with pytest.raises(InputError, match="already a scenario called 'First'"):
            attempt()
    assert library.open("First").settings.scarcity == 3
    library.save("First", scenario(), replace=True)
    assert library.open("First").settings.scarcity is None


def test_owners_and_drafts_are_kept_apart(library):
    other = Library(library.path, "bo")
    library.keep_drafts("laptop", {"scenario": scenario(seed=4)})
    other.delete("First")
    other.keep_drafts("laptop", {})
    with pytest.raises(InputError, match="no saved scenario"):
        other.open("First")
    assert (other.names(), other.drafts("laptop"), library.drafts("tablet")) == ({}, {}, {})
    assert list(library.names()) == ["First"]
    assert library.drafts("laptop") == {"scenario": scenario(seed=4)}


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
        saver.execute("UPDATE scenarios SET name = 'Renamed'")
        backup = pool.submit(back_up, library.path, copy)
        assert wait([backup], 0.3).not_done
        saver.execute("COMMIT")
        backup.result()
    assert Library(copy, "ann").open("Renamed") == scenario(scarcity=3, title="First")
    with pytest.raises(InputError, match="already there"):
        back_up(library.path, copy)


def test_a_newer_or_broken_library_is_left_untouched(library):
    with closing(sqlite3.connect(library.path)) as db:
        db.execute("PRAGMA user_version = 3")
    for data, cause in (library.path.read_bytes(), "newer Epora"), (b"not a database" * 99, "can't be used"):
        library.path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            library.save("Second", scenario())
        assert library.path.read_bytes() == data


def test_a_version_1_library_opens_whole(tmp_path):
    library = Library(Path(shutil.copy(VERSION_1 / "library.sqlite3", tmp_path)), "local")
    saved = open_scenario(VERSION_1 / "scenario.epora")
    assert library.open(saved.title) == saved
    assert library.drafts("browser") == {"scenario": saved}
    assert (list(library.workspaces("browser")), library.entries("browser")) == (["browser"], {})


def test_a_version_2_library_opens_whole(tmp_path):
    library = Library(Path(shutil.copy(VERSION_2 / "library.sqlite3", tmp_path)), "local")
    saved, drafts = open_scenario(VERSION_2 / "scenario.epora"), library.drafts("browser 1")
    assert library.open(saved.title) == drafts["scenario"] == saved
    assert drafts["baseline"].shipping.stock == {"": 120}
    assert library.entries("browser 1") == {"sweep": ["scarcity", ["2", "3"]]}


def test_each_tab_keeps_its_own_work_and_only_the_oldest_are_dropped(library):
    library.keep_drafts("tablet 0", {"scenario": scenario(seed=99)})
    for tab in range(MOST_WORKSPACES + 1):
        library.keep_drafts(f"laptop {tab}", {"scenario": scenario(seed=tab)}, {"typed": [tab]})
    assert list(library.workspaces("laptop")) == [f"laptop {tab}" for tab in range(MOST_WORKSPACES, 0, -1)]
    assert (library.drafts("laptop 1"), library.entries("laptop 1")) == ({"scenario": scenario(seed=1)}, {"typed": [1]})
    assert (library.drafts("laptop 0"), library.drafts("tablet 0")) == ({}, {"scenario": scenario(seed=99)})
    assert list(library.names()) == ["First"]
