"""What every list must honour: committed units, pins, floors, turns, orders and storage. And the even list."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.shipping.catchments import steadied
from epora_core.shipping.pins import with_pins
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.rounding import in_whole, level_up
from epora_core.shipping.sharing import Sharing


@dataclass(frozen=True, eq=False)
class Terms:
    """`low` and `preferred` are `sharing`'s further packs, by location and resource."""

    sharing: Sharing
    floor: float
    pins: Mapping[int, int]
    # The floors and turns.
    low: Floats
    # Pro rata, but counting stock on hand and those served before, and sending nowhere more than it can use.
    preferred: Floats
    # The same as a list. It meets the terms, so there is always a list to give.
    even: Ints
    # By location: the units due under the floor, and whether it is its turn for a shipment.
    due: Floats
    has_turn: Bools
    # By catchment: the people served in earlier rounds.
    before: Floats

    @property
    def assured(self) -> Floats:
        """The units that each location is sure of."""
        receivers = self.sharing.receivers
        return receivers.units_by_place(self.sharing.start) + self.low @ receivers.pack

    def allow(self, packs: Ints) -> bool:
        """Whether a list that the sites can take also keeps the pins, floors and turns."""
        units = self.sharing.receivers.units_by_place(packs)
        return bool((units >= self.assured).all() and all(units[place] == own for place, own in self.pins.items()))


def set_terms(receivers: Receivers, pins: Mapping[int, int], floor: float) -> Terms:
    sharing, catchments, history = with_pins(receivers, pins), receivers.catchments, receivers.instance.history
    demand, kind, held = catchments.demand, catchments.kind, sharing.held
    kinds = kind.max() + 1
    share = ratio(demand, totals(kind, demand, kinds)[kind], 0)
    before = 0 * demand
    if history:
        before = catchments.drawing(history.by_place) * ratio(demand, catchments.eligible, 0)

    shared = receivers.packs * receivers.pack - receivers.committed.sum(axis=0)
    stock = totals(kind[catchments.of_site[receivers.site[0]]], shared, kinds)
    # A hair is added, so that an exact number of packs isn't rounded down by the error in a share.
    due = np.maximum(np.minimum(floor * share * stock[kind], demand) * (1 + 1e-9) - held, 0)
    due = np.minimum(due, receivers.by_place(receivers.order)[catchments.place])
    due[np.isin(catchments.place, list(pins))] = 0
    low = _floors(sharing, due, floor)
    is_behind = before + held < floor * share * totals(kind, before, kinds)[kind]
    turns = _turns(
        sharing, low, due * is_behind, (due - sharing.units(low)).clip(0).sum(), ratio(before + held, share, 0)
    )

    preferred, last_pack = low + turns, receivers.pack[-1]
    for most in demand - held, np.ceil((demand - held) / last_pack - 1e-9) * last_pack:
        preferred = sharing.topped_up(preferred, demand, before + held, most)
    preferred = sharing.topped_up(preferred, demand, held)
    even = sharing.in_packs(preferred, low + turns)
    # Sites' minimums and shared storage can rule out a floor that the location as a whole had room for.
    low = np.minimum(low + turns, sharing.by_place(even - sharing.start))
    by_place = totals(catchments.place, due, len(low))
    return Terms(sharing, floor, pins, low, preferred, even, by_place, (turns * low).sum(axis=1) > 0, before)


def _floors(sharing: Sharing, due: Floats, floor: float) -> Floats:
    """Each floor rounded down to whole packs. It is first made up of a like part of each resource."""
    low, packs = 0 * sharing.space, sharing.receivers.pack
    for part in (floor, 1) if len(packs) > 1 else (1,):
        for resource, pack in enumerate(packs):
            owed = sharing.of_catchment(due - sharing.units(low))[:, resource].clip(0)
            most = np.floor(np.minimum(owed / pack, sharing.space_beside(low, resource)) + 1e-9)
            left = int(part * (sharing.left[resource] - low[:, resource].sum()))
            low[:, resource] += in_whole(level_up(owed, 0 * owed, 0 * owed, most, left), owed)
            low[low < sharing.fewest] = 0
    return low


def _turns(sharing: Sharing, low: Floats, due: Floats, freed: float, so_far: Floats) -> Floats:
    """The units that rounding took off the floors go to those who are `due` and have none, the furthest behind first.

    Each gets one pack, or its minimum.
    """
    turns = 0 * low
    for resource, pack in reversed(list(enumerate(sharing.receivers.pack))):
        own, size = sharing.catchment[:, resource], np.maximum(sharing.fewest[:, resource], 1)
        has_none = (due > 0) & (sharing.units(low + turns) == 0)
        waiting = np.flatnonzero(has_none[own] & (sharing.space_beside(low + turns, resource) >= size))
        waiting = waiting[np.lexsort((-due[own[waiting]], steadied(so_far[own[waiting]])))]
        given = size[waiting].cumsum()
        chosen = waiting[
            ((given - size[waiting]) * pack < freed) & (given <= sharing.left[resource] - low[:, resource].sum())
        ]
        turns[chosen, resource] = size[chosen]
        freed -= size[chosen].sum() * pack
    return turns
