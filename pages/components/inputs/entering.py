"""The ways to fill a table without a file: typing, pasting, estimating, and opening hours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from epora_core import limits
from epora_core.drafts import census_drafts, drafting, typing_in
from epora_core.drafts.drafting import Rows, change_table
from epora_core.drafts.opening_hours import WEEKDAYS, traffic_file
from epora_core.drafts.target_totals import percent_total
from epora_core.drafts.typing_in import Grid
from epora_core.geography import STATES
from epora_core.intake import Outline
from epora_core.phrases import figure, persons
from epora_core.scenario import Scenario
from epora_core.schema import Role
from pages.components.settings.controls import Controls, bound, choice
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace, show_refusal

_MOST_BOXES = 16
_TARGETS = {
    "census": "Each race or ethnicity's share of adults in the 2020 Census",
    "demand": "Each group's share of demand: the same chance for all",
    "equal": "The same share for every group",
}


@dataclass
class _Editor:
    """A grid keeps its focus and its scroll only while it is given the same cells, with the edits laid over them."""

    first: Grid
    shown: Grid
    # The table that the cells on show stand for. Any other, as after an undo, needs a new grid.
    table: object
    version: int


def type_table(controls: Controls, role: Role, outline: Outline) -> None:
    scenario, workspace = controls.scenario, controls.workspace
    editor: _Editor | None = st.session_state.get(f"editor {role}")
    is_drawn = editor and f"typed {role} {editor.version}" in st.session_state
    if not (editor and is_drawn and editor.table == _table(scenario, role)):
        key = scenario.fingerprint("reading"), scenario.shipping is None
        if not (grid := computed(f"grid {role}", key, lambda _: typing_in.grid_of(scenario, role, outline))):
            st.caption("This table can't be edited here as it stands. Settle its questions, or upload it again.")
            return
        if role == "targets" and len(grid.rows) <= _MOST_BOXES and any(grid.rows[0]):
            _type_targets(workspace, grid)
            return
        version = editor.version + 1 if editor else 0
        editor = st.session_state[f"editor {role}"] = _Editor(grid, grid, _table(scenario, role), version)
    header, key_name = editor.first.header, f"typed {role} {editor.version}"
    st.data_editor(
        pd.DataFrame(editor.first.rows, columns=header, dtype=str),
        key=key_name,
        on_change=partial(_typed, workspace, role, editor, key_name),
        column_config={header[editor.first.amount]: st.column_config.TextColumn(alignment="right", width=90)},
        num_rows="dynamic",
        hide_index=True,
        height=285,
        alt=f"The {role} table, to type in",
    )
    show_refusal(workspace, f"typed {role}")
    copied = role in scenario.files and not editor.shown.is_the_file and not scenario.files[role].typed
    st.caption(
        f"The figures add up to {figure(editor.shown.total())}. A row with no figure is left out."
        + " These are the file's figures as read, and typing puts an edited copy of them in its place." * copied
    )


def _table(scenario: Scenario, role: Role) -> object:
    """Whatever stands for the table, or lists the places for a blank one."""
    return scenario.files.get(role) or (scenario.files, scenario.reading)


def _typed(workspace: Workspace, role: Role, editor: _Editor, key: str) -> None:
    state, header = st.session_state[key], editor.first.header
    edited = {int(at): cells for at, cells in state["edited_rows"].items()}
    kept = (
        dict(zip(header, row, strict=True)) | edited.get(at, {})
        for at, row in enumerate(editor.first.rows)
        if at not in state["deleted_rows"]
    )
    shown: Rows = [[str(row.get(name) or "").strip() for name in header] for row in (*kept, *state["added_rows"])]

    def apply() -> None:
        rows = typing_in.matched_by_name(editor.shown, shown)
        typing_in.type_rows(workspace, role, editor.shown, rows)
        if rows == shown:
            editor.shown, editor.table = editor.shown._replace(rows=rows), _table(workspace.current, role)

    editor.table = None
    workspace.attempt(apply, f"typed {role}")


def _type_targets(workspace: Workspace, grid: Grid) -> None:
    # Several boxes can change in one rerun, so each builds on the last.
    latest = [grid]

    def typed(at: int, percent: float | None) -> None:
        rows = [list(row) for row in latest[0].rows]
        rows[at][-1] = "" if percent is None else f"{percent:.10g}%"
        typing_in.type_rows(workspace, "targets", latest[0], rows)
        latest[0] = latest[0]._replace(rows=rows)

    attributes = dict.fromkeys(row[0] for row in grid.rows)
    limit: dict[str, Any] = {"value": None, "min_value": 0.0, "max_value": 100.0, "step": 1.0, "format": "%.4g"}
    for attribute in attributes:
        prefix = f"{attribute}: " if len(attributes) > 1 else ""
        own = {at: grid.figure(row) for at, row in enumerate(grid.rows) if row[0] == attribute}
        for at, percent in own.items():
            label = plain(f"{prefix}{grid.rows[at][1]} (%)")
            bound(workspace, st.number_input, label, percent, partial(typed, at), placeholder="No target", **limit)
        st.markdown(f"**{plain(percent_total(own.values(), prefix))}**")


def paste_table(controls: Controls, role: Role, outline: Outline) -> None:
    workspace, name = controls.workspace, f"pasted {role}"

    def pasted(text: str) -> None:
        # Text that is refused stays in the box, to be put right.
        workspace.remember(name, text)
        if text.strip() and drafting.take_file(workspace, role, drafting.pasted_table(role, text), name):
            workspace.remember(name, "")

    example = census_drafts.as_csv(drafting.blank_rows(role, outline)[:3]).decode()
    label = f"Cells of {role} from a spreadsheet, with their header row"
    bound(
        workspace, st.text_area, label, workspace.entries.get(name, ""), pasted, name, placeholder=example, height=140
    )
    st.caption("They take the table's place when you click outside the box.")


def turnout_controls(workspace: Workspace, width: int | str = "stretch") -> None:
    """For a demand table drafted from the Census: the percentage of each group's adults who come."""
    drafted = workspace.memo["drafted demand"]

    def changed(group: str, percent: float) -> None:
        typing_in.draft_demand(
            workspace, drafted["counties"], workspace.memo["drafted demand"]["turnout"] | {group: percent}
        )

    limit = {"min_value": 0.0, "max_value": 100.0, "step": 0.5, "format": "%g", "width": width}
    for group, count in census_drafts.adults_by_group(drafted["counties"]).items():
        about = f"The share of its {count:,} adults who come."
        percent, label = float(drafted["turnout"][group]), f"{group} turnout (%)"
        bound(workspace, st.number_input, label, percent, partial(changed, group), help=about, **limit)


