"""The library's tables, as the steps that lead to each version from the one before."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime


def _scenarios(db: sqlite3.Connection) -> None:
    # A file is stored once for an owner, however many scenarios use it. Drafts are scenarios with a workspace.
    db.execute("CREATE TABLE files (owner TEXT, sha256 TEXT, data BLOB NOT NULL, PRIMARY KEY (owner, sha256))")
    db.execute(
        """CREATE TABLE scenarios (owner TEXT, workspace TEXT, name TEXT, saved_at TEXT NOT NULL,
        manifest TEXT NOT NULL, PRIMARY KEY (owner, workspace, name))"""
    )


def _workspaces(db: sqlite3.Connection) -> None:
    db.execute(
        """CREATE TABLE workspaces (
        owner TEXT, workspace TEXT, saved_at TEXT NOT NULL, entries TEXT NOT NULL, PRIMARY KEY (owner, workspace))"""
    )
    db.execute(
        "INSERT INTO workspaces SELECT owner, workspace, max(saved_at), '{}' FROM scenarios "
        "WHERE workspace != '' GROUP BY owner, workspace"
    )


# The drafts that a workspace could hold, in the order in which they join its history.
_DRAFTS = {
    "swept": "The scenario of the last sweep",
    "simulated": "The scenario that was last simulated",
    "baseline": "The baseline",
    "scenario": "Work in progress",
    "pending": "Tables that were waiting to be used",
}


def _histories(db: sqlite3.Connection) -> None:
    """Each workspace becomes a tab, and each of its drafts a step in that tab's history."""
    for table in (
        "saved (owner TEXT, name TEXT, saved_at TEXT NOT NULL, manifest TEXT NOT NULL, PRIMARY KEY (owner, name))",
        # A state never changes, so tabs can share it. The scenario and the baseline are manifests.
        "states (owner TEXT, id TEXT, scenario TEXT, baseline TEXT, memo TEXT NOT NULL, PRIMARY KEY (owner, id))",
        """tabs (owner TEXT, id TEXT, browser TEXT NOT NULL, title TEXT NOT NULL, head TEXT, steps TEXT NOT NULL,
        entries TEXT NOT NULL, used_at TEXT NOT NULL, PRIMARY KEY (owner, id))""",
    ):
        db.execute(f"CREATE TABLE {table}")
    db.execute("INSERT INTO saved SELECT owner, name, saved_at, manifest FROM scenarios WHERE workspace = ''")
    drafts: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for owner, workspace, name, manifest in db.execute("SELECT owner, workspace, name, manifest FROM scenarios"):
        drafts[owner, workspace][name] = manifest
    for owner, workspace, saved_at, entries in db.execute("SELECT * FROM workspaces ORDER BY saved_at").fetchall():
        own, steps, head, title = drafts[owner, workspace], [], None, ""
        for name in (name for name in _DRAFTS if name in own):
            if name in ("swept", "simulated") and own[name] == own.get("scenario"):
                continue
            step, baseline = f"{workspace} {name}", own.get("baseline") if name == "scenario" else None
            db.execute("INSERT INTO states VALUES (?, ?, ?, ?, '{}')", (owner, step, own[name], baseline))
            steps.append([step, head, _DRAFTS[name], saved_at, step, True])
            # Waiting tables weren't in use, so they are left one Redo away.
            if name != "pending" or "scenario" not in own:
                head, title = step, json.loads(own[name])["title"]
        # The tab's life starts afresh, so that upgrading expires nothing.
        row = owner, workspace, workspace.partition(" ")[0], title, head, json.dumps(steps), entries
        db.execute("INSERT INTO tabs VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*row, datetime.now(UTC).isoformat()))
    db.execute("DROP TABLE scenarios")
    db.execute("DROP TABLE workspaces")


MIGRATIONS: tuple[Callable[[sqlite3.Connection], None], ...] = (_scenarios, _workspaces, _histories)
SCHEMA_VERSION = len(MIGRATIONS)
