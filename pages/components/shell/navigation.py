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
from pages.components.shell.text import run_script, show_problems
from pages.components.shell.workspace import Workspace, name_the_tab, open_workspace

# The analyst's jobs in order, each with its pages. A page's address is its file's name.
SECTIONS = {
    "Data": {"start": "Start", "data": "Your data", "paper": "The paper"},
    "Overview": {"overview": "Overview", "policies": "Groups and policies", "map": "Map", "plan": "What limits equity"},
    "What has happened": {"record": "What has happened"},
    "What to do": {"ship": "Where to ship", "sheets": "Whom to serve"},
    "Try alternatives": {"what_if": "Try alternatives"},
    "Hand over": {"export": "Export", "scenarios": "Saved scenarios"},
}
# Addresses that open one part of another page.
_PARTS = {"sweeps": "what_if"}
PAGES = {name: title for pages in SECTIONS.values() for name, title in pages.items()}
PAGES |= {name: PAGES[whole] for name, whole in _PARTS.items()}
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


def _links(workspace: Workspace) -> None:
    here = _PARTS.get(name := st.session_state["routed"], name)
    with st.container(key="navigation", gap=None):
        with st.container(horizontal=True, key="sections", gap=None):
            for at, (section, pages) in enumerate(SECTIONS.items()):
                first = "data" if "data" in pages and workspace.scenario else next(iter(pages))
                with st.container(key=f"section-{at}{'-current' * (here in pages)}", width="content"):
                    st.page_link(f"pages/{first}.py", label=section)
        pages = next(pages for pages in SECTIONS.values() if here in pages)
        with st.container(horizontal=True, key="pages", gap=None):
            for name, title in pages.items() if len(pages) > 1 else ():
                with st.container(key=f"page-{name}{'-current' * (name == here)}", width="content"):
                    st.page_link(f"pages/{name}.py", label=title)


@contextmanager
def page(title: str) -> Iterator[Workspace]:
    if "routed" not in st.session_state:
        # On a server that has just started, Streamlit runs a linked page by itself, without app.py.
        navigation()
        st.rerun()
    st.html(_HERE / "style.css")
    run_script((_HERE / "access.js").read_text("utf-8"))
    workspace = open_workspace(signed_in_owner())
    name_the_tab(workspace)
    _links(workspace)
    account_bar()
    st.title(title, anchor=False)
    notices = st.container()
    with notices:
        workspace.show_notices()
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
    name_the_tab(workspace)
