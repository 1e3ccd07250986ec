"""The list for a stock, with what goes to explain it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epora_core.model import Floats, Instance, Ints
from epora_core.model.dataset import Dataset
from epora_core.phrases import figure, listed, percent, quoted
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.progress import SILENT, Progress, at_once
from epora_core.scenario import Shipping, Simulation
from epora_core.shipping.best_list import Choice, for_allowances, for_open_door
from epora_core.shipping.options import USUAL, Option, Options, on_the_same_arrivals, side_by_side
from epora_core.shipping.reasons import Effects, Explainer, Levels, Reason
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.region import Region
from epora_core.shipping.spillover import OpenDoor
from epora_core.shipping.terms import Terms, find_pins, set_terms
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
            stock, reserve = shipping.stock[resource], shipping.reserve_of(resource)
            shipped, loose = int(sent * pack), int((stock - reserve) % pack)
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


def cautions(region: Region, terms: Terms, packs: Ints, accounts: Mapping[str, Account]) -> tuple[str, ...]:
    receivers, found = region.receivers, []
    instance, names = receivers.instance, receivers.instance.places.names
    for (resource, account), pack in zip(accounts.items(), receivers.pack, strict=True):
        stock = f"Of the stock of {quoted(resource)}" if resource else "Of the stock"
        if account.loose:
            found.append(f"{stock}, {account.loose:,} can't be shipped, being less than a pack of {pack:,}.")
        if account.unplaced:
            found.append(
                f"{stock}, {account.unplaced:,} can't be shipped: every site that people can reach is pinned "
                "or has no room for another pack."
            )
    if (cut_off := (np.diff(instance.reach.indptr) == 0) & (instance.types.demand > 0)).any():
        where = listed(names[at] for at in np.unique(instance.types.place[cut_off]))
        found.append(
            f"No site is in reach of {where} ({figure(instance.types.demand[cut_off].sum())} expected arrivals), "
            "so no shipment can serve them. List a site there in the supply file, or widen the reach."
        )
    if (short := receivers.units_by_place(packs) <= terms.due - receivers.pack[0]).any():
        where = listed(names[at] for at in np.flatnonzero(short))
        found.append(f"The floor isn't met in {where}: the pins leave too little, or there is no room to store it.")
    supply, demand = region.supply(packs).sum(), region.zone_demand.sum()
    if packs.any() and supply > 1.25 * demand + 3 * np.sqrt(demand):
        found.append(
            f"With these shipments there is supply for {supply:,.0f} people, and only {figure(demand)} are expected. "
            "You could keep more in reserve (--hold-back)."
        )
    return tuple(found)


def shortfall(options: Options, door: str, terms: Terms) -> tuple[str, ...]:
    """A list that does worse than pro rata says so."""
    if not (standing := options.standing(door)).endswith("worse"):
        return ()
    own, usual = (options.by_name[name] for name in (door, USUAL))
    how = "In the simulation" if options.runs else "With no randomness"
    if standing == "seems worse":
        why = "The difference is small, and may be chance."
    elif own.expected.asr.worst >= usual.expected.asr.worst:
        why = "The list is chosen for the forecast arrivals with no randomness, where it does at least as well."
    elif terms.is_pinned.any() or terms.has_turn.any():
        why = "Pro rata is held to neither your pins nor small places' turns."
    else:
        why = "Pro rata isn't held to the floor."
    return (
        f"{how}, the worst-off group does worse under Epora's list than under pro rata: its coverage is "
        f"{percent(own.outcome.asr.worst, 2)} against {percent(usual.outcome.asr.worst, 2)}. {why}",
    )
