import streamlit as st

from epora_core.reporting.map_frame import map_frame, states_in
from epora_core.reporting.map_values import (
    MEASURES,
    MOST_FLOWS,
    PLAN,
    flows_table,
    shading,
    shading_table,
    source_title,
)
from epora_core.reporting.sentences import best_policy
from pages.components.maps import show_maps, show_place
from pages.components.navigation import page
from pages.components.results import last_run, need_data, offer_run, solved
from pages.components.text import show_table

with page("Map") as workspace:
    scenario = need_data(workspace, "This page shows where people are served and where they are turned away.")
    result = last_run(workspace) or solved(scenario)
    with st.container():
        if not result.trial:
            offer_run(workspace, "This is the plan. Simulate the policies to map them too.")
    places, groups = result.instance.places, result.instance.groups.names
    sources = [*result.outcomes, PLAN]
    first = best_policy(result) if result.trial else PLAN

    with st.container(horizontal=True, vertical_alignment="bottom"):
        measure = st.selectbox(
            "Show",
            list(MEASURES),
            format_func=lambda key: MEASURES[key].title,
            key="map measure",
            persist_state="session",
        )
        is_flows = measure == "flows"
        group = st.selectbox(
            "Group",
            groups,
            None,
            placeholder="Everyone",
            key=f"map group {hash(groups)}",
            persist_state="session",
            disabled=measure == "left",
        )
        policy = st.selectbox(
            "Policy",
            sources,
            sources.index(first),
            source_title,
            key=f"map policy {sources}",
            persist_state="session",
            disabled=is_flows,
        )
        other = st.selectbox(
            "Compare with",
            sources,
            None,
            source_title,
            placeholder="Nothing",
            key=f"map other {sources}",
            persist_state="session",
            disabled=is_flows,
        )
        states = states_in(places)
        state = (
            st.selectbox("Area", list(states), None, states.__getitem__, placeholder="Everywhere")
            if len(states) > 1
            else None
        )
        difference = st.toggle(
            "Difference",
            key="map difference",
            persist_state="session",
            disabled=is_flows or other in (None, policy),
        )

    shown = [PLAN] if is_flows else [policy, other] if other else [policy]
    shaded = shading(result, measure, shown, group, difference)
    st.caption(
        MEASURES[measure].meaning
        + (f" Up to {MOST_FLOWS:,} arrows are drawn, largest first." if is_flows else "")
    )
    with st.container():
        if frame := map_frame(places, state):
            show_maps(result, frame, shaded, (group,) if is_flows else None)
            if not state and not frame.is_drawn.all():
                st.caption("Some locations have no shape or coordinates, and are only in the table.")
        else:
            st.info(
                "These locations have no shapes or coordinates. For a map, use US counties, or add lat and lon columns or a boundaries file on the Data page."
            )
    show_place(result)

    st.subheader("The same numbers", anchor=False)
    number = st.column_config.NumberColumn(format="percent" if "%" in shaded.style else "%,.1f")
    columns = {"location": "Code", "name": "Location"} | dict.fromkeys(shaded.panels, number)
    st.dataframe(
        shading_table(result, shaded),
        column_config=columns,
        hide_index=True,
        placeholder="No data",
        height=280,
    )
    if is_flows:
        show_table(flows_table(result, group), height=280)
