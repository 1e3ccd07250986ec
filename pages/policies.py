import streamlit as st

from epora_core.phrases import decimal
from epora_core.policies import POLICIES, policy_label
from epora_core.reporting.brief import POLICY_COLUMNS
from epora_core.reporting.plan import charts
from epora_core.reporting.plan.sentences import findings, reading_notes
from epora_core.reporting.tables import table
from pages.components.inputs.entries import entry
from pages.components.results.blocks import block_styles
from pages.components.results.current import last_run, need_data, solved
from pages.components.results.figures import draw, explain, show_arithmetic
from pages.components.settings.controls import Controls
from pages.components.settings.simulation import simulation_settings
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, say, show_table, show_warnings

with page("Groups and policies") as workspace:
    scenario = need_data(
        workspace, "This page shows how close each way of serving people brings each group to its target."
    )
    block_styles()
    controls, answer = Controls(workspace, scenario), st.container(key="findings")
    # The settings are drawn before the wait, so that one which makes it long, or is refused, can be put right.
    with st.container(horizontal=True, vertical_alignment="bottom"):
        picker = st.container()
        simulation_settings(controls, solved(scenario))
    with answer:
        result = last_run(workspace)
        if not (result and result.trial and result.verdict):
            st.stop()
        say(findings(result))

    simulated, opening = list(result.trial.with_baseline), result.verdict.opening
    with picker:
        shown = entry(
            workspace,
            st.multiselect,
            "Policies",
            "policies shown",
            opening,
            options=simulated,
            format_func=policy_label,
        )
    policies = [name for name in simulated if name in shown] or opening
    if scenario.simulation.policies:
        controls.button("Simulate every policy", lambda old: old.changed(policies=None))
    pair = st.container(key="pair").columns(2, gap="large")
    for (measure, title), column in zip(charts.MEASURES.items(), pair, strict=True):
        with column:
            st.subheader(title, anchor=False)
            draw(charts.group_bars(result, measure, policies))
            explain(measure.upper())
            if len(result.instance.groups) > charts.MOST_GROUPS:
                draw(charts.group_spread(result, measure, policies))
    notes = ["Whiskers are 95% intervals. Exact figures have none.", *reading_notes(result)]
    st.caption(plain(" ".join(notes) + charts.only_some(result)))
    show_warnings(result.warnings)

    st.subheader(plain(f"Against the best possible equity (s* = {decimal(result.trial.s_star)})"), anchor=False)
    left, right = st.container(key="pair-ratios").columns(2, gap="large")
    with left:
        draw(charts.competitive_ratios(result))
        explain("competitive ratio")
        explain("s*")
    with right:
        bullets(
            [f"{policy_label(name)}: {POLICIES[name].summary}" for name in simulated]
            + [f"{policy_label(name)} was left out: {why}." for name, why in result.trial.skipped.items()]
        )
    show_table(table(result, "policies")[[*POLICY_COLUMNS, "guarantee"]], alt="Each policy's worst-off group")
    show_arithmetic(result, policies)
    with st.expander("Every group's figures", icon=":material/table:"):
        show_table(table(result, "groups"), alt="Every group's figures under every policy")
        if result.instance.watched:
            st.caption("Watched groups, which bear on no decision.")
            show_table(table(result, "watched"), alt="Every watched group's figures under every policy")
        basis = ["policy", "asr", "asr_low", "asr_high", "basis"]
        show_table(table(result, "policies")[basis], alt="Each policy's interval and number of runs")
