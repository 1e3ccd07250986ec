import streamlit as st

from epora_core.phrases import people, percent
from epora_core.reporting.brief import ALL_PLANNED, PLAN_COLUMNS, UNSERVED_COLUMNS
from epora_core.reporting.plan.charts import only_some, plan_shares
from epora_core.reporting.plan.limits import limit_sentences, limit_title, travel_sentences
from epora_core.reporting.plan.sentences import planned_coverage_and_fairness, s_star_in_words
from epora_core.reporting.plan.tables import most_unserved
from epora_core.reporting.tables import table
from pages.components.results.current import need_data, solved
from pages.components.results.figures import draw, explain, show_arithmetic
from pages.components.results.remedies import show_remedies
from pages.components.settings.controls import Controls, plan_controls, untargeted_choice
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, say, show_table, show_warnings

with page("What limits equity") as workspace:
    scenario = need_data(workspace, "This page finds the best equity that your supply allows, and why.")
    controls = Controls(workspace, "scenario", scenario)
    plan_controls(controls)
    result = solved(scenario, with_remedies=True)
    st.container(key="findings").markdown(f"**{plain(s_star_in_words(result))}**")
    with st.container(horizontal=True):
        covered, fair = planned_coverage_and_fairness(result)
        st.metric("Supply", people(result.instance.supply_total), border=True)
        st.metric("Expected arrivals", people(result.instance.demand_total), border=True)
        st.metric("Coverage", percent(covered), border=True)
        st.metric("Fairness to the worst off", percent(fair), border=True)
        st.metric("Sent to another location", percent(result.plan.share_away), border=True)
    explain("s*")
    with st.container():
        untargeted_choice(controls, result.dataset.untargeted)
        show_warnings(result.warnings)
    if st.button("Simulate the policies", type="primary"):
        workspace.request_run()
        st.switch_page("pages/overview.py")

    st.subheader(f"Why: {limit_title(result).lower()}", anchor=False)
    say([" ".join(limit_sentences(result)), *travel_sentences(result)])
    st.subheader("What would help", anchor=False)
    if show_remedies(controls, result):
        st.switch_page("pages/what_if.py")

    st.subheader("Each group against its target", anchor=False)
    show_table(table(result, "groups")[PLAN_COLUMNS], alt="Each group's target share, arrivals and planned people")
    if result.instance.watched:
        st.caption("Watched groups, which bear on no decision.")
        show_table(table(result, "watched")[PLAN_COLUMNS], alt="Each watched group's arrivals and planned people")
    draw(plan_shares(result))
    st.caption(only_some(result))
    show_arithmetic(result)

    st.subheader("Unserved demand by location", anchor=False)
    if (unserved := most_unserved(result)).empty:
        st.write(ALL_PLANNED)
    else:
        st.caption(
            "“Nothing in reach” needs a site or wider reach. “Rationed” can reach supply, but there isn't enough."
        )
        show_table(unserved[UNSERVED_COLUMNS], height=280, alt="Locations, with the most unserved people first")
