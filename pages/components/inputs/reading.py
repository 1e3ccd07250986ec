"""How one file is read: its sheet, what each column holds, and sums and differences of columns."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from epora_core.drafts import column_choices as choices
from epora_core.intake import Preview, preview
from epora_core.intake.records.rows.records import KEPT
from epora_core.scenario import Scenario, Source
from epora_core.schema import TABLES, Role
from pages.components.inputs.filters import filter_pickers
from pages.components.settings.controls import Controls, choice
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain

_NOT_USED = "(not used)"
_FIELDS = {
    "state": "Column of states",
    "lat": "Latitude",
    "lon": "Longitude",
    "name": "Location's name",
    "served": "People served",
}
_OF_LISTS = {"person": "Count each person once, by", "household": "Weight by the household size in"}
_MOST_SUMS = 20
_PICKER: dict[str, Any] = {"select_all": False, "placeholder": "Choose columns", "width": 420}


def preview_of(scenario: Scenario, role: Role) -> Preview:
    key = scenario.fingerprint("reading"), scenario.shipping is None
    return computed(f"preview {role}", key, lambda _: preview(role, scenario))


def show_rows(rows: Sequence[Sequence[str]], headers: Sequence[str], alt: str) -> None:
    frame = pd.DataFrame([list(map(choices.shortened, row)) for row in rows], columns=list(headers))
    st.dataframe(frame, hide_index=True, height=min(35 * len(rows) + 38, 215), alt=alt)


def reading_card(controls: Controls, role: Role) -> None:
    source, shown = controls.scenario.files[role], preview_of(controls.scenario, role)
    if source.counted:
        st.caption(plain(f"{source.counted} {KEPT}"))
    if len(shown.sheets) > 1:
        sheet = shown.sheet if shown.sheet in shown.sheets else None
        options: dict[str, Any] = {"name": f"{role} Sheet", "options": shown.sheets, "width": 420}
        controls.widget(st.selectbox, "Sheet", sheet, lambda old, new: choices.read_afresh(old, role, new), **options)
    if shown.headers:
        show_rows(shown.rows, shown.headers, f"The first rows of {source.name}")
        if TABLES[role].counts_people and not source.counted:
            _count_rows(controls, role, shown)
        _fields(controls, role, shown)
        _groups(controls, role, shown)
        if not TABLES[role].is_map:
            filter_pickers(controls, role, shown)
    else:
        st.caption("There is no preview until the questions about this file are settled.")
    if not TABLES[role].is_map:
        _other_choices(controls, role, shown)


def _fields(controls: Controls, role: Role, shown: Preview) -> None:
    source, amount = controls.scenario.files[role], TABLES[role].amount
    if amount and not shown.wide and not source.count_rows:
        with st.container(horizontal=True):
            _sum(controls, role, shown, amount, _FIELDS.get(amount, amount.capitalize()))
    with st.container(horizontal=True):
        for name in (name for name in shown.fields if name != amount):
            header = shown.columns.get(name)
            controls.file_choice(
                role,
                st.selectbox,
                _FIELDS.get(name, name.replace("_", " ").capitalize()),
                header if header in shown.headers else _NOT_USED,
                partial(_with_column, source, name),
                options=[_NOT_USED, *shown.headers],
                width=210,
            )
        if amount == "target":
            units = choice({"share": "Shares", "percent": "Percentages", "count": "Population counts"})
            controls.setting(
                st.selectbox, "Targets are", "target_unit", index=None, placeholder="From the file", width=210, **units
            )


def _sum(controls: Controls, role: Role, shown: Preview, name: str, title: str) -> None:
    source, choose = controls.scenario.files[role], partial(controls.file_choice, role)
    added, less = choices.terms_of(shown, name)
    options = list(dict.fromkeys([*added, *less, *(shown.amounts or shown.headers)]))
    change = partial(choices.with_sum, source, shown, name)
    label = plain(title)
    choose(st.multiselect, f"{label}: add up", added, lambda new: change(new, less), options=options, **_PICKER)
    less_options = {"options": options, "disabled": not added, **_PICKER, "placeholder": "Nothing"}
    choose(st.multiselect, f"{label}: subtract", less, lambda new: change(added, new), **less_options)


def _groups(controls: Controls, role: Role, shown: Preview) -> None:
    source, choose = controls.scenario.files[role], partial(controls.file_choice, role)
    if TABLES[role].by_group:
        changes = partial(choices.with_attributes, source, shown.attributes)
        known = _known(shown.attributes, shown)
        choose(st.multiselect, "Columns that name a group", known, changes, options=shown.headers, select_all=False)
    if source.count_rows or not (kind := TABLES[role].across):
        return
    labels = choices.labels_across(shown, kind)
    choose(
        st.multiselect,
        f"Or one column of numbers for each {kind}",
        _known(labels, shown),
        partial(choices.with_columns_across, source, shown, kind),
        options=list(dict.fromkeys([*_known(labels, shown), *(shown.amounts or shown.headers)])),
        select_all=False,
    )
    if 0 < len(labels) <= _MOST_SUMS:
        with st.expander(f"Name each {kind}, and add or subtract more columns"):
            for at, label in enumerate(labels.values(), 1):
                with st.container(horizontal=True):
                    renamed = partial(choices.with_label, source, shown, kind, label)
                    choose(st.text_input, f"Name of {kind} {at}", label, renamed, width=210)
                    _sum(controls, role, shown, f"{kind}:{label}", label)


def _count_rows(controls: Controls, role: Role, shown: Preview) -> None:
    source, choose = controls.scenario.files[role], partial(controls.file_choice, role)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        choose(st.checkbox, "Each row is one person", source.count_rows, partial(choices.counting_rows, source, role))
        for name, label in _OF_LISTS.items() if source.count_rows else ():
            header = source.columns.get(name)
            now, options = header if header in shown.headers else _NOT_USED, [_NOT_USED, *shown.headers]
            choose(st.selectbox, label, now, partial(_with_column, source, name), options=options, width=260)
    if source.count_rows:
        st.caption(KEPT)


def _other_choices(controls: Controls, role: Role, shown: Preview) -> None:
    source, choose = controls.scenario.files[role], partial(controls.file_choice, role)
    unset: dict[str, Any] = {"placeholder": "From the file", "width": 210}
    with st.container(horizontal=True):
        if shown.dated or source.day_first is not None:
            orders = choice({False: "4 March", True: "3 April"}) | unset | {"index": None}
            choose(st.selectbox, "03/04/2024 is", source.day_first, lambda new: {"day_first": new}, **orders)
        if TABLES[role].is_counted:
            ways = choice({"add": "Are added up", "once": "Count once"}) | unset | {"index": None}
            choose(st.selectbox, "Rows alike in every cell", source.repeats, lambda new: {"repeats": new}, **ways)
        if shown.sheets:
            return
        marks = {"options": ["point", "comma"], "index": None}
        choose(st.selectbox, "Decimal mark", source.decimal, lambda new: {"decimal": new}, **marks, **unset)
        choose(
            st.text_input,
            "Encoding",
            source.encoding or "",
            lambda new: {"encoding": new.strip() or None},
            help="Such as utf-8 or cp1252.",
            **unset,
        )


def _known(headers: Iterable[str], shown: Preview) -> list[str]:
    return [header for header in headers if header in shown.headers]


def _with_column(source: Source, name: str, header: str) -> dict[str, Any]:
    return {"columns": source.columns | {name: "" if header == _NOT_USED else header}}
