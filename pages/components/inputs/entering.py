"""The ways to fill a table without a file: typing, pasting, estimating, and opening hours."""

from collections.abc import Callable, Sequence
from datetime import date, time
from functools import partial

import pandas as pd
import streamlit as st

from epora_core import limits
from epora_core.drafts import census_drafts, drafting
from epora_core.drafts.census_drafts import as_csv
from epora_core.drafts.opening_hours import WEEKDAYS, traffic_file
from epora_core.drafts.target_totals import column_total, percent_total
from epora_core.geography import STATES
from epora_core.intake import Outline
from epora_core.phrases import people
from epora_core.problems import Role
from epora_core.scenario import Scenario
from pages.components.inputs.entries import apply_button, entry
from pages.components.settings.controls import Controls, choice
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace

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


_TARGETS = {
    "census": "Each race or ethnicity's share of adults in the 2020 Census",
    "demand": "Each group's share of demand, so that everyone has the same chance",
    "equal": "The same share for every group",
}


def turnout_entries(workspace: Workspace, codes: Sequence[str], width: int | str = "stretch") -> dict[str, float]:
    """The percentage of each Census group's adults who come."""
    return {
        group: entry(
            workspace,
            st.number_input,
            f"{group} turnout (%)",
            f"turnout {group}",
            1.0,
            min_value=0.0,
            max_value=100.0,
            step=0.5,
            format="%g",
            help=f"The share of its {count:,} adults who come.",
            width=width,
        )
        for group, count in census_drafts.adults_by_group(codes).items()
    }


def _supply(controls: Controls, role: Role, outline: Outline) -> None:
    workspace, has_sites = controls.workspace, drafting.lists_sites(controls.scenario)
    ways = {
        "supply_total": "A total, shared " + ("equally among the sites listed" if has_sites else "by demand"),
        "supply_each": "The same at each " + ("site listed" if has_sites else "location"),
        "stock": "A stock that Epora decides where to ship",
    }
    how = entry(workspace, st.radio, "What do you know of the supply?", "supply way", "supply_total", **choice(ways))
    limit = {"min_value": 1, "max_value": int(limits.AMOUNT), "step": 100, "value": None}
    amount = entry(workspace, st.number_input, "People it can serve", "supply amount", None, **limit)
    pack = 1
    if how == "stock":
        pack = entry(workspace, st.number_input, "People a pack", "supply pack", 1, min_value=1, max_value=10**9)
    change = partial(drafting.with_supply_estimate, how=how, amount=amount, pack=pack)
    apply_button(controls, "Use this supply", "estimate supply", change)


def _demand(controls: Controls, role: Role, outline: Outline) -> None:
    workspace, own = controls.workspace, "own"
    st.caption("The adults of the 2020 Census, times the share of each group who come.")
    areas = ({own: "The counties in your tables"} if outline.counties else {}) | STATES
    usual = own if outline.counties else None
    if not (area := entry(workspace, st.selectbox, "Area", "demand area", usual, index=None, **choice(areas))):
        return
    codes = outline.counties if area == own else census_drafts.state_counties(area)
    turnout = turnout_entries(workspace, codes)
    st.markdown(f"**{plain(people(census_drafts.expected(codes, turnout)))} people would come.**")
    apply_button(
        controls,
        "Use this demand",
        "estimate demand",
        lambda scenario: drafting.with_table(scenario, role, census_drafts.census_demand(codes, turnout)),
    )


def _targets(controls: Controls, role: Role, outline: Outline) -> None:
    controls.widget(
        st.radio,
        "Take the targets from",
        controls.scenario.reading.targets_from,
        drafting.with_targets_estimate,
        index=None,
        **choice(_TARGETS),
    )


ESTIMATES: dict[Role, Callable[[Controls, Role, Outline], None]] = {
    "supply": _supply,
    "demand": _demand,
    "targets": _targets,
}


_WEEKEND = WEEKDAYS[5:]


def opening_hours(workspace: Workspace) -> None:
    with (
        st.expander("Enter opening days and hours", icon=":material/schedule:"),
        st.form("opening hours", border=False),
    ):
        st.caption(
            "This makes the traffic file, with people expected evenly while you are open. Give the hours that were "
            "planned, not those seen in the arrival log. For round the clock, open and close at 00:00."
        )
        with st.container(horizontal=True):
            for label in "First day", "Last day":
                st.date_input(label, None, date(1990, 1, 1), date(2100, 1, 1), key=f"hours {label}", width=160)
        st.multiselect("Opening days", WEEKDAYS, WEEKDAYS[:5], key="hours days")
        with st.container(horizontal=True):
            for days in "Weekdays", "Weekends":
                st.time_input(f"{days} open", time(9), key=f"hours {days} open", width=130)
                st.time_input(f"{days} close", time(17), key=f"hours {days} close", width=130)
        st.form_submit_button("Use these hours", on_click=workspace.attempt, args=(lambda: _use(workspace),))


def _use(workspace: Workspace) -> None:
    state = st.session_state
    kinds = {day: "Weekends" if day in _WEEKEND else "Weekdays" for day in state["hours days"]}
    hours = {day: (state[f"hours {kind} open"], state[f"hours {kind} close"]) for day, kind in kinds.items()}
    traffic = traffic_file(state["hours First day"], state["hours Last day"], hours)
    scenario = workspace.pending or workspace.scenario or Scenario(title="Equity of allocation")
    workspace.update(pending=scenario.but(files=scenario.files | {"traffic": traffic}))
