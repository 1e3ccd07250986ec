"""Shipments that the user has fixed."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, kron, vstack

from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import find_counties
from epora_core.model import Floats, Places, ratio
from epora_core.model.folding import fold
from epora_core.phrases import joined, listed, quoted
from epora_core.planning.linear.integer_program import best_whole
from epora_core.problems import InputError, Problem
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.sharing import Sharing


def find_pins(receivers: Receivers, pins: Mapping[str, int]) -> dict[int, int]:
    """Place -> units, its committed units included."""
    diagnostics, places, found = Diagnostics(), receivers.instance.places, {}
    first, step = receivers.units_by_place(receivers.first), int(np.gcd.reduce(receivers.pack))
    each = receivers.space(receivers.first, 10**12) @ receivers.pack
    room = first + receivers.by_place(np.minimum(receivers.room(receivers.first), each))
    for label, units in pins.items():
        place, below = find_place(places, label), units // step * step
        if place is None:
            fault = "pin_unknown", "names none of the locations", f"Use a location such as {listed(places.names[:3])}."
        elif place in found:
            fault = "pin_repeated", "is its second", "Keep one of its pins."
        elif units and place not in receivers.place:
            fault = "pin_without_site", "has no site to go to", "List a site there in the supply file, with 0 on hand."
        elif units % step:
            fault = "pin_not_in_packs", "isn't a whole number of packs", f"Pin {below:,} or {below + step:,}."
        elif units < first[place]:
            fault = "pin_under_committed", "leaves out committed units", f"Pin at least {first[place]:,.0f}."
        elif units > room[place]:
            limit = "has ordered and can store" if receivers.has_orders else "can store"
            fault = "pin_too_large", f"is more than it {limit}", f"Pin at most {int(room[place]) // step * step:,}."
        else:
            found[place] = units
            continue
        (code, what, remedy), name = fault, label if place is None else places.names[place]
        diagnostics.problem(Problem(f"The pin of {units:,} for {quoted(name)} {what}.", remedy, code=code))
    stock = int(receivers.packs @ receivers.pack - np.delete(first, list(found)).sum())
    if sum(found.values()) > stock:
        message = f"The pins come to {sum(found.values()):,}, but there are only {stock:,} to send."
        diagnostics.problem(Problem(message, "Lower a pin, or hold less back.", code="pins_over_stock"))
    diagnostics.stop_on_problems()
    return dict(sorted(found.items()))


def find_place(places: Places, label: str) -> int | None:
    named = {fold(own): at for labels in (places.names, places.keys) for at, own in enumerate(labels)}
    if fold(label) in named or places.kind != "counties":
        return named.get(fold(label))
    found = [named[code] for code in find_counties(label) if code in named]
    return found[0] if len(found) == 1 else None


def with_pins(receivers: Receivers, pins: Mapping[int, int]) -> Sharing:
    """What is left to share once each pin is made up of whole packs, as near to the stock's own mix as can be."""
    is_used, is_pinned = receivers.catchments.is_used[receivers.site], np.isin(receivers.place, list(pins))[:, None]
    if not pins:
        return Sharing.of_all(receivers)
    # A pin is kept even where nobody would use it.
    is_deserted = receivers.by_place(is_used.sum(axis=1))[receivers.place, None] == 0
    pinned, places = Sharing(receivers, receivers.first, is_pinned & (is_used | is_deserted)), list(pins)
    units, wanted = np.array([*pins.values()]), 0 * pinned.space
    wanted[places] = _made_up(pinned, places, units - receivers.units_by_place(receivers.first)[places])
    packs = pinned.in_packs(wanted, wanted)
    if (missed := receivers.units_by_place(packs)[places] != units).any():
        where = listed(receivers.instance.places.names[at] for at in np.array(places)[missed])
        sizes = joined(f"{size:,}" for size in np.unique(receivers.pack))
        message = f"The pins for {where} can't be made up from the packs of {sizes} in stock that their sites take."
        remedy = "Pin sums of whole packs, within the sites' minimums, orders and storage."
        raise InputError(Problem(message, remedy, code="pins_not_in_packs"))
    return Sharing(receivers, packs, is_used & ~is_pinned)


def _made_up(sharing: Sharing, places: list[int], units: Floats) -> Floats:
    """Packs by pinned place and resource, or none if the pins can't be made up.

    The variables are those packs, which are whole, and each one's excess over its part of the stock's mix. The
    objective is the least excess, in units. Each place's units equal its pin, within its space and the stock.
    """
    pack, left = sharing.receivers.pack, sharing.left
    wanted = np.outer(units, ratio(left, left @ pack, 0)).ravel()
    count = len(wanted)
    limits = vstack(
        [kron(eye_array(len(places)), pack[None, :]), kron(np.ones((1, len(places))), eye_array(len(pack)))]
    )
    matrix = vstack([hstack([limits, csr_array(limits.shape)]), hstack([eye_array(count), -eye_array(count)])])
    upper = np.concatenate([units, left, wanted], dtype=float)
    lower = np.append(units, np.full(len(upper) - len(units), -np.inf))
    most = np.append(sharing.space[places], np.full(count, np.inf))
    cost, whole = np.append(np.zeros(count), np.tile(pack, len(places))).astype(float), np.arange(2 * count) < count
    found = best_whole(cost, matrix, (lower, upper), (np.zeros(2 * count), most), whole).x
    return (0 * wanted if found is None else found[:count]).reshape(len(places), -1)
