from functools import partial

import pandas as pd
import streamlit as st

from epora_core import pipeline
from epora_core.drafts import census_drafts, drafting
from epora_core.drafts.editing import Edits, with_suited_runs
from epora_core.drafts.target_totals import percent_total
from epora_core.geography import STATES
from epora_core.phrases import people
from epora_core.problems import InputError, Role
from epora_core.scenario import Source
from epora_core.studies.examples import EXAMPLES, example, from_census
from pages.components.inputs.entering import turnout_entries
from pages.components.inputs.entries import entry
from pages.components.settings.controls import choice, editor
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, show_problems
from pages.components.shell.workspace import Workspace


def census_form(workspace: Workspace) -> None:
    unset = {"index": None, "placeholder": "Choose a state", "width": 320}
    if not (state := entry(workspace, st.selectbox, "State", "census state", None, **unset, **choice(STATES))):
        return
    codes = census_drafts.state_counties(state)
    with st.container(horizontal=True):
        limit = {"min_value": 1, "max_value": 10**10, "step": 1000, "width": 190}
        supply = entry(workspace, st.number_input, "Total supply (people)", "census supply", 10_000, **limit)
        turnout = turnout_entries(workspace, codes, 260)
    drafted = from_census(state, supply, {group: share / 100 for group, share in turnout.items()})
    expected = people(census_drafts.expected(codes, turnout))
    st.info(plain(f"{expected} people would come for {supply:,} places. {drafted.note} Edit any number below."))
    tabs, files = st.tabs([f"{role.capitalize()} (estimate)" for role in drafted.files]), {}
    for (role, source), tab in zip(drafted.files.items(), tabs, strict=True):
        with tab:
            files[role] = _edited(workspace, role, source)
    scenario = drafted.but(files=files)
    with st.container(horizontal=True):
        if st.button("Use these estimates", type="primary"):
            try:
                pipeline.check(scenario)
            except InputError as error:
                show_problems(error.problems)
            else:
                workspace.start(with_suited_runs(scenario))
                st.switch_page("pages/overview.py")
        if st.button("Replace some with your own files"):
            workspace.update(pending=scenario)
            st.switch_page("pages/data.py")


def _edited(workspace: Workspace, role: Role, draft: Source) -> Source:
    """Edits belong to one draft, and lapse when the entries above change its figures."""
    sha256, figures = workspace.entries.get(f"census {role} edits", ("", {}))
    figures = figures if sha256 == draft.sha256 else {}
    source = drafting.with_figures(role, draft, {int(row): figure for row, figure in figures.items()})
    header, *rows = drafting.own_rows(source) or []
    sheet = pd.DataFrame(rows, columns=header).astype({header[-1]: float})
    editor(workspace, f"census {role}", sheet, {}, partial(_keep, workspace, role, draft, figures))
    if role == "targets":
        st.caption(plain(percent_total(100 * sheet[header[-1]])))
    return source


def _keep(workspace: Workspace, role: Role, draft: Source, figures: dict[str, float], edits: Edits) -> None:
    typed = {str(row): figure or 0 for row, cells in edits.items() for figure in cells.values()}
    workspace.remember(f"census {role} edits", (draft.sha256, figures | typed))


with page("Epora") as workspace:
    st.markdown(
        "#### When there isn't enough to go round, how close can every group come to its fair share?\n"
        "Epora finds the best that your supply allows, and shows which way of serving people gets there."
    )
    with st.container(horizontal=True):
        chosen = "minnesota" if st.button("Run the Minnesota example", type="primary") else None
        if st.button("Upload your files", icon=":material/upload:"):
            st.switch_page("pages/data.py")
    st.caption(f"{EXAMPLES['minnesota']} Of your own files, any one is enough to start.")
    if workspace.scenario:
        st.info("An example replaces your work in progress. To keep that, save it under Saved scenarios first.")

    st.subheader("No files yet?", anchor=False)
    st.write("Pick a state, and Epora drafts the tables from its 2020 Census population.")
    census_form(workspace)

    st.subheader("More examples", anchor=False)
    examples = {
        "by-place": "Run the shipping example",
        "age-rural": "Run the age and rural example",
        "national": "Run the national example",
    }
    for (name, label), column in zip(examples.items(), st.columns(3, border=True), strict=True):
        column.write(EXAMPLES[name])
        chosen = name if column.button(label) else chosen
    if chosen:
        workspace.start(scenario := example(chosen))
        st.switch_page("pages/ship.py" if scenario.shipping else "pages/overview.py")
