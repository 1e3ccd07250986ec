"""Why each place's shipment differs from pro rata. A cause is given only where the figures bear it out."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np

from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.linear.solver import incidence
from epora_core.planning.plan import Plan
from epora_core.shipping.region import Region
from epora_core.shipping.spillover import OpenDoor
from epora_core.shipping.terms import Terms

# The first row is about one group.
Cause = Literal[
    "behind", "ahead", "spared", "offset", "balance",
    "pinned", "turn", "none", "under a pack", "on hand", "record", "pins", "rounded", "too few", "next door",
    "others full", "others behind", "others' turns", "packs", "terms",
]  # fmt: skip
# A group's share must differ by this much from its share of all demand to be a reason.
_TELLING = 1e-3
_NEARLY_WORST = 0.02


# The people whom the difference serves or would have served; those on its sheets; its demand; and those in its reach.
Basis = Literal["difference", "sheets", "demand", "reach"]
# Following one place's difference visits every link. Beyond this many visits, the smaller differences aren't followed.
_WORK = 2e6


class Mix(NamedTuple):
    basis: Basis
    # By group.
    shares: Floats


class Effects:
    """`plan` is given where sites follow their sheets."""

    def __init__(self, door: OpenDoor, packs: Ints, usual: Ints, plan: Plan | None) -> None:
        self._door, self._packs, self._usual = door, packs, usual
        region, receivers = door.region, door.region.receivers
        places, network = len(region.place_demand), region.network
        self.change = receivers.units_by_place(packs - usual)
        self.overall = ratio(region.zone_groups.sum(axis=1), region.zone_demand.sum(), 0)
        self.own = ratio((region.zone_groups @ region.nearest.T).toarray(), region.place_demand, 0)
        links = incidence(region.pool_place[network.link_pool], places) @ incidence(network.link_zone, network.zones).T
        reach = (links > 0).astype(float)
        self._in_reach = ratio((region.zone_groups @ reach.T).toarray(), reach @ region.zone_demand, 0)
        self._on_sheets = None if plan is None else _served_at(plan)
        largest = np.argsort(-np.abs(self.change), kind="stable")[: int(_WORK / max(len(region.tried), 1))]
        self._followed = set() if plan else set(largest.tolist())
        self._flow, self._found = door.flow(packs), dict[int, Floats]()
        self._chance = self._flow.chance
        self._are_no_worse = region.nearest @ ((self._chance - door.flow(usual).chance) * region.zone_demand) > -1e-6

    def mixes(self, place: int) -> Iterator[Mix]:
        """The best evidence that there is, first."""
        region = self._door.region
        if place in self._followed:
            yield Mix("difference", region.zone_groups @ self._difference(place) / self.change[place])
        elif self._on_sheets is not None and self.change[place] > 0:
            yield Mix("sheets", self._on_sheets[:, place])
        else:
            yield Mix("demand", self.own[:, place])
            yield Mix("reach", self._in_reach[:, place])

    def stand_in(self, place: int) -> int | None:
        """The place with an extra that serves most of this one's people, if their chance is no worse for that."""
        region = self._door.region
        if self._on_sheets is not None or region.is_closed or not self._are_no_worse[place]:
            return None
        own = region.nearest[[place]].toarray()[0][region.network.link_zone] * self._flow.link_served
        served = totals(region.pool_place[region.tried], own, len(self.change)) * (self.change > 0)
        return int(served.argmax()) if served.max() >= 0.5 else None

    def felt_most(self, place: int, group: int) -> int:
        """Where most of the group live whom a followed difference bears on."""
        region = self._door.region
        people = region.zone_groups[[group]].toarray()[0] * np.abs(self._difference(place))
        homes = region.receivers.instance.types.place[region.network.zone_example]
        return int(totals(homes, people, len(self.change)).argmax())

    def is_idle(self, place: int) -> bool:
        """Whether half or more of a cut would have gone unused."""
        region = self._door.region
        if place in self._followed:
            return bool(region.zone_demand @ self._difference(place) / self.change[place] <= 0.5)
        here = region.receivers.place == place
        supply = region.receivers.on_hand[here].sum() + (self._usual[here] @ region.receivers.pack).sum()
        return bool(supply - region.place_demand[place] >= -self.change[place] / 2)

    def _difference(self, place: int) -> Floats:
        """By zone, the chance under the list less the chance with this place alone put back to pro rata."""
        if place not in self._found:
            here = self._door.region.receivers.place == place
            self._found[place] = (
                self._chance - self._door.flow(np.where(here[:, None], self._usual, self._packs)).chance
            )
        return self._found[place]


def _served_at(plan: Plan) -> Floats:
    """Groups × places: each group's share of the people planned at the place's sites."""
    instance = plan.instance
    by_place = incidence(instance.sites.place[instance.edge_site], len(instance.places))
    people = (instance.groups.members[:, instance.edge_type] * plan.flow) @ by_place.T
    return ratio(people.toarray(), by_place @ plan.flow, 0)


class Reason(NamedTuple):
    """`here` and `overall` are a group's shares, people per arrival ("on hand", "record"), or else an amount."""

    cause: Cause
    here: float = 0.0
    overall: float = 0.0
    group: int = -1
    basis: Basis = "difference"
    # Where its people go ("next door"), or where the group lives if none of it lives here.
    other: int = -1
    at_floor: bool = False


class Levels(NamedTuple):
    """The groups' ASRs under pro rata, the even list and Epora's."""

    usual: Floats
    even: Floats
    chosen: Floats


class Explainer:
    def __init__(
        self, region: Region, terms: Terms, pins: Mapping[int, int], packs: Ints, effects: Effects, levels: Levels
    ) -> None:
        self._region, self._terms, self._pins, self._effects = region, terms, pins, effects
        receivers, demand = region.receivers, region.place_demand
        self._units, self._even = receivers.units_by_place(packs), receivers.units_by_place(terms.even)
        usual, share = self._units - effects.change, ratio(demand, demand.sum(), 0)
        self._exact = share * usual.sum()
        self._held: dict[Cause, Floats] = {
            "on hand": receivers.by_place(receivers.on_hand),
            "record": region.served_before,
        }
        # What would be owed to each place on each count.
        self._owed: dict[Cause, Floats] = {cause: share * each.sum() - each for cause, each in self._held.items()}
        self._owed["pins"] = share * sum(usual[place] - pinned for place, pinned in pins.items())
        self._are_some_full = bool(((self._even < usual) & (self._held["on hand"] + usual > demand)).any())
        mean = np.average(levels.usual, weights=region.need)
        self._lead, self._steered, self._gain = (
            np.where(np.abs(each) > 1e-6 * mean, each, 0)
            for each in (levels.usual - mean, levels.chosen - levels.even, levels.chosen - levels.usual)
        )
        # By group: how much one more person served matters, and how far it is ahead if the list takes from it.
        above_worst = ratio(levels.chosen - levels.chosen.min(), levels.chosen.min(), 1)
        is_helped = (self._lead < 0) & ((self._steered > 0) | (above_worst < _NEARLY_WORST))
        self._need = is_helped / region.need / (above_worst + _NEARLY_WORST)
        self._surplus = np.maximum(self._lead, 0) * (self._steered < 0)

    def reason(self, place: int) -> Reason:
        terms, units, change = self._terms, self._units[place], self._effects.change[place]
        if place in self._pins:
            return Reason("pinned")
        if terms.has_turn[place] and units == terms.assured[place]:
            return Reason("turn")
        if not change:
            is_small = not units and 0 < self._exact[place] < self._region.receivers.pack[-1]
            return Reason("under a pack", self._exact[place]) if is_small else Reason("none")
        sign, steered = int(np.sign(change)), units - self._even[place]
        found: Reason | None
        if sign < 0 and self._effects.is_idle(place):
            found = self._by_terms(place, sign, change) or Reason("too few", self._region.place_demand[place])
        elif sign * steered > sign * (change - steered):
            other = self._effects.stand_in(place) if sign < 0 else None
            found = self._by_group(place, sign) if other is None else Reason("next door", other=other)
            found = found or self._by_rounding(place, sign) or self._by_balance(place, sign)
        else:
            found = self._by_terms(place, sign, change - steered) or self._by_rounding(place, sign)
            found = found or self._by_others(place, sign)
        return found._replace(at_floor=bool(sign < 0 and 0 < units <= terms.assured[place]))

    def _by_group(self, place: int, sign: int) -> Reason | None:
        """An extra that leans to a group that is behind, or a cut that leans to one that is ahead."""
        effects = self._effects
        cause: Cause = "behind" if sign > 0 else "ahead"
        weight, own = self._need if sign > 0 else self._surplus, effects.own[:, place]
        for basis, shares in effects.mixes(place):
            lean = shares - effects.overall
            if (score := np.where(lean >= _TELLING, lean * weight, 0)).any():
                # Who lives there is the plainer reason, and anyone can check it.
                if (at_home := score * (own - effects.overall >= _TELLING)).max() >= score.max() / 4:
                    return self._about(cause, place, int(at_home.argmax()), "demand", own)
                return self._about(cause, place, int(score.argmax()), basis, shares)
        return None

    def _by_balance(self, place: int, sign: int) -> Reason:
        basis, shares = next(self._effects.mixes(place))
        lean = shares - self._effects.overall
        group = int(lean.argmax())
        if basis == "difference" and shares[group] > 0.5 and sign * self._gain[group] < 0:
            return self._about("offset", place, group, basis, shares)
        spared = np.where(lean <= -_TELLING, lean * self._need, 0)
        if sign < 0 and spared.any():
            return self._about("spared", place, int(spared.argmin()), basis, shares)
        if lean[group] >= _TELLING and sign * self._gain[group] > 0:
            return self._about("balance", place, group, basis, shares)
        return Reason("balance") if self._steered.any() else self._by_others(place, sign)

    def _about(self, cause: Cause, place: int, group: int, basis: Basis, shares: Floats) -> Reason:
        effects, share = self._effects, float(np.clip(shares[group], 0, 1))
        is_away = basis == "difference" and cause != "spared" and not effects.own[group, place]
        other = effects.felt_most(place, group) if is_away else -1
        return Reason(cause, share, effects.overall[group], group, basis, other)

    def _by_terms(self, place: int, sign: int, amount: float) -> Reason | None:
        """Stock on hand, the record or the pins, if one of them accounts for much of `amount`."""
        cause, demand = max(self._owed, key=lambda each: sign * self._owed[each][place]), self._region.place_demand
        if sign * self._owed[cause][place] < abs(amount) / 4:
            return None
        had = self._held.get(cause, 0 * demand)
        return Reason(cause, float(ratio(had[place], demand[place], 0)), had.sum() / demand.sum())

    def _by_rounding(self, place: int, sign: int) -> Reason | None:
        is_rounded = 0 < sign * (self._units[place] - self._exact[place]) < self._region.receivers.pack[-1]
        return Reason("rounded", self._exact[place]) if is_rounded else None

    def _by_others(self, place: int, sign: int) -> Reason:
        demand, had = self._region.place_demand, self._held["on hand"] + self._held["record"]
        if sign * self._owed["pins"][place] > 0:
            return Reason("pins")
        if sign > 0 and self._are_some_full:
            return Reason("others full")
        if sign < 0 and ((had * demand[place] < had[place] * demand) & (self._effects.change > 0)).any():
            return Reason("others behind")
        if sign < 0 and self._terms.has_turn.any():
            return Reason("others' turns")
        return Reason("packs" if abs(self._effects.change[place]) <= self._region.receivers.pack[0] else "terms")
