"""Counts in, and the next round out."""

from collections.abc import Sequence

import streamlit as st

from epora_core.phrases import without_flags
from epora_core.problems import InputError, Problem, Question
from epora_core.reporting.audit.sentences import carried_over
from epora_core.reporting.sheets.returns import is_sheets_workbook
from epora_core.result import Result
from epora_core.scenario import Scenario, Source
from epora_core.studies.rounds import NextRound, next_round
from pages.components.settings.controls import choice
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain, say, show_problems
from pages.components.shell.workspace import Workspace

_COUNTS = {False: "This round alone", True: "Everyone so far (a running total)"}


def next_round_form(workspace: Workspace, result: Result) -> None:
    st.subheader("The next round", anchor=False)
    if started := st.session_state.pop("round started", None):
        st.success(plain(started))
    st.write(
        "Upload the sites' filled-in workbook, or any table of people served by location and group. The record and "
        "the unused stock are carried over, and the forecast and targets stay as they are."
    )
    # A new key empties the uploaders.
    version = st.session_state.setdefault("round version", 0)
    with st.container(key="card_counts"):
        counts = _uploaded("People served", f"counts {version}")
    if counts is None:
        return
    running_total, stock_left = False, None
    if not is_sheets_workbook(counts):
        if "served" in result.scenario.files:
            running_total = st.radio("The file counts", horizontal=True, **choice(_COUNTS))
        with st.expander("Give the stock left as a file"):
            st.caption("Without one, each location's stock goes down by the people served there.")
            stock_left = _uploaded("Stock left", f"stock left {version}")
    with st.container(horizontal=True):
        about = "100 for a whole new period, or less for an update part-way through one."
        left = st.number_input("Share of the forecast still to come (%)", 1, 100, 100, 5, help=about, width=290)
        day = st.date_input("Counted up to", help="Dates the counts in the trend, if they have no dates.", width=170)

    # The new files are read with the answers given so far about them.
    answers = st.session_state.setdefault(f"round answers {counts.sha256}", [])
    draft = result.scenario.but(files=result.scenario.files | {"served": counts})
    draft = draft.but(files=draft.files | {"supply": stock_left}) if stock_left else draft
    for question, answer in answers:
        draft = draft.answered(question, answer) if question.role in (None, *draft.files) else draft

    def work(_: object) -> NextRound:
        return next_round(
            result.under(result.scenario.but(reading=draft.reading)),
            draft.files["served"],
            running_total=running_total,
            stock_left=stock_left and draft.files["supply"],
            period_left=left / 100,
            counted_to=day,
        )

    try:
        found = computed("round", (result.scenario.fingerprint(), draft.fingerprint(), running_total, left, day), work)
    except InputError as error:
        _ask(error.problems, answers)
        return
    say([carried := carried_over(found.served, found.record, found.on_hand, found.unsent)])
    for warning in found.warnings:
        st.warning(plain(without_flags(warning)))
    st.button("Start the next round", type="primary", on_click=_start, args=(workspace, found.scenario, carried))


def _uploaded(label: str, key: str) -> Source | None:
    file = st.file_uploader(label, key=key)
    return Source(name=file.name, data=file.getvalue()) if file else None


def _ask(problems: Sequence[Problem], answers: list[tuple[Question, str]]) -> None:
    for at, problem in enumerate(problems):
        show_problems([problem])
        if (question := problem.question) and question.options:
            with st.container(horizontal=True, vertical_alignment="bottom"):
                answer = st.selectbox(plain(question.prompt), question.options, key=f"round {at} {hash(question)}")
                st.button("Accept", key=f"round accept {at}", on_click=answers.append, args=((question, answer),))


def _start(workspace: Workspace, scenario: Scenario, carried: str) -> None:
    workspace.start(scenario)
    st.session_state["round version"] += 1
    st.session_state["round started"] = f"The next round has started. {carried}"
