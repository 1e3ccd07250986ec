"""The least supply to add, or to move, for s* to reach a level, and where it goes. Changes are by site.

The amount in fractions of a unit is the optimum of the program in `least_supply.py`. It is then made whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epora_core.model import Bools, Floats, Instance, Ints, apportion, ratio, totals
from epora_core.planning.floors import cell_floors, floor_rate
from epora_core.planning.leximin.bounds import CELLS, COHORTS, GROUPS, Bounds
from epora_core.planning.leximin.shortfall import Shortfalls
from epora_core.planning.network import Network
from epora_core.planning.remedies.transfers import by_receiver, given_up


@dataclass(frozen=True, eq=False)
class Gap:
    """Who is left for new supply to serve, in a way of reaching the level that leaves the fewest."""

    # By cohort: the people to serve in all, and those who lack supply and could be from any of its waiting cells.
    wanted: Floats
    missing: Floats
    # By cell: the people not served, and those who must be and lack supply.
    waiting: Floats
    stranded: Floats
    is_short: Bools
    # By pool.
    slack: Floats

    @property
    def least(self) -> float:
        return float(self.missing.sum() + self.stranded.sum())


def find_gap(instance: Instance, network: Network, level: float, cell_floor: Floats, most: float = np.inf) -> Gap:
    """`level` must be one that arrivals allow, with at most `most` people served."""
    bounds = Bounds(network, cell_floor)
    asked = np.clip(level * instance.group_need - instance.group_before, bounds.low[GROUPS], bounds.high[GROUPS])
    ask, shortfalls = [asked, bounds.low[COHORTS], bounds.low[CELLS]], Shortfalls(bounds, most)
    extra = shortfalls.exactly(ask).extra
    routing = bounds.route(ask, extra)
    # Where more has flowed to a pool than it holds, everyone who is sent there lacks a like part.
    load = totals(network.link_pool, routing.link_flow, network.pools)
    served = routing.link_flow * np.minimum(ratio(network.capacity, load, 1), 1)[network.link_pool]
    placed = cell_floor + routing.cell_extra
    lacking = 1 - ratio(totals(network.link_zone, served, network.zones), network.by_zone(placed), 1)
    lacking = np.where(lacking > 1e-12, lacking, 0)[network.cell_zone]
    cell_extra = routing.cell_extra * (1 - lacking)
    missing = extra - network.by_cohort(cell_extra)
    return Gap(
        bounds.low[COHORTS] + extra,
        np.where(missing > 1e-12 * extra, missing, 0),
        np.maximum(network.cell_demand - cell_floor - cell_extra, 0),
        cell_floor * lacking,
        routing.short_zones[network.cell_zone],
        np.maximum(network.capacity - load, 0),
    )


def additions(instance: Instance, network: Network, level: float) -> Iterator[Ints]:
    """Ways to add whole units. The first are fairest, but may fall short."""
    for gap in _gaps_with_rising_floor(instance, network, level):
        yield from _whole_gains(instance, network, gap)


def moves(instance: Instance, network: Network, level: float, idle: Floats) -> tuple[float, list[Ints]]:
    """The fewest units to move, in fractions, and ways to move whole ones. The first are fairest. `idle` is by pool."""
    floors, rate = cell_floors(network, floor_rate(instance)), floor_rate(instance)
    options: list[Ints] = []
    least = []
    for cell_floor in [floors] + [rate * network.cell_demand] * _is_held_down(network, floors, rate):
        gap = find_gap(instance, network, level, cell_floor, instance.supply_total * (1 + 1e-12))
        gains = list(_whole_gains(instance, network, gap))
        gains += [apportion(more.astype(float), int(min(gap.least, gap.slack.sum()) + 1e-6)) for more in gains[-1:]]
        fitting = (more for more in gains if 0 < more.sum() <= gap.slack.sum() + 1e-6)
        options += [more - given_up(instance, network, gap.slack, idle, int(more.sum())) for more in fitting]
        least.append(gap.least)
    return min(least), options


def _gaps_with_rising_floor(instance: Instance, network: Network, level: float) -> Iterator[Gap]:
    """New supply raises the floor, which takes some of it. So find the amount that pays for its own floor."""
    if not instance.floor:
        yield find_gap(instance, network, level, cell_floors(network, 0))
        return
    # Where reach holds the floor down, new supply goes to the floor first, so the second try pays for all of it.
    for in_full in False, True:
        added, earlier = 0.0, None
        for _ in range(12):
            rate = floor_rate(instance, added + 1)
            floors = rate * network.cell_demand if in_full else cell_floors(network, rate)
            gap = find_gap(instance, network, level, floors)
            if (step := gap.least - added) < 0.01:
                break
            # The secant method, since the amount is nearly linear in the supply assumed.
            stride = (added - earlier[0]) / (earlier[1] - step) if earlier and earlier[1] > step else 1
            added, earlier = added + step * stride, (added, step)
        yield gap


def _is_held_down(network: Network, floors: Floats, rate: float) -> bool:
    return bool((floors < rate * network.cell_demand * (1 - 1e-9)).any())


def _whole_gains(instance: Instance, network: Network, gap: Gap) -> Iterator[Ints]:
    if gap.least <= network.tolerance:
        return
    # New supply serves one waiting person a unit wherever it goes, so any split of `missing` is a least one.
    evenly = gap.waiting * ratio(gap.missing, network.by_cohort(gap.waiting), 0)[network.cell_cohort] + gap.stranded
    for cells in _short_of_even(instance, network, gap.wanted) * gap.is_short, evenly:
        if (shares := by_receiver(instance, network, network.by_zone(cells))).any():
            yield apportion(shares, int(_round_up(gap.least)))
    gathered = _gather(network, gap.missing, gap.waiting) + gap.stranded
    yield _round_up(by_receiver(instance, network, network.by_zone(gathered)))


def _short_of_even(instance: Instance, network: Network, wanted: Floats) -> Floats:
    """By cell, what its own place's supply lacks for serving every cohort at one rate everywhere."""
    even = ratio(wanted, network.cohort_demand, 0)[network.cell_cohort] * network.cell_demand
    place, count = instance.types.place[network.zone_example][network.cell_zone], len(instance.places)
    covered = ratio(totals(instance.sites.place, instance.sites.capacity, count), totals(place, even, count), 1)
    return even * np.maximum(1 - covered, 0)[place]


def _round_up(amounts: Floats | float) -> Ints:
    return np.ceil(np.asarray(amounts) * (1 - 1e-9)).astype(np.int64)


def _gather(network: Network, missing: Floats, waiting: Floats) -> Floats:
    """Put each cohort's missing people in as few cells as will hold them."""
    order = np.lexsort((-waiting, network.cell_cohort))
    cohort, amount = network.cell_cohort[order], waiting[order]
    before = amount.cumsum() - amount
    before -= before[np.searchsorted(cohort, cohort)]
    cells = np.empty(len(order))
    cells[order] = np.clip(missing[cohort] - before, 0, amount)
    return np.where(cells > network.tolerance, cells, 0)
