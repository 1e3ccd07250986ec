"""Sharing packs out in proportion, as agencies do: first among places, then equally among a place's sites."""

import numpy as np

from epora_core.model import Floats, Ints, ratio
from epora_core.shipping.region import Region


class Sharing:
    """A list that is topped up step by step. `exact` is what each place would have had but for whole packs."""

    def __init__(self, region: Region) -> None:
        self.receivers = receivers = region.receivers
        self.packs = receivers.nothing()
        self.exact = np.zeros(len(region.place_demand))
        # Depots that are pinned, or that nobody can reach, take no more.
        self.is_open = region.in_reach(region.zone_demand) > 0
        self._bounds = np.searchsorted(receivers.place, np.arange(len(self.exact) + 1))

    @property
    def units(self) -> Floats:
        return self.receivers.units_by_place(self.packs)

    @property
    def left(self) -> Ints:
        return self.receivers.packs - self.packs.sum(axis=0)

    def space(self, resource: int) -> Floats:
        """By depot."""
        return np.where(self.is_open, self.receivers.space(self.packs)[:, resource], 0)

    def top_up(self, weight: Floats, has: Floats | float = 0, most: Floats | None = None, part: float = 1) -> None:
        """Send `part` of what is left, so that (has + sent) ÷ weight is level. No place's `sent` passes `most`."""
        for resource, pack in enumerate(self.receivers.pack.tolist()):
            units, amount = self.units, int(part * self.left[resource])
            room = self.receivers.by_place(self.space(resource))
            if most is not None:
                room = np.minimum(room, np.maximum(most - units, 0) / pack + 1e-9)
            # Shares come before rounding, so that a limit changes nothing until a place would pass it.
            exact = np.minimum(level_up(weight, (has + units) / pack, room, amount), np.floor(room))
            whole = np.floor(exact + 1e-7).astype(np.int64)
            rounded_up = _by_remainder(exact, weight)[: min(int((exact - whole > 1e-7).sum()), amount - whole.sum())]
            whole[rounded_up] += 1
            rest = level_up(weight, (has + units) / pack + whole, np.floor(room) - whole, amount - whole.sum())
            if (whole := whole + in_whole(rest, weight)).any():
                self.send(resource, whole)
                self.exact = units + (exact + rest) * pack

    def send(self, resource: int, by_place: Ints) -> None:
        """Each place must have the space."""
        receivers, space = self.receivers, self.space(resource)
        has = (receivers.on_hand + self.packs @ receivers.pack) / receivers.pack[resource]
        depots = np.diff(self._bounds)
        self.packs[self._bounds[:-1][depots == 1], resource] += by_place[depots == 1]
        for place in np.flatnonzero((depots > 1) & (by_place > 0)):
            own, equal = slice(*self._bounds[place : place + 2]), np.ones(depots[place])
            self.packs[own, resource] += in_whole(level_up(equal, has[own], space[own], by_place[place]), equal)
        self.exact = self.exact + by_place * receivers.pack[resource]


def pro_rata(region: Region, weight: Floats) -> Ints:
    """The agency's rule: the stock by weight, whatever places have on hand or had before."""
    sharing = Sharing(region)
    sharing.top_up(weight)
    sharing.top_up(region.place_demand)
    return sharing.packs


def level_up(weight: Floats, has: Floats, room: Floats, amount: float) -> Floats:
    """Pour `amount` into the lowest has ÷ weight first, until it or the room runs out."""
    room = np.where(weight > 0, np.minimum(room, amount), 0)
    if room.sum() <= amount:
        return room
    levels = np.unique(ratio(np.append(has, has + room), np.append(weight, weight), 0))
    low, high = 0, len(levels) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if np.clip(levels[middle] * weight - has, 0, room).sum() < amount else (low, middle)
    less, more = (np.clip(levels[at] * weight - has, 0, room) for at in (low, high))
    return less + (more - less) * ratio(amount - less.sum(), (more - less).sum(), 0)


def in_whole(exact: Floats, size: Floats) -> Ints:
    """Round by largest remainder, keeping the total. Of equal remainders, the larger `size` is rounded up."""
    whole = np.floor(exact + 1e-7).astype(np.int64)
    whole[_by_remainder(exact, size)[: max(round(exact.sum()) - whole.sum(), 0)]] += 1
    return whole


def _by_remainder(exact: Floats, size: Floats) -> Ints:
    return np.lexsort((-size, -(exact - np.floor(exact + 1e-7)).round(7)))
