"""The tab's workspace: kept in the session, named in the address, and shown with its history above every page."""

import json
from datetime import datetime

import streamlit as st

from epora_core.drafts.workspace import Workspace as Workspace
from epora_core.storage.library import Library, Step, default_path
from pages.components.shell.identity import Owner
from pages.components.shell.text import plain, run_script, show_problems

# The address names the tab's work, so that a refresh finds it. Replacing the address leaves Back working.
_NAME_THE_TAB = """const address = new URL(location);
address.searchParams.set("tab", %s);
history.replaceState(history.state, "", address);"""
_MOST_SHOWN = 3


def open_workspace(owner: Owner) -> Workspace:
    if st.session_state.get("owner") != owner:
        library = Library(default_path(), owner.name)
        st.session_state["workspace"] = Workspace(library, owner.browser, st.query_params.get("tab"))
        st.session_state["owner"] = owner
    workspace: Workspace = st.session_state["workspace"]
    return workspace


def name_the_tab(workspace: Workspace) -> None:
    # Streamlit rewrites the address on a change of page, so this runs each time.
    run_script(_NAME_THE_TAB % json.dumps(workspace.tab.id))


def show_refusal(workspace: Workspace, field: str) -> None:
    """Why what was entered in this field was refused. It stays until something is changed."""
    show_problems(workspace.refusals.get(field, ()))


def undo_buttons(workspace: Workspace) -> None:
    if step := workspace.last_step:
        label = plain(f"Undo: {step.name[:48]}{'…' * (len(step.name) > 48)}")
        st.button(label, key="undo", on_click=workspace.undo, type="tertiary", icon=":material/undo:")
    if workspace.next_step:
        st.button("Redo", key="redo", on_click=workspace.redo, type="tertiary", icon=":material/redo:")
    if workspace.tab.steps and st.button("History", type="tertiary", icon=":material/history:"):
        _history(workspace)


def standing_notes(workspace: Workspace, with_what_if: bool) -> None:
    """What a reader must know of the scenario before any result: its what-if, and what Epora changed in it."""
    if with_what_if and (tried := [each.words for each in workspace.tried]):
        more = [f"And {len(tried) - _MOST_SHOWN:,} more."] * (len(tried) > _MOST_SHOWN)
        with st.container(horizontal=True, vertical_alignment="center", key="what-if"):
            st.markdown(f"**What-if.** {plain(' '.join(tried[:_MOST_SHOWN] + more))}", width="stretch")
            st.page_link("pages/what_if.py", label="Compare")
            st.button("Back to the baseline", on_click=workspace.back_to_baseline, type="tertiary")
    if workspace.notes:
        with st.container(horizontal=True, vertical_alignment="center", key="notes"):
            st.markdown(f"**Changed by Epora.** {plain(' '.join(workspace.notes))}", width="stretch")
            st.button("Dismiss", on_click=workspace.dismiss_notes, type="tertiary")


def local_time(when: str | datetime) -> str:
    return f"{(datetime.fromisoformat(when) if isinstance(when, str) else when).astimezone():%Y-%m-%d %H:%M}"


@st.dialog("History", width="medium")
def _history(workspace: Workspace) -> None:
    st.caption("Newest first. Going back loses nothing: the later steps stay in this list.")
    in_force = workspace.steps_in_force()
    # An earlier scenario's edits mean nothing in this one.
    separable = in_force[: next((at for at, step in enumerate(in_force) if step.opens), len(in_force))]
    for step in reversed(workspace.tab.steps):
        _history_row(workspace, step, step in in_force, step in separable or step == workspace.last_step)


def _history_row(workspace: Workspace, step: Step, is_in_force: bool, can_undo: bool) -> None:
    standing = "you are here" if step == workspace.last_step else "" if is_in_force else "undone"
    with st.container(horizontal=True, vertical_alignment="center"):
        details = ", ".join(filter(None, (local_time(step.made_at), standing)))
        st.markdown(f"{plain(step.name)}  \n:small[{details}]", width="stretch")
        if can_undo and st.button("Undo this", key=f"undo {step.id}"):
            workspace.undo(step)
            st.rerun()
        if step != workspace.last_step and st.button("Go to here", key=f"go to {step.id}"):
            workspace.go_to(step)
            st.rerun()
