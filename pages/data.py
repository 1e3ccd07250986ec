import streamlit as st

from epora_core.drafts.decisions import Checked
from epora_core.intake import missing_roles
from epora_core.phrases import UNTITLED, joined, without_flags
from epora_core.scenario import Scenario
from epora_core.schema import TABLES
from pages.components.inputs.grouping import census_choices, place_groups, show_targets, watching, weights
from pages.components.inputs.questions import reading_options, show_reconciliation
from pages.components.inputs.reading import reading_card
from pages.components.inputs.uploads import checked, in_usual_order, outline_of, show_questions, take_tables
from pages.components.settings.controls import Controls, plan_controls, title_control, untargeted_choice
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, show_warnings
from pages.components.shell.workspace import Workspace


def show_status(workspace: Workspace, found: Checked) -> None:
    scenario, dataset = workspace.current, found.dataset
    missing = joined(in_usual_order(missing_roles(scenario)))
    with st.container(horizontal=True, vertical_alignment="center"):
        if found.problems or found.decisions:
            st.info("There is something to settle before Epora can go on.")
        elif not scenario.files:
            st.info("Upload files as they were published, and type or estimate the rest. Nothing leaves this server.")
        elif not dataset:
            st.info(f"Still needed: {'targets' if 'served' in scenario.files and 'targets' in missing else missing}.")
        else:
            to_plan = f" To plan what comes next, add {missing}." * (not dataset.can_plan)
            if dataset.doubts:
                st.warning(plain(without_flags(" ".join(dataset.doubts))))
            elif found.warnings:
                st.info(f"The tables are read. Check the warnings below, which say what was assumed.{to_plan}")
            else:
                st.success(f"The tables read cleanly.{to_plan}")
            if st.button("See the results", type="primary"):
                st.switch_page(
                    f"pages/{'ship' if scenario.shipping else 'overview' if dataset.can_plan else 'record'}.py"
                )
        if scenario.files:
            st.button(
                "Clear all the tables",
                on_click=workspace.start,
                args=(Scenario(title=UNTITLED), "Clear all the tables"),
            )


def show_groups(controls: Controls, found: Checked) -> None:
    scenario, dataset = controls.scenario, found.dataset
    if not (dataset or "places" in scenario.files or scenario.reading.watch or scenario.settings.weights):
        return
    st.subheader("Groups and targets", anchor=False)
    outline = outline_of(scenario)
    if "places" in scenario.files:
        place_groups(controls, outline)
    watching(controls, outline)
    if dataset:
        census_choices(controls, dataset)
        show_targets(dataset)
        if not found.decisions:
            untargeted_choice(controls, dataset.untargeted)
    weights(controls, dataset)


with page("Your data") as workspace:
    with st.container():
        found = checked(workspace)
        show_status(workspace, found)
        show_warnings(found.warnings)
    controls, roles = Controls(workspace, workspace.current), in_usual_order(list(TABLES))
    files = controls.scenario.files
    show_questions(workspace, found)
    with st.container():
        if "demand" in files:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                title_control(controls, width=300)
                plan_controls(controls)
    take_tables(workspace, *(role for role in roles if TABLES[role].needed))
    optional = [role for role in roles if not TABLES[role].needed]
    titles = ", ".join(TABLES[role].title.lower() for role in optional)
    with st.expander(f"Optional tables: {titles}", any(role in files for role in optional), key="more tables"):
        take_tables(workspace, *optional)
    with st.container():
        if controls.scenario.note:
            st.caption(plain(controls.scenario.note))
        if found.dataset and found.dataset.estimates:
            bullets(found.dataset.estimates.values())
    with st.container():
        show_groups(controls, found)

    if given := [role for role in roles if role in files]:
        st.subheader("How the files are read", anchor=False)
        for role, tab in zip(given, st.tabs([TABLES[role].title for role in given]), strict=True):
            with tab:
                reading_card(controls, role)
        reading_options(controls)
    if found.dataset:
        show_reconciliation(found.dataset)
        if scarcity := controls.scenario.settings.scarcity:
            st.caption(
                f"Scarcity then scales the demand to {scarcity:g} times the supply, so results show another total."
            )
