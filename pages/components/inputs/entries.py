"""What is typed on the Start and Data pages: kept through a refresh, and applied to the tables that are waiting."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from epora_core.scenario import Scenario
from pages.components.settings.controls import Controls
from pages.components.shell.workspace import Workspace


def entry(workspace: Workspace, draw: Callable[..., Any], label: str, name: str, usual: Any, /, **options: Any) -> Any:
    """A widget whose value is no part of a scenario. `usual` is its value until it is changed."""
    key = f"entry {name}"
    value = workspace.entries.get(name, usual)
    st.session_state[key] = value if value is None or value in options.get("options", [value]) else usual
    return draw(label, key=key, on_change=lambda: workspace.remember(name, st.session_state[key]), **options)


def apply(controls: Controls, change: Callable[[Scenario], Scenario]) -> None:
    controls.apply(change)


def apply_button(controls: Controls, label: str, key: str, change: Callable[[Scenario], Scenario]) -> None:
    # Not a callback, which would see the entries as they were before the click took the focus from one.
    if st.button(label, key=key):
        apply(controls, change)
        st.rerun()
