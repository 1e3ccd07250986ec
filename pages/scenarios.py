from datetime import datetime

import streamlit as st

from epora_core import pipeline
from epora_core.problems import InputError
from epora_core.scenario import Scenario
from epora_core.storage.archive import unpack
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, show_problems
from pages.components.shell.workspace import Workspace


def save_form(workspace: Workspace, scenario: Scenario) -> None:
    with st.form("save"), st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Save the scenario in use as", scenario.title, max_chars=120)
        replace = st.checkbox("Replace one of the same name")
        submitted = st.form_submit_button("Save", type="primary")
    if submitted:
        try:
            workspace.library.save(name, scenario, replace)
        except InputError as error:
            show_problems(error.problems)
        else:
            workspace.update(scenario=scenario.but(title=name.strip()))
            st.success(plain(f"Saved “{name.strip()}”."))


def saved_row(workspace: Workspace, name: str, saved_at: datetime) -> None:
    library = workspace.library
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(f"**{plain(name)}**  \n:small[Saved {saved_at.astimezone():%Y-%m-%d %H:%M}]", width="stretch")
        if st.button("Open", key=f"open {name}"):
            _open(workspace, library.open(name))
        if st.button("Copy or rename", key=f"name {name}"):
            _ask_for_name(workspace, name)
        if st.button("Delete", key=f"delete {name}"):
            _confirm_delete(workspace, name)


def other_tabs(workspace: Workspace) -> None:
    """Unsaved work of other tabs, open or closed."""
    library, titles = workspace.library, workspace.library.draft_titles()
    stored = library.workspaces(workspace.owner.workspace)
    others = {
        name: when for name, when in stored.items() if name in titles and name.partition(" ")[2] != workspace.stored_as
    }
    if others:
        with st.expander(f"Earlier work in progress, and other tabs' ({len(others)})"):
            for name, when in others.items():
                with st.container(horizontal=True, vertical_alignment="center"):
                    st.markdown(f"{plain(titles[name])}  \n:small[{when.astimezone():%Y-%m-%d %H:%M}]", width="stretch")
                    if st.button("Continue here", key=f"continue {name}"):
                        workspace.restore(name)
                        st.switch_page("pages/overview.py")


def open_file(workspace: Workspace) -> None:
    if file := st.file_uploader("A .epora file from the Export page"):
        try:
            scenario = unpack(file.getvalue(), file.name)
            _open(workspace, scenario)
        except InputError as error:
            show_problems(error.problems)


def _open(workspace: Workspace, scenario: Scenario) -> None:
    dataset, _ = pipeline.check(scenario)
    workspace.start(scenario)
    st.switch_page("pages/overview.py" if dataset.can_plan else "pages/record.py")


@st.dialog("Copy or rename")
def _ask_for_name(workspace: Workspace, name: str) -> None:
    with st.form("name", border=False):
        new_name = st.text_input("New name", f"{name} (copy)"[:120], max_chars=120)
        with st.container(horizontal=True):
            copy, rename = st.form_submit_button("Save a copy"), st.form_submit_button("Rename")
    if copy or rename:
        action = workspace.library.copy if copy else workspace.library.rename
        workspace.attempt(lambda: action(name, new_name))
        st.rerun()


@st.dialog("Delete this scenario?")
def _confirm_delete(workspace: Workspace, name: str) -> None:
    st.write(plain(f"“{name}” will be deleted for good."))
    with st.container(horizontal=True):
        if st.button("Delete for good", type="primary"):
            workspace.attempt(lambda: workspace.library.delete(name))
            st.rerun()
        if st.button("Keep it"):
            st.rerun()


with page("Saved scenarios") as workspace:
    st.write("A scenario is your files and every setting. Opened months later, it gives the same numbers.")
    with st.container():
        if workspace.scenario:
            save_form(workspace, workspace.scenario)
    saved = workspace.library.names()
    st.subheader("Saved", anchor=False)
    with st.container():
        if not saved:
            st.info("Nothing is saved yet. Load data or an example, then save it here under a name.")
        for name, saved_at in saved.items():
            saved_row(workspace, name, saved_at)
        if len(saved) > 1:
            st.page_link(
                "pages/what_if.py", label="Compare them under Try alternatives", icon=":material/compare_arrows:"
            )
    st.subheader("Open a scenario file", anchor=False)
    open_file(workspace)
    other_tabs(workspace)
