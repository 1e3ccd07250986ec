"""The least supply to add, or to move, for s* to reach a level, and where it goes."""

from dataclasses import dataclass

import numpy as np

from epora_core.model import Floats, Instance, Ints, apportion, ratio, totals
from epora_core.planning.bounds import CELLS, COHORTS, GROUPS, Bounds
from epora_core.planning.floors import cell_floors, floor_rate
from epora_core.planning.graph import Routing
from epora_core.planning.network import Network
from epora_core.planning.shortfall import Shortfalls
from epora_core.scenario import SupplyChange


@dataclass(frozen=True)
class Restocking:
    """`least` is exact but fractional. The options are in whole units. The first are fairest, but may fall short."""

    least: float
    options: tuple[tuple[SupplyChange, ...], ...]


def restock(instance: Instance, level: float, by_moving: bool) -> Restocking:
    network = Network(instance)
    bounds = Bounds(network, cell_floors(network, floor_rate(instance)))
    asked = np.clip(level * instance.group_need - instance.group_before, bounds.low[GROUPS], bounds.high[GROUPS])
    ask, shortfalls = [asked, *bounds.low[1:]], Shortfalls(bounds)
    if by_moving:
        shortfalls.regions.serve_at_most(instance.supply_total * (1 + 1e-12))
    extra = shortfalls.exactly(ask).extra
    routing, wanted = bounds.route(ask, extra), bounds.low[COHORTS] + extra
    missing = np.maximum(extra - routing.cohort_extra, 0)
    waiting = np.maximum(network.cell_demand - bounds.low[CELLS] - routing.cell_extra, 0)
    least = float(missing.sum())
    if least <= network.tolerance:
        return Restocking(0, ())
    # New supply serves one waiting person a unit wherever it goes, so any split of `missing` is a least one.
    evenly = waiting * ratio(missing, network.by_cohort(waiting), 0)[network.cell_cohort]
    size = len(instance.sites) + len(instance.places)
    receiver = _receivers(instance, network)[network.cell_zone]
    shares = _short_of_even(instance, network, wanted) * routing.short_zones[network.cell_zone], evenly
    options = [apportion(totals(receiver, cells, size), int(_round_up(least))) for cells in shares if cells.any()]
    gathered = totals(receiver, _gather(network, missing, waiting), size)
    options.append(_round_up(gathered))
    if by_moving:
        slack = np.pad(_slack(instance, network, routing), (0, len(instance.places)))
        options.append(apportion(gathered, int(least)))
        options = [more - _given_up(slack, more.sum()) for more in options if more.sum() <= slack.sum() + 1e-6]
    return Restocking(least, tuple(_as_changes(instance, option) for option in options))


def _short_of_even(instance: Instance, network: Network, wanted: Floats) -> Floats:
    """By cell, what its own place's supply lacks for serving every cohort at one rate everywhere."""
    even = ratio(wanted, network.cohort_demand, 0)[network.cell_cohort] * network.cell_demand
    place, count = instance.types.place[network.zone_example][network.cell_zone], len(instance.places)
    covered = ratio(totals(instance.sites.place, instance.sites.capacity, count), totals(place, even, count), 1)
    return even * np.maximum(1 - covered, 0)[place]


def _given_up(slack: Floats, total: int) -> Ints:
    """Whole spare units first, since taking a part-used one costs somebody their place."""
    whole = np.floor(slack + 1e-9)
    return apportion(whole if whole.sum() >= total else slack, total)


def _round_up(amounts: Floats | float) -> Ints:
    return np.ceil(np.asarray(amounts) - 1e-6).astype(np.int64)


def _gather(network: Network, missing: Floats, waiting: Floats) -> Floats:
    """Put each cohort's missing people in as few cells as will hold them."""
    order = np.lexsort((-waiting, network.cell_cohort))
    cohort, amount = network.cell_cohort[order], waiting[order]
    before = amount.cumsum() - amount
    before -= before[np.searchsorted(cohort, cohort)]
    cells = np.empty(len(order))
    cells[order] = np.clip(missing[cohort] - before, 0, amount)
    return cells


def _receivers(instance: Instance, network: Network) -> Ints:
    """Each zone's largest home site, or else largest in reach. Past the last site is a new one, by place."""
    reach, sites = instance.reach[network.zone_example], instance.sites
    home = instance.types.place[network.zone_example]
    zone = np.repeat(np.arange(network.zones), np.diff(reach.indptr))
    order = np.lexsort((-sites.capacity[reach.indices], sites.place[reach.indices] != home[zone], zone))
    receiver = len(sites) + home
    reached = np.diff(reach.indptr) > 0
    receiver[reached] = reach.indices[order[reach.indptr[:-1][reached]]]
    return receiver


def _slack(instance: Instance, network: Network, routing: Routing) -> Floats:
    used = ratio(totals(network.link_pool, routing.link_flow, network.pools), network.capacity, 1)
    return np.maximum(1.0 - used, 0)[network.pool_of_site] * instance.sites.capacity.astype(float)


def _as_changes(instance: Instance, amounts: Ints) -> tuple[SupplyChange, ...]:
    sites, keys = instance.sites, instance.places.keys
    changes = []
    for at in np.argsort(-np.abs(amounts), kind="stable")[: np.count_nonzero(amounts)].tolist():
        if at < len(sites):
            location, site, resource = keys[sites.place[at]], sites.names[at], sites.resources[at]
        else:
            location, site, resource = keys[at - len(sites)], "New site", ""
        changes.append(SupplyChange(location=location, site=site, resource=resource, change=int(amounts[at])))
    return tuple(changes)
