"""One browser tab's work: the current scenario, the pinned baseline, and a history of named changes.

A change is stored in the library as it is made. Undoing removes nothing, and only moves to an earlier step. Every
visit works on its own copy of the history, so no tab can overwrite another's.
"""

import json
import secrets
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from epora_core.phrases import UNTITLED
from epora_core.problems import InputError, Problem, bad_input
from epora_core.scenario import Scenario
from epora_core.scenario.differences import Difference, Path, differences, taken_back, what_if
from epora_core.storage.library import Library, State, Step, Tab

MOST_STEPS = 200
Edit = Callable[[Scenario], Scenario]


class Workspace:
    def __init__(self, library: Library, browser: str, named: str | None = None) -> None:
        """A copy of the named tab, or else of the work that this browser used last."""
        self.library, self.tab = library, Tab(secrets.token_hex(6), browser)
        # Why the last attempt was refused, by the field that it came from. Those under "" belong to the whole page.
        self.refusals: dict[str, tuple[Problem, ...]] = {}
        self._states: dict[str, State] = {}
        self._show(State())
        self.attempt(lambda: self._copy(named))

    @property
    def current(self) -> Scenario:
        """The scenario, or an empty one to start from."""
        return self.scenario or Scenario(title=UNTITLED)

    @property
    def baseline(self) -> Scenario | None:
        return self.state.baseline

    @property
    def memo(self) -> Mapping[str, Any]:
        return self.state.memo

    @property
    def entries(self) -> dict[str, Any]:
        return self.tab.entries

    @property
    def notes(self) -> list[str]:
        """The settings that Epora changed by itself, and that are still as it left them."""
        return list(self.memo.get("notes", {}).values())

    @property
    def last_step(self) -> Step | None:
        return self._step(self.tab.head)

    @property
    def next_step(self) -> Step | None:
        """The one that was last undone from here."""
        return next((step for step in reversed(self.tab.steps) if step.parent == self.tab.head), None)

    def baseline_to_compare(self) -> Scenario | None:
        """The current scenario without its what-if, and so with the same policies, runs and seed."""
        paths = [each.path for each in self.tried]
        return taken_back(self.state.scenario, self.baseline, paths) if paths else None

    def steps_in_force(self) -> list[Step]:
        """Those that led to the current scenario, newest first."""
        by_id, steps, head = {step.id: step for step in self.tab.steps}, [], self.tab.head
        while head in by_id:
            steps.append(by_id[head])
            head = by_id[head].parent
        return steps

    def attempt(self, action: Callable[[], object], field: str = "") -> bool:
        """Whether it was carried out. If it was refused, the reasons are kept for the page to show."""
        if field:
            self.refusals.pop(field, None)
        try:
            action()
        except InputError as error:
            self.refusals[field] = error.problems
            return False
        return True

    def remember(self, name: str, value: Any) -> None:
        """Keep a page's own choice through a refresh. It comes back in `entries`, and undoing leaves it alone."""
        if self.entries.get(name) != (value := _as_json(value)):
            self.entries[name] = value
            self._store()

    def change(
        self,
        edit: Edit | Scenario,
        name: str = "",
        what_if: bool = False,
        *,
        field: str = "",
        memo: Mapping[str, Any] | None = None,
        asked: Callable[[Path], bool] | None = None,
    ) -> bool:
        """Apply an edit as one step, and say whether it was accepted.

        `what_if` first pins the current scenario as the baseline, unless one is pinned. `asked` tells which of the
        differences the user asked for; the others become notes. A key of the memo that ends in a table's name lapses
        when that table's contents change, unless `memo` gives it again.
        """

        def apply() -> None:
            old = self.state.scenario or Scenario(title=UNTITLED)
            new = (edit if isinstance(edit, Scenario) else edit(old)).but(what_if=())
            found = differences(old, new)
            unasked = [each for each in found if asked and not asked(each.path)]
            baseline = self.baseline or (self.state.scenario if what_if else None)
            kept = _still_true(self._noted(found, unasked), old, new)
            state = State(new, baseline, kept | _as_json(memo or {}))
            if baseline and not _tried(state) and (self.tried or not self.baseline):
                # Nothing is being tried any more.
                state = replace(state, baseline=None)
            if found or state.memo != self.memo:
                self._advance(name or _name([each for each in found if each not in unasked]), state)

        return self.attempt(apply, field)

    def adjust(self, edit: Edit, why: str, memo: Mapping[str, Any]) -> None:
        """A change of Epora's own. It joins the step that called for it, and leaves a note."""
        assert self.state.scenario
        found = differences(self.state.scenario, new := edit(self.state.scenario))
        noted = self._noted(found, [Difference(path, f"{words} {why}") for path, words in found])
        self._amend(State(new, self.baseline, noted | _as_json(memo)))

    def dismiss_notes(self) -> None:
        self._amend(replace(self.state, memo={key: value for key, value in self.memo.items() if key != "notes"}))

    def start(self, scenario: Scenario, name: str = "", memo: Mapping[str, Any] | None = None) -> None:
        """Put a whole scenario in place of the current one. Its settings are taken to be as its author meant."""
        memo = {"opened": scenario.fingerprint("reading")} | _as_json(memo or {})
        self._advance(name or f"Open “{scenario.title}”", State(scenario.but(what_if=()), None, memo), opens=True)

    def pin(self) -> None:
        self._advance("Pin the baseline", replace(self.state, baseline=self.state.scenario))

    def keep_what_if(self) -> None:
        self._advance("Keep the what-if", replace(self.state, baseline=None))

    def back_to_baseline(self, only: Difference | None = None) -> None:
        """Take back the what-if, or one part of it. The title and the choice of runs stay."""
        if baseline := self.baseline:
            paths = [each.path for each in ([only] if only else self.tried)]
            self.change(lambda old: taken_back(old, baseline, paths), "" if only else "Back to the baseline")

    def undo(self, step: Step | None = None) -> None:
        """Undo the last step, or an earlier one while keeping those that came after it."""
        if (step := step or self.last_step) and step == self.last_step:
            self.go_to(self._step(step.parent))
        elif step:
            self.attempt(lambda: self._take_back(step))

    def redo(self) -> None:
        if step := self.next_step:
            self.go_to(step)

    def go_to(self, step: Step | None) -> None:
        """Back, or forward, to how things stood just after a step. None is before them all."""

        def move() -> None:
            self._show(self._state_after(step))
            self.tab.head = step.id if step else None
            self._store()

        self.attempt(move)

    def other_work(self) -> list[Tab]:
        """The other tabs, open or closed, that hold a step which neither this one nor a later one has."""
        seen, found = {step.id for step in self.tab.steps}, []
        for tab in self.library.tabs():
            if own := {step.id for step in tab.steps} - seen:
                found.append(tab)
                seen |= own
        return found

    def continue_from(self, tab: Tab) -> None:
        """Bring another tab's work here, with its history."""

        def bring() -> None:
            last = next((step for step in tab.steps if step.id == tab.head), tab.steps[-1])
            state, own = self._state_after(last), {step.id for step in self.tab.steps}
            self.tab.steps += [step for step in tab.steps if step.id not in own]
            self._advance(f"Continue “{tab.title or UNTITLED}”", state, opens=True)

        self.attempt(bring)

    def forget(self) -> None:
        """Delete every tab's history for good, leaving this tab's current scenario."""
        self.tab.steps = [step._replace(parent=None, opens=True) for step in self.steps_in_force()[:1]]
        self._states = {step.state: self.state for step in self.tab.steps}
        self._store(alone=True)

    def _copy(self, named: str | None) -> None:
        tabs = self.library.tabs()
        # Release 1.1 put the browser's name before the tab's.
        found = [tab for tab in tabs if named == tab.id.rpartition(" ")[2]]
        found += [tab for tab in tabs if tab.browser == self.tab.browser and (tab.steps or tab.entries)]
        if found:
            self.tab = replace(found[0], id=self.tab.id, browser=self.tab.browser)
            self._show(self._state_after(self.last_step))
        self._store()

    def _take_back(self, step: Step) -> None:
        before, after = self._state_after(self._step(step.parent)), self._state_after(step)
        earlier = before.scenario or Scenario(title=UNTITLED)
        paths = [each.path for each in differences(earlier, after.scenario or earlier)]
        since = [each.path for each in differences(after.scenario or earlier, self.current)]
        if not paths or any(one[: len(other)] == other[: len(one)] for one in paths for other in since):
            message = f"“{step.name}” can't be undone by itself, because later changes build on it."
            raise bad_input("built_upon", message, "Open History, and go to the step before it.")
        self.change(lambda old: taken_back(old, earlier, paths), f"Undo “{step.name}”")

    def _noted(self, found: list[Difference], unasked: list[Difference]) -> dict[str, Any]:
        """The memo, with a note of each unasked difference in place of older notes on whatever has changed."""
        changed = {" ".join(each.path) for each in found}
        notes = {path: note for path, note in self.memo.get("notes", {}).items() if path not in changed}
        notes |= {" ".join(each.path): each.words for each in unasked}
        return {key: value for key, value in {**self.memo, "notes": notes}.items() if key != "notes" or value}

    def _advance(self, name: str, state: State, opens: bool = False) -> None:
        step = Step(secrets.token_hex(6), self.tab.head, name, datetime.now(UTC).isoformat(), state.id, opens)
        self._states[state.id], self.tab.head = state, step.id
        self.tab.steps.append(step)
        while len(self.tab.steps) > MOST_STEPS:
            self._drop_a_step()
        self.refusals = {}
        self._show(state)
        self._store()

    def _amend(self, state: State) -> None:
        self._states[state.id] = state
        self.tab.steps = [
            step._replace(state=state.id) if step.id == self.tab.head else step for step in self.tab.steps
        ]
        self._show(state)
        self._store()

    def _drop_a_step(self) -> None:
        """The oldest goes, but the last state of a scenario that another replaced is kept for as long as can be."""
        steps = self.tab.steps
        last_states = {step.parent for step in steps if step.opens}
        dropped = next((step for step in steps[: MOST_STEPS // 2] if step.id not in last_states), steps[0])
        self.tab.steps = [
            step._replace(parent=dropped.parent, opens=step.opens or dropped.opens)
            if step.parent == dropped.id
            else step
            for step in steps
            if step is not dropped
        ]
        self._states = {step.state: self._states[step.state] for step in self.tab.steps if step.state in self._states}

    def _step(self, name: str | None) -> Step | None:
        return next((step for step in self.tab.steps if step.id == name), None)

    def _state_after(self, step: Step | None) -> State:
        if step and step.state not in self._states:
            self._states[step.state] = self.library.state(step.state)
        return self._states[step.state] if step else State()

    def _show(self, state: State) -> None:
        self.state, self.tried = state, _tried(state)
        # The scenario carries its what-if in words, so that every page and report made from it can say so.
        self.scenario = state.scenario and state.scenario.but(what_if=tuple(each.words for each in self.tried))
        self.tab.title = state.scenario.title if state.scenario else ""

    def _store(self, alone: bool = False) -> None:
        """If the library fails, the work goes on in memory, and is stored with the next change."""
        self.attempt(lambda: self.library.keep_tab(self.tab, self._states, alone))


def _tried(state: State) -> list[Difference]:
    return what_if(state.baseline, state.scenario) if state.baseline and state.scenario else []


def _still_true(memo: dict[str, Any], old: Scenario, new: Scenario) -> dict[str, Any]:
    replaced = [role for role, was in old.files.items() if role not in new.files or new.files[role].data != was.data]
    return {key: value for key, value in memo.items() if key.rpartition(" ")[2] not in replaced}


def _name(found: list[Difference]) -> str:
    more = f" (and {len(found) - 1:,} more)" if len(found) > 1 else ""
    return found[0].words.removesuffix(".") + more if found else "An answer"


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))
