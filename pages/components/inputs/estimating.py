"""Estimating a table that the user has no figures for."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from epora_core import limits
from epora_core.drafts import census_drafts, drafting
from epora_core.geography import STATES
from epora_core.intake import Outline
from epora_core.phrases import people
from epora_core.problems import Role
from pages.components.inputs.entries import apply_button, entry
from pages.components.settings.controls import Controls, choice
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace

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
