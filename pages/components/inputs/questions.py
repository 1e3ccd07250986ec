"""Questions about the files, each with a look at its answer, and the account of what was read."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from epora_core.drafts.column_choices import shortened
from epora_core.geography import STATES
from epora_core.model.dataset import Dataset
from epora_core.phrases import joined, without_flags
from epora_core.problems import Problem, Question
from epora_core.reporting.provenance import reconciliation_table
from pages.components.inputs.entries import apply
from pages.components.inputs.reading import preview_of, show_rows
from pages.components.settings.controls import Controls, choice
from pages.components.shell.text import bullets, plain, show_problems, show_table

_MOST_ASKED = 12


def ask(controls: Controls, problems: Sequence[Problem]) -> None:
    """A problem that a choice settles is routine. Only one that needs the file changed looks like an error."""
    asked = {problem.question: problem for problem in problems if problem.question and problem.question.options}
    if asked:
        st.subheader("A question about your data" if len(asked) == 1 else "Questions about your data", anchor=False)
    for at, (question, problem) in enumerate(list(asked.items())[:_MOST_ASKED]):
        key = f"answer {at} {hash(question)}"
        with st.container(border=True, key=f"question_{at}"):
            with st.container(horizontal=True, vertical_alignment="bottom"):
                answer = st.selectbox(plain(question.prompt), question.options, format_func=_worded, key=key, width=480)
                st.button("Accept", key=f"accept {at}", on_click=_answer, args=(controls, question, key))
            st.caption(plain(without_flags(str(replace(problem, remedy="", column=None)))))
            _look(controls, question, answer)
    if len(asked) > _MOST_ASKED:
        st.caption(f"{len(asked) - _MOST_ASKED:,} more will follow these.")
    show_problems(problem for problem in problems if problem.question not in asked)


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
            st.caption(plain("Accepted matches: " + joined((f"{a} → {b or 'none'}" for a, b in matches.items()), 10)))
            cleared = controls.scenario.changed(place_matches={}, group_matches={})
            st.button("Forget these matches", on_click=controls.workspace.update, kwargs={"pending": cleared})


def show_reconciliation(dataset: Dataset) -> None:
    st.subheader("What was read", anchor=False)
    st.caption("For each file, read = used + set aside.")
    show_table(reconciliation_table(dataset))
    if choices := [f"{each.file}: {made}" for each in dataset.reconciliation.values() for made in each.choices]:
        bullets(choices)
    for account in dataset.reconciliation.values():
        if account.suppressed:
            counts = joined((f"{group} ({count:,})" for group, count in account.suppressed.items()), 20)
            st.caption(plain(f"Suppressed cells in {account.file}: {counts}."))


def _worded(option: str) -> str:
    return "All of them, added up" if option == "*" else option


def _look(controls: Controls, question: Question, answer: str) -> None:
    if not question.role or question.setting not in ("sheet", "columns"):
        return
    if question.setting == "sheet":
        shown = preview_of(controls.scenario.answered(question, answer), question.role)
        if shown.rows:
            show_rows(shown.rows, shown.headers, f"The first rows of the sheet {answer}")
    elif values := preview_of(controls.scenario, question.role).samples.get(answer):
        st.markdown(plain(f"That column begins: {'; '.join(shortened(value) or '(blank)' for value in values)}"))
        if question.key in ("capacity", "demand", "served"):
            st.caption("For a sum or a difference of columns, accept one, and add or subtract the rest below.")


def _answer(controls: Controls, question: Question, key: str) -> None:
    apply(controls, lambda scenario: scenario.answered(question, st.session_state[key]))
