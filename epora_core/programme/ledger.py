"""The ledger: entries that are only ever added to, and the SQLite file that holds them."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epora_core.problems import InputError, bad_input
from epora_core.version import __version__

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"EPRG")
_TABLES = {
    "entries": "number INTEGER PRIMARY KEY, kind TEXT NOT NULL, round TEXT, entered_at TEXT NOT NULL, author TEXT NOT "
    "NULL, sources TEXT NOT NULL, detail TEXT NOT NULL, epora_version TEXT NOT NULL, figures BLOB NOT NULL",
    "sites": "number INTEGER PRIMARY KEY, location TEXT NOT NULL, site TEXT, resource TEXT, lon REAL, lat REAL",
    "people": "number INTEGER PRIMARY KEY, home TEXT NOT NULL, labels TEXT NOT NULL",
    "files": "sha256 TEXT PRIMARY KEY, data BLOB NOT NULL",
}
# An entry's figures are stored as one compressed array, since a year for a large state has a million of them.
# `round` is a date's ordinal, and `site` and `people` are numbers in the tables of those names, or -1.
FIGURE = np.dtype(
    [("round", "<i4"), ("measure", "i1"), ("site", "<i4"), ("people", "<i4"), ("amount", "<f8"), ("part", "<i4")]
)
Figures = NDArray[np.void]
Kind = Literal["start", "change", "issue", "report", "overrule", "undo"]
Spot = tuple[float | None, float | None]


class Measure(IntEnum):
    """What a figure is of. The numbers are stored, so they never change."""

    # Entered at the start. EXPIRES is the ordinal of the last day of use, and may also come with SHIPPED.
    OPENING = 1
    EXPIRES = 2
    # Reported. WATCHED counts the people of SERVED again, by a watched group.
    SHIPPED = 3
    SERVED = 4
    TURNED_AWAY = 5
    WASTED = 6
    LEFT = 7
    WATCHED = 8
    # Frozen by an issue: the list, the limits of the sheets' lines, and what was expected of each demand type.
    LISTED = 9
    LIMIT = 10
    PLANNED = 11
    FORECAST = 12
    LOW = 13
    HIGH = 14
    # The part of LISTED that is for people already booked.
    COMMITTED = 15

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class Site(NamedTuple):
    """Whose stock a figure is about. None stands for all of the location's sites, or all of the site's resources."""

    location: str
    site: str | None
    resource: str | None


class People(NamedTuple):
    """Whom a figure counts. `home` is a location's key, or '' if the report doesn't say where they live."""

    home: str = ""
    labels: tuple[tuple[str, str], ...] = ()


class Figure(NamedTuple):
    """`part` numbers the file that it came from, the line whose limit it is, or a lot of the opening stock."""

    round: date | None
    measure: Measure
    site: Site | None
    people: People | None
    amount: float
    part: int = 0


@dataclass(frozen=True, eq=False)
class Draft:
    """An entry that isn't in the ledger yet."""

    kind: Kind
    round: date | None = None
    detail: Mapping[str, Any] = field(default_factory=dict)
    figures: Sequence[Figure] = ()
    sources: Sequence[str] = ()
    # The contents that `detail` refers to by checksum, and the positions of any new sites.
    files: Sequence[bytes] = ()
    spots: Mapping[Site, Spot] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Entry:
    number: int
    kind: Kind
    round: date | None
    entered_at: datetime
    author: str
    sources: tuple[str, ...]
    detail: Mapping[str, Any]
    figures: Figures

    def of(self, measure: Measure) -> Figures:
        return self.figures.compress(self.figures["measure"] == measure)


