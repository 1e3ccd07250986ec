"""Opening days and hours, entered in place of a traffic file."""

from datetime import date, time

import streamlit as st

from epora_core.drafts.opening_hours import WEEKDAYS, traffic_file
from epora_core.scenario import Scenario
from pages.components.shell.workspace import Workspace

_WEEKEND = WEEKDAYS[5:]


def opening_hours(workspace: Workspace) -> None:
    with (
        st.expander("Enter opening days and hours", icon=":material/schedule:"),
        st.form("opening hours", border=False),
    ):
        st.caption(
            "This makes the traffic file, with people expected evenly while you are open. Give the hours that were "
            "planned, not those seen in the arrival log. For round the clock, open and close at 00:00."
        )
        with st.container(horizontal=True):
            for label in "First day", "Last day":
                st.date_input(label, None, date(1990, 1, 1), date(2100, 1, 1), key=f"hours {label}", width=160)
        st.multiselect("Opening days", WEEKDAYS, WEEKDAYS[:5], key="hours days")
        with st.container(horizontal=True):
            for days in "Weekdays", "Weekends":
                st.time_input(f"{days} open", time(9), key=f"hours {days} open", width=130)
                st.time_input(f"{days} close", time(17), key=f"hours {days} close", width=130)
        st.form_submit_button("Use these hours", on_click=workspace.attempt, args=(lambda: _use(workspace),))


def _use(workspace: Workspace) -> None:
    state = st.session_state
    kinds = {day: "Weekends" if day in _WEEKEND else "Weekdays" for day in state["hours days"]}
    hours = {day: (state[f"hours {kind} open"], state[f"hours {kind} close"]) for day, kind in kinds.items()}
    traffic = traffic_file(state["hours First day"], state["hours Last day"], hours)
    scenario = workspace.pending or workspace.scenario or Scenario(title="Equity of allocation")
    workspace.update(pending=scenario.but(files=scenario.files | {"traffic": traffic}))
