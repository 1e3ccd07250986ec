"""Saved scenarios and each tab's history, in SQLite. Every call is one transaction, for one owner."""

import hashlib
import json
import os
import re
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from epora_core.intake.counts import counts_only
from epora_core.problems import InputError, bad_input
from epora_core.scenario import Scenario
from epora_core.storage.manifest import from_manifest, to_manifest
from epora_core.storage.schema import MIGRATIONS, SCHEMA_VERSION

# A tab that hasn't been used for this long is dropped, with its history.
TAB_LIFE = timedelta(days=90)


@dataclass(frozen=True)
class State:
    """Everything that an undo brings back."""

    scenario: Scenario | None = None
    baseline: Scenario | None = None
    # What the dashboard knows about the scenario, such as the questions that have been settled, as JSON values.
    memo: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def texts(self) -> tuple[str | None, ...]:
        manifests = (json.dumps(to_manifest(each)) if each else None for each in (self.scenario, self.baseline))
        return (*manifests, json.dumps(self.memo))

    @cached_property
    def id(self) -> str:
        return hashlib.sha256(json.dumps(self.texts).encode()).hexdigest()[:24]


class Step(NamedTuple):
    """One change: the step that it was made after, and the state that it led to."""

    id: str
    parent: str | None
    name: str
    made_at: str
    state: str
    # Whether it put a whole scenario in place of another.
    opens: bool = False


@dataclass
class Tab:
    id: str
    browser: str
    # The title of the current scenario, and the step that led to it.
    title: str = ""
    head: str | None = None
    # Oldest first, with those that have been undone.
    steps: list[Step] = field(default_factory=list)
    # What was chosen on a page and is no part of a scenario, as JSON values.
    entries: dict[str, Any] = field(default_factory=dict)


def default_path() -> Path:
    folder = os.environ.get("EPORA_DATA_DIR") or platformdirs.user_data_path("epora", appauthor=False)
    return Path(folder) / "library.sqlite3"


def back_up(library: Path, copy: Path) -> None:
    """A whole copy, even while Epora runs: SQLite waits for a save that is under way."""
    if not library.is_file():
        raise bad_input(
            "no_library", "There is no library here.", "Set EPORA_DATA_DIR as the server has it.", str(library)
        )
    if copy.exists():
        raise bad_input("backup_exists", "This file is already there.", "Give the backup a new name.", str(copy))
    try:
        copy.touch(0o600)
        with closing(sqlite3.connect(library, timeout=30)) as db, closing(sqlite3.connect(copy)) as other:
            db.backup(other)
    except (sqlite3.Error, OSError) as error:
        with suppress(OSError):
            copy.unlink()
        message = f"The backup can't be made ({error})."
        raise bad_input("backup_failed", message, "Check the folder's space and permissions.", str(copy)) from None


