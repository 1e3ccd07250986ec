"""Widgets for the stock and the terms on which it is shipped."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from epora_core import limits
from epora_core.drafts.stocks import Product, products_of, with_products, with_terms
from epora_core.instances.build import USUAL_FLOOR
from epora_core.reporting.tables import describe
from epora_core.scenario import Scenario, Shipping
from epora_core.scenario.shipping import MOST_RESOURCES
from epora_core.shipping import Shipments
from epora_core.shipping.pins import find_pins, with_pins
from pages.components.settings.controls import Controls, choice, travel_control
from pages.components.shell.text import plain
from pages.components.shell.workspace import show_refusal

_DOORS = {"open": "Serve whoever comes", "allowance": "Follow their sheets"}
_MOST = int(limits.AMOUNT)


def products_form(controls: Controls, button: str) -> None:
    """A row for each resource of the stock. A row whose stock is left blank is no part of it."""
    products, state = products_of(controls.scenario), st.session_state
    # The boxes start afresh whenever the stock has changed elsewhere, as it does with Undo.
    form = f"products {hash(tuple(products))}"
    rows = products + [Product()] * state.setdefault(f"{form} added", 0)
    with st.form(form, border=False):
        typed = [_product_row(each, f"{form} {at}", at + 1 if len(rows) > 1 else None) for at, each in enumerate(rows)]
        with st.container(horizontal=True):
            is_sent = st.form_submit_button(button, type="primary")
            if st.form_submit_button("Add a resource", icon=":material/add:", disabled=len(rows) >= MOST_RESOURCES):
                state[f"{form} added"] += 1
                st.rerun()
    if is_sent and controls.apply(lambda old: with_products(old, typed), field="products"):
        state[f"{form} added"] = 0
        st.rerun()
    show_refusal(controls.workspace, "products")


def stock_controls(controls: Controls, shipping: Shipping) -> None:
    floor, products = controls.scenario.settings.floor, products_of(controls.scenario)
    with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
        for at, each in enumerate(products):
            of = plain(f" of {each.name}" if each.name else "")
            for label, field, least in ((f"Units{of} to ship", "stock", 0), (f"Pack size{of}", "pack", 1)):
                options: dict[str, Any] = {
                    "min_value": least,
                    "max_value": _MOST,
                    "step": each.pack if field == "stock" else 1,
                }
                change = partial(_with_product, at, field)
                controls.widget(st.number_input, label, getattr(each, field), change, width=170, **options)
        controls.percent(
            "Hold back (%)", shipping.hold_back, lambda old, new: with_terms(old, hold_back=new), width=150
        )
        controls.percent(
            "Floor (% of pro rata)",
            USUAL_FLOOR if floor is None else floor,
            lambda old, new: old.changed(floor=new),
            help="Every location gets at least this much of its share by demand, rounded down to whole packs.",
            width=170,
        )
        _term(controls, st.selectbox, "Sites will", "door", shipping.door, width=210, **choice(_DOORS))
        with st.popover("Resources"):
            products_form(controls, "Use these resources")


def show_reasons(frame: pd.DataFrame, alt: str) -> None:
    """The reason gets all the width that the figures can spare, since a cell cuts its text short."""
    config, widths = {}, {"name": 170, "site": 190, "reason": max(int(6.2 * frame["reason"].str.len().max()), 300)}
    for name in frame:
        title, meaning, style = describe(name)
        shared: dict[str, Any] = {"help": plain(meaning), "width": widths.get(name, 80)}
        number = st.column_config.NumberColumn(title, format="localized", **shared)
        config[name] = number if style else st.column_config.TextColumn(title, **shared)
    height: Any = 390 if len(frame) > 10 else "auto"
    st.dataframe(frame, column_config=config, hide_index=True, height=height, placeholder="No limit", alt=alt)


def pin_controls(controls: Controls, shipments: Shipments) -> None:
    places, receivers = shipments.instance.places, shipments.receivers
    pins = {places.keys[place]: units for place, units in shipments.pins.items()}

    def pinned(wanted: dict[str, int], scenario: Scenario) -> Scenario:
        with_pins(receivers, find_pins(receivers, wanted))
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
        name = f"Pin {places.names[place]} at {units:,}" if pin else f"Unpin {places.names[place]}"
        if controls.apply(partial(pinned, others | ({places.keys[place]: units} if pin else {})), name, "pin"):
            st.rerun()
    show_refusal(controls.workspace, "pin")
    if pins:
        _unpin_all(controls)


def comparison_controls(controls: Controls, shipments: Shipments) -> None:
    share, names = shipments.shipping.set_aside, shipments.instance.groups.names
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.percent("Set aside (%)", share, lambda old, new: with_terms(old, set_aside=new), width=160)
        _term(
            controls,
            st.selectbox,
            "Set aside for",
            "set_aside_for",
            names[shipments.set_aside_for],
            options=names,
            width=280,
        )
        if shipments.chooser.can_travel:
            with st.container(width=300):
                travel_control(controls)


def offer_to_undo(controls: Controls, shipping: Shipping) -> None:
    """The widgets for pins and the set-aside need a list, so these stand in for them when there is none."""
    if shipping.pins:
        _unpin_all(controls)
    if shipping.set_aside_for:
        controls.button("Let Epora choose the set-aside's group", lambda old: with_terms(old, set_aside_for=None))


def _unpin_all(controls: Controls) -> None:
    controls.button(
        "Remove all pins", lambda old: with_terms(old, pins={}), "Remove all pins", icon=":material/keep_off:"
    )


def _product_row(product: Product, key: str, number: int | None) -> Product:
    suffix = f" ({number})" if number else ""
    with st.container(horizontal=True):
        stock = st.number_input(
            f"Units to ship{suffix}",
            0,
            _MOST,
            product.stock,
            100,
            key=f"{key} stock",
            placeholder="One for each person",
        )
        pack = st.number_input(f"Pack size{suffix}", 1, _MOST, product.pack, key=f"{key} pack")
        hint = "Its name" if number else "Optional"
        name = st.text_input(f"Resource{suffix}", product.name, 100, key=f"{key} name", placeholder=hint)
    return Product(name, stock, pack)


def _with_product(at: int, field: str, scenario: Scenario, amount: Any) -> Scenario:
    products = products_of(scenario)
    products[at] = products[at]._replace(**{field: amount})
    return with_products(scenario, products)


def _term(controls: Controls, draw: Callable[..., Any], label: str, name: str, value: Any, /, **options: Any) -> None:
    controls.widget(draw, label, value, lambda old, new: with_terms(old, **{name: new}), **options)
