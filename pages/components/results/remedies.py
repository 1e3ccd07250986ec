"""Suggested remedies, each applied with one click."""

import streamlit as st

from epora_core.reporting.plan.limits import REMEDY_TITLES, remedy_sentence, why_no_remedy
from epora_core.reporting.plan.tables import remedy_table
from epora_core.result import Result
from pages.components.settings.controls import Controls
from pages.components.shell.text import say, show_table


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
    for at, remedy in enumerate(result.remedies):
        with st.container(border=True):
            st.markdown(f"**{REMEDY_TITLES[remedy.kind]}**")
            say([remedy_sentence(result, remedy)])
            with st.container(horizontal=True):
                if st.button("Apply", key=f"remedy {at}"):
                    controls.workspace.edit(controls.scenario.but(settings=remedy.settings))
                    return True
                if remedy.supply_changes:
                    with st.popover("Where"):
                        show_table(remedy_table(result, remedy), width=560, alt="The change at each site")
    return False
