"""What every list must honour: pins, floors, turns and storage. And the even list, which is preferred."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epora_core.model import Bools, Floats, Ints, ratio
from epora_core.shipping.pins import send_pins
from epora_core.shipping.pro_rata import Sharing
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
