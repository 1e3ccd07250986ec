"""The list for a stock, with what goes to explain it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epora_core.model import Floats, Instance, Ints
from epora_core.model.dataset import Dataset
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.progress import SILENT, Progress, at_once
from epora_core.scenario import Shipping, Simulation
from epora_core.shipping.best_list import Choice, for_allowances, for_open_door
from epora_core.shipping.cautions import cautions, shortfall
from epora_core.shipping.effects import Effects
from epora_core.shipping.options import USUAL, Option, Options, on_the_same_arrivals, side_by_side
from epora_core.shipping.pins import find_pins
from epora_core.shipping.reasons import Explainer, Levels, Reason
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.region import Region
from epora_core.shipping.spillover import OpenDoor
from epora_core.shipping.terms import Terms, set_terms
from epora_core.simulation.executors import Executor

FLOORS = 0.0, 0.25, 0.5, 0.75, 1.0


class Account(NamedTuple):
    """A resource's stock is the sum of the other four, to the unit."""

    stock: int
    shipped: int
    reserve: int
    # Too few to fill a pack.
    loose: int
    # Whole packs that no site could take.
    unplaced: int


@dataclass(frozen=True, eq=False)
class Shipments:
    shipping: Shipping
    door: OpenDoor
    # Place -> units.
    pins: Mapping[int, int]
    terms: Terms
    choice: Choice
    plan: Plan
    options: Options
    # Lists on other terms, found when first asked for and kept through a simulation.
    _others: dict[Any, Choice] = field(default_factory=dict)

    @property
    def receivers(self) -> Receivers:
        return self.door.region.receivers

    @property
    def instance(self) -> Instance:
        """The stock on hand with the list added."""
        return self.plan.instance

    @property
    def packs(self) -> Ints:
        return self.choice.packs

    @property
    def chosen(self) -> Option:
        return self.options.by_name[self.shipping.door]

    @property
    def usual(self) -> Option:
        return self.options.by_name[USUAL]

    @cached_property
    def units(self) -> Floats:
        """By place."""
        return self.receivers.units_by_place(self.packs)

    @cached_property
    def usual_units(self) -> Floats:
        return self.receivers.units_by_place(self.usual.packs)

    @cached_property
    def accounts(self) -> dict[str, Account]:
        accounts, shipping, receivers = {}, self.shipping, self.receivers
        for resource, pack, sent in zip(receivers.resources, receivers.pack, self.packs.sum(axis=0), strict=True):
            stock, reserve, packed = (
                shipping.stock[resource],
                shipping.reserve_of(resource),
                shipping.packs_of(resource),
            )
            shipped, loose = int(sent * pack), int(stock - reserve - packed * pack)
            accounts[resource] = Account(stock, shipped, reserve, loose, stock - shipped - reserve - loose)
        return accounts

    @property
    def unsent(self) -> dict[str, int]:
        return {resource: account.stock - account.shipped for resource, account in self.accounts.items()}

    @property
    def held_back(self) -> int:
        """All of the stock that isn't shipped."""
        return sum(self.unsent.values())

    @cached_property
    def reasons(self) -> list[Reason]:
        """By place."""
        region = self.door.region
        even = region.levels(region.zone_groups @ self.door.flow(self.terms.even).chance)
        levels = Levels(self.usual.expected.asr.by_group, even, self.chosen.expected.asr.by_group)
        effects = Effects(self.door, self.packs, self.usual.packs, None if self.shipping.door == "open" else self.plan)
        explainer = Explainer(region, self.terms, self.pins, self.packs, effects, levels)
        return [explainer.reason(place) for place in range(len(self.units))]

    @property
    def warnings(self) -> tuple[str, ...]:
        found = cautions(self.door.region, self.terms, self.packs, self.accounts)
        return found + shortfall(self.options, self.shipping.door, self.terms)

    def without_pins(self, *places: int) -> Choice:
        """The list with these pins taken out, or with none at all."""
        kept = {place: units for place, units in self.pins.items() if places and place not in places}
        return self._on_other_terms(self.instance.floor, kept)

    def floor_curve(self) -> dict[float, Choice]:
        return {floor: self._on_other_terms(floor, self.pins) for floor in sorted({*FLOORS, self.instance.floor})}

    def _on_other_terms(self, floor: float, pins: Mapping[int, int]) -> Choice:
        key = floor, tuple(pins)
        if key == (self.instance.floor, tuple(self.pins)):
            return self.choice
        if key not in self._others:
            region = self.door.region.with_floor(floor)
            terms = set_terms(region, pins)
            is_open = self.shipping.door == "open"
            self._others[key] = for_open_door(OpenDoor(region), terms) if is_open else for_allowances(region, terms)
        return self._others[key]


def ship(on_hand: Instance, shipping: Shipping, progress: Progress = SILENT) -> Shipments:
    progress.stage("Choosing the shipments")
    region = Region(Receivers(on_hand, shipping))
    pins = find_pins(region.receivers, shipping.pins)
    door, terms = OpenDoor(region), set_terms(region, pins)

    def planned(choice: Choice) -> Plan:
        return balanced_plan(region.receivers.supplied(choice.packs))

    def with_sheets() -> tuple[Choice, Plan]:
        return (choice := for_allowances(region, terms)), planned(choice)

    with progress.watching():
        open_door, sheets = at_once(lambda: for_open_door(door, terms), with_sheets)
        choice, plan = sheets
        options = side_by_side(door, shipping, open_door.packs, choice.packs, plan)
        if shipping.door == "open":
            progress.stage("Planning whom the shipments serve")
            choice, plan = open_door, plan if np.array_equal(open_door.packs, choice.packs) else planned(open_door)
    return Shipments(shipping, door, pins, terms, choice, plan, options)


def simulated(
    shipments: Shipments, simulation: Simulation, dataset: Dataset, executor: Executor, progress: Progress
) -> Shipments:
    options = on_the_same_arrivals(shipments.options, shipments.door.region, simulation, dataset, executor, progress)
    return replace(shipments, options=options)
