import streamlit as st

from epora_core import pipeline
from epora_core.drafts.drafting import UNTITLED
from epora_core.drafts.editing import with_suited_runs
from epora_core.intake import missing_roles, read_outline
from epora_core.model.dataset import Dataset, missing_table
from epora_core.phrases import joined
from epora_core.problems import InputError
from epora_core.scenario import Scenario
from epora_core.schema import TABLES
from pages.components.inputs.grouping import census_choices, place_groups, show_targets, watching
from pages.components.inputs.questions import ask, reading_options, show_reconciliation
from pages.components.inputs.reading import reading_card
from pages.components.inputs.uploads import table_card
from pages.components.settings.controls import Controls, plan_controls, untargeted_choice
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, show_warnings
from pages.components.shell.workspace import Workspace


def follow_the_places(workspace: Workspace, reach: str) -> None:
    """Until the user chooses a reach, the tables that are waiting take one that works for their places."""
    waiting, in_use, offered = workspace.pending, workspace.scenario, workspace.entries.get("reach offered")
    if not waiting and in_use and offered and in_use.settings.reach != offered:
        workspace.remember("reach offered", None)
    if not waiting or reach == offered or "demand" not in waiting.files:
        return
    if in_use and in_use.files.get("demand") == waiting.files["demand"] and not offered:
        return
    if waiting.settings.reach in (offered, "adjacent"):
        workspace.update(pending=waiting.changed(reach=reach))
    workspace.remember("reach offered", reach)


def use(workspace: Workspace, scenario: Scenario, dataset: Dataset) -> None:
    scenario = with_suited_runs(scenario, workspace.scenario)
    workspace.start(scenario)
    st.switch_page(f"pages/{'ship' if scenario.shipping else 'overview' if dataset.can_plan else 'record'}.py")


def afresh(workspace: Workspace) -> None:
    workspace.entries.pop("reach offered", None)
    workspace.update(pending=Scenario(title=UNTITLED))


with page("Your data") as workspace:
    st.write(
        "Start with whatever you have. Upload files as they were published (CSV, Excel or OpenDocument), and type, "
        "paste or estimate the rest. Nothing leaves this server."
    )
    cards = st.container()
    scenario = workspace.pending or workspace.scenario or Scenario(title=UNTITLED)
    outline = computed("outline", scenario.fingerprint("reading"), lambda _: read_outline(scenario))
    follow_the_places(workspace, outline.reach)
    scenario = workspace.pending or scenario
    controls = Controls(workspace, "pending", scenario)
    with cards:
        roles = sorted(TABLES, key=lambda role: not TABLES[role].needed)
        for role, column in zip(roles[:3], st.columns(3), strict=True):
            with column:
                table_card(controls, role, outline)
        with st.expander("More tables: people already served, about the places, traffic, edges, boundaries, a log"):
            for row in (roles[at : at + 3] for at in range(3, len(roles), 3)):
                for role, column in zip(row, st.columns(3), strict=False):
                    with column:
                        table_card(controls, role, outline)

    dataset, warnings = None, tuple[str, ...]()
    with st.container():
        try:
            key = scenario.fingerprint("reading", "settings")
            dataset, warnings = computed("check", key, lambda _: pipeline.check(scenario))
        except InputError as error:
            ask(controls, [problem for problem in error.problems if problem not in map(missing_table, TABLES)])
    with st.container():
        if missing := missing_roles(scenario):
            is_audit = "served" in scenario.files
            st.info(
                "These show who has been served so far. To plan what comes next, add " + joined(missing) + "."
                if dataset
                else f"Still needed: {joined(['targets'] if is_audit and 'targets' in missing else missing)}. "
                "If you have no file, choose Type, Paste or Estimate above."
            )
        with st.container(horizontal=True, vertical_alignment="center"):
            if workspace.pending and dataset:
                st.success("The tables read cleanly. Check the choices below, then use them.")
                if st.button("Use these files", type="primary"):
                    use(workspace, scenario, dataset)
            elif dataset:
                st.success(plain(f"These files are in use. {scenario.note}"))
            if workspace.pending and workspace.scenario:
                st.button("Discard the changes", on_click=workspace.update, kwargs={"pending": None})
            if scenario.files:
                st.button("Clear all the tables", on_click=afresh, args=(workspace,))
        if workspace.pending and workspace.scenario:
            st.caption(
                f"Until then, “{plain(workspace.scenario.title)}” stays in use. New supply, demand or targets start "
                "without its what-if edits."
            )
        if dataset and dataset.estimates:
            bullets(dataset.estimates.values())
        show_warnings(warnings, expanded=True)

    with st.container():
        if dataset or "places" in scenario.files or scenario.reading.watch:
            st.subheader("Groups and targets", anchor=False)
        if "places" in scenario.files:
            place_groups(controls, outline)
        if dataset or "places" in scenario.files or scenario.reading.watch:
            watching(controls, outline)
        if dataset:
            census_choices(controls, dataset)
            show_targets(dataset)
            untargeted_choice(controls, dataset.untargeted)

    if roles := [role for role in TABLES if role in scenario.files]:
        st.subheader("How the files are read", anchor=False)
        for role, tab in zip(roles, st.tabs([TABLES[role].title for role in roles]), strict=True):
            with tab:
                reading_card(controls, role)
        reading_options(controls)
        if "demand" in scenario.files:
            plan_controls(controls)
    if dataset:
        show_reconciliation(dataset)