@dataclass(frozen=True)
class Library:
    path: Path
    owner: str

    def names(self) -> dict[str, datetime]:
        """Each saved scenario and when it was saved, newest first."""
        with self._transaction() as db:
            rows = db.execute("SELECT name, saved_at FROM saved WHERE owner = ? ORDER BY saved_at DESC", (self.owner,))
            return {name: datetime.fromisoformat(saved_at) for name, saved_at in rows}

    def save(self, name: str, scenario: Scenario, replace: bool = False) -> None:
        with self._transaction() as db:
            self._put(db, self._free_name(db, name, replace), counts_only(scenario))
            if replace:
                _drop_unused(db)

    def open(self, name: str) -> Scenario:
        with self._transaction() as db:
            return self._get(db, name)

    def copy(self, name: str, new_name: str) -> None:
        self.save(new_name, self.open(name))

    def rename(self, name: str, new_name: str) -> None:
        with self._transaction() as db:
            self._put(db, self._free_name(db, new_name, replace=False), self._get(db, name))
            db.execute("DELETE FROM saved WHERE owner = ? AND name = ?", (self.owner, name))

    def delete(self, name: str) -> None:
        with self._transaction() as db:
            db.execute("DELETE FROM saved WHERE owner = ? AND name = ?", (self.owner, name))
            _drop_unused(db)

    def tabs(self) -> list[Tab]:
        """Open or closed, the most recently used first."""
        with self._transaction() as db:
            if db.execute("DELETE FROM tabs WHERE used_at < ?", ((datetime.now(UTC) - TAB_LIFE).isoformat(),)).rowcount:
                _drop_unused(db)
            query = "SELECT id, browser, title, head, steps, entries FROM tabs WHERE owner = ?"
            rows = db.execute(f"{query} ORDER BY used_at DESC, rowid DESC", (self.owner,))
            return [
                Tab(tab, browser, title, head, [Step(*step) for step in json.loads(steps)], json.loads(entries))
                for tab, browser, title, head, steps, entries in rows
            ]

    def keep_tab(self, tab: Tab, states: Mapping[str, State], alone: bool = False) -> None:
        """Store a tab with those of these states that the library lacks. `alone` deletes the owner's other tabs."""
        with self._transaction() as db:
            known = {state for (state,) in db.execute("SELECT id FROM states WHERE owner = ?", (self.owner,))}
            had_names = False
            for name in {step.state for step in tab.steps}.intersection(states) - known:
                given = states[name]
                state = State(
                    self._without_names(db, given.scenario), self._without_names(db, given.baseline), given.memo
                )
                had_names |= state != given
                for scenario in filter(None, (state.scenario, state.baseline)):
                    self._put_files(db, scenario)
                db.execute("INSERT INTO states VALUES (?, ?, ?, ?, ?)", (self.owner, name, *state.texts))
            row = tab.id, tab.browser, tab.title, tab.head, json.dumps(tab.steps), json.dumps(tab.entries)
            db.execute("INSERT OR REPLACE INTO tabs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (self.owner, *row, _now()))
            if alone:
                db.execute("DELETE FROM tabs WHERE owner = ? AND id != ?", (self.owner, tab.id))
            if alone or had_names:
                _drop_unused(db)

    def state(self, name: str) -> State:
        with self._transaction() as db:
            query = "SELECT scenario, baseline, memo FROM states WHERE owner = ? AND id = ?"
            if not (row := db.execute(query, (self.owner, name)).fetchone()):
                raise bad_input("step_deleted", "That step has been deleted.", "Choose a later one.")
            scenario, baseline = (text and self._scenario(db, text, "Work in progress") for text in row[:2])
            return State(scenario, baseline, json.loads(row[2]))

    def _free_name(self, db: sqlite3.Connection, name: str, replace: bool) -> str:
        if not (name := name.strip()):
            raise bad_input("name_missing", "A scenario needs a name.", "Type one.")
        if not replace and self._manifest(db, name):
            message = f"There is already a scenario called '{name}'."
            raise bad_input("name_taken", message, "Choose another name.", values={"name": name})
        return name

    def _manifest(self, db: sqlite3.Connection, name: str) -> str | None:
        row = db.execute("SELECT manifest FROM saved WHERE owner = ? AND name = ?", (self.owner, name)).fetchone()
        return row[0] if row else None

    def _get(self, db: sqlite3.Connection, name: str) -> Scenario:
        if (manifest := self._manifest(db, name)) is None:
            message = f"There is no saved scenario '{name}'."
            raise bad_input("not_saved", message, "It may have been deleted.")
        return self._scenario(db, manifest, name)

    def _scenario(self, db: sqlite3.Connection, manifest: str, name: str) -> Scenario:
        query = "SELECT data FROM files WHERE owner = ? AND sha256 = ?"
        return from_manifest(
            manifest, lambda _, entry: db.execute(query, (self.owner, entry["sha256"])).fetchone()[0], name
        )

    def _put(self, db: sqlite3.Connection, name: str, scenario: Scenario) -> None:
        self._put_files(db, scenario)
        manifest = json.dumps(to_manifest(scenario.but(title=name)))
        db.execute("INSERT OR REPLACE INTO saved VALUES (?, ?, ?, ?)", (self.owner, name, _now(), manifest))

    def _without_names(self, db: sqlite3.Connection, scenario: Scenario | None) -> Scenario | None:
        """A list of people is kept only as its counts. It was stored whole until it was known to be one."""
        if not (scenario and (lists := {source.sha256 for source in scenario.files.values() if source.count_rows})):
            return scenario
        for column in "scenario", "baseline":
            query = f"SELECT rowid, {column} FROM states WHERE owner = ? AND {column} IS NOT NULL"
            for row, text in db.execute(query, (self.owner,)).fetchall():
                if any(sha256 in text for sha256 in lists):
                    manifest = json.loads(text)
                    files = {role: entry for role, entry in manifest["files"].items() if entry["sha256"] not in lists}
                    db.execute(
                        f"UPDATE states SET {column} = ? WHERE rowid = ?",
                        (json.dumps(manifest | {"files": files}), row),
                    )
        try:
            return counts_only(scenario)
        except InputError:
            return scenario.but(files={role: own for role, own in scenario.files.items() if own.sha256 not in lists})

    def _put_files(self, db: sqlite3.Connection, scenario: Scenario) -> None:
        for source in scenario.files.values():
            key = self.owner, source.sha256
            if not db.execute("SELECT 1 FROM files WHERE owner = ? AND sha256 = ?", key).fetchone():
                db.execute("INSERT INTO files VALUES (?, ?, ?)", (*key, source.data))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path, timeout=30, isolation_level=None)) as db:
                db.execute("PRAGMA secure_delete = ON")
                db.execute("BEGIN IMMEDIATE")
                self._migrate(db)
                yield db
                db.execute("COMMIT")
                _give_back_space(db)
        except (sqlite3.Error, OSError) as error:
            message = f"The library can't be used ({error})."
            remedy = "Check the folder's space and permissions, restore a backup, or set EPORA_DATA_DIR."
            raise bad_input("library_unusable", message, remedy, self.path.name) from None

    def _migrate(self, db: sqlite3.Connection) -> None:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > SCHEMA_VERSION:
            message = "This library was written by a newer Epora, and was left untouched."
            raise bad_input("library_newer", message, "Upgrade Epora to use it.", self.path.name)
        for reached, migration in enumerate(MIGRATIONS[version:], version + 1):
            migration(db)
            db.execute(f"PRAGMA user_version = {reached}")


