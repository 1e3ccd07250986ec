"""Widgets that show a scenario's settings and change them. The scenario, not the widget, holds the value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from epora_core import pipeline
from epora_core.drafts.editing import Edits
from epora_core.geography.reach_choices import split_reach, usable_reaches
from epora_core.phrases import joined
from epora_core.problems import InputError, Role
from epora_core.scenario import Scenario
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace

_REACH = {
    "same": "Own location only",
    "adjacent": "Own and neighbouring",
    "mi": "Within some miles",
    "km": "Within some kilometres",
    "min": "Within a travel time",
    "all": "Anywhere",
}
# The label of each kind of limit, and the number that it starts from.
_LIMITS = {"mi": ("Distance (miles)", 25), "km": ("Distance (km)", 40), "min": ("Travel time (minutes)", 30)}
_PLANS = {"balanced": "Balanced", "paper": "The paper's (first optimum)"}
_UNTARGETED = {
    "leftover": "Give them only what is left over, which may be nothing",
    "share": "Give each its share of arrivals as its target",
}


@dataclass(frozen=True)
class Controls:
    """Changes go to the workspace's `slot`: the scenario in use, or the pending one."""

    workspace: Workspace
    slot: str
    scenario: Scenario

    def widget(
        self,
        draw: Callable[..., Any],
        label: str,
        value: Any,
        change: Callable[[Scenario, Any], Scenario],
        /,
        name: str = "",
        **options: Any,
    ) -> None:
        key = f"{self.slot} {name or label}"

        st.session_state[key] = value
        draw(label, key=key, on_change=lambda: self.apply(lambda old: change(old, st.session_state[key])), **options)

    def apply(self, change: Callable[[Scenario], Scenario]) -> None:
        # Several widgets can change in one rerun, so each builds on the last.
        latest = getattr(self.workspace, self.slot) or self.scenario
        self.workspace.attempt(lambda: self.workspace.update(**{self.slot: change(latest)}))

    def setting(self, draw: Callable[..., Any], label: str, name: str, **options: Any) -> None:
        value = self.scenario.flat_settings()[name]
        self.widget(draw, label, value, lambda scenario, new: scenario.changed(**{name: new}), **options)

    def file_choice(
        self,
        role: Role,
        draw: Callable[..., Any],
        label: str,
        value: Any,
        changes: Callable[[Any], dict[str, Any]],
        **options: Any,
    ) -> None:
        def change(scenario: Scenario, new: Any) -> Scenario:
            return scenario.but(files=scenario.files | {role: scenario.files[role].but(**changes(new))})

        self.widget(draw, label, value, change, name=f"{role} {label}", **options)


def choice(labels: Mapping[Any, str]) -> dict[str, Any]:
    return {"options": list(labels), "format_func": labels.__getitem__}


def plan_controls(controls: Controls) -> None:
    with st.container(horizontal=True, border=True):
        controls.setting(
            st.number_input,
            "Scarcity",
            "scarcity",
            value=None,
            min_value=1e-6,
            step=0.5,
            format="%g",
            placeholder="As in the files",
            help="Scales demand to this many times the supply. Leave it empty to use demand as given.",
        )
        _reach_controls(controls)
        controls.setting(
            st.number_input, "Minimum capacity", "min_capacity", min_value=0, help="Smaller sites are dropped."
        )
        balanced = "Both reach s\\*. The balanced plan also evens out chances across places and cuts travel."
        controls.setting(st.selectbox, "Plan", "plan", help=balanced, **choice(_PLANS))
        controls.setting(
            st.number_input,
            "Floor",
            "floor",
            value=None,
            min_value=0.0,
            max_value=1.0,
            step=0.1,
            format="%g",
            placeholder="0.5" if controls.scenario.shipping or "served" in controls.scenario.files else "0",
            help="Everyone keeps at least this share of an equal chance, as far as reach allows.",
        )


def _reach_controls(controls: Controls) -> None:
    scenario = controls.scenario
    number, kind = split_reach(scenario.settings.reach)
    labels = _REACH | ({"all": "As the edges file lists"} if "edges" in scenario.files else {})
    if "edges" in scenario.files and kind != "min":
        number, kind = None, "all"
    try:
        usable = usable_reaches(pipeline.read(scenario))
    except InputError:
        usable = list(labels)
    controls.widget(
        st.selectbox,
        "Reach",
        kind,
        lambda old, new: old.changed(reach=f"{_LIMITS[new][1]}{new}" if new in _LIMITS else new),
        help="Which sites a person can use.",
        **choice({key: label for key, label in labels.items() if key in (kind, *usable)}),
    )
    if number is not None:
        controls.widget(
            st.number_input,
            _LIMITS[kind][0],
            number,
            lambda old, new: old.changed(reach=f"{new:g}{kind}"),
            min_value=0.0,
            step=5.0,
            format="%g",
        )


def untargeted_choice(controls: Controls, labels: tuple[str, ...]) -> None:
    if labels:
        with st.container(border=True):
            st.warning(plain(f"There is no target for {joined(labels)}."), icon=":material/group:")
            controls.setting(st.radio, "What should people with no target get?", "untargeted", **choice(_UNTARGETED))


def editor(
    workspace: Workspace, name: str, sheet: pd.DataFrame, columns: dict[str, Any], apply: Callable[[Edits], None]
) -> None:
    """A table whose number columns can be edited. Each edit is applied at once, and the table is drawn anew."""
    version = st.session_state.setdefault(f"{name} version", 0)
    key = f"{name} {version}"

    def changed() -> None:
        edits = {int(row): cells for row, cells in st.session_state[key]["edited_rows"].items()}
        workspace.attempt(lambda: apply(edits))
        st.session_state[f"{name} version"] += 1

    labels = [column for column in sheet if not pd.api.types.is_numeric_dtype(sheet[column])]
    height = min(35 * len(sheet) + 38, 248)
    st.data_editor(
        sheet.round(4),
        key=key,
        on_change=changed,
        column_config=columns,
        disabled=labels,
        hide_index=True,
        height=height,
    )
