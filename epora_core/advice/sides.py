"""What would happen anyway, beside what is recommended. It serves both levers: rules at the door, and shipments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epora_core.advice.shares import Apart, Shares, set_apart, shares_under
from epora_core.model import Floats, Instance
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

    def shifts(self, sign: int) -> list[Shift]:
        """Those who surely gain (+1) or lose (−1), largest first."""
        if self.direction is None:
            return []
        had, has = ((compared_rows(self.instance) @ each.means.by_type)[:-1] for each in self.outcomes)
        names, order = [*self.instance.groups.names, None], np.argsort(-np.abs(has - had), kind="stable")
        sure = (self.direction[:-1] == sign) & (np.sign(has - had) == sign)
        return [Shift(names[at], float(had[at]), float(has[at])) for at in order if sure[at]]


def shipping_sides(shipments: Shipments, instance: Instance, record: Record | None) -> Sides:
    """Pro rata beside the list. Outside the groups, a difference counts if it shows with no randomness too."""
    usual, chosen = shipments.usual, shipments.chosen
    if shipments.shipping.door == "open" and np.array_equal(shipments.packs, usual.packs):
        return Sides(instance, record, [usual.outcome])
    expected = compared_rows(instance)[-2:] @ (chosen.expected.means.by_type - usual.expected.means.by_type)
    more = np.append(shipments.options.more_served(shipments.shipping.door), expected)
    return Sides(instance, record, [usual.outcome, chosen.outcome], np.sign(more) * (np.abs(more) >= 0.5))
