"""Saved scenarios and work in progress, in SQLite. Every call is one transaction, for one owner."""

import json
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import platformdirs

from epora_core.problems import bad_input
from epora_core.scenario import Scenario
from epora_core.storage.manifest import from_manifest, to_manifest

DRAFT_LIFE = timedelta(days=90)
# Each browser tab has a workspace of its own, named for the browser. Only its latest are kept.
MOST_WORKSPACES = 20
# The statements that lead to each version of the schema from the one before.
_MIGRATIONS = (
    # A file is stored once for an owner, however many scenarios use it. Drafts are scenarios with a workspace.
    (
        "CREATE TABLE files (owner TEXT, sha256 TEXT, data BLOB NOT NULL, PRIMARY KEY (owner, sha256))",
        """CREATE TABLE scenarios (
        owner TEXT, workspace TEXT, name TEXT, saved_at TEXT NOT NULL, manifest TEXT NOT NULL,
        PRIMARY KEY (owner, workspace, name))""",
    ),
    # Entries are what was typed on a page and is no part of a scenario, as JSON.
    (
        """CREATE TABLE workspaces (
        owner TEXT, workspace TEXT, saved_at TEXT NOT NULL, entries TEXT NOT NULL, PRIMARY KEY (owner, workspace))""",
        "INSERT INTO workspaces SELECT owner, workspace, max(saved_at), '{}' FROM scenarios "
        "WHERE workspace != '' GROUP BY owner, workspace",
    ),
)
SCHEMA_VERSION = len(_MIGRATIONS)
_SAVED = ""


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
            query = "SELECT name, saved_at FROM scenarios WHERE owner = ? AND workspace = ?"
            rows = db.execute(f"{query} ORDER BY saved_at DESC", (self.owner, _SAVED))
            return {name: datetime.fromisoformat(saved_at) for name, saved_at in rows}

    def save(self, name: str, scenario: Scenario, replace: bool = False) -> None:
        with self._transaction() as db:
            name = self._free_name(db, name, replace)
            self._put(db, _SAVED, name, scenario.but(title=name))

    def open(self, name: str) -> Scenario:
        with self._transaction() as db:
            return self._get(db, _SAVED, name)

    def copy(self, name: str, new_name: str) -> None:
        self.save(new_name, self.open(name))

    def rename(self, name: str, new_name: str) -> None:
        with self._transaction() as db:
            new_name = self._free_name(db, new_name, replace=False)
            self._put(db, _SAVED, new_name, self._get(db, _SAVED, name).but(title=new_name))
            self._remove(db, name)

    def delete(self, name: str) -> None:
        with self._transaction() as db:
            self._remove(db, name)

    def keep_drafts(
        self, workspace: str, drafts: Mapping[str, Scenario], entries: Mapping[str, Any] | None = None
    ) -> None:
        now = datetime.now(UTC)
        with self._transaction() as db:
            row = self.owner, workspace, now.isoformat(), json.dumps(entries or {})
            db.execute("INSERT OR REPLACE INTO workspaces VALUES (?, ?, ?, ?)", row)
            db.execute("DELETE FROM scenarios WHERE owner = ? AND workspace = ?", (self.owner, workspace))
            for name, scenario in drafts.items():
                self._put(db, workspace, name, scenario)
            for old in list(self._workspaces(db, workspace.partition(" ")[0]))[MOST_WORKSPACES:]:
                db.execute("DELETE FROM workspaces WHERE owner = ? AND workspace = ?", (self.owner, old))
            db.execute("DELETE FROM workspaces WHERE saved_at < ?", ((now - DRAFT_LIFE).isoformat(),))
            db.execute(
                "DELETE FROM scenarios WHERE workspace != ? "
                "AND (owner, workspace) NOT IN (SELECT owner, workspace FROM workspaces)",
                (_SAVED,),
            )

    def workspaces(self, browser: str) -> dict[str, datetime]:
        """The browser's workspaces and when each last changed, newest first."""
        with self._transaction() as db:
            return self._workspaces(db, browser)

    def draft_titles(self) -> dict[str, str]:
        """By workspace, the title of the scenario in use."""
        with self._transaction() as db:
            query = "SELECT workspace, manifest FROM scenarios WHERE owner = ? AND workspace != ? AND name = 'scenario'"
            return {workspace: json.loads(text)["title"] for workspace, text in db.execute(query, (self.owner, _SAVED))}

    def entries(self, workspace: str) -> dict[str, Any]:
        with self._transaction() as db:
            query = "SELECT entries FROM workspaces WHERE owner = ? AND workspace = ?"
            row = db.execute(query, (self.owner, workspace)).fetchone()
            return dict(json.loads(row[0])) if row else {}

    def drafts(self, workspace: str) -> dict[str, Scenario]:
        with self._transaction() as db:
            query = "SELECT name FROM scenarios WHERE owner = ? AND workspace = ?"
            names = db.execute(query, (self.owner, workspace)).fetchall()
            return {name: self._get(db, workspace, name) for (name,) in names}

    def _workspaces(self, db: sqlite3.Connection, browser: str) -> dict[str, datetime]:
        query = "SELECT workspace, saved_at FROM workspaces WHERE owner = ? ORDER BY saved_at DESC"
        rows = db.execute(query, (self.owner,))
        return {name: datetime.fromisoformat(saved_at) for name, saved_at in rows if name.partition(" ")[0] == browser}

    def _free_name(self, db: sqlite3.Connection, name: str, replace: bool) -> str:
        if not (name := name.strip()):
            raise bad_input("name_missing", "A scenario needs a name.", "Type one.")
        if not replace and self._manifest(db, _SAVED, name):
            raise bad_input("name_taken", f"There is already a scenario called '{name}'.", "Choose another name.")
        return name

    def _manifest(self, db: sqlite3.Connection, workspace: str, name: str) -> str | None:
        query = "SELECT manifest FROM scenarios WHERE owner = ? AND workspace = ? AND name = ?"
        row = db.execute(query, (self.owner, workspace, name)).fetchone()
        return row[0] if row else None

    def _get(self, db: sqlite3.Connection, workspace: str, name: str) -> Scenario:
        if (manifest := self._manifest(db, workspace, name)) is None:
            raise bad_input("not_saved", f"There is no saved scenario '{name}'.", "It may have been deleted.")
        query = "SELECT data FROM files WHERE owner = ? AND sha256 = ?"
        return from_manifest(
            manifest, lambda _, entry: db.execute(query, (self.owner, entry["sha256"])).fetchone()[0], name
        )

    def _put(self, db: sqlite3.Connection, workspace: str, name: str, scenario: Scenario) -> None:
        for source in scenario.files.values():
            db.execute("INSERT OR IGNORE INTO files VALUES (?, ?, ?)", (self.owner, source.sha256, source.data))
        row = self.owner, workspace, name, datetime.now(UTC).isoformat(), json.dumps(to_manifest(scenario))
        db.execute("INSERT OR REPLACE INTO scenarios VALUES (?, ?, ?, ?, ?)", row)

    def _remove(self, db: sqlite3.Connection, name: str) -> None:
        query = "DELETE FROM scenarios WHERE owner = ? AND workspace = ? AND name = ?"
        db.execute(query, (self.owner, _SAVED, name))

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path, timeout=30, isolation_level=None)) as db:
                db.execute("PRAGMA secure_delete = ON")
                db.execute("BEGIN IMMEDIATE")
                self._check_schema(db)
                yield db
                if db.total_changes:
                    db.execute(
                        "DELETE FROM files WHERE NOT EXISTS (SELECT 1 FROM scenarios "
                        "WHERE scenarios.owner = files.owner AND instr(manifest, files.sha256))"
                    )
                db.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            remedy = "Check the folder's space and permissions, restore a backup, or set EPORA_DATA_DIR."
            raise bad_input(
                "library_unusable", f"The library can't be used ({error}).", remedy, self.path.name
            ) from None

    def _check_schema(self, db: sqlite3.Connection) -> None:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > SCHEMA_VERSION:
            message = "This library was written by a newer Epora, and was left untouched."
            raise bad_input("library_newer", message, "Upgrade Epora to use it.", self.path.name)
        for reached, statements in enumerate(_MIGRATIONS[version:], version + 1):
            for statement in (*statements, f"PRAGMA user_version = {reached}"):
                db.execute(statement)
