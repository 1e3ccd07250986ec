"""Widgets that show a scenario's settings and change them. The scenario, not the widget, holds the value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from epora_core import pipeline
from epora_core.drafts.decisions import UNTARGETED
from epora_core.drafts.editing import Edits
from epora_core.drafts.workspace import Edit
from epora_core.geography.reach_choices import split_reach, usable_reaches
from epora_core.phrases import joined
from epora_core.problems import InputError
from epora_core.scenario import Scenario
from epora_core.schema import Role
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace, show_refusal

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
PLANS = {"balanced": "Balanced", "paper": "The paper's (first optimum)"}


def bound(
    workspace: Workspace,
    draw: Callable[..., Any],
    label: str,
    value: Any,
    act: Callable[[Any], object],
    key: str = "",
    /,
    **options: Any,
) -> None:
    """A widget that always shows `value`, and hands what is entered to `act`. A refusal is shown beside it."""
    key = key or f"control {label}"

    def changed() -> None:
        workspace.attempt(lambda: act(st.session_state[key]), key)

    # In every run, because a browser that is still drawing the last one may never see that one's value.
    st.session_state[key] = value
    draw(label, key=key, on_change=changed, **options)
    show_refusal(workspace, key)


@dataclass(frozen=True)
class Controls:
    """With `what_if`, the first change pins the scenario as the baseline."""

    workspace: Workspace
    scenario: Scenario
    what_if: bool = False

    def apply(self, change: Edit, name: str = "", field: str = "") -> bool:
        return self.workspace.change(change, name, self.what_if, field=field)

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
        key = f"scenario {name or label}"
        bound(
            self.workspace,
            draw,
            label,
            value,
            lambda new: self.apply(lambda old: change(old, new), field=key),
            key,
            **options,
        )

    def percent(
        self, label: str, share: float | None, change: Callable[[Scenario, Any], Scenario], /, **options: Any
    ) -> None:
        """Typed as a percentage, and held as a share."""
        usual = {"min_value": 0, "max_value": 100, "step": 5}
        options = {"format": "%g"} | options | {name: float(options.get(name, usual[name])) for name in usual}
        self.widget(
            st.number_input,
            label,
            None if share is None else float(round(100 * share, 6)),
            lambda old, new: change(old, None if new is None else round(new / 100, 8)),
            **options,
        )

    def button(self, label: str, change: Edit, name: str = "", **options: Any) -> bool:
        """Whether it has just been pressed, and its change accepted."""
        key = options.pop("key", f"button {label}")
        # Not a callback, which would see the page's entries as they were before the click took the focus from one.
        if st.button(label, key=key, **options) and self.apply(change, name, key):
            st.session_state["pressed"] = key
            st.rerun()
        show_refusal(self.workspace, key)
        return st.session_state.get("pressed") == key and bool(st.session_state.pop("pressed"))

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


def title_control(controls: Controls, **options: Any) -> None:
    def retitled(old: Scenario, title: str) -> Scenario:
        return old.but(title=title.strip() or old.title)

    controls.widget(st.text_input, "Title of the reports", controls.scenario.title, retitled, max_chars=120, **options)


def main_levers(controls: Controls) -> None:
    """Supply, demand and reach, in whatever container is open."""
    for name, setting, about in (
        ("supply", "supply_factor", "For 20% less, type -20. Demand stays as it is."),
        ("demand", "demand_change", "For 20% more people, type 20. Supply stays as it is."),
    ):
        controls.percent(
            f"Change all {name} by (%)",
            getattr(controls.scenario.settings, setting) - 1,
            partial(_with_change, setting),
            min_value=-100,
            max_value=10_000,
            step=10,
            help=about,
        )
    reach_controls(controls)


def _with_change(setting: str, scenario: Scenario, share: float) -> Scenario:
    return scenario.changed(**{setting: round(1 + share, 8)})


def plan_controls(controls: Controls) -> None:
    scenario = controls.scenario
    with st.container(horizontal=True, vertical_alignment="bottom"):
        reach_controls(controls)
        controls.setting(
            st.number_input,
            "Scarcity (people for each unit of supply)",
            "scarcity",
            value=None,
            min_value=1e-6,
            step=0.5,
            format="%g",
            placeholder="As given",
            help="Scales demand to this many times the supply. Leave it empty to use demand as given.",
        )
        with st.popover("More settings"):
            travel_control(controls)
            controls.percent(
                "Floor (% of an equal chance)",
                scenario.settings.floor,
                lambda old, new: old.changed(floor=new),
                value=None,
                placeholder="50" if scenario.shipping or "served" in scenario.files else "0",
                help="Everyone keeps at least this much of an equal chance, as far as reach allows.",
            )
            smallest = "Sites that can serve fewer people are left out."
            controls.setting(st.number_input, "Smallest site kept", "min_capacity", min_value=0, help=smallest)
            balanced = "Both reach s\\*. The balanced plan also evens out chances across places and cuts travel."
            controls.setting(st.selectbox, "Plan", "plan", help=balanced, **choice(PLANS))


def travel_control(controls: Controls) -> None:
    controls.percent(
        "People who go on to another location (%)",
        controls.scenario.flat_settings()["travel"],
        lambda old, new: old.changed(travel=new),
        step=10,
        help="Of those whom their own location can't serve. The rest stay home. It leaves s\\* as it is.",
    )


def reach_controls(controls: Controls) -> None:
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
        label = plain(f"There is no target for {joined(labels)}. What should they get?")
        controls.setting(st.radio, label, "untargeted", **choice(UNTARGETED))


def editor(
    workspace: Workspace, name: str, sheet: pd.DataFrame, columns: dict[str, Any], apply: Callable[[Edits], object]
) -> None:
    """A table whose number columns can be edited. Each edit is applied at once."""
    sheet, state = sheet.round(4), st.session_state

    def edits() -> Edits:
        """The cells on show that differ from the sheet."""
        rows = {int(at): cells for at, cells in state.get(key(), {}).get("edited_rows", {}).items()}
        return {
            at: new
            for at, cells in rows.items()
            if at < len(sheet) and (new := {c: value for c, value in cells.items() if value != sheet[c].iloc[at]})
        }

    def key() -> str:
        return f"{name} {state.setdefault(f'{name} version', 0)}"

    def changed() -> None:
        workspace.attempt(lambda: apply(edits()), name)

    # A new key loses the focus and the scroll, so there is one only to clear an edit that was refused or undone.
    if edits():
        state[f"{name} version"] += 1
    st.data_editor(
        sheet,
        key=key(),
        on_change=changed,
        column_config=columns,
        disabled=[column for column in sheet if not pd.api.types.is_numeric_dtype(sheet[column])],
        hide_index=True,
        height=min(35 * len(sheet) + 38, 248),
    )
    show_refusal(workspace, name)
