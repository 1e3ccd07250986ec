"""Typing or pasting a table."""

import pandas as pd
import streamlit as st

from epora_core.drafts import drafting
from epora_core.drafts.census_drafts import as_csv
from epora_core.drafts.target_totals import column_total, percent_total
from epora_core.intake import Outline
from epora_core.problems import Role
from pages.components.inputs.entries import apply_button, entry
from pages.components.settings.controls import Controls
from pages.components.shell.text import plain

_MOST_BOXES = 16


def type_table(controls: Controls, role: Role, outline: Outline) -> None:
    if role == "targets" and 0 < sum(map(len, outline.groups.values())) <= _MOST_BOXES:
        _type_targets(controls, outline)
        return
    source = controls.scenario.files.get(role)
    header, *rows = drafting.own_rows(source) or drafting.blank_rows(role, outline)
    sheet = pd.DataFrame(rows, columns=header, dtype=object)
    edited = st.data_editor(
        sheet,
        key=f"typed {role} {hash((source and source.sha256, outline.place_names))}",
        # The card is narrow, and the column to type in is the last.
        column_config={name: st.column_config.TextColumn(width=285 // len(header)) for name in header},
        num_rows="dynamic",
        hide_index=True,
        height=250,
        alt=f"The {role} table, to type in",
    )
    cells = [header, *edited.fillna("").to_numpy().tolist()]
    st.caption(plain(f"{column_total(cells)} Rows with no figure are left out."))
    apply_button(
        controls,
        "Use this table",
        f"use typed {role}",
        lambda scenario: drafting.with_table(scenario, role, drafting.retyped(role, source, cells)),
    )


def paste_table(controls: Controls, role: Role, outline: Outline) -> None:
    example = as_csv(drafting.blank_rows(role, outline)[:3]).decode()
    label = f"Cells of {role} from a spreadsheet, with their header row"
    text = entry(controls.workspace, st.text_area, label, f"pasted {role}", "", placeholder=example, height=160)
    apply_button(
        controls,
        "Use what is pasted",
        f"use pasted {role}",
        lambda scenario: drafting.with_table(scenario, role, drafting.pasted_table(role, text)),
    )


def _type_targets(controls: Controls, outline: Outline) -> None:
    typed: dict[tuple[str, str], float | None] = {}
    for attribute, shares in outline.groups.items():
        prefix = f"{attribute}: " if len(outline.groups) > 1 else ""
        own = {
            (attribute, label): entry(
                controls.workspace,
                st.number_input,
                plain(f"{prefix}{label} (%)"),
                f"target {attribute} {label}",
                None,
                value=None,
                min_value=0.0,
                max_value=100.0,
                step=1.0,
                format="%g",
                placeholder=f"No target. It is {share:.1%} of the people",
            )
            for label, share in shares.items()
        }
        st.markdown(f"**{plain(percent_total(own.values(), prefix))}**")
        typed |= own
    apply_button(
        controls,
        "Use these targets",
        "use typed targets",
        lambda scenario: drafting.with_table(scenario, "targets", drafting.typed_targets(typed)),
    )
