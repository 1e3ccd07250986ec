"""One table's card on the Data page: what it holds, and the ways to fill it."""

import streamlit as st

from epora_core.drafts.drafting import table_status, template_file, with_table
from epora_core.intake import TEMPLATES, Outline
from epora_core.scenario import Source
from epora_core.schema import TABLES, Role
from pages.components.inputs.entering import ESTIMATES, opening_hours, paste_table, type_table
from pages.components.inputs.entries import apply
from pages.components.settings.controls import Controls
from pages.components.shell.text import plain


def table_card(controls: Controls, role: Role, outline: Outline) -> None:
    title, purpose = TABLES[role].title, TABLES[role].description
    with st.container(border=True, key=f"card_{role}", height="stretch"):
        st.markdown(f"**{title}**  \n{purpose}")
        _status(controls, role)
        ways = ["Type", "Paste", "Estimate"] if role in ESTIMATES else ["Type", "Paste"] if role == "served" else []
        if not ways:
            _upload(controls, role, outline)
            if role == "traffic":
                opening_hours(controls.workspace)
            return
        upload, typed, pasted, *estimated = st.tabs(["Upload", *ways], key=f"ways {role}", on_change="rerun")
        with upload:
            _upload(controls, role, outline)
        # The other tabs may hold a row for every county, so only the open one is drawn.
        for tab, draw in zip((typed, pasted, *estimated), (type_table, paste_table, ESTIMATES.get(role)), strict=False):
            if tab.open and draw:
                with tab:
                    draw(controls, role, outline)


def _status(controls: Controls, role: Role) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if status := table_status(controls.scenario, role):
            st.markdown(f":material/check_circle: {plain(status)}", width="stretch")
            st.button(
                "Remove",
                key=f"remove {role}",
                on_click=apply,
                args=(controls, lambda scenario: with_table(scenario, role, None)),
                type="tertiary",
                icon=":material/close:",
            )


def _upload(controls: Controls, role: Role, outline: Outline) -> None:
    # A new key empties the uploader once its bytes have been copied.
    key = f"upload {role} {st.session_state.setdefault(f'uploads {role}', 0)}"

    def uploaded() -> None:
        if file := st.session_state[key]:
            apply(controls, lambda scenario: with_table(scenario, role, Source(name=file.name, data=file.getvalue())))
            st.session_state[f"uploads {role}"] += 1

    st.file_uploader(f"{TABLES[role].title} file", key=key, on_change=uploaded, label_visibility="collapsed")
    if role in TEMPLATES:
        st.download_button(
            "Template",
            lambda: template_file(role, outline),
            f"{role}.csv",
            "text/csv",
            key=f"template {role}",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )
