"""Whom a place's difference from pro rata bears on."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.linear.solver import incidence
from epora_core.planning.plan import Plan
from epora_core.shipping.spillover import OpenDoor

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
