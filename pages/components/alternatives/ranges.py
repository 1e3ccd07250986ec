"""One setting over a range of values."""

import streamlit as st

from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.plan.comparisons import SWEEP_MEASURES, sweep_chart, wide_table
from epora_core.studies.sweeps import BY_GROUP, VARIABLES, split_values, sweep_curves, variable_title
from pages.components.results.current import need_data, scheduler, solved
from pages.components.results.figures import draw, explain
from pages.components.settings.controls import choice
from pages.components.shell.jobs import computed
from pages.components.shell.text import show_warnings
from pages.components.shell.workspace import Workspace

USUAL = {
    "supply_factor": "0.6, 0.8, 1, 1.2, 1.4",
    "scarcity": "1, 1.5, 2, 2.5, 3",
    "min_capacity": "1, 3, 5, 7, 9, 11",
    "reach": "same, adjacent, all",
    "forecast_error": "-0.3, -0.15, 0, 0.15, 0.3",
    "turnout": "0.8, 1, 1.2, 1.5",
    "early": "0, 0.5, 1",
}


def try_a_range(workspace: Workspace) -> None:
    scenario = need_data(workspace, "This page runs your scenario over a range of settings.")
    varied, values = workspace.entries.get("sweep", ("scarcity", []))
    last, _, last_group = varied.partition(":")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        at = list(VARIABLES).index(last)
        variable = st.selectbox("Vary", index=at, key="sweep variable", persist_state="session", **choice(VARIABLES))
        hint = "Separate them with commas. A forecast error of 0.3 means 30% more people than forecast."
        usual = ", ".join(values) if values and variable == last else USUAL[variable]
        text = st.text_input("Values", usual, key=f"sweep {variable}", persist_state="session", help=hint)
        if variable in BY_GROUP:
            names = solved(scenario).instance.groups.names
            at = names.index(last_group) if last_group in names else 0
            variable += ":" + st.selectbox("Group", names, at, key="sweep group")
        if st.button("Run the sweep", type="primary"):
            varied, values = variable, split_values(text)
            workspace.remember("sweep", (varied, values))
            workspace.update(swept=scenario)
    st.caption("It uses the policies and the details chosen on the Groups and policies page.")
    if not (swept := workspace.swept):
        st.info("Choose what to vary and run the sweep, to see how each policy holds up.")
        return

    curves, warnings = computed(
        "sweep",
        (swept.fingerprint(), varied, *values),
        lambda progress: sweep_curves(swept, varied, values, scheduler(), progress),
        # A refresh mustn't start it again.
        lambda: workspace.update(swept=None),
    )
    with st.container():
        if swept.fingerprint() != scenario.fingerprint():
            st.warning(
                "This sweep is **out of date**: the inputs have changed since it was run.", icon=":material/history:"
            )
        show_warnings(warnings)
    measure = st.selectbox("Show", key="sweep measure", persist_state="session", width=380, **choice(SWEEP_MEASURES))
    draw(sweep_chart(curves[measure], variable_title(varied), measure))
    for term in {"asr": ["ASR", "s*"], "rsr": ["RSR"], "competitive_ratio": ["competitive ratio", "ASR", "s*"]}.get(
        measure, []
    ):
        explain(term)
    numbers = wide_table(curves[measure], variable_title(varied))
    st.dataframe(
        numbers.round(4),
        hide_index=True,
        alt=f"{SWEEP_MEASURES[measure]} of each policy, at each value",
        column_config=dict.fromkeys(numbers.columns[1:], st.column_config.NumberColumn(format="%.3f")),
    )
    st.download_button("Download as CSV", as_csv(numbers), "sweep.csv", on_click="ignore", icon=":material/download:")
