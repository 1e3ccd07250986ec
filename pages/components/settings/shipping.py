"""Widgets for the stock and the terms on which it is shipped."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from epora_core import limits
from epora_core.drafts.stocks import stock_sheet, with_stock_sheet, with_terms
from epora_core.instances.build import USUAL_FLOOR
from epora_core.reporting.shipments import tables
from epora_core.reporting.tables import describe
from epora_core.scenario import Scenario, Shipping
from epora_core.shipping import Shipments
from epora_core.shipping.terms import find_pins
from pages.components.settings.controls import Controls, choice
from pages.components.shell.text import plain

_DOORS = {"open": "Serve whoever comes", "allowance": "Follow their sheets"}
_MOST = int(limits.AMOUNT)


def ask_for_stock(controls: Controls) -> None:
    st.write(
        "Give the stock that you have to send, and Epora shares it out among your locations in whole packs. "
        "The supply that is there already counts as stock on hand."
    )
    with st.form("first stock"):
        with st.container(horizontal=True):
            stock = st.number_input("Stock to ship", 0, _MOST, None, step=100, placeholder="People's worth")
            pack = st.number_input("Units in a pack", 1, _MOST)
        if st.form_submit_button("Work out the shipments", type="primary"):
            if stock is None:
                st.error("Type the stock to ship.")
            else:
                _apply(controls, lambda scenario: scenario.but(shipping=Shipping.checked(stock=stock, pack=pack)))


def stock_controls(controls: Controls, shipping: Shipping) -> None:
    floor = controls.scenario.settings.floor
    with st.container(border=True):
        with st.container(horizontal=True):
            if "" in shipping.stock:
                _term(controls, st.number_input, "Stock to ship", "stock", shipping.stock[""], min_value=0, step=100)
                _term(controls, st.number_input, "Units in a pack", "pack", shipping.pack_of(""), min_value=1)
            _percent(controls, "Hold back (%)", shipping.hold_back, lambda old, new: with_terms(old, hold_back=new))
            _percent(
                controls,
                "Floor (% of pro rata)",
                USUAL_FLOOR if floor is None else floor,
                lambda old, new: old.changed(floor=new),
                help="Every location gets at least this much of its share by demand, rounded down to whole packs.",
            )
            _term(controls, st.selectbox, "Sites will", "door", shipping.door, **choice(_DOORS))
        with st.expander("Several resources", expanded="" not in shipping.stock):
            _resources(controls, shipping)


def show_locations(shipments: Shipments, alt: str) -> None:
    """The reason gets all the width that the figures can spare, since a cell cuts its text short."""
    frame, config = tables.shown_locations(shipments), {}
    widths = {"name": 190, "reason": max(int(6.2 * frame["reason"].str.len().max()), 300)}
    for name in frame:
        title, meaning, style = describe(name)
        shared: dict[str, Any] = {"help": plain(meaning), "width": widths.get(name, 80)}
        number = st.column_config.NumberColumn(title, format="localized", **shared)
        config[name] = number if style else st.column_config.TextColumn(title, **shared)
    st.dataframe(frame, column_config=config, hide_index=True, height=390 if len(frame) > 10 else "auto", alt=alt)


def pin_controls(controls: Controls, shipments: Shipments) -> None:
    places, receivers = shipments.instance.places, shipments.receivers
    pins = {places.keys[place]: units for place, units in shipments.pins.items()}

    def pinned(scenario: Scenario, wanted: dict[str, int]) -> Scenario:
        find_pins(receivers, wanted)
        return with_terms(scenario, pins=wanted)

    with st.form("pin", border=False), st.container(horizontal=True, vertical_alignment="bottom"):
        sited = sorted(set(receivers.place.tolist()), key=places.names.__getitem__)
        place = st.selectbox("Location", sited, None, places.names.__getitem__, placeholder="Choose one", width=280)
        units = st.number_input("Units to send there", 0, _MOST, step=int(receivers.pack[-1]), width=180)
        pin, unpin = st.form_submit_button("Pin and solve again"), st.form_submit_button("Unpin", disabled=not pins)
    if (pin or unpin) and place is None:
        st.error("Choose a location.")
    elif (pin or unpin) and place is not None:
        others = {key: amount for key, amount in pins.items() if key != places.keys[place]}
        _apply(controls, lambda scenario: pinned(scenario, others | ({places.keys[place]: units} if pin else {})))
    if pins:
        _unpin_all(controls)


def set_aside_controls(controls: Controls, shipments: Shipments) -> None:
    share, group = shipments.shipping.set_aside, shipments.options.set_aside_for
    with st.container(horizontal=True):
        _percent(controls, "Set aside (%)", share, lambda old, new: with_terms(old, set_aside=new), width=160)
        names = shipments.instance.groups.names
        _term(controls, st.selectbox, "Set aside for", "set_aside_for", group, options=names, width=280)


def offer_to_undo(controls: Controls, shipping: Shipping) -> None:
    """The widgets for pins and the set-aside need a list, so these stand in for them when there is none."""
    if shipping.pins:
        _unpin_all(controls)
    if shipping.set_aside_for and st.button("Let Epora choose the set-aside's group"):
        _apply(controls, lambda scenario: with_terms(scenario, set_aside_for=None))


def _unpin_all(controls: Controls) -> None:
    if st.button("Remove all pins", icon=":material/keep_off:"):
        _apply(controls, lambda scenario: with_terms(scenario, pins={}))


def _resources(controls: Controls, shipping: Shipping) -> None:
    columns = {
        "resource": st.column_config.TextColumn("Resource"),
        "stock": st.column_config.NumberColumn("Stock to ship", min_value=0, step=1),
        "pack": st.column_config.NumberColumn("Units in a pack", min_value=1, step=1, default=1),
    }
    with st.form("resources", border=False):
        rows = st.data_editor(stock_sheet(shipping), column_config=columns, num_rows="dynamic", hide_index=True)
        if st.form_submit_button("Use these resources"):
            _apply(controls, lambda scenario: with_stock_sheet(scenario, rows))


def _term(controls: Controls, draw: Callable[..., Any], label: str, name: str, value: Any, /, **options: Any) -> None:
    controls.widget(draw, label, value, lambda old, new: with_terms(old, **{name: new}), **options)


def _percent(
    controls: Controls, label: str, share: float, change: Callable[[Scenario, float], Scenario], **options: Any
) -> None:
    options |= {"min_value": 0.0, "max_value": 100.0, "step": 5.0, "format": "%g"}
    percent = float(round(100 * share, 6))
    controls.widget(st.number_input, label, percent, lambda old, new: change(old, round(new / 100, 8)), **options)


def _apply(controls: Controls, change: Callable[[Scenario], Scenario]) -> None:
    controls.workspace.attempt(lambda: controls.workspace.update(scenario=change(controls.scenario)))
    st.rerun()
