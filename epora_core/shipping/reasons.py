"""Why each location's shipment differs from pro rata, and why each site gets what it does.

A cause is given only where the figures bear it out.
"""

from typing import Literal, NamedTuple

import numpy as np

from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.linear.solver import incidence
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.terms import Terms

# The first row is about one group.
Cause = Literal[
    "behind", "ahead", "spared", "balance",
    "pinned", "turn", "none", "full", "under a pack", "minimum", "on hand", "record", "pins", "rounded", "too few",
    "others full", "others behind", "others emptier", "others' turns", "packs", "terms",
]  # fmt: skip
SiteCause = Literal[
    "no order", "unused", "whole order", "order in packs", "minimum over order", "minimum too high", "full",
    "none here", "under a pack", "under its minimum", "minimum", "share",
]  # fmt: skip
# To be a reason, a group's share must differ from its share of all demand by this part of it, or of the rest.
_TELLING = 0.05
_NEARLY_WORST = 0.03


class Reason(NamedTuple):
    """`here` and `overall` are a group's shares, people per arrival ("on hand", "record"), or else an amount."""

    cause: Cause
    here: float = 0.0
    overall: float = 0.0
    group: int = -1
    at_floor: bool = False
    is_full: bool = False


class Levels(NamedTuple):
    """The groups' ASRs under pro rata, the even list and Epora's."""

    usual: Floats
    even: Floats
    chosen: Floats


class Explainer:
    def __init__(self, terms: Terms, packs: Ints, usual_packs: Ints, levels: Levels) -> None:
        self._terms, self._receivers = terms, (receivers := terms.sharing.receivers)
        catchments, instance = receivers.catchments, receivers.instance
        self._demand = demand = catchments.place_demand
        people = catchments.people @ incidence(catchments.place, len(demand)).T
        self._mix = ratio(people.toarray(), demand, 0)
        self._overall = ratio(instance.group_demand, instance.demand_total, 0)
        self._telling = np.maximum(_TELLING * np.minimum(self._overall, 1 - self._overall), 1e-3)
        # Committed units are the same in every list, and are no part of any share.
        committed = receivers.by_place(receivers.committed.sum(axis=1))
        self._units, self._even, usual = (
            receivers.units_by_place(each) - committed for each in (packs, terms.even, usual_packs)
        )
        self._change, self._assured, share = (
            self._units - usual,
            terms.assured - committed,
            ratio(demand, demand.sum(), 0),
        )
        self._exact = share * usual.sum()
        self._is_full = (receivers.by_place(receivers.space(packs, 10**12).sum(axis=1)) == 0) & (self._units > 0)
        self._fewest = np.where(terms.sharing.space > 0, terms.sharing.fewest * receivers.pack, np.inf).min(axis=1)
        self._held: dict[Cause, Floats] = {
            "on hand": receivers.by_place(receivers.on_hand),
            "record": totals(catchments.place, terms.before, len(demand)),
        }
        self._spare = self._held["on hand"] + usual - demand
        # What would be owed to each place on each count.
        self._owed: dict[Cause, Floats] = {cause: share * each.sum() - each for cause, each in self._held.items()}
        self._owed["pins"] = share * -self._change[list(terms.pins)].sum()
        self._are_some_full = bool(((self._change < 0) & (self._spare > 0)).any())
        mean = np.average(levels.usual, weights=instance.group_need)
        lead, self._steered, self._gain = (
            np.where(np.abs(each) > 1e-6 * mean, each, 0)
            for each in (levels.usual - mean, levels.chosen - levels.even, levels.chosen - levels.usual)
        )
        # By group: how much one more person served matters, and how far it is ahead if the list takes from it.
        above_worst = ratio(levels.chosen - levels.chosen.min(), levels.chosen.min(), 1)
        is_helped = (lead < 0) & ((self._steered > 0) | (above_worst < _NEARLY_WORST))
        self._need = is_helped / instance.group_need / (above_worst + _NEARLY_WORST)
        self._surplus = np.maximum(lead, 0) * (self._steered < 0)

    def reason(self, place: int) -> Reason:
        terms, units, change = self._terms, self._units[place], self._change[place]
        if place in terms.pins:
            return Reason("pinned")
        if terms.has_turn[place] and units == self._assured[place]:
            return Reason("turn")
        if not change:
            if not units and 0 < self._exact[place] < self._receivers.pack[-1]:
                return Reason("under a pack", self._exact[place])
            return Reason("full") if self._is_full[place] else self._by_minimum(place) or Reason("none")
        sign, steered = int(np.sign(change)), units - self._even[place]
        found: Reason | None
        if sign < 0 and self._spare[place] >= -change / 2:
            found = self._by_terms(place, sign, change) or Reason("too few", self._demand[place])
        elif sign * steered > sign * (change - steered):
            found = self._by_group(place, sign) or self._by_minimum(place) or self._by_rounding(place, sign)
            found = found or self._by_balance(place, sign)
        else:
            found = self._by_terms(place, sign, change - steered) or self._by_minimum(place)
            found = found or self._by_rounding(place, sign) or self._by_others(place, sign)
        at_floor = sign < 0 and 0 < units <= self._assured[place]
        return found._replace(at_floor=bool(at_floor), is_full=bool(sign > 0 and self._is_full[place]))

    def _by_group(self, place: int, sign: int) -> Reason | None:
        """An extra where a group that is behind lives, or a cut where one that is ahead does."""
        lean = self._mix[:, place] - self._overall
        score = np.where(lean >= self._telling, lean * (self._need if sign > 0 else self._surplus), 0)
        return self._about("behind" if sign > 0 else "ahead", place, score.argmax()) if score.any() else None

    def _by_balance(self, place: int, sign: int) -> Reason:
        lean = self._mix[:, place] - self._overall
        if sign < 0 and (spared := np.where(lean <= -self._telling, lean * self._need, 0)).any():
            return self._about("spared", place, spared.argmin())
        if (lean >= self._telling)[lean.argmax()] and sign * self._gain[lean.argmax()] > 0:
            return self._about("balance", place, lean.argmax())
        return Reason("balance") if self._steered.any() else self._by_others(place, sign)

    def _about(self, cause: Cause, place: int, group: np.intp) -> Reason:
        return Reason(cause, self._mix[group, place], self._overall[group], int(group))

    def _by_terms(self, place: int, sign: int, amount: float) -> Reason | None:
        """Stock on hand, the record or the pins, if one of them accounts for much of `amount`."""
        cause, demand = max(self._owed, key=lambda each: sign * self._owed[each][place]), self._demand
        if sign * self._owed[cause][place] < abs(amount) / 4:
            return None
        had = self._held.get(cause, 0 * demand)
        return Reason(cause, float(ratio(had[place], demand[place], 0)), had.sum() / demand.sum())

    def _by_minimum(self, place: int) -> Reason | None:
        fewest, change = self._fewest[place], self._change[place]
        is_settled = self._units[place] == (fewest if change > 0 else 0) and 0 < self._exact[place] < fewest < np.inf
        return Reason("minimum", self._exact[place], fewest) if is_settled else None

    def _by_rounding(self, place: int, sign: int) -> Reason | None:
        is_rounded = 0 < sign * (self._units[place] - self._exact[place]) < self._receivers.pack[-1]
        usual_error = self._units[place] - self._change[place] - self._exact[place]
        is_rounded &= 0 <= -sign * usual_error < self._receivers.pack[-1]
        return Reason("rounded", self._exact[place]) if is_rounded else None

    def _by_others(self, place: int, sign: int) -> Reason:
        demand, had = self._demand, self._held["on hand"] + self._held["record"]
        if sign * self._owed["pins"][place] > 0:
            return Reason("pins")
        if sign > 0 and self._are_some_full:
            return Reason("others full")
        if sign < 0 and ((had * demand[place] < had[place] * demand) & (self._change > 0)).any():
            return Reason("others behind" if self._held["record"].any() else "others emptier")
        if sign < 0 and self._terms.has_turn.any():
            return Reason("others' turns")
        return Reason("packs" if abs(self._change[place]) <= self._receivers.pack[0] else "terms")


