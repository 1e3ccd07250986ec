import streamlit as st

from epora_core.reporting.maps import out_of_reach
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
    source_title,
)
from pages.components.inputs.entries import entry
from pages.components.results.current import last_run, need_data, solved
from pages.components.results.maps import draw_map, show_numbers, show_place
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, show_table

with page("Map") as workspace:
    scenario = need_data(workspace, "This page shows where people are served and where they are turned away.")
    result = last_run(workspace) or solved(scenario)
    places, groups = result.instance.places, group_names(result.instance)
    sources = {source: source_title(source) for source in (*policy_outcomes(result), PLAN)}
    (first, *second), neediest = first_view(result)

    def pick(label: str, name: str, usual: str, titles: dict[str, str], disabled: bool = False) -> str:
        options = {"options": list(titles), "format_func": titles.__getitem__, "disabled": disabled, "width": 270}
        return str(entry(workspace, st.selectbox, label, name, usual, **options))

    with st.container(horizontal=True, vertical_alignment="bottom"):
        measure = pick("Show", "map measure", "served", {key: each.title for key, each in MEASURES.items()})
        is_flows, is_of_plan = measure == "flows", measure in ("flows", "out_of_reach")
        names = {"": "Everyone"} | {name: name for name in groups}
        group = pick("Group", "map group", neediest or "", names, measure == "left")
        policy = pick("Policy", "map policy", first, sources, is_of_plan)
        other = pick("Compare with", "policy", "".join(second), {"": "Nothing"} | sources, is_of_plan)
        is_alone = is_of_plan or other in ("", policy)
        difference = entry(workspace, st.toggle, "Difference", "map difference", False, disabled=is_alone)

    shown = [PLAN] if is_of_plan else [policy] if is_alone else [policy, other]
    shaded = shading(result, measure, shown, group or None, difference)
    notes = [MEASURES[measure].meaning]
    if measure == "out_of_reach":
        notes.append(out_of_reach.sentence(result) or "Everyone has a site with supply in reach.")
    if result.verdict and first in shown:
        stands = "is shown with the shipping list sent" if result.shipping else "is a simulation of today"
        notes.append(f"{sources[first]} {stands}.")
    if second and second[0] in shown:
        notes.append(f"{sources[second[0]]} is recommended.")
    flows = place_flows(result, group or None) if is_flows else None
    if flows is not None and not (flows["people"] > FEWEST_PEOPLE - 1e-6).any():
        notes.append(f"There are no arrows, since no flow is of {FEWEST_PEOPLE} person or more.")
    elif is_flows:
        notes.append(f"Arrows are drawn for flows of {FEWEST_PEOPLE} person or more, up to the largest {MOST_FLOWS:,}.")
    st.caption(plain(" ".join(notes + [UNSURE] * shaded.has_unsure)))
    draw_map(places, shaded, flows=flows, can_pick=True)
    with st.container():
        show_place(result, shown)
    show_numbers(places, shaded)
    if is_flows:
        show_table(flows_table(result, group or None), height=280)
    if measure == "out_of_reach" and out_of_reach.builders(result):
        show_table(out_of_reach.table(result), out_of_reach.OWN_COLUMNS)
