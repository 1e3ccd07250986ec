import streamlit as st

from epora_core.reporting.plan.charts import series_title
from epora_core.studies.examples import example
from epora_core.studies.paper import reproduce
from pages.components.results.current import scheduler
from pages.components.results.figures import draw, explain
from pages.components.settings.controls import PLANS, choice
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import plain

with page("The paper's experiments") as workspace:
    st.write(
        "Epora implements Xu and Xu, “Equity Promotion in Online Resource Allocation” (AAAI 2022). This page "
        "computes its Table 1 and Figures 2 to 6 on a reconstruction of its Minnesota data, and Figure 7 on "
        "synthetic data built as in its Appendix C. Your own work is left as it is."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        plan = st.selectbox("Plan", width=260, **choice(PLANS))
        runs = st.number_input("Runs", 2, 10_000, 100, width=140)
        if st.button("Compute the figures", type="primary"):
            st.session_state["paper"] = plan, runs
    if not (chosen := st.session_state.get("paper")):
        st.stop()
    base = example("minnesota").changed(plan=chosen[0], runs=chosen[1])
    exhibits = computed(
        "paper", chosen, lambda progress: reproduce(base, progress, scheduler()), lambda: st.session_state.pop("paper")
    )
    st.caption(f"With the {chosen[0]} plan and {chosen[1]:,} runs.")
    for term in "s*", "ASR", "RSR", "competitive ratio":
        explain(term)
    for exhibit in exhibits:
        st.subheader(plain(exhibit.title), anchor=False)
        for chart in exhibit.drawn:
            draw(chart)
        with st.expander("The numbers", expanded=not exhibit.drawn):
            st.dataframe(exhibit.table.round(4).rename(columns=series_title), alt=exhibit.title, hide_index=True)
