"""A user's work in progress. It lives in the session, and in the library so that it survives a restart."""

import json
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from epora_core.problems import InputError, Problem
from epora_core.scenario import Scenario
from epora_core.storage.library import Library, default_path
from pages.components.shell.identity import Owner
from pages.components.shell.text import run_script, show_problems

_KEPT = "scenario", "pending", "simulated", "baseline", "swept"
# The address names the tab's work, so that a refresh finds it. Replacing the address leaves Back working.
_NAME_THE_TAB = """const address = new URL(location);
address.searchParams.set("tab", %s);
history.replaceState(history.state, "", address);"""


@dataclass
class Workspace:
    owner: Owner
    library: Library
    # The data in use. Files being uploaded wait in `pending` until they all read cleanly.
    scenario: Scenario | None = None
    pending: Scenario | None = None
    # What the results on show were simulated from, and what has been asked for since.
    simulated: Scenario | None = None
    requested: Scenario | None = None
    # What the what-if edits are compared with.
    baseline: Scenario | None = None
    swept: Scenario | None = None
    # What was typed on a page and is no part of a scenario, as JSON values.
    entries: dict[str, Any] = field(default_factory=dict)
    notices: list[Problem] = field(default_factory=list)
    # A session writes only to a workspace of its own, so no tab overwrites another's, even a copy of it.
    tab: str = field(default_factory=lambda: secrets.token_hex(4))
    # The tab whose stored work this is: the one it was read from, until it is changed here.
    stored_as: str = ""

    def update(self, **changes: Scenario | None) -> None:
        for name, scenario in changes.items():
            setattr(self, name, scenario)
        self.attempt(self._store)

    def remember(self, name: str, value: Any) -> None:
        """Keep a page's entry through a refresh. It comes back in `entries`."""
        if self.entries.get(name) != (value := json.loads(json.dumps(value))):
            self.entries[name] = value
            self.update()

    def restore(self, stored: str) -> None:
        drafts, self.entries = self.library.drafts(stored), self.library.entries(stored)
        for name in _KEPT:
            setattr(self, name, drafts.get(name))
        self.requested, self.tab, self.stored_as = None, secrets.token_hex(4), stored.partition(" ")[2]

    def _store(self) -> None:
        drafts = {name: scenario for name in _KEPT if (scenario := getattr(self, name))}
        self.library.keep_drafts(f"{self.owner.workspace} {self.tab}", drafts, self.entries)
        self.stored_as = self.tab

    def start(self, scenario: Scenario) -> None:
        """Open a whole scenario in place of the present one, and simulate it."""
        self.update(scenario=scenario, requested=scenario, pending=None, baseline=None)

    def request_run(self) -> None:
        self.requested = self.scenario

    def edit(self, edited: Scenario) -> None:
        self.update(baseline=self.baseline or self.scenario, scenario=edited)

    def attempt(self, action: Callable[[], object]) -> None:
        """For widgets' callbacks: a refused change is reported at the top of the page."""
        try:
            action()
        except InputError as error:
            self.notices += error.problems

    def show_notices(self) -> None:
        show_problems(dict.fromkeys(self.notices))
        self.notices = []

    @property
    def is_out_of_date(self) -> bool:
        if not (self.scenario and self.simulated):
            return False
        return self.scenario.fingerprint() != self.simulated.fingerprint()


def open_workspace(owner: Owner) -> Workspace:
    workspace: Workspace | None = st.session_state.get("workspace")
    if workspace is None or workspace.owner != owner:
        workspace = st.session_state["workspace"] = Workspace(owner, Library(default_path(), owner.name))
        try:
            stored = workspace.library.workspaces(owner.workspace)
            named = f"{owner.workspace} {st.query_params.get('tab')}"
            if stored:
                workspace.restore(named if named in stored else next(iter(stored)))
        except InputError as error:
            workspace.notices += error.problems
    return workspace


def name_the_tab(workspace: Workspace) -> None:
    # Streamlit rewrites the address on a change of page, so this runs each time.
    script = _NAME_THE_TAB % json.dumps(workspace.stored_as) if workspace.stored_as else ""
    run_script(script)
