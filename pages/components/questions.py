"""Problems with the files, each with the choice that would settle it, and the account of what was read."""

from collections.abc import Sequence

import streamlit as st

from epora_core.geography import STATES
from epora_core.model.dataset import Dataset
from epora_core.phrases import joined
from epora_core.problems import Problem, Question
from epora_core.reporting.tables import reconciliation_table
from pages.components.controls import Controls, choice
from pages.components.text import plain, show_problems, show_table


def ask(controls: Controls, problems: Sequence[Problem]) -> None:
    for at, problem in enumerate(problems):
        show_problems([problem])
        if (question := problem.question) and question.options:
            key = f"answer {at} {hash(question)}"
            with st.container(horizontal=True, vertical_alignment="bottom", key=f"question_{at}"):
                st.selectbox(plain(question.prompt), question.options, key=key, width=480)
                st.button("Accept", key=f"accept {at}", on_click=_answer, args=(controls, question, key))


def reading_options(controls: Controls) -> None:
    with st.container(horizontal=True, border=True, vertical_alignment="bottom"):
        state = controls.scenario.reading.state
        controls.setting(
            st.selectbox,
            "State",
            "state",
            index=None,
            placeholder="From the files",
            help="The state that county names are in. Rows of other states are set aside.",
            **choice(({state: state} if state else {}) | STATES),
        )
        controls.setting(
            st.number_input,
            "Suppressed cells count as",
            "suppressed",
            value=None,
            min_value=0.0,
            step=1.0,
            format="%g",
            placeholder="0",
            help="Publishers hide small counts, which mostly belong to small groups.",
        )
        controls.setting(st.checkbox, "Set aside places that don't match", "skip_unmatched")
    reading = controls.scenario.reading
    if matches := reading.place_matches | reading.group_matches:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(plain("Accepted matches: " + joined((f"{a} → {b}" for a, b in matches.items()), 10)))
            cleared = controls.scenario.changed(place_matches={}, group_matches={})
            st.button("Forget these matches", on_click=controls.workspace.update, kwargs={"pending": cleared})


def show_reconciliation(dataset: Dataset) -> None:
    st.subheader("What was read", anchor=False)
    st.caption("For each file, read = used + set aside.")
    show_table(reconciliation_table(dataset))
    for account in dataset.reconciliation.values():
        if account.suppressed:
            counts = joined((f"{group} ({count:,})" for group, count in account.suppressed.items()), 20)
            st.warning(plain(f"Suppressed cells in {account.file}: {counts}."))


def _answer(controls: Controls, question: Question, key: str) -> None:
    workspace = controls.workspace
    workspace.attempt(lambda: workspace.update(pending=controls.scenario.answered(question, st.session_state[key])))
