"""The list for a stock, with what goes to explain it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epora_core.model import Floats, Instance, Ints
from epora_core.model.dataset import Dataset
from epora_core.phrases import counted, figure, listed, people, percent, quoted
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.progress import SILENT, Progress
from epora_core.scenario import Shipping, Simulation
from epora_core.shipping import rules
from epora_core.shipping.best_list import Choice, Chooser
from epora_core.shipping.options import USUAL, Option, Options, on_the_same_arrivals, open_option, sheets_option
from epora_core.shipping.pins import find_pins
from epora_core.shipping.reasons import Explainer, Levels, Reason
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.terms import Terms, set_terms
from epora_core.simulation.executors import Executor

FLOORS = 0.0, 0.25, 0.5, 0.75, 1.0
_IN_ORDER = "own_supply", USUAL, "by_population", "set_aside", "own_list", "open", "allowance"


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
    chooser: Chooser
    terms: Terms
    choice: Choice
    plan: Plan
    # The options worked out so far, which include pro rata and this list. `options` has them all.
    compared: Options
    set_aside_for: int
    population: Floats | None = None
    # Lists on other terms, found when first asked for and kept through a simulation.
    _others: dict[Any, Any] = field(default_factory=dict)

    @property
    def receivers(self) -> Receivers:
        return self.chooser.receivers

    @property
    def instance(self) -> Instance:
        """The stock on hand with the list added, apart from its committed units."""
        return self.plan.instance

    @property
    def packs(self) -> Ints:
        return self.choice.packs

    @property
    def pins(self) -> Mapping[int, int]:
        """Place -> units."""
        return self.terms.pins

    @property
    def chosen(self) -> Option:
        return self.compared.by_name[self.shipping.door]

    @property
    def usual(self) -> Option:
        return self.compared.by_name[USUAL]

    @property
    def is_pro_rata(self) -> bool:
        return self.shipping.door == "open" and np.array_equal(self.packs, self.usual.packs)

    @property
    def is_worse(self) -> bool:
        """Whether pro rata surely does better for the worst-off group, with travel or without."""
        return self.compared.standing(self.shipping.door) == "worse"

    @cached_property
    def units(self) -> Floats:
        """By place."""
        return self.receivers.units_by_place(self.packs)

    @cached_property
    def usual_units(self) -> Floats:
        return self.receivers.units_by_place(self.usual.packs)

    @cached_property
    def options(self) -> Options:
        """Found when first asked for, since a programme or a sweep needs only the list."""
        if "set_aside" in self.compared.by_name:
            return self.compared
        chooser, receivers, found = self.chooser, self.receivers, dict(self.compared.by_name)
        lists = {"set_aside": rules.set_aside(receivers, self.shipping.set_aside, self.set_aside_for)}
        if receivers.on_hand.any():
            lists["own_supply"] = receivers.nothing()
        if self.population is not None:
            lists["by_population"] = rules.by_population(receivers, self.population)
        if "open" in found:
            found["allowance"] = sheets_option(chooser, self._other_door().packs)
        else:
            lists["open"] = self._other_door().packs
        found |= {name: open_option(chooser, packs) for name, packs in lists.items()}
        return Options({name: found[name] for name in _IN_ORDER if name in found})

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
        usual, even = (self.chooser.judged(each, "open", 0).levels for each in (self.chooser.pro_rata, self.terms.even))
        explainer = Explainer(self.terms, self.packs, self.chooser.pro_rata, Levels(usual, even, self.choice.levels))
        return [explainer.reason(place) for place in range(len(self.units))]

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*_cautions(self), *_shortfall(self))

    def without_pins(self, *places: int) -> Choice:
        """The list with these pins taken out, or with none at all."""
        kept = {place: units for place, units in self.pins.items() if places and place not in places}
        return self._on_other_terms(self.terms.floor, kept)

    def floor_curve(self) -> dict[float, Choice]:
        return {floor: self._on_other_terms(floor, self.pins) for floor in sorted({*FLOORS, self.terms.floor})}

    def _other_door(self) -> Choice:
        return self.chooser.choose(self.terms, "allowance" if self.shipping.door == "open" else "open")

    def _on_other_terms(self, floor: float, pins: Mapping[int, int]) -> Choice:
        key = floor, tuple(pins)
        if key == (self.terms.floor, tuple(self.pins)):
            return self.choice
        if key not in self._others:
            self._others[key] = self.chooser.choose(set_terms(self.receivers, pins, floor), self.shipping.door)
        return self._others[key]


def ship(
    on_hand: Instance, shipping: Shipping, progress: Progress = SILENT, dataset: Dataset | None = None
) -> Shipments:
    """`dataset` has the population and the agency's own list, which are only compared with."""
    progress.stage("Choosing the shipments")
    with progress.watching():
        chooser = Chooser(receivers := Receivers(on_hand, shipping))
        terms = set_terms(receivers, find_pins(receivers, shipping.pins), on_hand.floor)
        compared = {USUAL: open_option(chooser, chooser.pro_rata)}
        favoured = rules.favoured_group(receivers, shipping.set_aside_for, compared[USUAL].stay_home.asr.by_group)
        if dataset and dataset.own_list:
            compared["own_list"] = open_option(chooser, rules.own_list(receivers, dataset.own_list))
        choice = chooser.choose(terms, shipping.door)
        progress.stage("Planning whom the shipments serve")
        plan = balanced_plan(receivers.supplied(choice.packs))
        if shipping.door == "open":
            compared["open"] = open_option(chooser, choice.packs)
        else:
            compared["allowance"] = sheets_option(chooser, choice.packs, plan)
    population = dataset.population if dataset else None
    return Shipments(shipping, chooser, terms, choice, plan, Options(compared), favoured, population)


