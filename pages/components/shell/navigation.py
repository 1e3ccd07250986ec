"""The pages and their addresses, and what every page does first."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from epora_core.machine import out_of_room
from epora_core.paths import ROOT
from epora_core.problems import InputError
from pages.components.shell.identity import account_bar, signed_in_owner
from pages.components.shell.jobs import job_round
from pages.components.shell.serve import compile_ahead, keep_offline
from pages.components.shell.text import plain, run_script, show_problems
from pages.components.shell.workspace import Workspace, name_the_tab, open_workspace, standing_notes, undo_buttons

# The analyst's jobs in order, each with its pages. A page's address is its file's name.
SECTIONS = {
    "Data": {"start": "Start", "data": "Your data", "paper": "The paper"},
    "Overview": {"overview": "Overview", "policies": "Groups and policies", "map": "Map", "plan": "What limits equity"},
    "What has happened": {"record": "What has happened"},
    "What to do": {"ship": "Where to ship", "sheets": "Whom to serve"},
    "Round by round": {"programme": "Round by round"},
    "Try alternatives": {"what_if": "Try alternatives", "sweeps": "Try a range"},
    "Hand over": {"export": "Export", "scenarios": "Saved scenarios"},
}
PAGES = {name: title for pages in SECTIONS.values() for name, title in pages.items()}
# What these pages show doesn't come from the tab's scenario, so its name isn't put above them.
_APART = ("start", "paper", "programme", "scenarios")
_HERE = ROOT / "pages" / "components" / "shell"


def navigation() -> Any:
    keep_offline()
    compile_ahead()
    st.set_page_config(page_icon=_HERE / "icon.svg", layout="wide")
    pages = {
        name: st.Page(ROOT / "pages" / f"{name}.py", title=title, url_path=name, default=name == "start")
        for name, title in PAGES.items()
    }
    chosen = st.navigation(list(pages.values()), position="hidden")
    st.session_state["routed"] = next(name for name, each in pages.items() if each.url_path == chosen.url_path)
    return chosen


def _link(name: str, label: str, key: str, is_current: bool) -> None:
    with st.container(key=f"{key}{'-current' * is_current}", width="content"):
        st.page_link(f"pages/{name}.py", label=label)


def _top(workspace: Workspace, title: str, here: str) -> None:
    with st.container(key="navigation", gap=None):
        with st.container(horizontal=True, key="sections", gap=None, vertical_alignment="center"):
            _link("start", "Epora", "brand", False)
            for at, (section, pages) in enumerate(SECTIONS.items()):
                _link("data" if "data" in pages else next(iter(pages)), section, f"section-{at}", here in pages)
        with st.container(horizontal=True, key="tools", gap=None, vertical_alignment="center"):
            pages = next(pages for pages in SECTIONS.values() if here in pages)
            with st.container(horizontal=True, key="pages", gap=None):
                for name, label in pages.items() if len(pages) > 1 else ():
                    _link(name, label, f"page-{name}", name == here)
            if here not in ("paper", "programme"):
                undo_buttons(workspace)
            account_bar()
    with st.container(horizontal=True, key="heading", gap=None, vertical_alignment="center"):
        st.title(title, anchor=False, width="content")
        if workspace.scenario and here not in _APART:
            st.markdown(plain(workspace.scenario.title), width="content")
    if here not in ("paper", "programme"):
        standing_notes(workspace, with_what_if=here not in ("start", "what_if"))
    show_problems(workspace.refusals.pop("", ()))


@contextmanager
def page(title: str) -> Iterator[Workspace]:
    if "routed" not in st.session_state:
        # On a server that has just started, Streamlit runs a linked page by itself, without app.py.
        navigation()
        st.rerun()
    st.html(_HERE / "style.css")
    run_script((_HERE / "access.js").read_text("utf-8"))
    workspace, here = open_workspace(signed_in_owner()), st.session_state["routed"]
    if st.session_state.get("last page", here) != here:
        workspace.refusals = {"": workspace.refusals.get("", ())}
    st.session_state["last page"] = here
    name_the_tab(workspace)
    with st.container(key="top", gap=None):
        _top(workspace, title, here)
    try:
        with job_round():
            yield workspace
    except InputError as error:
        show_problems(error.problems)
    except Exception as error:
        if problem := out_of_room(error):
            show_problems([problem])
            return
        logging.getLogger("epora").exception("The %s page failed", title)
        st.error("Something went wrong in Epora. Your data is safe, and the server's log has the details.")
