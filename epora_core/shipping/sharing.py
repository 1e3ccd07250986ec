"""From amounts by location to a list: whole packs, at sites, within their orders, minimums and storage."""

import numpy as np

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.rounding import DUST, in_whole, level_up, level_up_from_minimums


class Sharing:
    """Shares out what the list `start` leaves, among the providers that are `is_open`.

    Amounts are further packs, by location and resource.
    """

    def __init__(self, receivers: Receivers, start: Ints, is_open: Bools) -> None:
        self.receivers, self.start, self.is_open = receivers, start, is_open
        catchments, places = receivers.catchments, len(receivers.instance.places)
        self.left: Ints = receivers.packs - start.sum(axis=0)
        # A location with no provider is given any catchment, and has no space.
        self.catchment = np.zeros((places, len(receivers.pack)), int)
        self.catchment[receivers.place] = catchments.of_site[receivers.site]
        self.has_site = receivers.by_place(np.ones(len(start)))[:, None] > 0
        space = receivers.space(start) * is_open
        self.space = self.by_place(space)
        self.room = receivers.by_place(np.minimum(receivers.room(start), space @ receivers.pack))
        self.fewest = self._fewest(start, space)
        self._beyond_committed = self.by_place(start - receivers.committed / receivers.pack)
        # By catchment, in units.
        self.held = catchments.supply(receivers.capacity(start))

    @classmethod
    def of_all(cls, receivers: Receivers) -> "Sharing":
        """Among all providers that anyone uses, once the committed units have gone."""
        return cls(receivers, receivers.first, receivers.catchments.is_used[receivers.site])

    def by_place(self, amounts: Floats | Ints) -> Floats:
        return np.column_stack([self.receivers.by_place(each) for each in amounts.T])

    def of_catchment(self, amounts: Floats) -> Floats:
        return amounts[self.catchment] * self.has_site

    def units(self, amounts: Floats) -> Floats:
        """By catchment."""
        return totals(self.catchment.ravel(), (amounts * self.receivers.pack).ravel(), len(self.held))

    def space_beside(self, amounts: Floats, resource: int) -> Floats:
        pack = self.receivers.pack
        return np.minimum((self.space - amounts)[:, resource], (self.room - amounts @ pack) / pack[resource]).clip(0)

    def topped_up(
        self, amounts: Floats, weight: Floats, has: Floats | None = None, most: Floats | None = None
    ) -> Floats:
        """Add what is left, so that (has + sent) ÷ weight is level and `sent` stays within `most`.

        All three are by catchment. Without `has`, each resource is simply shared in proportion.
        """
        amounts = amounts.copy()
        for resource, pack in enumerate(self.receivers.pack):
            own, sent, room = self.catchment[:, resource], self.units(amounts), self.space_beside(amounts, resource)
            if most is not None:
                room = np.minimum(room, (most - sent)[own].clip(0) / pack)
            had = (amounts + self._beyond_committed)[:, resource] if has is None else (has + sent)[own] / pack
            left = max(self.left[resource] - amounts[:, resource].sum(), 0)
            amounts[:, resource] += level_up(weight[own] * self.has_site[:, 0], had, 0 * room, room, left)
        return amounts

    def in_packs(self, wanted: Floats, least: Floats | None = None) -> Ints:
        """The list nearest to `wanted`. No location gets less than `least` if its sites can take that."""
        receivers, packs = self.receivers, self.start.copy()
        for resource, pack in enumerate(receivers.pack):
            space, fewest = (receivers.space(packs) * self.is_open)[:, resource], receivers.fewest(packs)[:, resource]
            room, own = receivers.by_place(space), self.catchment[:, resource]
            # Small packs make up for the rounding of large ones.
            done = np.arange(len(receivers.pack)) < resource
            owed = self.units((wanted - self.by_place(packs - self.start)) * done)[own] * self.has_site[:, 0]
            aim, amount = wanted[:, resource] + owed / pack, min(round(wanted[:, resource].sum()), self.left[resource])
            low = 0 * room if least is None else np.minimum(least[:, resource], room)
            room = self._leaving_room(room, low, wanted, least, owed, resource, amount)
            size, lump = wanted[:, resource] + 1e-6, self._fewest(packs, space[:, None] + 0 * packs)[:, resource]
            exact = level_up_from_minimums(size, -aim, low, room, lump, amount)
            by_place = in_whole(exact, receivers.catchments.demand[own]).astype(float)

            weight = receivers.weight[:, resource]
            held = receivers.on_hand + (packs * receivers.pack - receivers.committed).sum(axis=1)
            # An order is taken to allow for the stock on hand.
            has = np.where(receivers.is_by_order, 0, held / pack)
            exact = level_up_from_minimums(weight, has, 0 * space, space, fewest, by_place, receivers.place)
            sent = in_whole(exact, weight, receivers.place)
            packs[:, resource] += self._with_leftovers(sent, amount, aim, space, fewest, weight)
        return packs

    def pro_rata(self, weight: Floats) -> Ints:
        """An agency's rule: each resource by the catchments' weights, whatever they have on hand or had before."""
        eligible = self.receivers.catchments.eligible
        # Each resource's shares are worked out before it is rounded, and go by demand where the weights run out.
        return self.in_packs(self.topped_up(self.topped_up(0 * self.space, weight), eligible))

    def _leaving_room(
        self, room: Floats, low: Floats, wanted: Floats, least: Floats | None, owed: Floats, resource: int, amount: int
    ) -> Floats:
        """Keeps a large pack from taking a location past its total, where smaller packs are to follow."""
        pack, own = self.receivers.pack, self.catchment[:, resource]
        later = self.units((wanted - (0 if least is None else least)) * (np.arange(len(pack)) > resource))[own]
        fits = np.floor(wanted[:, resource] + (owed + later + pack[-1] / 2) / pack[resource] + 1e-9)
        within = np.where(later > DUST, np.clip(fits, low, room), room)
        return within if within.sum() >= amount else room

    def _fewest(self, packs: Ints, space: Floats) -> Floats:
        """By location, the smallest shipment that any of its sites takes."""
        fewest = np.full(self.catchment.shape, np.inf)
        np.minimum.at(fewest, self.receivers.place, np.where(space > 0, self.receivers.fewest(packs), np.inf))
        return np.where(np.isinf(fewest), 0, fewest)

    def _with_leftovers(
        self, sent: Ints, amount: int, aim: Floats, space: Floats, fewest: Floats, weight: Floats
    ) -> Ints:
        """Packs that minimums kept a location from taking go to the locations that are furthest below their aim."""
        place = self.receivers.place
        while (left := amount - sent.sum()) > 0:
            step = np.where(sent > 0, 1, np.maximum(fewest, 1))
            if not len(able := np.flatnonzero((step <= left) & (sent + step <= space))):
                break
            beyond = (self.receivers.by_place(sent) - aim)[place] + step / 2
            order = able[np.lexsort((ratio(sent + step, weight, np.inf)[able], beyond[able].round(6)))]
            # One step a location at a time, unless so much is left that it would take long.
            order = order[np.sort(np.unique(place[order], return_index=True)[1])]
            steps = np.minimum(np.maximum(step[order], left // (4 * len(order))), (space - sent)[order]).astype(int)
            sent[order] += steps * (steps.cumsum() <= left)
        return sent