def usual_turnout(codes: Sequence[str]) -> dict[str, float]:
    return dict.fromkeys(census_drafts.adults_by_group(codes), 1.0)


def _supply(controls: Controls, outline: Outline) -> None:
    workspace, has_sites = controls.workspace, drafting.lists_sites(controls.scenario)
    ways = {
        "supply_total": "A total, shared " + ("equally among the sites listed" if has_sites else "by demand"),
        "supply_each": "The same at each " + ("site listed" if has_sites else "location"),
        "stock": "A stock, for Epora to say where to ship",
    }
    how, amount = drafting.supply_estimate(controls.scenario)
    how = how if amount is not None else workspace.entries.get("supply way", how)

    def give(**changes: Any) -> None:
        given.update(changes)
        workspace.remember("supply way", given["how"])
        if given["amount"] is not None or amount is not None:
            change_table(workspace, "supply", partial(drafting.with_supply_estimate, **given), "")

    given: dict[str, Any] = {"how": how, "amount": amount}
    limit = {"min_value": 0, "max_value": int(limits.AMOUNT), "step": 100, "value": None}
    bound(workspace, st.number_input, "People the supply can serve", amount, lambda new: give(amount=new), **limit)
    hidden = {"label_visibility": "collapsed"}
    bound(workspace, st.radio, "What that figure is", how, lambda new: give(how=new), **hidden, **choice(ways))


def _demand(controls: Controls, outline: Outline) -> None:
    workspace, drafted = controls.workspace, controls.workspace.memo.get("drafted demand")
    areas = ({"own": "The counties in your tables"} if outline.counties else {}) | STATES

    def choose(area: str | None) -> None:
        if area:
            codes = outline.counties if area == "own" else census_drafts.state_counties(area)
            typing_in.draft_demand(workspace, codes, drafted["turnout"] if drafted else usual_turnout(codes))

    area = drafted and (census_drafts.state_of(drafted["counties"]) or "own")
    label, unset = "Estimate it from the adults in the 2020 Census", {"index": None, "placeholder": "Choose an area"}
    bound(workspace, st.selectbox, label, area if area in areas else None, choose, **unset, **choice(areas))
    if drafted:
        turnout_controls(workspace)
        st.markdown(f"**{persons(typing_in.drafted_total(controls.scenario, 'demand'))} would come.**")


def _targets(controls: Controls, outline: Outline) -> None:
    def choose(source: str) -> None:
        change_table(controls.workspace, "targets", partial(drafting.with_targets_estimate, source=source), "")

    chosen = controls.scenario.reading.targets_from
    bound(controls.workspace, st.radio, "Take the targets from", chosen, choose, index=None, **choice(_TARGETS))


def _opening_hours(controls: Controls, outline: Outline) -> None:
    workspace = controls.workspace
    with st.form("opening hours", border=False):
        st.caption(
            "This makes the traffic table, with people expected evenly while you are open. Give the hours that were "
            "planned, not those seen in the arrival log. For round the clock, open and close at 00:00."
        )
        with st.container(horizontal=True):
            first, last = (
                st.date_input(label, None, date(1990, 1, 1), date(2100, 1, 1), width=160)
                for label in ("First day", "Last day")
            )
        days = st.multiselect("Opening days", WEEKDAYS, WEEKDAYS[:5])
        with st.container(horizontal=True):
            weekday, weekend = (
                (st.time_input(f"{kind} open", time(9), width=130), st.time_input(f"{kind} close", time(17), width=130))
                for kind in ("Weekdays", "Weekends")
            )
        hours = {day: weekend if day in WEEKDAYS[5:] else weekday for day in days}
        if st.form_submit_button("Set these hours") and workspace.change(
            lambda old: drafting.with_table(old, "traffic", traffic_file(first, last, hours)),
            "Set the opening hours",
            field="hours",
        ):
            st.rerun()
        show_refusal(workspace, "hours")


# What can stand in for a file: the words that lead to it, and its widgets.
STAND_INS: Mapping[Role, tuple[str, Callable[[Controls, Outline], None]]] = {
    "supply": ("Give one figure", _supply),
    "demand": ("Estimate it", _demand),
    "targets": ("Use ready-made targets", _targets),
    "traffic": ("Enter opening days and hours", _opening_hours),
}
