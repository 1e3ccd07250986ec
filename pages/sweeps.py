import re

import streamlit as st

from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.plan.charts import series_title
from epora_core.reporting.plan.comparisons import SWEEP_MEASURES, sweep_chart, sweep_finding, wide_table
from epora_core.scenario import Scenario
from epora_core.studies.sweeps import BY_GROUP, TYPED, sweep_curves, typed_title, typed_values
from pages.components.inputs.entries import entry
from pages.components.results.current import need_data, scheduler, solved
from pages.components.results.figures import draw, explain
from pages.components.settings.controls import choice
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, show_warnings
from pages.components.shell.workspace import Workspace, show_refusal

TERMS = {"asr": ["ASR", "s*"], "rsr": ["RSR"], "competitive_ratio": ["competitive ratio", "ASR", "s*"]}


def choose_sweep(workspace: Workspace, scenario: Scenario) -> None:
    titles = choice({name: typed.title for name, typed in TYPED.items()})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        variable = name = entry(workspace, st.selectbox, "Vary", "sweep variable", "scarcity", **titles)
        if name in BY_GROUP:
            groups = solved(scenario).instance.groups.names
            variable += ":" + entry(workspace, st.selectbox, "Group", "sweep group", groups[0], options=groups)
        hint = "Separate them with commas, or give a range such as “1 to 3”."
        text = entry(workspace, st.text_input, "Values", f"sweep values {name}", TYPED[name].usual, help=hint)
        if st.button("Run the range", type="primary"):
            workspace.attempt(
                lambda: workspace.remember(
                    "swept", (scenario.fingerprint(), variable, typed_values(scenario, variable, text))
                ),
                "sweep",
            )
    show_refusal(workspace, "sweep")


def show_sweep(workspace: Workspace, scenario: Scenario, variable: str, values: dict[str, object]) -> None:
    curves, warnings = computed(
        "sweep",
        (scenario.fingerprint(), variable, *values),
        lambda progress: sweep_curves(scenario, variable, values, scheduler(), progress),
        # A refresh mustn't start it again.
        lambda: workspace.remember("swept", None),
    )
    measure = entry(workspace, st.selectbox, "Show", "sweep measure", "asr", width=380, **choice(SWEEP_MEASURES))
    st.markdown(f"**{plain(sweep_finding(curves[measure], typed_title(variable), measure))}**")
    draw(sweep_chart(curves[measure], typed_title(variable), measure))
    for term in TERMS.get(measure, []):
        explain(term)
    show_warnings(warnings)
    numbers = wide_table(curves[measure], typed_title(variable)).rename(columns=series_title)
    st.dataframe(
        numbers.round(4),
        hide_index=True,
        alt=f"{SWEEP_MEASURES[measure]} of each policy, at each value",
        column_config=dict.fromkeys(numbers.columns[1:], st.column_config.NumberColumn(format="%.3f")),
    )
    name = re.sub(r"[\W_]+", "-", f"sweep {variable} {measure}").lower()
    st.download_button("Download as CSV", as_csv(numbers), f"{name}.csv", on_click="ignore", icon=":material/download:")


with page("Try a range") as workspace:
    scenario = need_data(workspace, "This page runs your scenario over a range of one setting.", False)
    with st.container():
        choose_sweep(workspace, scenario)
    swept, variable, values = workspace.entries.get("swept") or ("", "", {})
    if swept == scenario.fingerprint():
        show_sweep(workspace, scenario, variable, values)
    else:
        changed = "The scenario has changed since the last range was run. " * bool(swept)
        st.info(f"{changed}Choose what to vary and run the range, to see how each policy holds up.")
