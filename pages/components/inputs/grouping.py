"""Groups and their targets: bands of places, what is only watched, and the Census's groups."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from epora_core.drafts.column_choices import place_columns, with_place_columns
from epora_core.drafts.drafting import renaming_groups
from epora_core.drafts.target_totals import attribute_totals, target_rows
from epora_core.intake import Outline
from epora_core.model.dataset import CensusGroup, Dataset
from epora_core.scenario import Scenario
from pages.components.inputs.reading import preview_of
from pages.components.settings.controls import Controls, choice
from pages.components.shell.text import plain

_MOST_WEIGHTS = 12
_AS_WRITTEN, _CUTS = "", "cuts"
_BANDS = {_AS_WRITTEN: "Each value is a group"} | {str(n): f"{n} bands of equal demand" for n in (2, 3, 4, 5, 10)}
_BANDS[_CUTS] = "Bands at cuts that you give"


def place_groups(controls: Controls, outline: Outline) -> None:
    scenario = controls.scenario
    shown = preview_of(scenario, "places")
    chosen = place_columns(scenario, shown, outline)
    controls.widget(
        st.multiselect, "Group the places by", chosen, with_place_columns, options=shown.headers, select_all=False
    )
    for header in chosen:
        band = scenario.reading.bands.get(header, _AS_WRITTEN)
        with st.container(horizontal=True):
            kind, banded = band if band in _BANDS else _CUTS, partial(_with_band, header)
            controls.widget(st.selectbox, f"Groups of {plain(header)}", kind, banded, width=300, **choice(_BANDS))
            if kind == _CUTS:
                how = "Rising numbers, with commas between. A value on a cut goes in the band below."
                controls.widget(st.text_input, f"Cuts of {plain(header)}", band, banded, help=how, width=300)
            if band:
                names, naming = scenario.reading.band_names.get(header, ""), partial(_with_band_names, header)
                about: dict[str, Any] = {
                    "placeholder": "Lowest, Low, High, Highest",
                    "help": "One for each band, lowest first.",
                }
                controls.widget(st.text_input, f"Names of the bands of {plain(header)}", names, naming, **about)


def watching(controls: Controls, outline: Outline) -> None:
    watched = list(controls.scenario.reading.watch)
    if len(outline.groups) > 1 or watched:
        controls.widget(
            st.multiselect,
            "Only watch",
            watched,
            lambda scenario, new: scenario.changed(watch=new),
            options=list(dict.fromkeys([*outline.groups, *watched])),
            placeholder="Nothing: every attribute with targets bears on decisions",
            select_all=False,
        )
        st.caption("What is only watched appears in the results, and bears on no shipment, plan or sheet.")


def census_choices(controls: Controls, dataset: Dataset) -> None:
    """Shown open for the Census's groups that no label matches, since that is a choice and not a fact."""
    chosen = controls.scenario.reading.group_matches
    doubtful = [group for group in dataset.census if not group.labels or group.name in chosen]
    if doubtful:
        st.markdown("Your table has no label for these groups of the Census. Where does it count them?")
        _matches(controls, doubtful)
    if matched := [group for group in dataset.census if group not in doubtful]:
        with st.expander("How the Census's other groups were matched"):
            _matches(controls, matched)


def show_targets(dataset: Dataset) -> None:
    rows = target_rows(dataset)
    percent = st.column_config.NumberColumn(format="%.2f%%")
    st.dataframe(
        pd.DataFrame(rows),
        column_config=dict.fromkeys(list(rows[0])[2:], percent),
        hide_index=True,
        height=min(35 * len(rows) + 38, 320),
        alt="Each group's target, beside its share of the people",
    )
    st.caption(plain(attribute_totals(rows)))


def weights(controls: Controls, dataset: Dataset | None) -> None:
    given = controls.scenario.settings.weights
    with st.expander("Give some groups more weight", expanded=bool(given)):
        st.caption(
            "At 1.5, a group's target is multiplied by 1.5. Its attribute's targets are then scaled back to their "
            "earlier sum. The table above shows the targets before any weight."
        )
        names = [*(dataset.groups.names if dataset else ())]
        with st.container(horizontal=True):
            picked = st.selectbox("Group to weigh", names, None, width=260) if len(names) > _MOST_WEIGHTS else None
            for name in dict.fromkeys([*given, *(names if len(names) <= _MOST_WEIGHTS else filter(None, [picked]))]):
                limit: dict[str, Any] = {
                    "min_value": 0.01,
                    "max_value": 100.0,
                    "step": 0.25,
                    "format": "%g",
                    "width": 260,
                }
                label, weight = plain(f"Weight of {name}"), float(given.get(name, 1))
                controls.widget(st.number_input, label, weight, partial(_with_weight, name), **limit)


def _matches(controls: Controls, groups: list[CensusGroup]) -> None:
    with st.container(horizontal=True):
        for group in groups:
            controls.widget(
                st.selectbox,
                f"{group.name} ({group.share:.1%} of adults)",
                group.labels[0] if group.labels else "",
                partial(_with_match, group.name),
                width=330,
                **choice({"": "Nowhere: leave them out"} | {label: f"Under {label}" for label in group.options}),
            )


def _with_match(group: str, scenario: Scenario, label: str) -> Scenario:
    return scenario.changed(group_matches=scenario.reading.group_matches | {group: label})


def _with_band(header: str, scenario: Scenario, band: str) -> Scenario:
    bands = scenario.reading.bands | {header: "0.25,0.5,0.75" if band == _CUTS else band}
    changed = scenario.changed(bands={name: cuts for name, cuts in bands.items() if cuts})
    return renaming_groups(scenario, changed) if bands[header] else _with_band_names(header, changed, "")


def _with_band_names(header: str, scenario: Scenario, names: str) -> Scenario:
    named = scenario.reading.band_names | {header: names.strip()}
    return renaming_groups(scenario, scenario.changed(band_names={column: own for column, own in named.items() if own}))


def _with_weight(group: str, scenario: Scenario, weight: float) -> Scenario:
    given = scenario.settings.weights | {group: weight}
    return scenario.changed(weights={name: own for name, own in given.items() if own != 1})
