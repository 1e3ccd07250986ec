"""Why each place's shipment differs from pro rata. The largest cause is given."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from epora_core.model import Floats, ratio
from epora_core.shipping.region import Region
from epora_core.shipping.terms import Terms

Cause = Literal[
    "pinned", "turn", "none", "on hand", "record", "pins", "mix", "balance", "too few", "others full", "packs"
]


class Reason(NamedTuple):
    """For "mix", the group's share of demand here and overall. For "on hand" and "record", people per arrival."""

    cause: Cause
    here: float = 0.0
    overall: float = 0.0
    group: int = -1
    at_floor: bool = False


def find_reasons(
    region: Region, terms: Terms, pins: Mapping[int, int], units: Floats, usual: Floats, gain: Floats
) -> list[Reason]:
    """`gain` is the rise in each group's ASR over the even list."""
    receivers, demand = region.receivers, region.place_demand
    share, even = ratio(demand, demand.sum(), 0), receivers.units_by_place(terms.even)
    held: dict[Cause, Floats] = {"on hand": receivers.by_place(receivers.on_hand), "record": region.served_before}
    # What would be owed to each place on each count.
    owed: dict[Cause, Floats] = {cause: share * each.sum() - each for cause, each in held.items()}
    owed["pins"] = share * sum(usual[place] - pinned for place, pinned in pins.items())
    people = (region.zone_groups @ region.nearest.T).toarray()
    mix, overall = ratio(people, demand, 0), ratio(people.sum(axis=1), demand.sum(), 0)
    pull = np.maximum(gain, 0)[:, None] * (mix - overall[:, None]) * (demand > 0)
    unused = held["on hand"] + usual - demand

    def reason(place: int) -> Reason:
        change = units[place] - usual[place]
        if place in pins:
            return Reason("pinned")
        if terms.has_turn[place] and units[place] == terms.assured[place]:
            return Reason("turn")
        if not change:
            return Reason("none")
        sign, steered = np.sign(change), units[place] - even[place]
        at_floor = bool(change < 0 and terms.due[place] > 0 and units[place] <= terms.assured[place])
        if sign * steered > sign * (change - steered):
            group = int(np.argmax(sign * pull[:, place]))
            if sign * pull[group, place] > 0 and abs(mix[group, place] - overall[group]) >= 1e-3:
                return Reason("mix", mix[group, place], overall[group], group, at_floor)
            if change < 0 and unused[place] >= -change / 2:
                return Reason("too few", demand[place])
            return Reason("packs" if abs(change) <= receivers.pack[0] else "balance", at_floor=at_floor)
        cause = max(owed, key=lambda each: sign * owed[each][place])
        if sign * owed[cause][place] >= abs(change - steered) / 4:
            had = held.get(cause, 0 * demand)
            return Reason(cause, float(ratio(had[place], demand[place], 0)), had.sum() / demand.sum(), -1, at_floor)
        if change < 0 and unused[place] >= -change / 2:
            return Reason("too few", demand[place])
        return Reason("packs" if change < 0 or change <= receivers.pack[0] else "others full", at_floor=at_floor)

    return [reason(place) for place in range(len(demand))]
