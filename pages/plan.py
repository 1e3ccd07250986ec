import streamlit as st

from epora_core import pipeline
from epora_core.reporting.brief import ALL_PLANNED, PLAN_COLUMNS, UNSERVED_COLUMNS
from epora_core.reporting.plan.charts import only_some, plan_shares
from epora_core.reporting.plan.details import limit_summary
from epora_core.reporting.plan.tables import most_unserved
from epora_core.reporting.tables import table
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import need_data, solved
from pages.components.results.figures import draw, explain, show_arithmetic
from pages.components.results.remedies import show_remedies
from pages.components.settings.controls import Controls, plan_controls, untargeted_choice
from pages.components.shell.navigation import page
from pages.components.shell.text import show_table, show_warnings

with page("What limits equity") as workspace:
    scenario = need_data(workspace, "This page finds the best equity that your supply allows, and why.")
    block_styles()
    controls = Controls(workspace, scenario)
    answer, remedies = st.container(key="limits"), st.container()
    # The settings are drawn before the wait, so that one which gives no plan can be put right.
    st.subheader("The plan's settings", anchor=False)
    plan_controls(controls)
    untargeted_choice(controls, pipeline.read(scenario).untargeted)
    with answer:
        result = solved(scenario, with_remedies=True)
        with st.container(key="findings"):
            show_blocks(limit_summary(result))
        explain("s*")
        show_warnings(result.warnings)
    with remedies:
        st.subheader("What would help", anchor=False)
        if show_remedies(controls, result):
            st.switch_page("pages/what_if.py")

    st.subheader("Each group against its target", anchor=False)
    draw(plan_shares(result))
    if note := only_some(result):
        st.caption(note)
    show_table(table(result, "groups")[PLAN_COLUMNS], alt="Each group's target share, arrivals and planned people")
    if result.instance.watched:
        st.caption("Watched groups, which bear on no decision.")
        show_table(table(result, "watched")[PLAN_COLUMNS], alt="Each watched group's arrivals and planned people")
    show_arithmetic(result)

    st.subheader("Unserved demand by location", anchor=False)
    if (unserved := most_unserved(result)).empty:
        st.write(ALL_PLANNED)
    else:
        st.caption(
            "“Nothing in reach” needs a site or wider reach. “Rationed” can reach supply, but there isn't enough."
        )
        show_table(unserved[UNSERVED_COLUMNS], height=280, alt="Locations, with the most unserved people first")
