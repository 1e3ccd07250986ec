"""The pages and their addresses, and what every page does first."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from epora_core.paths import ROOT
from epora_core.problems import InputError
from pages.components.identity import account_bar, signed_in_owner
from pages.components.serve import keep_offline
from pages.components.text import show_problems
from pages.components.workspace import Workspace, open_workspace

# Each page's address is its file's name.
PAGES = {
    "start": "Start",
    "data": "Data",
    "plan": "Plan",
    "policies": "Policies",
    "map": "Map",
    "what_if": "What if",
    "sweeps": "Sweeps",
    "export": "Export",
    "scenarios": "Scenarios",
    "paper": "Paper",
}
_STYLE = """<style>
[data-testid="stMainBlockContainer"] { max-width: 76rem; padding: 4.2rem 2rem 4rem; }
[data-testid="stMetricLabel"] p { white-space: normal; }
.st-key-pair [data-testid="stColumn"] { min-width: min(30rem, 100%); }
[data-testid="stHorizontalBlock"] > div:has(> [data-testid="stSelectbox"]) { min-width: 13rem; }
[data-testid="stDeckGlJsonChart"] div:has(.deck-tooltip) { overflow: visible !important; }
h1 { font-size: 2.1rem !important; } h3 { font-size: 1.35rem !important; }
</style>"""


def navigation() -> Any:
    keep_offline()
    st.set_page_config(page_icon=ROOT / "pages" / "components" / "icon.svg", layout="wide")
    st.session_state["routed"] = True
    pages = [
        st.Page(ROOT / "pages" / f"{name}.py", title=title, url_path=name, default=name == "start")
        for name, title in PAGES.items()
    ]
    return st.navigation(pages, position="top")


@contextmanager
def page(title: str) -> Iterator[Workspace]:
    if "routed" not in st.session_state:
        # On a server that has just started, Streamlit runs a linked page by itself, without app.py.
        navigation()
        st.rerun()
    st.html(_STYLE)
    workspace = open_workspace(signed_in_owner())
    account_bar()
    st.title(title, anchor=False)
    notices = st.container()
    with notices:
        workspace.show_notices()
    try:
        yield workspace
    except InputError as error:
        show_problems(error.problems)
    except Exception:
        logging.getLogger("epora").exception("The %s page failed", title)
        st.error("Something went wrong in Epora. Your data is safe, and the server's log has the details.")
