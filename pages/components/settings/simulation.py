"""How the policies are simulated: who travels, how the forecast may be wrong, and how many runs."""

import streamlit as st

from epora_core import limits
from epora_core.drafts.editing import error_sheet, with_error_edits
from epora_core.result import Result
from pages.components.settings.controls import Controls, editor, travel_control


def simulation_settings(controls: Controls, planned: Result) -> None:
    trying = Controls(controls.workspace, controls.scenario, what_if=True)
    with st.popover("Details", icon=":material/tune:"):
        travel_control(trying)
        st.markdown("**If the forecast is wrong.** The plan stays as it is, and the arrivals change.")
        trying.percent(
            "How early over-represented groups come (%)",
            controls.scenario.simulation.early,
            lambda old, share: old.changed(early=share),
            max_value=100.0,
            help="At 100% they start at twice their usual rate and tail off to none.",
        )
        error = st.column_config.NumberColumn("Arrivals above the forecast (%)", min_value=-100, format="%+g")
        editor(
            controls.workspace,
            "errors",
            error_sheet(planned),
            {"group": "Group", "error": error},
            lambda edits: controls.workspace.change(with_error_edits(planned, edits), what_if=True),
        )
        st.caption("To replay real arrivals, add an arrival log under Your data.")
        runs = "How many rounds to simulate. More runs give narrower intervals."
        controls.setting(st.number_input, "Runs", "runs", min_value=1, max_value=limits.RUNS, help=runs)
        controls.setting(st.number_input, "Seed", "seed", min_value=0, help="The same seed gives the same numbers.")
        controls.setting(
            st.number_input,
            "Keep running until the worst-off group's coverage is known to within",
            "precision",
            value=None,
            min_value=1e-6,
            step=0.001,
            format="%g",
            placeholder="Such as 0.002",
        )
