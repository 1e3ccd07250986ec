"""A tab's work: edits, uploads, undos, opens, refreshes and second tabs, in any order, lose nothing."""

import sqlite3
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as some
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from epora_core import Source, example
from epora_core.drafts import workspace as workspaces
from epora_core.drafts.drafting import take_file
from epora_core.drafts.workspace import Workspace
from epora_core.scenario.differences import differences, taken_back, what_if_changes
from epora_core.storage.library import Library
from tests.intake.building import scenario

PDF = Source(name="minutes.pdf", data=b"%PDF-1.7\n\x00\x01\x02")
EDITS = [("scarcity", 2), ("scarcity", 3), ("supply_factor", 0.5), ("supply_factor", 1), ("reach", "all"), ("seed", 7)]
USUAL = {"scarcity": None, "supply_factor": 1, "reach": "adjacent", "seed": 0, "supply": None}


def supply(units):
    return Source(name=f"{units}.csv", data=f"location,capacity\n27053,{units}\n".encode())


def figures(given):
    """What the machine can change in a scenario, as plain values."""
    if given:
        file, settings = given.files.get("supply"), given.flat_settings()
        return {name: settings.get(name) for name in USUAL} | {"supply": file and file.data}
    return None


@dataclass
class Expected:
    """What a user would expect of one tab: a stack of what each undo brings back, and one for each redo."""

    workspace: Workspace
    done: list = field(default_factory=lambda: [None])
    undone: list = field(default_factory=list)

    def now(self, new, always=False):
        if always or new != (self.done[-1] or USUAL):
            self.done, self.undone = [*self.done, new], []


class Tabs(RuleBasedStateMachine):
    which = some.integers(0, 2)

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.library = Library(Path(self.folder.name) / "library.sqlite3", "ann")
        self.tabs, self.ever = [Expected(Workspace(self.library, "laptop"))], []

    def tab(self, at):
        return self.tabs[at % len(self.tabs)]

    @rule(at=which, edit=some.sampled_from(EDITS), what_if=some.booleans())
    def edit(self, at, edit, what_if):
        tab, (name, value) = self.tab(at), edit
        assert tab.workspace.change(lambda old: old.changed(**{name: value}), what_if=what_if)
        tab.now((tab.done[-1] or USUAL) | {name: value})

    @rule(at=which)
    def edit_badly(self, at):
        assert not self.tab(at).workspace.change(lambda old: old.changed(scarcity=-1))

    @rule(at=which, units=some.integers(1, 4))
    def upload(self, at, units):
        tab = self.tab(at)
        assert take_file(tab.workspace, "supply", supply(units))
        if len(tab.workspace.steps_in_force()) == len(tab.done):
            tab.now((tab.done[-1] or USUAL) | {"supply": supply(units).data}, always=True)

    @rule(at=which)
    def upload_a_pdf(self, at):
        assert not take_file(self.tab(at).workspace, "supply", PDF)

    @rule(at=which, seed=some.integers(0, 2))
    def open_another(self, at, seed):
        self.library.save("Saved", scenario(seed=seed), replace=True)
        self.tab(at).workspace.start(self.library.open("Saved"))
        self.library.delete("Saved")
        self.tab(at).now(figures(scenario(seed=seed)), always=True)

    @rule(at=which)
    def back_to_the_baseline(self, at):
        tab = self.tab(at)
        if baseline := figures(tab.workspace.baseline):
            tab.workspace.back_to_baseline()
            tab.now(baseline | {"seed": tab.done[-1]["seed"]})

    @rule(at=which)
    def undo(self, at):
        tab = self.tab(at)
        tab.workspace.undo()
        if len(tab.done) > 1:
            tab.undone.append(tab.done.pop())

    @rule(at=which)
    def redo(self, at):
        if (tab := self.tab(at)).undone:
            tab.workspace.redo()
            tab.done.append(tab.undone.pop())

    @rule(at=which)
    def refresh(self, at):
        tab = self.tab(at)
        before, tab.workspace = tab.workspace, Workspace(self.library, "laptop", tab.workspace.tab.id)
        assert (tab.workspace.scenario, tab.workspace.baseline) == (before.scenario, before.baseline)

    @precondition(lambda self: len(self.tabs) < 3)
    @rule(at=which)
    def copy_the_tab(self, at):
        tab = self.tab(at)
        self.tabs.append(Expected(Workspace(self.library, "laptop", tab.workspace.tab.id), [*tab.done], [*tab.undone]))

    @precondition(lambda self: len(self.tabs) > 1)
    @rule(at=which)
    def close_the_tab(self, at):
        self.tabs.remove(self.tab(at))

    @invariant()
    def each_tab_shows_what_its_user_expects(self):
        for tab in self.tabs:
            now, baseline = figures(tab.workspace.scenario), figures(tab.workspace.baseline)
            assert now == tab.done[-1]
            self.ever += [now] if now and now not in self.ever else []
            differing = [name for name in baseline or () if name != "seed" and baseline[name] != now[name]]
            assert not now or len(tab.workspace.scenario.what_if) == len(differing)

    def teardown(self):
        """A browser that has never been here can still reach everything that any tab ever showed."""
        visitor, found = Workspace(self.library, "new"), []
        for tab in visitor.other_work():
            visitor.continue_from(tab)
        for step in list(visitor.tab.steps):
            visitor.go_to(step)
            found.append(figures(visitor.scenario))
        self.folder.cleanup()
        assert not visitor.refusals
        assert [each for each in self.ever if each not in found] == []