@dataclass(frozen=True, eq=False)
class Ledger:
    """Everything entered up to some moment. Entries are numbered from 1."""

    entries: tuple[Entry, ...] = ()
    sites: tuple[Site, ...] = ()
    spots: tuple[Spot, ...] = ()
    people: tuple[People, ...] = ()

    @cached_property
    def undone(self) -> frozenset[int]:
        """An undo is an entry too, so it can be undone in its turn."""
        undone: set[int] = set()
        for entry in reversed(self.entries):
            if entry.kind == "undo" and entry.number not in undone:
                undone.add(entry.detail["entry"])
        return frozenset(undone)

    def in_force(self, *kinds: Kind) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind in kinds and entry.number not in self.undone]

    @cached_property
    def issues(self) -> dict[date, Entry]:
        issues = {entry.round: entry for entry in self.in_force("issue") if entry.round}
        return {day: issues[day] for day in sorted(issues)}

    def was_issued(self, day: date) -> bool:
        """Even if its list has been withdrawn since."""
        return any(entry.kind == "issue" and entry.round == day for entry in self.entries)

    def plus(self, draft: Draft, author: str = "") -> "Ledger":
        sites = {site: number for number, site in enumerate(self.sites)}
        people = {each: number for number, each in enumerate(self.people)}
        rows = [
            (
                figure.round.toordinal() if figure.round else 0,
                figure.measure,
                -1 if figure.site is None else sites.setdefault(figure.site, len(sites)),
                -1 if figure.people is None else people.setdefault(figure.people, len(people)),
                figure.amount,
                figure.part,
            )
            for figure in draft.figures
        ]
        now, detail = datetime.now(UTC).replace(microsecond=0), json.loads(json.dumps(draft.detail))
        number, figures = len(self.entries) + 1, np.array(rows, FIGURE)
        entry = Entry(number, draft.kind, draft.round, now, author, tuple(draft.sources), detail, figures)
        spots = tuple(draft.spots.get(site, (None, None)) for site in list(sites)[len(self.sites) :])
        return Ledger((*self.entries, entry), tuple(sites), self.spots + spots, tuple(people))


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True)
class LedgerFile:
    """Each call is one transaction, so an entry is written whole or not at all, and writers take turns."""

    path: Path

    def create(self, draft: Draft, author: str) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.open("ab").close()
        except OSError as error:
            raise self._refusal(f"It can't be written ({error.strerror}).", "Choose another folder.") from None
        taken = self._refusal("This file is already there.", "Give the programme a new name.", "programme_exists")
        if self.path.stat().st_size and not self._is_sqlite():
            raise taken
        with self._connection() as db:
            db.execute("BEGIN IMMEDIATE")
            if db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                raise taken
            db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for table, columns in _TABLES.items():
                db.execute(f"CREATE TABLE {table} ({columns})")
                for action in "UPDATE", "DELETE":
                    db.execute(
                        f"CREATE TRIGGER no_{action}_{table} BEFORE {action} ON {table} "
                        "BEGIN SELECT RAISE(ABORT, 'A ledger is only ever added to'); END"
                    )
            _insert(db, Ledger(), draft, author)
            db.execute("COMMIT")

    def read(self) -> Ledger:
        with self._transaction("BEGIN") as db:
            return _read(db)

    def append(self, drafted: Callable[[Ledger], Draft], author: str) -> Ledger:
        """`drafted` sees the ledger while no one else can write, so what it checks still holds when it is added."""
        with self._transaction("BEGIN IMMEDIATE") as db:
            ledger = _read(db)
            return _insert(db, ledger, drafted(ledger), author)

    def contents(self, sha256: str) -> bytes:
        with self._transaction("BEGIN") as db:
            (data,) = db.execute("SELECT data FROM files WHERE sha256 = ?", (sha256,)).fetchone()
            return zlib.decompress(data)

    def copy(self, path: Path) -> None:
        """A whole copy, even while someone is writing."""
        with self._transaction("BEGIN") as db, closing(sqlite3.connect(path)) as other:
            db.backup(other)

    def _is_sqlite(self) -> bool:
        with self.path.open("rb") as file:
            return file.read(15) == b"SQLite format 3"

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        if not self.path.is_file():
            raise self._refusal("There is no such programme.", "Check the path, or start one.", "no_programme")
        with self._connection() as db:
            db.execute(begin)
            if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise self._not_a_programme()
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
                message = f"It was written by a newer Epora (format {version}), and was left untouched."
                raise self._refusal(message, "Upgrade Epora to open it.", "newer_programme")
            yield db
            db.execute("COMMIT")

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=60, isolation_level=None)) as db:
                db.execute("PRAGMA synchronous = FULL")
                yield db
        except sqlite3.OperationalError as error:
            message = f"The programme can't be used ({error}). Nothing was changed."
            raise self._refusal(message, "Check the folder's space and permissions, and try again.") from None
        except (sqlite3.Error, zlib.error, json.JSONDecodeError):
            if not self._is_sqlite():
                raise self._not_a_programme() from None
            raise self._refusal("This programme is damaged.", "Restore it from a copy.", "damaged_programme") from None

    def _not_a_programme(self) -> InputError:
        remedy = "Give the file that was made when the programme was started."
        return self._refusal("This isn't a programme's file.", remedy, "not_a_programme")

    def _refusal(self, message: str, remedy: str, code: str = "programme_unusable") -> InputError:
        return bad_input(code, message, remedy, self.path.name)


def _read(db: sqlite3.Connection) -> Ledger:
    entries = tuple(
        Entry(
            number,
            kind,
            day and date.fromisoformat(day),
            datetime.fromisoformat(entered_at),
            author,
            tuple(json.loads(sources)),
            json.loads(detail),
            np.frombuffer(zlib.decompress(figures), FIGURE),
        )
        for number, kind, day, entered_at, author, sources, detail, _, figures in db.execute(
            "SELECT * FROM entries ORDER BY number"
        )
    )
    sites = db.execute("SELECT location, site, resource, lon, lat FROM sites ORDER BY number").fetchall()
    people = tuple(
        People(home, tuple(json.loads(labels).items()))
        for home, labels in db.execute("SELECT home, labels FROM people ORDER BY number")
    )
    return Ledger(entries, tuple(Site(*row[:3]) for row in sites), tuple(row[3:] for row in sites), people)


def _insert(db: sqlite3.Connection, before: Ledger, draft: Draft, author: str) -> Ledger:
    after = before.plus(draft, author)
    db.executemany(
        "INSERT INTO sites VALUES (?, ?, ?, ?, ?, ?)",
        ((at, *after.sites[at], *after.spots[at]) for at in range(len(before.sites), len(after.sites))),
    )
    db.executemany(
        "INSERT INTO people VALUES (?, ?, ?)",
        (
            (at, people.home, json.dumps(dict(people.labels)))
            for at, people in enumerate(after.people[len(before.people) :], len(before.people))
        ),
    )
    for data in draft.files:
        if not db.execute("SELECT 1 FROM files WHERE sha256 = ?", (sha256 := checksum(data),)).fetchone():
            db.execute("INSERT INTO files VALUES (?, ?)", (sha256, zlib.compress(data)))
    entry = after.entries[-1]
    when = entry.round and entry.round.isoformat(), entry.entered_at.isoformat()
    texts = author, json.dumps(entry.sources), json.dumps(entry.detail), __version__
    row = entry.number, entry.kind, *when, *texts, zlib.compress(entry.figures.tobytes())
    db.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
    return after
