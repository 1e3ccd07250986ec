"""Suggested remedies, each applied with one click."""

from functools import partial

import streamlit as st

from epora_core.reporting.plan.limits import REMEDY_TITLES, remedy_sentence, why_no_remedy
from epora_core.reporting.plan.tables import remedy_table
from epora_core.result import Result
from epora_core.scenario import Scenario
from pages.components.settings.controls import Controls
from pages.components.shell.text import plain, say, show_table


def show_remedies(controls: Controls, result: Result) -> bool:
    """Whether one was just applied."""
    controls.setting(
        st.number_input,
        "What would it take to raise s\\* to",
        "goal",
        value=None,
        min_value=1e-6,
        step=0.05,
        format="%g",
        placeholder=f"{result.goal:.3g}",
        help="Each remedy goes as far towards this as it can, and is checked by solving again.",
        width=240,
    )
    if reasons := why_no_remedy(result):
        say(reasons)
    if result.remedies:
        st.caption("Apply tries one as a what-if, which you can undo.")
    applied = False
    for at, remedy in enumerate(result.remedies):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            title = REMEDY_TITLES[remedy.kind]
            st.markdown(plain(remedy_sentence(result, remedy)), width="stretch")
            if remedy.supply_changes:
                with st.popover("Where"):
                    show_table(remedy_table(result, remedy), width=560, alt="The change at each site")
            trying = Controls(controls.workspace, controls.scenario, what_if=True)
            applied |= trying.button(
                "Apply", partial(Scenario.but, settings=remedy.settings), title, key=f"remedy {at}"
            )
    return applied
