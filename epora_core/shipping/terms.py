"""What every list must honour: pins, floors, turns and storage. And the even list, which is preferred."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, kron, vstack

from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import find_counties
from epora_core.model import Bools, Floats, Ints, Places, ratio
from epora_core.model.folding import fold
from epora_core.phrases import joined, listed, quoted
from epora_core.planning.linear.integer_program import best_whole
from epora_core.planning.linear.solver import incidence
from epora_core.problems import Problem, bad_input
from epora_core.shipping.pro_rata import Sharing
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.region import Region, steadied


@dataclass(frozen=True, eq=False)
class Terms:
    """Any list between `low` and `high` that sends as many packs as `even` does is allowed."""

    low: Ints
    high: Ints
    # Pro rata, but counting stock on hand and those served before, and the same before it was rounded.
    even: Ints
    preferred: Floats
    is_pinned: Bools
    # The most that is of use at each depot, before its storage is parted among the resources.
    usable: Ints
    # By place: the units due under the floor, those that it is sure of, and whether it is its turn for a pack.
    due: Floats
    assured: Floats
    has_turn: Bools


def set_terms(region: Region, pins: Mapping[int, int]) -> Terms:
    receivers, demand = region.receivers, region.place_demand
    pack, floor, before = receivers.pack, receivers.instance.floor, region.served_before
    share, on_hand = ratio(demand, demand.sum(), 0), receivers.by_place(receivers.on_hand)
    sharing = Sharing(region)
    send_pins(sharing, pins)

    # A hair is added, so that an exact number of packs isn't rounded down by the error in a share.
    due = np.maximum(floor * share * (receivers.packs @ pack) * (1 + 1e-9) - on_hand, 0)
    due[list(pins)] = 0
    if len(pack) > 1:
        sharing.top_up(due, most=due, part=floor)
    sharing.top_up(due, most=due)
    is_behind = (before + on_hand < floor * share * before.sum()) & (due > 0)
    has_turn = _give_turns(sharing, due, is_behind, ratio(before + on_hand, share, 0))
    low, assured = sharing.packs.copy(), sharing.units

    # Stock goes first where it can be used at home, then where neighbours can use it, and only then beyond need.
    unmet_at_home = np.maximum(1 - ratio(on_hand + receivers.by_place(receivers.room), demand, 1), 0)
    from_neighbours = receivers.by_place(region.in_reach(region.zone_demand * (unmet_at_home @ region.nearest)))
    wanted, last_pack = demand - on_hand, pack[-1] * (1 - 1e-6)
    for most in wanted, wanted + last_pack:
        sharing.top_up(demand, before + on_hand, most)
    sharing.top_up(from_neighbours, most=wanted + from_neighbours + last_pack)
    sharing.top_up(demand, on_hand)
    even = sharing.packs

    of_use = np.maximum(region.in_reach(region.zone_demand) - region.on_hand[region.pool], 0)
    usable = np.maximum(np.ceil(of_use[:, None] / pack - 1e-9) * sharing.is_open[:, None], even)
    usable = np.minimum(usable, np.minimum(receivers.space(receivers.nothing()), receivers.packs))
    spare = np.floor((receivers.room - even @ pack)[:, None] / len(pack) / pack)
    high = np.minimum(usable, even + spare)
    is_pinned = np.isin(receivers.place, list(pins))
    preferred = _before_rounding(sharing)
    return Terms(
        low, high.astype(np.int64), even, preferred, is_pinned, usable.astype(np.int64), due, assured, has_turn
    )


def _give_turns(sharing: Sharing, due: Floats, is_behind: Bools, so_far: Floats) -> Bools:
    """What rounding took from the floors goes to places left with none, a pack each, the furthest behind first."""
    receivers, units = sharing.receivers, sharing.units
    has_turn, budget = np.zeros(len(due), bool), np.maximum(due - units, 0).sum()
    for resource in reversed(range(len(receivers.pack))):
        waiting = np.flatnonzero(
            is_behind & (units == 0) & ~has_turn & (receivers.by_place(sharing.space(resource)) > 0)
        )
        turns = max(min(int(np.ceil(budget / receivers.pack[resource])), sharing.left[resource]), 0)
        chosen = waiting[np.lexsort((-due[waiting], steadied(so_far[waiting])))[:turns]]
        sharing.send(resource, np.bincount(chosen, minlength=len(due)))
        has_turn[chosen] = True
        budget -= len(chosen) * receivers.pack[resource]
    return has_turn


def _before_rounding(sharing: Sharing) -> Floats:
    receivers = sharing.receivers
    remainder = (
        ratio(sharing.exact - sharing.units, receivers.by_place(sharing.is_open.astype(float)), 0) / receivers.pack[-1]
    )
    preferred = sharing.packs.astype(float)
    preferred[:, -1] += np.clip(remainder[receivers.place], -1, 1) * sharing.is_open
    return preferred.round(7)


def find_pins(receivers: Receivers, pins: Mapping[str, int]) -> dict[int, int]:
    """Place -> units."""
    diagnostics, places, found = Diagnostics(), receivers.instance.places, {}
    room = receivers.by_place(np.minimum(receivers.room, receivers.room_for.sum(axis=1)))
    step = int(np.gcd.reduce(receivers.pack))
    for label, units in pins.items():
        place, pin = find_place(places, label), f"The pin of {units:,} for {quoted(label)}"
        if place is None:
            fault = "pin_unknown", "names none of the locations", f"Use a location such as {listed(places.names[:3])}."
        elif place in found:
            fault = "pin_repeated", "is for a location that is pinned twice", "Keep one of its pins."
        elif units and place not in receivers.place:
            fault = "pin_without_site", "has no site to go to", "List a site there in the supply file, with 0 on hand."
        elif units % step:
            below = units // step * step
            fault = "pin_not_in_packs", "isn't a whole number of packs", f"Pin {below:,} or {below + step:,}."
        elif units > room[place]:
            fault = "pin_too_large", "is more than it can store", f"Pin at most {int(room[place]) // step * step:,}."
        else:
            found[place] = units
            continue
        diagnostics.problem(Problem(f"{pin} {fault[1]}.", fault[2], code=fault[0]))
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
