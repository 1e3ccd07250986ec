"""What to simulate, and what can be said before any simulation."""

import streamlit as st

from epora_core import limits
from epora_core.drafts.editing import error_sheet, with_error_edits
from epora_core.policies import POLICIES, policy_label
from epora_core.reporting.plan.sentences import before_simulating
from epora_core.result import Result
from pages.components.settings.controls import Controls, editor
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace


def simulation_settings(workspace: Workspace, planned: Result) -> None:
    scenario = planned.scenario
    controls = Controls(workspace, "scenario", scenario)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.widget(
            st.multiselect,
            "Policies to simulate",
            [name for name in scenario.simulation.policies or () if name in POLICIES],
            lambda old, new: old.changed(policies=new or None),
            options=list(POLICIES),
            format_func=policy_label,
            placeholder="All that apply",
        )
        with st.popover("Details"):
            runs = "How many periods to simulate. More runs give narrower intervals."
            controls.setting(st.number_input, "Runs", "runs", min_value=1, max_value=limits.RUNS, help=runs)
            controls.setting(st.number_input, "Seed", "seed", min_value=0, help="The same seed gives the same numbers.")
            controls.setting(
                st.number_input,
                "Keep running until each worst-off ASR is known to within",
                "precision",
                value=None,
                min_value=1e-6,
                step=0.001,
                format="%g",
                placeholder="Such as 0.002",
            )
            st.markdown("**If the forecast is wrong.** The plan stays as it is, and the arrivals change.")
            early = "At 1 they start at twice their usual rate and tail off to none."
            controls.setting(
                st.slider,
                "Over-represented groups come early",
                "early",
                min_value=0.0,
                max_value=1.0,
                step=0.05,
                help=early,
            )
            error = st.column_config.NumberColumn("Arrivals above the forecast (%)", min_value=-100, format="%+g")
            editor(
                workspace,
                "errors",
                error_sheet(planned),
                {"group": "Group", "error": error},
                lambda edits: workspace.update(scenario=with_error_edits(planned, edits)),
            )
            st.caption("To replay real arrivals, add an arrival log on the Data page.")
        st.button("Run", type="primary", on_click=workspace.request_run, icon=":material/play_arrow:")


def exact_preview(planned: Result) -> None:
    st.info(plain(before_simulating(planned)))