def _now() -> str:
    return datetime.now(UTC).isoformat()


def _drop_unused(db: sqlite3.Connection) -> None:
    """Delete the states that are in no tab's history, and then the files that nothing refers to."""
    tabs = db.execute("SELECT owner, steps FROM tabs")
    used = {(owner, Step(*step).state) for owner, steps in tabs for step in json.loads(steps)}
    db.executemany(
        "DELETE FROM states WHERE owner = ? AND id = ?", {*db.execute("SELECT owner, id FROM states")} - used
    )
    manifests = db.execute(
        "SELECT owner, manifest FROM saved UNION ALL SELECT owner, scenario FROM states "
        "UNION ALL SELECT owner, baseline FROM states"
    )
    used = {(owner, sha256) for owner, text in manifests for sha256 in re.findall("[0-9a-f]{64}", text or "")}
    stored = {*db.execute("SELECT owner, sha256 FROM files")}
    db.executemany("DELETE FROM files WHERE owner = ? AND sha256 = ?", stored - used)


def _give_back_space(db: sqlite3.Connection) -> None:
    """Make the file shrink whenever something is deleted. Turning that on rewrites it once, which needs room."""
    with suppress(sqlite3.OperationalError):
        if db.execute("PRAGMA auto_vacuum").fetchone() == (0,):
            db.execute("PRAGMA auto_vacuum = FULL")
            db.execute("VACUUM")
