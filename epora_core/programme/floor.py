"""The floor is promised once a period. Given afresh at each update, it would use up what is kept for others."""

import numpy as np

from epora_core.auditing import audit_of
from epora_core.model import Floats, Instance, ratio
from epora_core.pipeline import on_hand, read
from epora_core.planning.floors import floor_rate
from epora_core.scenario import Scenario


def promised(instance: Instance) -> Floats:
    """By group, the people that the floor promises to serve."""
    return floor_rate(instance) * (instance.groups.members @ (instance.types.demand * instance.has_supply_in_reach))


def floor_for_rest(rest: Scenario, owed: Floats) -> float:
    """The floor at which `rest`, what is left of a period, serves the people that each group is still `owed`."""
    dataset = read(rest)
    instance, short = on_hand(rest, dataset)[0], np.where(owed >= 1, owed, 0)
    # The plan itself looks after those who are behind.
    if (audit := audit_of(dataset, rest.settings)) and not (is_behind := audit.standing.gap >= 1).all():
        short[is_behind] = 0
    stock = instance.supply_total + (rest.shipping.to_send if rest.shipping else 0)
    equal_chance = min(stock / instance.demand_total, 1) * instance.group_demand[: len(short)]
    return min(float(ratio(short, equal_chance, 0).max().round(4)), instance.floor)
