"""Scenarios side by side: a what-if beside its baseline, or saved ones beside each other."""

from collections.abc import Mapping

import streamlit as st

from epora_core.policies import policy_label
from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.plan import comparisons
from epora_core.reporting.plan.sentences import best_policy
from epora_core.result import Result
from pages.components.inputs.entries import entry
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.figures import draw, explain
from pages.components.shell.workspace import Workspace


def show_comparison(workspace: Workspace, results: Mapping[str, Result]) -> None:
    if not (shared := comparisons.shared_policies(results)):
        st.info("These scenarios have no policy in common. Choose the same policies for each.")
        return
    best = best_policy(next(iter(results.values())))
    options = {"options": shared, "format_func": policy_label, "width": 380}
    policy = entry(workspace, st.selectbox, "Policy", "policy", best if best in shared else shared[0], **options)
    block_styles()
    table, chart = st.container(key="pair-compared").columns(2, gap="large")
    with table:
        show_blocks([comparisons.side_by_side(results, policy)])
        data = as_csv(comparisons.comparison_table(results))
        st.download_button(
            "Download the comparison", data, "comparison.csv", on_click="ignore", icon=":material/download:"
        )
    with chart:
        draw(comparisons.groups_compared(results, policy))
    for term in "RSR", "ASR", "s*":
        explain(term)
