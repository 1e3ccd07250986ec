"""The results of the workspace's scenario, and what a page asks for when it has none."""

import os
from collections.abc import Sequence

import streamlit as st

from epora_core import pipeline
from epora_core.drafts.drafting import table_status
from epora_core.phrases import joined
from epora_core.progress import Progress
from epora_core.result import Result, Review
from epora_core.scenario import Scenario
from epora_core.schema import TABLES, Role
from epora_core.studies.examples import example
from pages.components.inputs.uploads import checked, in_usual_order, is_typing, show_questions, take_tables
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace

FOR_A_PLAN = tuple(role for role, table in TABLES.items() if table.needed)


def scheduler() -> str | None:
    return os.environ.get("EPORA_SCHEDULER")


def need_data(workspace: Workspace, purpose: str, notes: bool = True, tables: Sequence[Role] = FOR_A_PLAN) -> Scenario:
    """The current scenario, once it has these tables and reads cleanly. Until then the page takes them, and stops.

    With no `tables`, those of either a plan or an audit will do. `notes` says where an example's figures come from.
    """
    scenario = workspace.current
    if not tables:
        tables = ("served", "targets") if "served" in scenario.files else FOR_A_PLAN
    with st.container(key="needs"):
        found, missing = checked(workspace), [role for role in tables if not table_status(scenario, role)]
        is_ready, state = not (missing or found.problems or found.decisions), st.session_state
        # The first figure typed can make a table whole, and its card mustn't then vanish under the user's hands.
        page, offered = state.pop("offered", ("", []))
        offered = offered if page == state["routed"] and is_typing() else []
        if is_ready and not offered:
            if notes and scenario.note:
                st.caption(plain(scenario.note))
            return scenario
        named = {problem.file for problem in found.problems}
        at_fault = [role for role, source in scenario.files.items() if source.name in named]
        shown = in_usual_order(list({*offered, *(tables if missing else ()), *at_fault}))
        state["offered"] = state["routed"], shown
        names = joined([f"“{TABLES[role].title}”" for role in in_usual_order(missing)])
        waiting = "Finish typing, then go on." if is_ready else "First, there is something to settle."
        st.info(f"{purpose} {f'It needs {names}.' if missing else waiting}")
        with st.container(horizontal=True, vertical_alignment="center"):
            if is_ready:
                st.button("See the results", type="primary", on_click=state.pop, args=("offered", None))
            if workspace.scenario:
                st.page_link("pages/data.py", label="All tables, and how they are read", icon=":material/table:")
            else:
                st.button("Run the Minnesota example", on_click=lambda: workspace.start(example("minnesota")))
                st.page_link("pages/start.py", label="Start from a state's population", icon=":material/map:")
        show_questions(workspace, found)
        if shown:
            take_tables(workspace, *shown)
    st.stop()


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


def simulate(scenario: Scenario, may_cancel: bool = False) -> Result:
    key = scenario.fingerprint()
    result = computed(
        "simulation",
        key,
        lambda progress: pipeline.run(scenario, scheduler=scheduler(), progress=progress),
        (lambda: st.session_state.update({"cancelled run": key})) if may_cancel else None,
    )
    return result.under(scenario)


def last_run(workspace: Workspace) -> Result | None:
    """The current scenario, simulated. None if that was cancelled, or if there is nothing to plan."""
    with st.container():
        if not (workspace.scenario and (dataset := checked(workspace).dataset) and dataset.can_plan):
            return None
        if st.session_state.get("cancelled run") != workspace.scenario.fingerprint():
            return simulate(workspace.scenario, may_cancel=True)
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info("The simulation was cancelled, so only the plan is shown.")
            st.button("Start again", on_click=st.session_state.pop, args=("cancelled run", None))
        return None