def simulated(
    shipments: Shipments, simulation: Simulation, dataset: Dataset, executor: Executor, progress: Progress
) -> Shipments:
    progress.stage("Working out the other options")
    options, door = shipments.options, shipments.shipping.door
    found = on_the_same_arrivals(
        options, door, shipments.plan, shipments.chooser, simulation, dataset, executor, progress
    )
    return replace(shipments, compared=found)


def _cautions(shipments: Shipments) -> Iterator[str]:
    """What the list can't do."""
    receivers, instance, packs = shipments.receivers, shipments.instance, shipments.packs
    names = instance.places.names
    for (resource, account), pack in zip(shipments.accounts.items(), receivers.pack, strict=True):
        stock = f"Of the stock of {quoted(resource)}" if resource else "Of the stock"
        if account.loose:
            yield f"{stock}, {account.loose:,} can't be shipped, being less than a pack of {pack:,}."
        if account.unplaced:
            limits = ["is pinned"] * bool(shipments.pins) + ["has all that it ordered"] * receivers.has_orders
            limits += ["has a minimum of more than that"] * bool(receivers.minimum.any())
            limits += ["has no room for another pack"] * bool(np.isfinite(receivers.storage).any())
            why = (
                f"every site that people use for it {', or '.join(limits)}" if limits else "nobody can use it anywhere"
            )
            yield f"{stock}, {account.unplaced:,} can't be shipped: {why}."
    if instance.eligible and receivers.resources == ("",):
        yield "The stock has no named resource, so anyone may use it. To limit who may, name it (--stock NAME=N)."
    if receivers.has_orders and len(blank := np.flatnonzero(np.isinf(receivers.order))):
        where = listed(map(receivers.name, blank))
        yield f"There is no order for {counted(len(blank), 'site')} ({where}), so no limit applies. For none, put 0."
    if (short := receivers.units_by_place(packs - receivers.first) <= shipments.terms.due - receivers.pack[0]).any():
        causes = {
            "the pins leave too little": bool(shipments.pins),
            "committed units leave too little": receivers.committed.any(),
            "the sites' minimums are above it": receivers.minimum[short[receivers.place]].any(),
            "the sites can't store it": np.isfinite(receivers.storage[short[receivers.place]]).any(),
        }
        why = ", or ".join(cause for cause, may in causes.items() if may) or "its sites take too few whole packs"
        yield f"The floor isn't met in {listed(names[at] for at in np.flatnonzero(short))}: {why}."
    if len(
        odd := np.flatnonzero(
            (receivers.order > 0) & (receivers.minimum.min(axis=1) > receivers.order + receivers.committed.sum(axis=1))
        )
    ):
        yield f"The minimum is more than the order at {listed(map(receivers.name, odd))}, so no share can go there."
    for resource, row in zip(receivers.resources, receivers.site[0], strict=True) if instance.eligible else ():
        alike = (kind := receivers.catchments.kind) == kind[receivers.catchments.of_site[row]]
        held, able = (
            receivers.catchments.supply(instance.sites.capacity)[alike].sum(),
            receivers.catchments.eligible[alike].sum(),
        )
        if held >= able + 1 and able < instance.demand_total - 1:
            supplied = f"There is supply of {quoted(resource)} for {held:,.0f}"
            yield f"{supplied}, but only {people(able)} of those expected may use it."
    supply, demand = instance.supply_total, instance.demand_total
    if packs.any() and supply > 1.25 * demand + 3 * np.sqrt(demand):
        yield (
            f"With these shipments there is supply for {supply:,.0f} people, and only {figure(demand)} are expected. "
            "You could keep more in reserve (--hold-back)."
        )
    if (draft := shipments.compared.by_name.get("own_list")) is not None:
        own, sent = round((draft.packs @ receivers.pack).sum()), int(shipments.units.sum())
        if own != sent:
            yield f"Your own list sends {own:,} units and Epora's sends {sent:,}, so their stocks differ."


def _shortfall(shipments: Shipments) -> Iterator[str]:
    """A list that does worse than pro rata says so, and why."""
    terms, own, usual = shipments.terms, shipments.chosen, shipments.usual
    standings = shipments.compared.standings(shipments.shipping.door)
    if "worse" not in standings:
        return
    pair = (own.outcome, usual.outcome) if standings[0] == "worse" else (own.stay_home, usual.stay_home)
    how = "In the simulation" if shipments.compared.runs else "With no randomness"
    how += ", if people stay home" * (standings[0] != "worse")
    if shipments.choice.worst >= shipments.chooser.judged(shipments.chooser.pro_rata, "open", 0).worst:
        why = "The list is chosen for the forecast, with no randomness and no travel, where it does at least as well."
    elif terms.pins:
        why = "Pro rata isn't held to your pins."
    elif terms.has_turn.any():
        why = "Pro rata gives small locations no turns. A floor of 0 stops them."
    else:
        why = "Pro rata isn't held to the floor."
    yield (
        f"{how}, the worst-off group does worse under Epora's list than under pro rata: its coverage is "
        f"{percent(pair[0].asr.worst, 2)} against {percent(pair[1].asr.worst, 2)}. {why}"
    )
