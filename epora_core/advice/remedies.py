"""What would help. Each remedy is a change of settings, checked by solving again with it."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from epora_core.advice.bottleneck import SAME, Bottleneck, may_use
from epora_core.geography.reach_choices import wider_reaches
from epora_core.instances import build_instance
from epora_core.model import Floats, Instance, Ints, Labels, apportion, totals
from epora_core.model.dataset import Dataset
from epora_core.planning.leximin.frontier import Frontier
from epora_core.planning.network import Network
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.planning.remedies.outreach import Outreach
from epora_core.planning.remedies.restocking import additions, moves
from epora_core.planning.remedies.transfers import idle_to_refused, searched_moves
from epora_core.problems import InputError
from epora_core.scenario import Settings, SupplyChange

NEW_SITE = "New site"
Kind = Literal["supply", "outreach", "moves", "reach", "outreach_and_supply", "transfers"]


@dataclass(frozen=True, eq=False)
class Remedy:
    """`moves` aims at s*. `transfers` puts idle stock to use, whether or not s* rises."""

    kind: Kind
    # The settings with the remedy applied, and the s* that solving with them gave.
    settings: Settings
    s_star: float
    # By group, the people to serve for that s*.
    assured: Floats
    supply_changes: tuple[SupplyChange, ...] = ()
    extra_arrivals: dict[str, float] = field(default_factory=dict)
    # For moves, transfers and wider reach: how many more people can then be served.
    more_served: float | None = None

    @property
    def units(self) -> int:
        return sum(max(change.change, 0) for change in self.supply_changes)


def default_goal(s_star: float) -> float:
    return max(min(round(s_star + 0.05, 2), 1.0), s_star)


def find_remedies(
    dataset: Dataset, settings: Settings, plan: Plan, bottleneck: Bottleneck, goal: float
) -> tuple[Remedy, ...]:
    """Each goes as far towards `goal` as that kind of change can. Those that don't help are left out."""
    search = _Search(dataset, settings, plan.instance, plan.network)
    usable = min(bottleneck.idle, bottleneck.refused)
    if not plan.is_balanced and (usable >= 1 - 1e-6 or bottleneck.limit == "reach"):
        # The paper's plan may leave stock idle that people could reach.
        plan = balanced_plan(plan.instance)
    found = _towards(goal, search, plan, bottleneck) if goal > plan.s_star + SAME else []
    remedies = [remedy for remedy in found if remedy and remedy.s_star > plan.s_star + SAME]
    if usable >= 1 - 1e-6:
        moved = next((remedy for remedy in remedies if remedy.kind == "moves"), None)
        enough = _more_served(moved) + 0.5
        transfers = search.transfers(plan, usable, moved) if usable >= enough else None
        if transfers and _more_served(transfers) >= enough:
            remedies.append(transfers)
    return tuple(remedies)


def _towards(goal: float, search: "_Search", plan: Plan, bottleneck: Bottleneck) -> list[Remedy | None]:
    found: list[Remedy | None] = []
    outreach = Outreach(search.instance, search.network)
    if bottleneck.outreach == "helps":
        found.append(search.outreach(outreach, _highest(outreach.reaches, plan.s_star, goal)))
    if bottleneck.limit != "arrivals":
        found.append(search.supply(min(goal, bottleneck.arrivals_ceiling)))
    if bottleneck.limit == "reach":
        found.append(search.moves(plan, min(goal, bottleneck.supply_ceiling)))
        found.extend(search.wider_reach())
    best = max([bottleneck.arrivals_ceiling, *(remedy.s_star for remedy in found if remedy)])
    if goal > best + SAME and bottleneck.outreach != "impossible":
        level = _highest(lambda level: outreach.factors(level) is not None, bottleneck.arrivals_ceiling, goal)
        if level > best + SAME:
            found.append(search.outreach_and_supply(outreach, level))
    return found


def _highest(is_reached: Callable[[float], bool], low: float, high: float) -> float:
    """Bisect to the three digits that are shown, and further if that is needed to get past `low` at all."""
    start = low
    if is_reached(high):
        return high
    while high - low > (5e-4 if low > start else max(1e-5 * start, SAME)):
        middle = (low + high) / 2
        low, high = (middle, high) if is_reached(middle) else (low, middle)
    return low


