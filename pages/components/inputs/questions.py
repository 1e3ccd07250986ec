"""Questions about the files, each with a look at its answer, and the account of what was read."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from epora_core.drafts.column_choices import afresh, read_afresh, shortened
from epora_core.geography import STATES
from epora_core.intake.candidates import outcome
from epora_core.model.dataset import Dataset
from epora_core.phrases import joined, without_flags
from epora_core.problems import Candidate, Problem, Question
from epora_core.reporting.provenance import reconciliation_table
from epora_core.scenario import Scenario
from pages.components.inputs.reading import preview_of
from pages.components.settings.controls import Controls, choice
from pages.components.shell.text import bullets, plain, show_problems, show_table

_MOST_ASKED, _MOST_BUTTONS, _LONGEST = 12, 8, 100


def ask(controls: Controls, problems: Sequence[Problem]) -> None:
    """A problem that a choice settles is routine. Only one that needs the file changed looks like an error."""
    asked = {p.question or p: p for p in problems if p.candidates or (p.question and p.question.options)}
    if asked:
        st.subheader("A question about your data" if len(asked) == 1 else "Questions about your data", anchor=False)
    for at, problem in enumerate(list(asked.values())[:_MOST_ASKED]):
        with st.container(border=True, key=f"question_{at}"):
            question = problem.question
            prompt = question.prompt if question and not problem.candidates else f"How should {problem.file} be read?"
            st.markdown(f"**{plain(prompt)}**")
            st.caption(plain(without_flags(str(replace(problem, remedy="", column=None)))))
            for number, candidate in enumerate(problem.candidates):
                _reading(controls, candidate, f"reading {at} {number}", is_best=not number)
            if question and question.options:
                if problem.candidates:
                    st.caption(f"Or choose step by step. {plain(question.prompt)}")
                _options(controls, question, f"answer {at}", is_first=not problem.candidates)
    if len(asked) > _MOST_ASKED:
        st.caption(f"{len(asked) - _MOST_ASKED:,} more will follow these.")
    errors = [problem for problem in problems if (problem.question or problem) not in asked]
    show_problems(errors)
    _ways_back(controls, errors)


def _reading(controls: Controls, candidate: Candidate, key: str, is_best: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        controls.button(
            "Use this reading",
            lambda old: old.read_as(candidate),
            f"Read the file: {candidate.description}",
            key=key,
            type="primary" if is_best else "secondary",
        )
        doubts = "".join(f"  \n:material/warning: {plain(without_flags(doubt))}" for doubt in candidate.doubts[:2])
        st.markdown(f"**{plain(candidate.description)}**  \n{plain(outcome(candidate))}{doubts}")


def _options(controls: Controls, question: Question, key: str, is_first: bool) -> None:
    """One click answers: a button for each of the likeliest options, and a list of the rest."""
    is_column = question.role and question.setting == "columns"
    samples = preview_of(controls.scenario, question.role or "").samples if is_column else {}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for number, option in enumerate(question.options[:_MOST_BUTTONS]):
            values = "; ".join(shortened(value) or "(blank)" for value in samples.get(option, ()))
            controls.button(
                plain(_worded(option)[:_LONGEST]) or "(blank)",
                partial(Scenario.answered, question=question, answer=option),
                key=f"{key} {number}",
                type="primary" if is_first and not number else "secondary",
                help=plain(f"That column begins: {values}") if values else None,
            )
        if rest := question.options[_MOST_BUTTONS:]:
            controls.widget(
                st.selectbox,
                "Or another",
                None,
                lambda old, answer: old if answer is None else old.answered(question, answer),
                name=key,
                options=rest,
                format_func=_worded,
                index=None,
                width=480,
            )


def _ways_back(controls: Controls, errors: Sequence[Problem]) -> None:
    """An earlier answer may be what is wrong, and the question that it answered is no longer shown."""
    scenario, named = controls.scenario, {problem.file for problem in errors}
    with st.container(horizontal=True):
        for role, source in scenario.files.items():
            if source.name in named and not source.counted and afresh(source) != source:
                controls.button(
                    f"Forget how {plain(source.name)} is read",
                    partial(read_afresh, role=role),
                    key=f"afresh {role}",
                )
        if errors and (scenario.reading.place_matches or scenario.reading.group_matches):
            controls.button("Forget the accepted matches", _without_matches, key="forget matches of errors")


def _without_matches(scenario: Scenario) -> Scenario:
    return scenario.changed(place_matches={}, group_matches={})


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
            controls.button("Forget these matches", _without_matches)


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
