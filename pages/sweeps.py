import streamlit as st

from epora_core.reporting.comparisons import SWEEP_MEASURES, sweep_chart, wide_table
from epora_core.reporting.spreadsheets import as_csv
from epora_core.studies.sweeps import BY_GROUP, VARIABLES, split_values, sweep_curves, variable_title
from pages.components.controls import choice
from pages.components.figures import draw, explain
from pages.components.jobs import computed
from pages.components.navigation import page
from pages.components.results import need_data, scheduler, solved
from pages.components.text import show_warnings

USUAL = {
    "scarcity": "1, 1.5, 2, 2.5, 3",
    "min_capacity": "1, 3, 5, 7, 9, 11",
    "reach": "same, adjacent, all",
    "forecast_error": "-0.3, -0.15, 0, 0.15, 0.3",
    "turnout": "0.8, 1, 1.2, 1.5",
    "early": "0, 0.5, 1",
}

with page("Sweeps") as workspace:
    scenario = need_data(workspace, "This page runs your scenario over a range of settings.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        variable = st.selectbox("Vary", key="sweep variable", persist_state="session", **choice(VARIABLES))
        hint = "Separate them with commas. A forecast error of 0.3 means 30% more people than forecast."
        text = st.text_input("Values", USUAL[variable], key=f"sweep {variable}", persist_state="session", help=hint)
        if variable in BY_GROUP:
            variable += ":" + st.selectbox("Group", solved(scenario).instance.groups.names)
        if st.button("Run the sweep", type="primary"):
            st.session_state["sweep"] = scenario, variable, split_values(text)
    st.caption("It uses the policies, runs, seed and precision chosen on the Policies page.")
    if not st.session_state.get("sweep"):
        st.info("Choose what to vary and run the sweep, to see how each policy holds up.")
        st.stop()

    swept, varied, values = st.session_state["sweep"]
    curves, warnings = computed(
        "sweep",
        (swept.fingerprint(), varied, *values),
        lambda progress: sweep_curves(swept, varied, values, scheduler(), progress),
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
        numbers,
        hide_index=True,
        column_config=dict.fromkeys(numbers.columns[1:], st.column_config.NumberColumn(format="%.3f")),
    )
    st.download_button("Download as CSV", as_csv(numbers), "sweep.csv", on_click="ignore", icon=":material/download:")
