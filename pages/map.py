from typing import Any

import streamlit as st

from epora_core.reporting.map_frame import map_frame, states_in
from epora_core.reporting.map_values import (
    MEASURES,
    MOST_FLOWS,
    PLAN,
    flows_table,
    opening_view,
    shading,
    shading_table,
    source_title,
)
from pages.components.controls import choice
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
    first, second, neediest = opening_view(result)
    kept: dict[str, Any] = {"persist_state": "session"}

    with st.container(horizontal=True, vertical_alignment="bottom"):
        titles = {key: each.title for key, each in MEASURES.items()}
        measure = st.selectbox("Show", key="map measure", **choice(titles), **kept)
        is_flows = measure == "flows"
        names = {"": "Everyone"} | {name: name for name in groups}
        key = f"map group {hash(groups)}"
        group = (
            st.selectbox(
                "Group",
                index=list(names).index(neediest or ""),
                key=key,
                disabled=measure == "left",
                **choice(names),
                **kept,
            )
            or None
        )
        titles = {source: source_title(source) for source in sources}
        policy = st.selectbox(
            "Policy",
            index=sources.index(first),
            key=f"map policy {first} {sources}",
            disabled=is_flows,
            **choice(titles),
            **kept,
        )
        titles = {"": "Nothing"} | titles
        other = st.selectbox(
            "Compare with",
            index=list(titles).index(second or ""),
            key=f"map other {sources}",
            disabled=is_flows,
            **choice(titles),
            **kept,
        )
        states = {"": "Everywhere"} | states_in(places)
        state = st.selectbox("Area", **choice(states)) if len(states) > 2 else ""
        difference = st.toggle("Difference", key="map difference", disabled=is_flows or other in ("", policy), **kept)

    shown = [PLAN] if is_flows else [policy, other] if other else [policy]
    shaded = shading(result, measure, shown, group, difference)
    st.caption(
        MEASURES[measure].meaning + (f" Up to {MOST_FLOWS:,} arrows are drawn, largest first." if is_flows else "")
    )
    with st.container():
        if frame := map_frame(places, state):
            show_maps(result, frame, shaded, (group,) if is_flows else None)
            if not state and not frame.is_drawn.all():
                st.caption("Some locations have no shape or coordinates, and are only in the table.")
        else:
            st.info(
                "These locations have no shapes or coordinates. For a map, use US counties, or add lat and lon "
                "columns or a boundaries file on the Data page."
            )
    show_place(result)

    st.subheader("The same numbers", anchor=False)
    number = st.column_config.NumberColumn(format="%.1f%%" if "%" in shaded.style else "%,.1f")
    columns = {"location": "Code", "name": "Location"} | dict.fromkeys(shaded.panels, number)
    st.dataframe(
        shading_table(result, shaded), column_config=columns, hide_index=True, placeholder="No data", height=280
    )
    if is_flows:
        show_table(flows_table(result, group), height=280)
