from functools import partial
from typing import Any

import streamlit as st

from epora_core.reporting.maps.marks import FEWEST_PEOPLE, MOST_FLOWS
from epora_core.reporting.maps.values import (
    MEASURES,
    PLAN,
    UNSURE,
    first_view,
    flows_table,
    group_names,
    place_flows,
    policy_outcomes,
    shading,
    shares_of,
    source_title,
)
from pages.components.results.current import last_run, need_data, offer_run, solved
from pages.components.results.maps import draw_map, show_numbers, show_place
from pages.components.settings.controls import choice
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import show_table

with page("Map") as workspace:
    scenario = need_data(workspace, "This page shows where people are served and where they are turned away.")
    result = last_run(workspace) or solved(scenario)
    with st.container():
        if not result.trial:
            offer_run(workspace, "This is the plan. Simulate the policies to map them too.")
    places, groups = result.instance.places, group_names(result.instance)
    sources = {source: source_title(source) for source in (*policy_outcomes(result), PLAN)}
    (first, *second), neediest = first_view(result)
    kept: dict[str, Any] = {"persist_state": "session", "width": 270}

    with st.container(horizontal=True, vertical_alignment="bottom"):
        titles = {key: each.title for key, each in MEASURES.items()}
        measure = st.selectbox("Show", key="map measure", **choice(titles), **kept)
        is_flows = measure == "flows"
        names = {"": "Everyone"} | {name: name for name in groups}
        group = st.selectbox(
            "Group",
            index=list(names).index(neediest or ""),
            key=f"map group {hash((neediest, *groups))}",
            disabled=measure == "left",
            **choice(names),
            **kept,
        )
        policy = st.selectbox(
            "Policy",
            index=list(sources).index(first),
            key=f"map policy {list(sources)}",
            disabled=is_flows,
            **choice(sources),
            **kept,
        )
        others = {"": "Nothing"} | sources
        other = st.selectbox(
            "Compare with",
            index=list(others).index("".join(second)),
            key=f"map other {second} {list(sources)}",
            disabled=is_flows,
            **choice(others),
            **kept,
        )
        is_alone = is_flows or other in ("", policy)
        difference = st.toggle("Difference", key="map difference", disabled=is_alone, persist_state="session")

    shown = [PLAN] if is_flows else [policy] if is_alone else [policy, other]
    with st.container():
        for source in shown if measure not in ("left", "flows") else ():
            computed("map", (result.trial or result.plan, source), partial(shares_of, result, source))
    shaded = shading(result, measure, shown, group or None, difference)
    notes = [MEASURES[measure].meaning]
    if result.verdict and first in shown:
        stands = "is shown with the shipping list sent" if result.shipping else "stands for today"
        notes.append(f"{sources[first]} {stands}.")
    if second and second[0] in shown:
        notes.append(f"{sources[second[0]]} is recommended.")
    flows = place_flows(result, group or None) if is_flows else None
    if flows is not None and not (flows["people"] > FEWEST_PEOPLE - 1e-6).any():
        notes.append(f"There are no arrows, since no flow is of {FEWEST_PEOPLE} person or more.")
    elif is_flows:
        notes.append(f"Arrows are drawn for flows of {FEWEST_PEOPLE} person or more, up to the largest {MOST_FLOWS:,}.")
    st.caption(" ".join(notes + [UNSURE] * shaded.has_unsure))
    draw_map(places, shaded, flows=flows, can_pick=True)
    with st.container():
        show_place(result)
    show_numbers(places, shaded)
    if is_flows:
        show_table(flows_table(result, group or None), height=280)
