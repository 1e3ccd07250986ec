import streamlit as st

from epora_core.reporting.sentences import edits_in_words, what_changed
from epora_core.studies.editing import group_sheet, site_sheet, with_group_edits, with_site_edits
from pages.components.controls import Controls, editor
from pages.components.figures import show_comparison
from pages.components.navigation import page
from pages.components.remedies import show_remedies
from pages.components.results import need_data, simulate, solved
from pages.components.text import bullets, say, show_warnings

with page("What if") as workspace:
    scenario = need_data(workspace, "This page tries other targets, supply and turnout against your baseline.")
    baseline = workspace.baseline
    with st.container(horizontal=True):
        if baseline:
            st.button(
                "Back to the baseline", on_click=workspace.update, kwargs={"scenario": baseline, "baseline": None}
            )
            st.button("Make this the baseline", on_click=workspace.update, kwargs={"baseline": None})
        else:
            st.write(
                "Edit a number or apply a remedy, and it is compared with the baseline. Every page follows your edits."
            )
    planned = solved(scenario, with_remedies=True)
    answer = st.container()

    groups, sites = st.container(key="pair").columns(2)
    with groups:
        st.subheader("Targets and turnout", anchor=False)
        columns = {
            "group": "Group",
            "target": st.column_config.NumberColumn(
                "Target (%)", min_value=1e-6, max_value=100, format="%.2f", required=True
            ),
            "turnout": st.column_config.NumberColumn(
                "Turnout (× forecast)", min_value=0, max_value=1000, format="%.2f", required=True
            ),
        }
        editor(
            workspace,
            "groups",
            group_sheet(planned),
            columns,
            lambda edits: workspace.edit(with_group_edits(planned, edits)),
        )
    with sites:
        st.subheader("Supply", anchor=False)
        capacity = st.column_config.NumberColumn("Capacity", min_value=0, step=1, required=True)
        columns = {"name": "Location", "site": "Site", "resource": "Resource", "capacity": capacity}
        editor(
            workspace,
            "sites",
            site_sheet(planned),
            columns,
            lambda edits: workspace.edit(with_site_edits(planned, edits)),
        )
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
