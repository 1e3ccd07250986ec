import os
import sqlite3
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from epora_core.problems import InputError
from epora_core.programme.library import Programmes, back_up_programmes
from epora_core.programme.report_tables import typed
from epora_core.programme.running import Programme
from epora_core.reporting.programme import blocks, tables
from epora_core.storage.library import Library
from tests.cases import refusal
from tests.programme.building import WEEKS, by_round, issue, record, scenario, started

OPENING = {("Alder", "North"): 20, ("Alder", "South"): 0, ("Birch", "East"): 5}
SUPPLY = "location,site,capacity\n" + "".join(f"{place},{site},{n}\n" for (place, site), n in OPENING.items())
FIGURES = "shipped", "served", "turned_away", "wasted", "left"
weeks, amounts = st.integers(0, 3), st.integers(0, 60)
reports = st.dictionaries(
    st.sampled_from(list(OPENING)), st.dictionaries(st.sampled_from(FIGURES), amounts, min_size=1), min_size=1
)


def plain_books(actions, shelf_life):
    """The reference: every unit is an item in a list, and is its last day of use."""
    issues, figures = {}, {}
    for kind, week, given in actions:
        if kind == "issue":
            issues[week] = given
        else:
            figures |= {(week, site, name): n for site, own in given.items() for name, n in own.items()}
    used = sorted({*issues, *(week for week, _, _ in figures)})
    life, rounds, depot = shelf_life or 10_000, [], []
    shelves = {site: [7 * min(used, default=0) + life - 1] * units for site, units in OPENING.items()}
    for week in used:
        day, (stock, listed) = 7 * week, issues.get(week, (None, {}))
        said = {site: {name: figures.get((week, site, name)) for name in FIGURES} for site in OPENING}
        sent = {site: listed.get(site, 0) if own["shipped"] is None else own["shipped"] for site, own in said.items()}
        wasted, depot = sum(last < day for last in depot), [last for last in depot if last >= day]
        received = sum(sent.values()) if stock is None else max(stock, sum(sent.values()) - len(depot))
        depot += [day + life - 1] * received
        silent = set()
        for site, own in said.items():
            expired = sum(last < day for last in shelves[site])
            shelf, depot = sorted(shelves[site][expired:] + depot[: sent[site]]), depot[sent[site] :]
            if shelf and own["served"] is None:
                silent.add(site[0])
            shelf = shelf[own["served"] or 0 :]
            spoilt = own["wasted"] or 0
            spoilt -= min(max(spoilt - len(shelf), 0), expired)
            shelf, wasted = shelf[spoilt:], wasted + spoilt + expired
            if (left := own["left"]) is not None:
                shelf = shelf[max(len(shelf) - left, 0) :] + [day + life - 1] * (left - len(shelf))
            shelves[site] = shelf
        served, refused = (sum(own[name] or 0 for own in said.values()) for name in ("served", "turned_away"))
        rounds.append((str(WEEKS[week]), received, sum(sent.values()), served, refused, wasted, sorted(silent)))
    return rounds, {site: len(shelf) for site, shelf in shelves.items()}, len(depot)


class AnyOrder(RuleBasedStateMachine):
    @initialize(shelf_life=st.sampled_from([None, 7, 14]))
    def start(self, shelf_life):
        self.folder, self.shelf_life = tempfile.TemporaryDirectory(), shelf_life
        terms = {"stock": 0, "pack": 5, "hold_back": 0.2}
        self.programme = started(Path(self.folder.name), shelf_life=shelf_life, supply=SUPPLY, shipping=terms)
        # Entry -> what it did, for those that stand; and for each undo that stands, what it set aside.
        self.actions, self.undone, self.sent = {}, {}, []

    def teardown(self):
        if hasattr(self, "folder"):
            self.folder.cleanup()

    @property
    def last(self):
        return len(self.programme.file.read().entries)

    def issued(self):
        return {week: number for number, (kind, week, _) in self.actions.items() if kind == "issue"}

    @rule(week=weeks, stock=amounts)
    def issue(self, week, stock):
        if week in self.issued():
            assert refusal(lambda: issue(self.programme, week, stock)).code == "issued_already"
            return
        rows = tables.proposed_list(self.programme.issue(WEEKS[week], stock, documents=False)).to_dict("records")
        self.actions[self.last] = "issue", week, (stock, {(row["name"], row["site"]): row["units"] for row in rows})

    @rule(week=weeks, given=reports)
    def report(self, week, given):
        rows = [{"location": place, "site": site, **own} for (place, site), own in given.items()]
        self.sent.append((week, given))
        if self.programme.record([typed(rows)], WEEKS[week]).changes:
            self.actions[self.last] = "report", week, given
        else:
            standing = [self.actions[number] for number in sorted(self.actions)]
            again = [*standing, ("report", week, given)]
            assert plain_books(again, self.shelf_life) == plain_books(standing, self.shelf_life)

    @precondition(lambda self: self.sent)
    @rule(data=st.data(), more=st.integers(0, 3))
    def repeat_or_correct(self, data, more):
        week, given = data.draw(st.sampled_from(self.sent))
        self.report(week, {site: {name: n + more for name, n in own.items()} for site, own in given.items()})

    @precondition(lambda self: self.actions)
    @rule(data=st.data())
    def undo(self, data):
        number = data.draw(st.sampled_from(sorted(self.actions)))
        kind, week, _ = self.actions[number]
        if kind == "issue":
            self.programme.withdraw(WEEKS[week])
        else:
            self.programme.undo(None if number == self.last else number)
        self.undone[self.last] = number, self.actions.pop(number)

    @precondition(lambda self: self.undone)
    @rule(data=st.data())
    def bring_back(self, data):
        number, action = self.undone[undo := data.draw(st.sampled_from(sorted(self.undone)))]
        if action[0] == "issue" and action[1] in self.issued():
            assert refusal(lambda: self.programme.undo(undo)).code == "issued_already"
        else:
            self.programme.undo(undo)
            self.actions[number] = self.undone.pop(undo)[1]

    @rule()
    def restart(self):
        path = self.programme.file.path
        self.programme = Programme(path.rename(path.with_name(f"{self.last} moved.programme")))

    @invariant()
    def balances_and_equals_the_reference(self):
        state = self.programme.state()
        received, *others = blocks.account(state).values()
        assert received == sum(others)
        silent = tables.not_reported(state)
        rounds = [
            (
                r.date,
                r.received,
                r.shipped,
                r.served,
                r.turned_away,
                r.wasted,
                sorted({*silent.location[silent.date == r.date]}),
            )
            for r in tables.rounds(state).itertuples()
        ]
        held = {(row.location, row.site): row.units for row in tables.on_hand(state).itertuples()}
        expected = plain_books([self.actions[number] for number in sorted(self.actions)], self.shelf_life)
        assert (rounds, held, sum(state.books.reserve.values())) == expected
        assert sum(row.people for row in state.served_in(state.rounds)) == sum(each[3] for each in rounds)


