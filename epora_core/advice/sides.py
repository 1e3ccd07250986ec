"""What would happen anyway, beside what is recommended. It serves both levers: rules at the door, and shipments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epora_core.advice.shares import Apart, Shares, set_apart, shares_under
from epora_core.model import Floats, Instance, ratio
from epora_core.model.dataset import Record
from epora_core.shipping import Shipments
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.replications import compared_rows

# With this share of people of unknown group, that is the first thing to say.
MANY_UNKNOWN = 0.05


@dataclass(frozen=True, eq=False)
class Shift:
    """People served this round, before and after. A group of None is the people with no target."""

    group: str | None
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Sides:
    instance: Instance
    record: Record | None
    # The usual way's, and then the recommended one's if that differs.
    outcomes: Sequence[Outcome]
    # By `compared_rows`: +1 where more people are surely served, −1 where fewer are, and otherwise 0.
    direction: Floats | None = None
    # The same ways if nobody goes on to another location. A policy that books people's sites has no such outcome.
    stay_home: Sequence[Outcome | None] = ()

    @property
    def is_change(self) -> bool:
        return len(self.outcomes) > 1

    @cached_property
    def shares(self) -> list[Shares]:
        return [shares_under(self.instance, each, self.record) for each in self.outcomes]

    @cached_property
    def watched(self) -> list[Shares]:
        return [shares_under(self.instance, each, self.record, watched=True) for each in self.outcomes if each.watched]

    @cached_property
    def apart(self) -> Mapping[str, Apart]:
        """By attribute, where it is anyone: the people whom shares leave out."""
        found = set_apart(self.instance, self.record, self.instance.groups, self.instance.group_before)
        return {attribute: each for attribute, each in found.items() if sum(each) > 0}

    @property
    def many_apart(self) -> dict[str, Apart]:
        return {attribute: each for attribute, each in self.apart.items() if sum(each) >= MANY_UNKNOWN}

    @cached_property
    def at_home(self) -> "Sides | None":
        """The comparison when nobody travels, where both ways have one."""
        found = [each for each in self.stay_home if each]
        if len(found) < len(self.outcomes):
            return None
        direction = apparent_direction(self.instance, found[0], found[1]) if self.is_change else None
        return Sides(self.instance, self.record, found, direction)

    @property
    def gap_closed(self) -> float:
        """The share of the usual way's gap that the change closes. Below zero, it widens."""
        return 1 - float(ratio(self.shares[-1].gap, self.shares[0].gap))

    def shifts(self, sign: int) -> list[Shift]:
        """Those who surely gain (+1) or lose (−1), largest first."""
        if self.direction is None:
            return []
        had, has = ((compared_rows(self.instance) @ each.means.by_type)[:-1] for each in self.outcomes)
        names, order = [*self.instance.groups.names, None], np.argsort(-np.abs(has - had), kind="stable")
        sure = (self.direction[:-1] == sign) & (np.sign(has - had) == sign)
        return [Shift(names[at], float(had[at]), float(has[at])) for at in order if sure[at]]


def apparent_direction(instance: Instance, before: Outcome, after: Outcome) -> Floats:
    """As `Sides.direction`, for outcomes of separate runs: differences beyond half a person and two standard errors."""
    rows = compared_rows(instance)
    more, variance = rows @ (after.means.by_type - before.means.by_type), np.zeros(rows.shape[0])
    for each in before, after:
        if not each.is_exact:
            variance += np.append(np.nan_to_num(each.group_se) ** 2, (rows @ each.means.by_type)[-2:] / each.runs)
    return np.sign(more) * (np.abs(more) > np.maximum(2 * np.sqrt(variance), 0.5))


def shipping_sides(shipments: Shipments, instance: Instance, record: Record | None, name: str = "") -> Sides:
    """Pro rata beside the list, or another option. Outside the groups, a change must show with no randomness too."""
    name = name or shipments.shipping.door
    usual, chosen = shipments.usual, shipments.options.by_name[name]
    if name != "allowance" and np.array_equal(chosen.packs, usual.packs):
        return Sides(instance, record, [usual.outcome], stay_home=[usual.stay_home])
    expected = compared_rows(instance)[-2:] @ (chosen.expected.means.by_type - usual.expected.means.by_type)
    more = np.append(shipments.options.more_served(name), expected)
    direction = np.sign(more) * (np.abs(more) >= 0.5)
    return Sides(instance, record, [usual.outcome, chosen.outcome], direction, [usual.stay_home, chosen.stay_home])
