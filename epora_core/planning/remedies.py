"""What would raise s*. Each remedy is a change of settings, checked by solving again with it."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from epora_core.model import Floats, Instance, ratio
from epora_core.phrases import decimal, joined
from epora_core.planning.bottleneck import SAME, Bottleneck
from epora_core.planning.plan import Plan, best_equity
from epora_core.planning.restocking import restock
from epora_core.problems import InputError
from epora_core.scenario import Settings, SupplyChange


@dataclass(frozen=True, eq=False)
class Remedy:
    kind: Literal["supply", "outreach", "moves", "reach", "outreach_and_supply"]
    action: str
    # The settings with the remedy applied, and the s* that solving with them gave.
    settings: Settings
    s_star: float
    supply_changes: tuple[SupplyChange, ...] = ()
    extra_arrivals: dict[str, float] = field(default_factory=dict)

    @property
    def units(self) -> int:
        return sum(max(change.change, 0) for change in self.supply_changes)

    @property
    def sentence(self) -> str:
        return f"{self.action}: s* rises to {decimal(self.s_star)}."


def default_goal(s_star: float) -> float:
    return max(min(round(s_star + 0.05, 2), 1.0), s_star)


def find_remedies(
    plan: Plan, bottleneck: Bottleneck, settings: Settings, goal: float, build: Callable[[Settings], Instance]
) -> tuple[Remedy, ...]:
    """Each goes as far towards `goal` as that kind of change can. Those that don't help are left out."""
    if goal <= plan.s_star + SAME:
        return ()
    instance, search = plan.instance, _Search(build)
    found: list[Remedy | None] = []
    if bottleneck.limit == "arrivals":
        found.append(search.outreach(instance, settings, _most_by_outreach(instance, plan.s_star, goal)))
    else:
        found.append(search.restock(instance, settings, min(goal, bottleneck.arrivals_ceiling), "supply"))
    if bottleneck.limit == "reach":
        found.append(search.restock(instance, settings, min(goal, bottleneck.supply_ceiling), "moves"))
        found.extend(search.widen(settings, reach) for reach in _wider(settings.reach))
    if goal > bottleneck.arrivals_ceiling + SAME and not any(r and r.s_star >= goal - SAME for r in found):
        found.append(search.outreach_and_supply(instance, settings, goal))
    return tuple(remedy for remedy in found if remedy and remedy.s_star > plan.s_star + SAME)


@dataclass(frozen=True)
class _Search:
    build: Callable[[Settings], Instance]

    def solve_again(self, settings: Settings, **changes: object) -> tuple[Settings, float]:
        """A change that Epora would refuse, such as too many edges, counts as no help."""
        try:
            changed = settings.but(**changes)
            return changed, best_equity(self.build(changed))
        except InputError:
            return settings, 0.0

    def restock(
        self, instance: Instance, settings: Settings, level: float, kind: Literal["supply", "moves"]
    ) -> Remedy | None:
        best = None
        for changes in restock(instance, level, by_moving=kind == "moves").options:
            changed, s_star = self.solve_again(settings, supply_changes=settings.supply_changes + changes)
            if best is None or s_star > best.s_star:
                best = Remedy(kind, _describe_changes(instance, changes), changed, s_star, changes)
            if s_star >= level - SAME:
                break
        return best

    def outreach(self, instance: Instance, settings: Settings, level: float) -> Remedy | None:
        if (factors := _turnout_factors(instance, level)) is None:
            return None
        names, raised = instance.groups.names, np.flatnonzero(factors > 1)
        turnout = {names[at]: settings.turnout.get(names[at], 1) * factors[at] for at in raised}
        more = instance.groups.members @ instance.scaled_demand(factors) - instance.group_demand
        extra = {names[at]: float(more[at]) for at in raised[np.argsort(-more[raised])]}
        action = "Bring in " + joined(f"{_more(count)} from the {name} group" for name, count in extra.items())
        changed, s_star = self.solve_again(settings, turnout=settings.turnout | turnout)
        return Remedy("outreach", action, changed, s_star, extra_arrivals=extra) if s_star else None

    def outreach_and_supply(self, instance: Instance, settings: Settings, goal: float) -> Remedy | None:
        if (first := self.outreach(instance, settings, goal)) is None:
            return None
        busier = self.build(first.settings)
        second = self.restock(busier, first.settings, min(goal, busier.kappa.min()), "supply")
        if second is None:
            return first
        action = f"{first.action}, and {second.action[0].lower()}{second.action[1:]}"
        changes, extra = second.supply_changes, first.extra_arrivals
        return Remedy("outreach_and_supply", action, second.settings, second.s_star, changes, extra)

    def widen(self, settings: Settings, reach: str) -> Remedy:
        where = {"adjacent": "in neighbouring locations", "all": "anywhere"}.get(reach, f"within {reach}")
        return Remedy("reach", f"Let people use sites {where}", *self.solve_again(settings, reach=reach))


def _more(count: float) -> str:
    whole = max(math.ceil(count - 1e-6), 1)
    return f"{whole:,} more {'person' if whole == 1 else 'people'}"


def _wider(reach: str) -> list[str]:
    if reach.endswith("km"):
        return [f"{2 * float(reach.removesuffix('km')):g}km", "all"]
    return ["adjacent", "all"] if reach == "same" else ["all"]


def _turnout_factors(instance: Instance, level: float) -> Floats | None:
    """The least factors that lift every κ to `level`. Extra arrivals raise λ too, so it takes repeating."""
    factors = np.ones(len(instance.groups))
    for _ in range(2000):
        demand = instance.scaled_demand(factors)
        lacking = ratio(level * demand.sum() * instance.groups.target, instance.groups.members @ demand, np.inf)
        if lacking.max() <= 1 + 1e-10:
            return factors
        # Overlapping groups lift each other, and small steps keep that from overshooting.
        factors *= np.maximum(lacking, 1) ** (0.25 if len(set(instance.groups.attributes)) > 1 else 1)
        if factors.max() > 1000:
            break
    return None


def _most_by_outreach(instance: Instance, s_star: float, goal: float) -> float:
    """Past this level the extra arrivals would outrun supply, and s* would fall again."""

    def is_reached(level: float) -> bool:
        factors = _turnout_factors(instance, level)
        if factors is None:
            return False
        return best_equity(instance.with_demand(instance.scaled_demand(factors))) >= level - SAME

    if is_reached(goal):
        return goal
    low, high = s_star, goal
    while high - low > 5e-4:
        middle = (low + high) / 2
        low, high = (middle, high) if is_reached(middle) else (low, middle)
    return low


def _describe_changes(instance: Instance, changes: tuple[SupplyChange, ...]) -> str:
    names = dict(zip(instance.places.keys, instance.places.names, strict=True))
    gains: Counter[str] = Counter()
    losses: Counter[str] = Counter()
    for change in changes:
        (gains if change.change > 0 else losses)[names[change.location]] += abs(change.change)

    def places(counts: Counter[str]) -> str:
        if len(counts) == 1:
            return next(iter(counts))
        return joined((f"{name} ({count:,})" for name, count in counts.most_common()), 3)

    amount = f"supply for {gains.total():,} {'person' if gains.total() == 1 else 'people'}"
    if losses:
        return f"Move {amount} from {places(losses)} to {places(gains)}"
    return f"Add {amount} in {places(gains)}"
