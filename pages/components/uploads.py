"""One file's card on the Data page: upload, template, preview, and how it is read."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from epora_core.intake import TEMPLATES, Preview, preview
from epora_core.problems import Role
from epora_core.scenario import Scenario, Source
from epora_core.studies.editing import NO_EDITS
from pages.components.controls import Controls, choice
from pages.components.jobs import computed
from pages.components.text import plain

ABOUT: dict[Role, tuple[str, str]] = {
    "supply": ("Supply", "How many people each location can serve."),
    "demand": ("Demand", "Who is expected, by location and group."),
    "targets": ("Targets", "The share that each group should get."),
    "edges": ("Edges", "Which locations can use which supply, in place of the reach setting."),
    "boundaries": ("Boundaries", "Your own areas: GeoJSON, GeoPackage or a zipped shapefile."),
    "arrivals": ("Arrival log", "Real arrivals to replay, one row a person."),
}
_NOT_USED = "(not used)"


def upload_card(controls: Controls, role: Role) -> None:
    title, purpose = ABOUT[role]
    workspace, scenario = controls.workspace, controls.scenario
    # A new key empties the uploader once its bytes have been copied.
    key = f"upload {role} {st.session_state.setdefault(f'uploads {role}', 0)}"

    def replace_file(source: Source | None) -> None:
        latest = workspace.pending or scenario
        # An example's other files and settings must not be mixed with the user's own.
        latest = (
            Scenario(title="Equity of allocation") if latest.note and source and role in list(ABOUT)[:3] else latest
        )
        files = {name: file for name, file in (latest.files | {role: source}).items() if file}
        changed = latest.but(files=files)
        workspace.update(pending=changed.changed(**NO_EDITS) if role in list(ABOUT)[:3] else changed)

    def uploaded() -> None:
        if file := st.session_state[key]:
            replace_file(Source(name=file.name, data=file.getvalue()))
            st.session_state[f"uploads {role}"] += 1

    with st.container(border=True, key=f"card_{role}", height="stretch"):
        st.markdown(f"**{title}**  \n{purpose}")
        st.file_uploader(f"{title} file", key=key, on_change=uploaded, label_visibility="collapsed")
        if source := scenario.files.get(role):
            st.markdown(f":material/description: {plain(source.name)}")
        with st.container(horizontal=True):
            if role in TEMPLATES:
                st.download_button(
                    "Template",
                    TEMPLATES[role],
                    f"{role}.csv",
                    key=f"template {role}",
                    on_click="ignore",
                    type="tertiary",
                    icon=":material/download:",
                )
            if source:
                st.button(
                    "Remove",
                    key=f"remove {role}",
                    on_click=replace_file,
                    args=(None,),
                    type="tertiary",
                    icon=":material/close:",
                )


def reading_card(controls: Controls, role: Role) -> None:
    scenario = controls.scenario
    source = scenario.files[role]
    shown = computed(f"preview {role}", scenario.fingerprint("reading"), lambda _: preview(role, scenario))
    choose = partial(controls.file_choice, role)
    if len(shown.sheets) > 1:
        sheet = shown.sheet if shown.sheet in shown.sheets else None
        choose(
            st.selectbox, "Sheet", sheet, lambda new: {"sheet": new, "columns": {}, "filters": {}}, options=shown.sheets
        )
    if role != "boundaries" and not shown.sheets:
        _text_choices(controls, role)
    if not shown.headers:
        st.caption("There is no preview until the problems with this file are settled.")
        return
    st.dataframe(pd.DataFrame(shown.rows, columns=shown.headers), hide_index=True, height=215)
    with st.container(horizontal=True):
        for name in shown.fields:
            header = shown.columns.get(name)
            choose(
                st.selectbox,
                name.replace("_", " ").capitalize(),
                header if header in shown.headers else _NOT_USED,
                partial(_with_column, source, name),
                options=[_NOT_USED, *shown.headers],
                width=210,
            )
        if role == "targets":
            units = choice({"share": "Shares", "percent": "Percentages", "count": "Population counts"})
            controls.setting(
                st.selectbox, "Targets are", "target_unit", index=None, placeholder="From the file", width=210, **units
            )
    if role in ("demand", "arrivals"):
        changes = partial(_with_columns, source, "attribute", shown.attributes)
        choose(
            st.multiselect, "Columns that name a group", _known(shown.attributes, shown), changes, options=shown.headers
        )
    if role == "demand":
        changes = partial(_with_wide, source, shown)
        choose(
            st.multiselect,
            "Or one column of numbers for each group",
            _known(shown.wide, shown),
            changes,
            options=shown.headers,
        )
    with st.container(horizontal=True):
        for header, values in shown.filterable.items():
            labels = {None: "(no filter)", "*": "(add them all up)"} | {value: value for value in values}
            kept = source.filters.get(header)
            labels |= {kept: kept} if kept and kept not in labels else {}
            choose(
                st.selectbox,
                f"Keep rows where {plain(header)} is",
                kept,
                partial(_with_filter, source, header),
                width=260,
                placeholder="(no filter)",
                **choice(labels),
            )


def _text_choices(controls: Controls, role: Role) -> None:
    source, choose = controls.scenario.files[role], partial(controls.file_choice, role)
    unset: dict[str, Any] = {"placeholder": "From the file", "width": 210}
    with st.container(horizontal=True):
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


def _known(headers: Any, shown: Preview) -> list[str]:
    return [header for header in headers if header in shown.headers]


def _with_column(source: Source, name: str, header: str) -> dict[str, Any]:
    return {"columns": source.columns | {name: "" if header == _NOT_USED else header}}


def _with_columns(source: Source, prefix: str, before: tuple[str, ...], headers: list[str]) -> dict[str, Any]:
    kept = {key: value for key, value in source.columns.items() if not key.startswith(f"{prefix}:")}
    chosen = {f"{prefix}:{header}": header if header in headers else "" for header in (*before, *headers)}
    return {"columns": kept | chosen}


def _with_wide(source: Source, shown: Preview, headers: list[str]) -> dict[str, Any]:
    kept = {key: value for key, value in source.columns.items() if not key.startswith("group:")}
    return {"columns": kept | {f"group:{shown.wide.get(header, header)}": header for header in headers}}


def _with_filter(source: Source, header: str, value: str | None) -> dict[str, Any]:
    return {"filters": {key: kept for key, kept in (source.filters | {header: value}).items() if kept is not None}}
