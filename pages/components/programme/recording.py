"""Sites' reports, uploaded or typed, and what they would change."""

from collections.abc import Hashable, Sequence
from datetime import date
from typing import Any

import streamlit as st

from epora_core.model.markers import is_unknown
from epora_core.phrases import without_flags
from epora_core.problems import InputError, Problem
from epora_core.programme.report_tables import typed
from epora_core.programme.running import Programme
from epora_core.programme.state import State
from epora_core.reporting.programme import blocks, tables
from epora_core.scenario import Source
from pages.components.programme.acting import act
from pages.components.results.blocks import show_blocks
from pages.components.shell.jobs import computed
from pages.components.shell.text import bullets, plain, show_problems

_BY = {"site": "Where the people were served", "residence": "Where they live"}
_OTHER = "Another date"


def _waiting() -> dict[str, Any]:
    """What goes with the reports that are waiting. A new `batch` empties it, and the uploader."""
    batch = st.session_state.setdefault("batch", 0)
    waiting: dict[str, Any] = st.session_state.setdefault(f"batch {batch}", {"columns": {}, "matches": {}})
    return waiting


def report_form(state: State) -> tuple[list[Source], date | None]:
    st.subheader("Record reports", anchor=False)
    waiting, batch, days = _waiting(), st.session_state["batch"], [each.date for each in reversed(state.rounds)]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        about = "For figures that have no date. The workbook has its own."
        day: Any = (
            st.selectbox("Round", [*days, _OTHER], help=about, key=f"round {days[:1]}", width=150) if days else None
        )
        if not isinstance(day, date):
            day = st.date_input("The round's first day", None, "1990-01-01", width=170)
        is_typed = st.toggle("Type a site's figures")
    if is_typed:
        _typing_form(state, waiting, batch)
        return waiting.get("typed", []), day
    with st.container(key="card_reports"):
        files = st.file_uploader("Workbooks, CSV files or zips", accept_multiple_files=True, key=f"reports {batch}")
    return [Source(name=file.name, data=file.getvalue()) for file in files], day


def _typing_form(state: State, waiting: dict[str, Any], batch: int) -> None:
    sites = blocks.sites_to_ask(state)
    site = sites[title := st.selectbox("Site", sites, on_change=waiting.pop, args=("typed", None))]
    # Each site has a form of its own, so that no figure is left standing under another site's name.
    with st.form(f"typed {batch} {title}", border=False):
        where = {"location": site.location} | ({"site": site.site} if site.site else {})
        with st.container(horizontal=True, vertical_alignment="bottom"):
            rows = [where | labels | {"served": _figure(_served(labels))} for labels in tables.boxes(state)]
            rows.append(where | {name: _figure(name.capitalize()) for name in ("turned away", "wasted", "left")})
        st.caption("Leave a box empty if the site didn't report it.")
        if st.form_submit_button("Check these figures"):
            waiting["typed"] = [typed(rows)]


def _served(labels: dict[str, str]) -> str:
    if labels and all(map(is_unknown, labels.values())):
        return "Served with no group given"
    return f"Served: {', '.join(labels.values())}" if labels else "Served"


def _figure(label: str) -> int | None:
    return st.number_input(plain(label), 0, 10**12, None, width=170)


def show_preview(programme: Programme, version: Hashable, sources: list[Source], day: date | None) -> None:
    waiting, batch = _waiting(), st.session_state["batch"]
    sources = [source.but(columns=waiting["columns"], sheet=waiting.get("sheet")) for source in sources]
    choices = {"by": st.session_state.get(f"by {batch}", "site"), "matches": dict(waiting["matches"])}
    key = (
        version,
        tuple(source.sha256 for source in sources),
        day,
        repr((choices, waiting["columns"], waiting.get("sheet"))),
    )
    with st.container(border=True, key="preview"):
        st.subheader("What these reports would change", anchor=False)
        found = None
        try:
            found = computed("reports", key, lambda _: programme.preview(sources, day, **choices))
        except InputError as error:
            _ask(error.problems, waiting)
        if not found or found.may_be_by_residence:
            st.radio("A row's location is", _BY, format_func=_BY.__getitem__, horizontal=True, key=f"by {batch}")
        if found:
            show_blocks(blocks.preview(found))
            bullets(map(without_flags, found.reports.notes))
        with st.container(horizontal=True):
            if found and found.changes:
                accepted = {"work": lambda _: programme.accept(found), "done": "Recorded.", "batch": batch + 1}
                label = "Accept anyway" if found.queries else "Accept"
                st.button(label, type="secondary" if found.queries else "primary", on_click=act, kwargs=accepted)
            st.button("Discard", on_click=st.session_state.update, args=({"batch": batch + 1},))


def _ask(problems: Sequence[Problem], waiting: dict[str, Any]) -> None:
    asked = set()
    for at, problem in enumerate(problems):
        if (question := problem.question) in asked:
            continue
        show_problems([problem])
        if question:
            asked.add(question)
            owner, name = (waiting[question.setting], question.key) if question.key else (waiting, question.setting)
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(plain(question.prompt), width="content")
                for option in question.options[:6]:
                    label = plain(option or "Leave the column out")
                    st.button(label, key=f"answer {at} {option}", on_click=owner.update, args=({name: option},))
