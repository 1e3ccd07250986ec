"""A user's work in progress. It lives in the session, and in the library so that it survives a restart."""

from collections.abc import Callable
from dataclasses import dataclass, field

import streamlit as st

from epora_core.problems import InputError, Problem
from epora_core.scenario import Scenario
from epora_core.storage.library import Library, default_path
from pages.components.identity import Owner
from pages.components.text import show_problems

_KEPT = "scenario", "pending", "simulated", "baseline"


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
    notices: list[Problem] = field(default_factory=list)
    keeps_drafts: bool = True

    def update(self, **changes: Scenario | None) -> None:
        for name, scenario in changes.items():
            setattr(self, name, scenario)
        if self.keeps_drafts:
            drafts = {name: scenario for name in _KEPT if (scenario := getattr(self, name))}
            self.attempt(lambda: self.library.keep_drafts(self.owner.workspace, drafts))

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
            for name, scenario in workspace.library.drafts(owner.workspace).items():
                setattr(workspace, name, scenario)
        except InputError as error:
            # Writing over drafts that couldn't be read would lose them for good.
            workspace.keeps_drafts = False
            workspace.notices += [*error.problems, Problem("Work in progress won't be kept.", "Export it.")]
    return workspace
