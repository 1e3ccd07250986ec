import streamlit as st

from epora_core.drafts.editing import group_sheet, site_sheet, with_group_edits, with_site_edits
from epora_core.phrases import decimal
from epora_core.reporting.plan.sentences import what_changed
from epora_core.result import Result
from pages.components.comparing import show_comparison
from pages.components.inputs.entries import entry
from pages.components.results.current import need_data, simulate, solved
from pages.components.results.remedies import show_remedies
from pages.components.settings.controls import Controls, editor, main_levers
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, show_warnings
from pages.components.shell.workspace import Workspace


def list_the_changes(workspace: Workspace) -> None:
    for each in workspace.tried:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"- {plain(each.words)}", width="content")
            st.button(
                "Take back",
                key=f"back {each.path}",
                on_click=workspace.back_to_baseline,
                args=(each,),
                type="tertiary",
                icon=":material/undo:",
            )
    with st.container(horizontal=True):
        st.button("Back to the baseline", on_click=workspace.back_to_baseline)
        st.button("Make this the baseline", on_click=workspace.keep_what_if)


def edit_sites(workspace: Workspace, planned: Result) -> None:
    st.subheader("Supply at each site", anchor=False)
    if planned.scenario.shipping:
        st.page_link("pages/ship.py", label="To change one place's shipment, pin it", icon=":material/push_pin:")
        return
    capacity = st.column_config.NumberColumn("Capacity", min_value=0, step=1, required=True)
    columns = {"name": "Location", "site": "Site", "resource": "Resource", "capacity": capacity}
    editor(
        workspace,
        "sites",
        site_sheet(planned),
        columns,
        lambda edits: workspace.change(with_site_edits(planned, edits), what_if=True),
    )


def edit_groups(workspace: Workspace, planned: Result) -> None:
    st.subheader("Targets and turnout", anchor=False)
    number = st.column_config.NumberColumn
    columns = {
        "group": "Group",
        "target": number("Target (%)", min_value=1e-6, max_value=100, format="%.2f", required=True),
        "turnout": number("Turnout (% of forecast)", min_value=0, max_value=100_000, format="%g", required=True),
    }
    editor(
        workspace,
        "groups",
        group_sheet(planned),
        columns,
        lambda edits: workspace.change(
            with_group_edits(planned, edits, workspace.entries.get("rebalance", True)), what_if=True
        ),
    )
    entry(
        workspace,
        st.toggle,
        "Rebalance the other targets",
        "rebalance",
        True,
        help="When you change one target, the others are scaled to keep their total.",
    )


with page("Try alternatives") as workspace:
    scenario = need_data(workspace, "This page tries other supply, demand and targets against your baseline.", False)
    controls = Controls(workspace, scenario, what_if=True)
    with st.container(border=True, gap="xsmall"):
        answer = st.empty()
        if workspace.tried:
            list_the_changes(workspace)
        else:
            st.write("Change anything below. It is compared with the scenario as it is now, and every page follows.")
            if workspace.baseline:
                st.caption("This scenario is pinned as the baseline, so a change on any page will be compared with it.")
            else:
                st.button(
                    "Pin this as the baseline",
                    on_click=workspace.pin,
                    help="Then changes on other pages are compared too.",
                )
    with st.container(horizontal=True):
        main_levers(controls)
    planned = solved(scenario)
    sites, groups = st.container(key="pair").columns(2, gap="large")
    with sites:
        edit_sites(workspace, planned)
    with groups:
        edit_groups(workspace, planned)
    with st.container():
        if baseline := workspace.baseline_to_compare():
            st.subheader("Beside the baseline", anchor=False)
            st.caption(
                "The answer at the top is the plan's. These figures are what one policy achieves when simulated."
            )
            before, after = simulate(baseline), simulate(scenario)
            answer.markdown(f"**{plain(what_changed(before, after))}**")
            show_warnings(after.warnings)
            show_comparison(workspace, {"Baseline": before, "What if": after})
        else:
            answer.markdown(f"**{plain(f'Best possible equity (s*) is {decimal(planned.s_star)}.')}**")
    if not scenario.shipping:
        st.subheader("Suggested remedies", anchor=False)
        show_remedies(Controls(workspace, scenario), solved(scenario, with_remedies=True))
