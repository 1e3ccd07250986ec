"""The workspace's results, and what a page shows when it has none or they are out of date."""

import os

import streamlit as st

from epora_core import pipeline
from epora_core.problems import InputError
from epora_core.progress import Progress
from epora_core.reporting.findings.situation import edits_in_words
from epora_core.result import Result, Review
from epora_core.scenario import Scenario
from epora_core.studies.examples import example
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain, show_problems
from pages.components.shell.workspace import Workspace


def scheduler() -> str | None:
    return os.environ.get("EPORA_SCHEDULER")


def need_data(workspace: Workspace, purpose: str, notes: bool = True) -> Scenario:
    """The scenario in use. Without one, the page says what it is for and how to begin."""
    if workspace.scenario is None:
        st.info(f"{purpose} There is no data yet.")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button(
                "Run the Minnesota example", type="primary", on_click=lambda: workspace.start(example("minnesota"))
            )
            st.page_link("pages/data.py", label="Upload your files", icon=":material/upload:")
            st.page_link("pages/start.py", label="Start with no files", icon=":material/map:")
        st.stop()
    scenario = workspace.scenario
    st.caption(f"**{plain(scenario.title)}**. {plain(scenario.note) * notes}")
    if notes and (edits := edits_in_words(scenario)):
        st.caption(f"**With what-if edits.** {plain(' '.join(edits[:3]))}{' …' * (len(edits) > 3)}")
    if workspace.pending:
        st.caption("The files waiting on the Data page aren't in use yet.")
    return scenario


def solved(scenario: Scenario, with_remedies: bool = False) -> Result:
    def work(progress: Progress) -> Result:
        result = pipeline.solve(scenario, progress=progress)
        if with_remedies:
            progress.stage("Checking remedies")
            _ = result.remedies
        return result

    key = scenario.fingerprint("reading", "settings"), with_remedies and (scenario.goal,)
    return computed("plan", key, work).under(scenario)


def reviewed(scenario: Scenario) -> Review:
    """The plan, or with only a record and targets, the audit."""
    dataset = computed("reading", scenario.fingerprint("reading", "settings"), lambda _: pipeline.read(scenario))
    return solved(scenario) if dataset.can_plan else pipeline.audit(scenario)


def simulate(scenario: Scenario, workspace: Workspace | None = None) -> Result:
    """With a workspace, cancelling withdraws its request and leaves the earlier results on show."""
    result = computed(
        "simulation",
        scenario.fingerprint(),
        lambda progress: pipeline.run(scenario, scheduler=scheduler(), progress=progress),
        (lambda: setattr(workspace, "requested", None)) if workspace else None,
    )
    return result.under(scenario)


def last_run(workspace: Workspace) -> Result | None:
    """The latest simulation, marked if the inputs have changed since."""
    with st.container():
        if requested := workspace.requested:
            try:
                simulate(requested, workspace)
                workspace.update(simulated=requested, requested=None)
            except InputError as error:
                workspace.requested = None
                show_problems(error.problems)
        if not (workspace.scenario and workspace.simulated):
            return None
        if not workspace.is_out_of_date:
            return simulate(workspace.scenario)
        with st.container(horizontal=True, vertical_alignment="center"):
            title = plain(workspace.simulated.title)
            st.warning(
                f"These results are **out of date**: the inputs have changed since “{title}” was run.",
                icon=":material/history:",
            )
            st.button("Run again", type="primary", on_click=workspace.request_run)
        return simulate(workspace.simulated)


def offer_run(workspace: Workspace, message: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(message)
        st.button("Simulate the policies", on_click=workspace.request_run)