@dataclass(frozen=True, eq=False)
class _Search:
    dataset: Dataset
    settings: Settings
    instance: Instance
    network: Network

    def check(self, kind: Kind, changes: tuple[SupplyChange, ...] = (), **edits: object) -> Remedy | None:
        if (changed := self._with(changes, **edits)) is None:
            return None
        instance = changed.instance
        s_star = Frontier(instance, changed.network).highest_level().value
        remedy = Remedy(kind, changed.settings, s_star, s_star * instance.group_need - instance.group_before, changes)
        if kind in ("moves", "transfers", "reach"):
            return replace(remedy, more_served=self._refused - changed._refused)
        return remedy

    def supply(self, level: float) -> Remedy | None:
        opened = self._with_new_sites
        return self._first_to_reach(level, "supply", additions(opened.instance, opened.network, level))

    def wider_reach(self) -> list[Remedy]:
        """A reach is left out if a shorter one does as much."""
        found: list[Remedy] = []
        for reach in wider_reaches(self.settings.reach, self.dataset.pairs is not None):
            if (remedy := self.check("reach", reach=reach)) and not any(_covers(each, remedy) for each in found):
                found.append(remedy)
        return found

    def moves(self, plan: Plan, level: float) -> Remedy | None:
        instance, network = self._with_new_sites.instance, self._with_new_sites.network
        least, options = moves(instance, network, level, self._idle(plan))
        best = self._first_to_reach(level, "moves", options)
        if best and best.s_star >= level - SAME and best.units <= math.ceil(least):
            return best
        searched = searched_moves(instance, network, -instance.group_before, instance.group_need, level)
        other = None if searched is None else self.check("moves", self._as_changes(searched))
        return _better(best, other, lambda remedy: min(remedy.s_star, level))

    def transfers(self, plan: Plan, usable: float, moved: Remedy | None) -> Remedy | None:
        """Those that raise s* come first."""
        instance, network = self._with_new_sites.instance, self._with_new_sites.network
        served, sites = totals(network.zone_of_type, plan.by_type, network.zones), range(len(instance.sites))
        gains = (
            {(each.location, each.site, each.resource): each.change for each in moved.supply_changes} if moved else {}
        )
        first = np.array([max(gains.get(self._site(at), 0), 0) for at in sites])
        rounded = idle_to_refused(instance, network, served, self._idle(plan), first)
        best = self.check("transfers", self._as_changes(rounded))
        if _more_served(best) >= usable * 0.999:
            return best
        least = best.assured if best and best.s_star > plan.s_star else plan.by_group
        searched = searched_moves(instance, network, least * (1 - 1e-9), None, instance.demand_total)
        other = None if searched is None else self.check("transfers", self._as_changes(searched))
        return _better(best, other, _more_served)

    def outreach(self, outreach: Outreach, level: float) -> Remedy | None:
        if (factors := outreach.factors(level)) is None:
            return None
        instance, turnout = self.instance, self.settings.turnout
        names, raised = instance.groups.names, np.flatnonzero(factors > 1)
        more = instance.groups.members @ instance.scaled_demand(factors) - instance.group_demand
        extra = {names[at]: float(more[at]) for at in raised[np.argsort(-more[raised], kind="stable")]}
        higher = {names[at]: turnout.get(names[at], 1) * factors[at] for at in raised}
        remedy = self.check("outreach", turnout=turnout | higher)
        return remedy and replace(remedy, extra_arrivals=extra)

    def outreach_and_supply(self, outreach: Outreach, level: float) -> Remedy | None:
        first = self.outreach(outreach, level)
        if first is None or (busier := self._with(turnout=first.settings.turnout)) is None:
            return None
        second = busier.supply(min(level, float(busier.instance.kappa.min())))
        return replace(second, kind="outreach_and_supply", extra_arrivals=first.extra_arrivals) if second else first

    def _idle(self, plan: Plan) -> Floats:
        """By pool. New sites come after the plan's own."""
        network = self._with_new_sites.network
        used = totals(network.pool_of_site[: len(plan.by_site)], plan.by_site, network.pools)
        return np.maximum(network.capacity - used, 0)

    def _first_to_reach(self, level: float, kind: Kind, options: Iterable[Ints]) -> Remedy | None:
        best = None
        for amounts in options:
            best = _better(best, self.check(kind, self._as_changes(amounts)), lambda remedy: remedy.s_star)
            if best and best.s_star >= level - SAME:
                break
        return best

    def _with(self, changes: tuple[SupplyChange, ...] = (), **edits: object) -> "_Search | None":
        """A change that Epora would refuse, such as too many edges, counts as no help."""
        try:
            settings = self.settings.but(supply_changes=self.settings.supply_changes + changes, **edits)
            instance = build_instance(self.dataset, settings)[0]
        except InputError:
            return None
        is_alike = "reach" not in edits and len(instance.sites) == len(self.instance.sites)
        network = self.network.holding(instance) if is_alike else Network(instance)
        return _Search(self.dataset, settings, instance, network)

    @cached_property
    def _refused(self) -> float:
        return self.network.least_refused()

    @cached_property
    def _with_new_sites(self) -> "_Search":
        """With an empty site at each place where some people can reach none, for each resource that they may use."""
        instance = self.instance
        cut_off = (np.diff(instance.reach.indptr) == 0) & (instance.types.demand > 0)
        opened = tuple(
            SupplyChange(location=instance.places.keys[place], site=NEW_SITE, resource=resource, change=0)
            for resource in (dict.fromkeys(instance.sites.resources) if instance.eligible else [""])
            for place in np.unique(instance.types.place[cut_off & may_use(instance, resource)])
        )
        return (opened and self._with(opened)) or self

    def _as_changes(self, amounts: Ints) -> tuple[SupplyChange, ...]:
        """What a site has no room to store goes to a new one at the same place."""
        sites, keys = self._with_new_sites.instance.sites, self.instance.places.keys
        if self.instance.eligible and (amounts < 0).any():
            amounts = _within_resources(amounts, sites.resources)
        room = np.inf if sites.storage is None else np.maximum(np.floor(sites.storage) - sites.capacity, 0)
        kept = np.minimum(amounts, room).astype(np.int64)
        rows = [(*self._site(at), kept[at]) for at in np.flatnonzero(kept).tolist()]
        over: Counter[tuple[str, str, str]] = Counter()
        for at in np.flatnonzero(amounts - kept):
            over[keys[sites.place[at]], NEW_SITE, sites.resources[at] * bool(self.instance.eligible)] += (
                amounts[at] - kept[at]
            )
        rows += [(*site, change) for site, change in over.items()]
        return tuple(
            SupplyChange(location=location, site=site, resource=resource, change=int(change))
            for location, site, resource, change in sorted(rows, key=lambda row: -abs(row[3]))
        )

    def _site(self, at: int) -> tuple[str, str, str]:
        sites = self._with_new_sites.instance.sites
        return self.instance.places.keys[sites.place[at]], sites.names[at], sites.resources[at]


def _within_resources(amounts: Ints, resources: Labels) -> Ints:
    """A move can't turn one resource into another, so each keeps only as much of its gains as its losses pay for."""
    kept = np.zeros_like(amounts)
    for resource in set(resources):
        own = amounts * (np.array(resources) == resource)
        gains, losses = own.clip(0).astype(float), (-own).clip(0).astype(float)
        if units := int(min(gains.sum(), losses.sum())):
            kept += apportion(gains, units) - apportion(losses, units)
    return kept


def _more_served(remedy: Remedy | None) -> float:
    return (remedy and remedy.more_served) or 0.0


def _covers(one: Remedy, other: Remedy) -> bool:
    return one.s_star >= other.s_star - SAME and _more_served(one) >= _more_served(other) - 0.5


def _better(one: Remedy | None, other: Remedy | None, merit: Callable[[Remedy], float]) -> Remedy | None:
    """The one with more merit, or else with fewer units."""
    if one is None or other is None:
        return one or other
    if abs(merit(one) - merit(other)) > SAME:
        return max(one, other, key=merit)
    return other if other.units < one.units else one
