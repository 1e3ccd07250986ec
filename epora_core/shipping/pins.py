"""Shipments that the user has fixed."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, kron, vstack

from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import find_counties
from epora_core.model import Ints, Places, ratio
from epora_core.model.folding import fold
from epora_core.phrases import joined, listed, quoted
from epora_core.planning.linear.integer_program import best_whole
from epora_core.planning.linear.solver import incidence
from epora_core.problems import Problem, bad_input
from epora_core.shipping.pro_rata import Sharing
from epora_core.shipping.receivers import Receivers


def find_pins(receivers: Receivers, pins: Mapping[str, int]) -> dict[int, int]:
    """Place -> units."""
    diagnostics, places, found = Diagnostics(), receivers.instance.places, {}
    room = receivers.by_place(np.minimum(receivers.room, receivers.room_for.sum(axis=1)))
    step = int(np.gcd.reduce(receivers.pack))
    for label, units in pins.items():
        place, pin = find_place(places, label), f"The pin of {units:,} for {quoted(label)}"
        if place is None:
            code, fault, remedy = (
                "pin_unknown",
                "names none of the locations",
                f"Use a location such as {listed(places.names[:3])}.",
            )
        elif place in found:
            code, fault, remedy = "pin_repeated", "is for a location that is pinned twice", "Keep one of its pins."
        elif units and place not in receivers.place:
            code, fault, remedy = (
                "pin_without_site",
                "has no site to go to",
                "List a site there in the supply file, with 0 on hand.",
            )
        elif units % step:
            below = units // step * step
            code, fault, remedy = (
                "pin_not_in_packs",
                "isn't a whole number of packs",
                f"Pin {below:,} or {below + step:,}.",
            )
        elif units > room[place]:
            code, fault, remedy = (
                "pin_too_large",
                "is more than it can store",
                f"Pin at most {int(room[place]) // step * step:,}.",
            )
        else:
            found[place] = units
            continue
        diagnostics.problem(Problem(f"{pin} {fault}.", remedy, code=code))
    if sum(found.values()) > (stock := int(receivers.packs @ receivers.pack)):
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


def send_pins(sharing: Sharing, pins: Mapping[int, int]) -> None:
    """Make each pin up of whole packs, as near to the stock's own mix as can be, and close its place."""
    receivers = sharing.receivers
    depots = np.flatnonzero(np.isin(receivers.place, list(pins)))
    if len(depots):
        sharing.packs[depots] = _made_up(receivers, depots, pins)
    sharing.is_open[depots] = False
    sharing.exact = sharing.units


def _made_up(receivers: Receivers, depots: Ints, pins: Mapping[int, int]) -> Ints:
    places, place = np.unique(receivers.place[depots], return_inverse=True)
    units, pack = np.array([pins[at] for at in places.tolist()], float), receivers.pack
    wanted = np.outer((units / np.bincount(place))[place], ratio(receivers.packs, receivers.packs @ pack, 0)).ravel()
    count = len(wanted)
    by_depot = kron(eye_array(len(depots)), pack[None, :])
    limits = vstack(
        [incidence(place, len(places)) @ by_depot, by_depot, kron(np.ones((1, len(depots))), eye_array(len(pack)))]
    )
    # The second half of the columns is each shipment's excess over its even part.
    matrix = vstack([hstack([limits, csr_array(limits.shape)]), hstack([eye_array(count), -eye_array(count)])])
    upper = np.concatenate([units, receivers.room[depots], receivers.packs, wanted])
    lower = np.append(units, np.full(len(upper) - len(units), -np.inf))
    most = np.append(receivers.space(receivers.nothing())[depots], np.full(count, np.inf))
    cost, whole = np.append(np.zeros(count), np.tile(pack, len(depots))).astype(float), np.arange(2 * count) < count
    found = best_whole(cost, matrix, (lower, upper), (np.zeros(2 * count), most), whole).x
    if found is None:
        sizes = joined(f"{size:,}" for size in np.unique(pack))
        message = f"The pins can't be made up from the packs of {sizes} that are in stock and that the sites can store."
        raise bad_input("pins_not_in_packs", message, "Pin amounts that are sums of whole packs.")
    return found[:count].astype(np.int64).reshape(len(depots), -1)
