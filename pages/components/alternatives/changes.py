"""A what-if beside its baseline, and saved scenarios beside each other."""

from collections.abc import Mapping

import streamlit as st

from epora_core.drafts.editing import (
    group_sheet,
    site_sheet,
    supply_change_percent,
    with_group_edits,
    with_site_edits,
    with_supply_change,
)
from epora_core.reporting.findings.situation import edits_in_words
from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.plan import comparisons
from epora_core.reporting.plan.sentences import best_policy, what_changed
from epora_core.result import Result
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import need_data, simulate, solved
from pages.components.results.figures import draw, explain, pick_policy
from pages.components.results.remedies import show_remedies
from pages.components.settings.controls import Controls, editor
from pages.components.shell.text import bullets, say, show_warnings
from pages.components.shell.workspace import Workspace


def try_changes(workspace: Workspace) -> None:
    scenario = need_data(workspace, "This page tries other supply, targets and turnout against your baseline.")
    baseline = workspace.baseline
    with st.container(horizontal=True):
        if baseline:
            st.button("Back to the baseline", on_click=lambda: workspace.update(scenario=baseline, baseline=None))
            st.button("Make this the baseline", on_click=lambda: workspace.update(baseline=None))
        else:
            st.write("Change a number or apply a remedy, and it is compared with the baseline. Every page follows.")
    planned = solved(scenario, with_remedies=True)
    answer = st.container()
    supply, groups = st.container(key="pair").columns(2)
    with supply:
        _edit_supply(workspace, planned)
    with groups:
        _edit_groups(workspace, planned)
    if not scenario.shipping:
        st.subheader("Suggested remedies", anchor=False)
        if show_remedies(Controls(workspace, "scenario", scenario), planned):
            st.rerun()
    if baseline:
        st.subheader("Beside the baseline", anchor=False)
        before = simulate(baseline.but(simulation=scenario.simulation))
        after = simulate(scenario)
        if workspace.is_out_of_date or not workspace.simulated:
            workspace.update(simulated=scenario)
        with answer.container(border=True):
            say([what_changed(before, after)])
            bullets(edits_in_words(scenario))
        show_warnings(after.warnings)
        show_comparison({"Baseline": before, "What if": after})


def _edit_supply(workspace: Workspace, planned: Result) -> None:
    scenario, key = planned.scenario, "supply change"
    st.subheader("Supply", anchor=False)
    st.session_state[key] = supply_change_percent(scenario)
    st.number_input(
        "Change all supply by (%)",
        -100.0,
        10_000.0,
        step=10.0,
        format="%g",
        help="For 20% less, type -20. Demand stays as it is.",
        key=key,
        on_change=lambda: workspace.edit(with_supply_change(scenario, st.session_state[key])),
        width=260,
    )
    if scenario.shipping:
        st.page_link("pages/ship.py", label="To change one place's shipment, pin it", icon=":material/push_pin:")
        return
    capacity = st.column_config.NumberColumn("Capacity", min_value=0, step=1, required=True)
    columns = {"name": "Location", "site": "Site", "resource": "Resource", "capacity": capacity}
    editor(
        workspace, "sites", site_sheet(planned), columns, lambda edits: workspace.edit(with_site_edits(planned, edits))
    )


def _edit_groups(workspace: Workspace, planned: Result) -> None:
    st.subheader("Targets and turnout", anchor=False)
    rebalance = st.toggle(
        "Rebalance the other targets",
        True,
        help="When you change one target, the others are scaled so that the total stays the same.",
        key="rebalance",
        persist_state="session",
    )
    number = st.column_config.NumberColumn
    columns = {
        "group": "Group",
        "target": number("Target share (%)", min_value=1e-6, max_value=100, format="%.2f", required=True),
        "turnout": number("Turnout (× forecast)", min_value=0, max_value=1000, format="%.2f", required=True),
    }
    editor(
        workspace,
        "groups",
        group_sheet(planned),
        columns,
        lambda edits: workspace.edit(with_group_edits(planned, edits, rebalance)),
    )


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