TestAnyOrder = pytest.mark.slow(AnyOrder.TestCase)
TestAnyOrder.settings = settings(
    max_examples=25, stateful_step_count=20, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)

# Dies with its entry written into the file and not yet committed. A small cache makes SQLite write early.
KILLED = """
import os, sys
from epora_core.programme import ledger
from pathlib import Path
insert = ledger._insert
def dying(db, *given):
    db.execute("PRAGMA cache_size = 1")
    insert(db, *given)
    os._exit(9)
ledger._insert = dying
draft = ledger.Draft("undo", None, {"entry": 3}, files=[os.urandom(10**6)])
ledger.LedgerFile(Path(sys.argv[1])).append(lambda _: draft, "")
"""


def test_a_kill_during_a_write_loses_nothing(tmp_path):
    programme = started(tmp_path)
    issue(programme, 0, 200)
    record(programme, 0, "location,served\nAlder,80\n")
    path, whole = programme.file.path, programme.file.path.read_bytes()
    assert subprocess.run([sys.executable, "-c", KILLED, path], env=os.environ, check=False).returncode == 9
    assert path.read_bytes() != whole
    assert (by_round(programme, "served"), path.read_bytes()) == ([80], whole)
    record(programme, 0, "location,served\nBirch,1\n")
    assert by_round(programme, "served") == [81]


def test_two_writers_take_turns(tmp_path):
    path = started(tmp_path).file.path

    def write(location):
        own, refused = Programme(path, author=location), 0
        for week in range(6):
            record(own, week, f"location,group,served\n{location},{'Red' if location == 'Alder' else 'Blue'},{week}\n")
            try:
                issue(own, week, 100)
            except InputError:
                refused += 1
        return refused

    with ThreadPoolExecutor(2) as pool:
        assert sum(pool.map(write, ["Alder", "Birch"])) == 6
    programme = Programme(path)
    assert (by_round(programme, "served"), by_round(programme, "received")) == ([0, 2, 4, 6, 8, 10], [100] * 6)
    figures = tables.figures(programme.state()).query("figure == 'served'")
    assert (figures.author == figures.location).all() and set(figures.source) == {"report 1.csv"}


def test_entries_cannot_be_changed_or_removed(tmp_path):
    with closing(sqlite3.connect(started(tmp_path).file.path)) as db:
        for statement in "UPDATE entries SET author = 'x'", "DELETE FROM entries", "DELETE FROM files":
            with pytest.raises(sqlite3.IntegrityError):
                db.execute(statement)


def test_other_files_are_refused_and_left_alone(tmp_path):
    good = started(tmp_path).file.path
    newer = good.read_bytes()[:60] + (99).to_bytes(4) + good.read_bytes()[64:]
    files = {
        "not_a_programme": b"location,served\n",
        "newer_programme": newer,
        "damaged_programme": good.read_bytes()[:9000],
    }
    for code, data in files.items():
        (path := tmp_path / code).write_bytes(data)
        assert refusal(Programme(path).state).code == code
        assert refusal(lambda path=path: Programme.start(path, scenario())).code in ("programme_exists", code)
        assert path.read_bytes() == data
    assert refusal(Programme(tmp_path / "absent").state).code == "no_programme" and not (tmp_path / "absent").exists()


def test_the_library_keeps_each_owners_programmes_apart_and_backs_them_up(tmp_path):
    library = tmp_path / "data" / "library.sqlite3"
    own, other = (Programmes(Library(library, owner)) for owner in ("local", "someone"))
    assert back_up_programmes(library, tmp_path / "empty") is None
    Programme.start(own.new_path("../Week: 1.5"), scenario())
    issue(own.open("../Week: 1.5"), 0, 10)
    other.add("Copy", own.contents("../Week: 1.5"))
    assert refusal(lambda: other.add("Bad", b"no")).code == "not_a_programme"
    assert refusal(lambda: other.add("COPY", b"")).code == "programme_exists"
    assert (own.names(), other.names()) == (["../Week: 1.5"], ["Copy"])
    copies = sorted(back_up_programmes(library, tmp_path / "backup").glob("*/*"))
    assert [by_round(Programme(path), "shipped") for path in copies] == [[10], [10]]
