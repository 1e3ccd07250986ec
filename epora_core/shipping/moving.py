"""The same supply, moved between locations: the fairest placing that stays near today's."""

from dataclasses import dataclass, replace

import numpy as np

from epora_core.model import Instance, totals
from epora_core.progress import SILENT, Progress
from epora_core.scenario import SupplyChange
from epora_core.shipping.catchments import Catchments
from epora_core.shipping.program import Cells, Program
from epora_core.shipping.receivers import providers, storage_limits
from epora_core.shipping.rounding import in_whole, level_up

# No location is cut below this part of its share by demand, or below the instance's own floor.
_FLOOR = 0.5


@dataclass(frozen=True, eq=False)
class Moved:
    instance: Instance
    # The units that change location.
    units: int
    changes: tuple[SupplyChange, ...]


def moved_supply(instance: Instance, progress: Progress = SILENT) -> Moved:
    """For people who use their own location's sites. Each resource moves among the sites that list it, unit by unit."""
    progress.stage("Moving the supply between locations")
    sites, catchments = instance.sites, Catchments(instance, {})
    if not (sites.capacity.any() and catchments.is_used.any()):
        return Moved(instance, 0, ())
    resources = np.unique(sites.resources, return_inverse=True)[1]
    (catchment, resource), shipment = np.unique([catchments.of_site, resources], axis=1, return_inverse=True)
    today, demand = totals(shipment, sites.capacity, 0), catchments.demand[catchment]
    most = np.where(catchments.is_used, np.inf, sites.capacity)
    if sites.storage is not None:
        provider = providers(sites)
        spare = storage_limits(provider, sites.storage) - totals(provider, sites.capacity, 0)
        most = np.minimum(most, sites.capacity + np.floor(spare.clip(0) / np.bincount(provider))[provider])
    share = level_up(demand, 0 * demand, 0 * demand, demand, totals(resource, today, 0), resource)
    low = np.minimum(np.floor(max(instance.floor, _FLOOR) * share), today)
    high = np.maximum(np.minimum(np.ceil(demand), totals(shipment, most, 0)), today)
    nothing, anywhere = np.zeros(len(catchments)), np.full(len(instance.places), np.inf)
    cells = Cells.at_open_doors(catchments)
    program = Program(catchments, cells, catchment, resource, np.ones(len(low)), low, high, today, nothing, anywhere)
    with progress.watching():
        exact = level_up(today + 1e-6, -program.smooth(0)[0], low, high, totals(resource, today, 0), resource)
    weight, whole = sites.capacity.astype(np.float64) + 1e-6, in_whole(exact, demand, resource).astype(float)
    capacity = in_whole(level_up(weight, 0 * weight, 0 * weight, most, whole, shipment), weight, shipment)

    change, keys = capacity - sites.capacity, instance.places.keys
    changes = tuple(
        SupplyChange(location=keys[sites.place[at]], site=sites.names[at], resource=sites.resources[at], change=amount)
        for at in np.flatnonzero(change)
        for amount in [int(change[at])]
    )
    units = int(totals(shipment, change, 0).clip(0).sum())
    return Moved(replace(instance, sites=replace(sites, capacity=capacity)), units, changes)
