"""Start with no files: tables estimated from a state's Census population."""

import streamlit as st

from epora_core import pipeline
from epora_core.geography import STATES
from epora_core.phrases import people
from epora_core.problems import InputError
from epora_core.studies.editing import census_estimates, file_sheets, with_file_sheets, with_suited_runs
from epora_core.studies.examples import state_groups
from pages.components.controls import choice
from pages.components.text import plain, show_problems
from pages.components.workspace import Workspace


def census_form(workspace: Workspace) -> None:
    state = st.selectbox(
        "State",
        index=None,
        placeholder="Choose a state",
        key="census state",
        persist_state="session",
        width=320,
        **choice(STATES),
    )
    if not state:
        return
    adults = state_groups(state)
    with st.container(horizontal=True):
        supply = st.number_input(
            "Total supply (people)", 1, 10**10, 10_000, 1000, key="census supply", persist_state="session", width=190
        )
        turnout = {
            group: st.number_input(
                f"{plain(group)} turnout (%)",
                0.0,
                100.0,
                1.0,
                0.5,
                "%g",
                key=f"turnout {group}",
                persist_state="session",
                help=f"The share of its {count:,} adults who come.",
                width=260,
            )
            for group, count in adults.items()
        }
    estimates, expected = census_estimates(state, supply, turnout)
    st.info(
        plain(f"{people(expected)} people would come for {supply:,} places. {estimates.note} Edit any number below.")
    )
    sheets = file_sheets(estimates)
    for (role, sheet), tab in zip(
        sheets.items(), st.tabs([f"{role.capitalize()} (estimate)" for role in sheets]), strict=True
    ):
        key = f"census {role} {estimates.files[role].sha256}"
        sheets[role] = tab.data_editor(sheet, key=key, hide_index=True, height=250, disabled=["location", "group"])
    if st.button("Use these estimates", type="primary"):
        scenario = with_file_sheets(estimates, sheets)
        try:
            pipeline.check(scenario)
        except InputError as error:
            show_problems(error.problems)
        else:
            workspace.start(with_suited_runs(scenario))
            st.switch_page("pages/policies.py")
