"""One place to try other supply, targets and settings: by hand, over a range, or as saved scenarios."""

import streamlit as st

from pages.components.alternatives.changes import compare_saved, try_changes
from pages.components.alternatives.ranges import try_a_range
from pages.components.shell.workspace import Workspace

CHANGE, RANGE, SAVED = "Change something", "Over a range", "Saved scenarios"
_PARTS = {CHANGE: try_changes, RANGE: try_a_range, SAVED: compare_saved}


def show_alternatives(workspace: Workspace, opening: str) -> None:
    """Only the open tab is worked out."""
    name = f"alternatives from {opening}"
    if name not in st.session_state:
        st.session_state[name] = workspace.entries.get(name, opening)
    tabs = st.tabs(list(_PARTS), key=name, on_change=lambda: workspace.remember(name, st.session_state[name]))
    for tab, show in zip(tabs, _PARTS.values(), strict=True):
        if tab.open:
            with tab:
                show(workspace)
