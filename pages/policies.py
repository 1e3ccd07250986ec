import streamlit as st

from epora_core.phrases import decimal
from epora_core.policies import POLICIES
from epora_core.reporting import charts
from epora_core.reporting.report import POLICY_COLUMNS
from epora_core.reporting.sentences import findings
from epora_core.reporting.tables import table
from pages.components.figures import draw, explain, note_if_many, show_arithmetic
from pages.components.navigation import page
from pages.components.results import last_run, need_data, solved
from pages.components.simulation_settings import exact_preview, simulation_settings
from pages.components.text import bullets, plain, say, show_table, show_warnings

with page("Policies") as workspace:
    scenario = need_data(
        workspace, "This page shows how close each way of serving people brings each group to its target."
    )
    planned = solved(scenario)
    simulation_settings(workspace, planned)
    waiting = st.empty()
    if workspace.requested or not workspace.simulated:
        with waiting.container():
            exact_preview(planned)
    result = last_run(workspace)
    if not (result and result.trial):
        st.stop()
    waiting.empty()

    with st.container(border=True, key="findings"):
        say(findings(result))
    with st.container():
        show_warnings(result.warnings)
    policies = list(result.outcomes)
    pair = st.container(key="pair").columns(2, gap="large")
    for (measure, title), column in zip(charts.MEASURES.items(), pair, strict=True):
        with column:
            st.subheader(title, anchor=False)
            draw(charts.group_bars(result, measure, policies))
            explain(measure.upper())
            if len(result.instance.groups) > charts.MOST_GROUPS:
                draw(charts.group_spread(result, measure, policies))
    st.caption("Grey whiskers are 95% intervals. Exact figures have none.")
    note_if_many(result)

    st.subheader(plain(f"Against the best possible equity (s* = {decimal(result.trial.s_star)})"), anchor=False)
    draw(charts.competitive_ratios(result))
    explain("competitive ratio")
    explain("s*")
    show_table(table(result, "policies")[[*POLICY_COLUMNS, "guarantee", "basis"]])
    bullets(
        [f"{name.upper()}: {POLICIES[name].summary}" for name in policies]
        + [f"{name.upper()} was left out: {why}." for name, why in result.trial.skipped.items()]
    )
    show_arithmetic(result)
    with st.expander("Every group's figures", icon=":material/table:"):
        show_table(table(result, "groups"))