TestTabs = Tabs.TestCase
TestTabs.settings = settings(max_examples=25, stateful_step_count=30)


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(Library(tmp_path / "library.sqlite3", "ann"), "laptop")
    workspace.start(scenario())
    return workspace


def test_a_new_tab_keeps_its_copy_whatever_the_first_does(workspace):
    workspace.change(lambda old: old.changed(supply_factor=1.1), what_if=True)
    second = Workspace(workspace.library, "laptop")
    workspace.start(scenario(seed=9))
    for _ in range(25):
        workspace = Workspace(workspace.library, "laptop", workspace.tab.id)
        workspace.change(lambda old: old.changed(seed=old.simulation.seed + 1))
    refreshed = Workspace(workspace.library, "laptop", second.tab.id)
    assert refreshed.scenario.what_if == ("All supply was raised by 10%.",)
    assert len(refreshed.other_work()) == 1


def test_opening_a_scenario_is_undone_by_its_name(workspace):
    take_file(workspace, "supply", supply(7))
    workspace.start(example("age-rural"))
    assert workspace.last_step.name == "Open “Iowa by age and rurality (synthetic)”"
    workspace.undo()
    assert (workspace.scenario.files["supply"], workspace.last_step.name) == (supply(7), "Use 7.csv for “Supply”")


def test_an_earlier_change_is_undone_and_the_later_ones_stay(workspace):
    workspace.change(lambda old: old.changed(scarcity=3))
    step = workspace.last_step
    take_file(workspace, "supply", supply(7))
    workspace.undo(step)
    assert figures(workspace.scenario) == USUAL | {"supply": supply(7).data}
    assert workspace.last_step.name == "Undo “Scarcity is 3”"


def test_a_change_that_later_ones_build_on_is_not_undone_by_itself(workspace):
    take_file(workspace, "supply", supply(7))
    step = workspace.last_step
    take_file(workspace, "supply", supply(8))
    workspace.undo(step)
    assert (workspace.scenario.files["supply"], workspace.refusals[""][0].code) == (supply(8), "built_upon")


def test_a_what_if_is_the_whole_difference_from_the_baseline(workspace):
    workspace.change(lambda old: old.changed(supply_factor=1.1), what_if=True)
    workspace.change(lambda old: old.changed(scarcity=3, runs=7, title="For the board"))
    workspace.change(lambda old: old.changed(reach="25mi"))
    assert what_if_changes(workspace.scenario) == [
        "Reach is 25 miles, where it was own and neighbouring locations.",
        "Scarcity is 3.",
        "All supply was raised by 10%.",
    ]
    assert workspace.baseline_to_compare() == scenario(runs=7, title="For the board")
    workspace.back_to_baseline(workspace.tried[0])
    assert len(workspace.scenario.what_if) == 2
    workspace.back_to_baseline()
    assert (workspace.scenario, workspace.baseline) == (scenario(runs=7, title="For the board"), None)


def test_a_kept_edit_is_still_not_the_data_as_given(workspace):
    workspace.change(lambda old: old.changed(turnout={"A": 0.5, "B": 1}), what_if=True)
    workspace.keep_what_if()
    assert what_if_changes(workspace.scenario) == ["Turnout in the A group was cut by 50%."]
    workspace.change(lambda old: old.changed(turnout={"A": 0.8}), what_if=True)
    assert what_if_changes(workspace.scenario) == ["Turnout in the A group was cut by 20% (before, cut by 50%)."]


def test_every_setting_can_be_named_and_taken_back():
    one = scenario(shipping={"stock": 100}, watch=("race",))
    other = example("age-rural").changed(
        shipping={"stock": {"A": 5, "B": 6}, "pins": {"27053": 1}, "door": "allowance"},
        targets={"A": 0.5},
        supply_changes=[{"location": "27053", "change": 4}],
        floor=0.25,
        policies=["samp"],
        untargeted="share",
        bands={"svi": "4"},
        central_booking=True,
    )
    for before, after in (one, other), (other, one), (one, scenario()), (scenario(), other):
        found = differences(before, after)
        assert taken_back(after, before, [each.path for each in found]) == before
        assert all(each.words.endswith(".") and "{" not in each.words and "None" not in each.words for each in found)


def test_a_long_history_keeps_the_work_that_another_scenario_replaced(workspace, monkeypatch):
    monkeypatch.setattr(workspaces, "MOST_STEPS", 10)
    take_file(workspace, "supply", supply(7))
    workspace.start(scenario())
    for seed in range(1, 30):
        workspace.change(scenario(seed=seed))
    assert len(workspace.steps_in_force()) == len(workspace.tab.steps) == 10
    workspace.go_to(workspace.tab.steps[0])
    assert workspace.scenario.files["supply"] == supply(7)


def test_work_goes_on_while_the_library_fails_and_is_stored_afterwards(workspace, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(sqlite3, "connect", lambda *_, **__: (_ for _ in ()).throw(sqlite3.OperationalError("full")))
        take_file(workspace, "supply", supply(7))
    assert [problem.code for problem in workspace.refusals[""]] == ["library_unusable"]
    workspace.change(lambda old: old.changed(seed=1))
    refreshed = Workspace(workspace.library, "laptop")
    refreshed.undo()
    assert figures(refreshed.scenario) == USUAL | {"supply": supply(7).data}
