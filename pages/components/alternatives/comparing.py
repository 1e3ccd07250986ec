"""Scenarios side by side."""

from collections.abc import Mapping

import streamlit as st

from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.plan import comparisons
from epora_core.reporting.plan.sentences import best_policy
from epora_core.result import Result
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import simulate
from pages.components.results.figures import draw, explain, pick_policy
from pages.components.shell.workspace import Workspace


def compare_saved(workspace: Workspace) -> None:
    saved, key = list(workspace.library.names()), "compared scenarios"
    if len(saved) < 2:
        st.info("Save two scenarios or more, and they can be compared here.")
        st.page_link("pages/scenarios.py", label="Saved scenarios", icon=":material/save:")
        return
    st.session_state[key] = [name for name in workspace.entries.get(key, []) if name in saved]
    chosen = st.multiselect(
        "Scenarios to compare",
        saved,
        key=key,
        max_selections=4,
        on_change=lambda: workspace.remember(key, st.session_state[key]),
    )
    if len(chosen) > 1:
        show_comparison({name: simulate(workspace.library.open(name)) for name in chosen})


def show_comparison(results: Mapping[str, Result]) -> None:
    if not (shared := comparisons.shared_policies(results)):
        st.info("These scenarios have no policy in common. Choose the same policies for each.")
        return
    best = best_policy(next(iter(results.values())))
    policy = pick_policy("Policy to compare under", shared, best if best in shared else shared[0], "compared")
    block_styles()
    show_blocks([comparisons.side_by_side(results, policy)])
    table = as_csv(comparisons.comparison_table(results))
    st.download_button(
        "Download the comparison", table, "comparison.csv", on_click="ignore", icon=":material/download:"
    )
    draw(comparisons.groups_compared(results, policy))
    for term in "RSR", "ASR", "s*":
        explain(term)
