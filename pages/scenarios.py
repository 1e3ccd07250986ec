from datetime import datetime

import streamlit as st

from epora_core.scenario import Scenario
from epora_core.storage.archive import unpack
from pages.components.comparing import show_comparison
from pages.components.inputs.entries import entry
from pages.components.results.current import simulate
from pages.components.shell.navigation import page
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace, local_time, show_refusal


def save_form(workspace: Workspace, scenario: Scenario) -> None:
    def save() -> None:
        name = st.session_state["save as"].strip() or scenario.title
        if workspace.attempt(lambda: workspace.library.save(name, scenario, st.session_state["replace"]), "save"):
            workspace.change(lambda old: old.but(title=name), f"Call it “{name}”")
            st.session_state.update({"saved as": name, "replace": False})

    with st.form("save"):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            # The title is only a placeholder: as a default it would empty the box each time that it changed.
            st.text_input("Save the current scenario as", key="save as", placeholder=scenario.title, max_chars=120)
            st.checkbox("Replace one of the same name", key="replace")
            st.form_submit_button("Save", type="primary", on_click=save)
        show_refusal(workspace, "save")
        if any(problem.code == "name_taken" for problem in workspace.refusals.get("save", ())):
            st.caption("Or tick “Replace one of the same name”.")
        if name := st.session_state.pop("saved as", None):
            st.success(plain(f"Saved “{name}”."))


def saved_row(workspace: Workspace, name: str, saved_at: datetime) -> None:
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        st.markdown(f"**{plain(name)}**  \n:small[Saved {local_time(saved_at)}]", width="stretch")
        if st.button("Open", key=f"open {name}"):
            workspace.start(workspace.library.open(name))
            st.switch_page("pages/overview.py")
        if st.button("Copy or rename", key=f"name {name}"):
            ask_for_name(workspace, name)
        if st.button("Delete", key=f"delete {name}"):
            confirm_delete(workspace, name)


def open_file(workspace: Workspace) -> None:
    file = st.file_uploader("Open a scenario file (.epora) from the Export page")
    if file and workspace.attempt(lambda: workspace.start(unpack(file.getvalue(), file.name)), "open"):
        st.switch_page("pages/overview.py")
    if file:
        show_refusal(workspace, "open")


def unsaved_work(workspace: Workspace) -> None:
    st.subheader("Unsaved work", anchor=False)
    st.caption("Each tab's work and its history are kept for 90 days after you last use it, even if you close it.")
    for tab in workspace.other_work():
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            last = tab.steps[-1]
            st.markdown(
                f"**{plain(tab.title or 'No scenario')}**  \n:small[{local_time(last.made_at)}: {plain(last.name)}]",
                width="stretch",
            )
            if st.button("Continue here", key=f"continue {tab.id}"):
                workspace.continue_from(tab)
                st.switch_page("pages/overview.py")
    if st.button("Delete all history", icon=":material/delete:"):
        confirm_forget(workspace)


@st.dialog("Copy or rename")
def ask_for_name(workspace: Workspace, name: str) -> None:
    with st.form("name", border=False):
        new_name = st.text_input("New name", f"{name} (copy)"[:120], max_chars=120)
        with st.container(horizontal=True):
            copy, rename = st.form_submit_button("Save a copy"), st.form_submit_button("Rename")
    if copy or rename:
        action = workspace.library.copy if copy else workspace.library.rename
        if workspace.attempt(lambda: action(name, new_name), "name"):
            st.rerun()
        show_refusal(workspace, "name")


@st.dialog("Delete this scenario?")
def confirm_delete(workspace: Workspace, name: str) -> None:
    st.write(plain(f"“{name}” will be deleted for good. Its files go too, unless a tab's history still uses them."))
    if is_confirmed():
        workspace.attempt(lambda: workspace.library.delete(name))
        st.rerun()


@st.dialog("Delete all history?")
def confirm_forget(workspace: Workspace) -> None:
    st.write("This deletes every earlier step, and other tabs' unsaved work. The current and saved scenarios stay.")
    if is_confirmed():
        workspace.forget()
        st.rerun()


def is_confirmed() -> bool:
    with st.container(horizontal=True):
        confirmed = st.button("Delete for good", type="primary")
        if st.button("Keep it"):
            st.rerun()
    return confirmed


with page("Saved scenarios") as workspace:
    st.write("A scenario is your files and every setting. Opened months later, it gives the same numbers.")
    with st.container():
        if workspace.scenario:
            save_form(workspace, workspace.scenario)
    saved = workspace.library.names()
    with st.container():
        if not saved:
            st.info("Nothing is saved yet. Load data or an example, then save it here under a name.")
        for name, saved_at in saved.items():
            saved_row(workspace, name, saved_at)
    open_file(workspace)
    comparison = st.container()
    unsaved_work(workspace)
    if len(saved) > 1:
        with comparison:
            st.subheader("Side by side", anchor=False)
            options = {"options": list(saved), "max_selections": 4}
            chosen = entry(workspace, st.multiselect, "Scenarios to compare", "compared scenarios", [], **options)
            if len(chosen) > 1:
                show_comparison(workspace, {name: simulate(workspace.library.open(name)) for name in chosen})