def site_reasons(receivers: Receivers, packs: Ints) -> list[SiteCause]:
    """By provider: the first of these causes that holds."""
    sent, pack, place = (packs * receivers.pack - receivers.committed).sum(axis=1), receivers.pack[-1], receivers.place
    shared, order, weight = receivers.by_place(sent)[place], receivers.order, receivers.weight.sum(axis=1)
    share = shared * ratio(weight, receivers.by_place(weight)[place], 0)
    minimum, is_full = receivers.minimum.min(axis=1), receivers.space(packs, 10**12).sum(axis=1) == 0
    has_none = (packs == receivers.first).all(axis=1) & (sent < pack)
    holds: dict[SiteCause, np.ndarray] = {
        "no order": order == 0,
        "whole order": sent >= order,
        "order in packs": order - sent < pack,
        "minimum over order": has_none & (minimum > order + receivers.committed.sum(axis=1)),
        "minimum too high": is_full & has_none & (receivers.room(packs) >= pack) & (minimum > 0),
        "full": is_full,
        "unused": has_none & ~receivers.catchments.is_used[receivers.site].any(axis=1),
        "none here": receivers.by_place(~has_none * 1.0)[place] == 0,
        "under its minimum": has_none & (share < minimum) & (minimum > pack),
        "under a pack": has_none & (share < pack),
        "minimum": (share < minimum) & (minimum > pack) & ~has_none & (packs @ receivers.pack < minimum + pack),
        "share": np.ones(len(sent), bool),
    }
    causes = list(holds)
    return [causes[at] for at in np.argmax(list(holds.values()), axis=0)]
