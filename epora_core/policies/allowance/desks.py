"""The plan by cell and desk, numbered by name so that the order of a file's rows changes nothing.

A *desk* is whoever keeps one sheet: a pool's sites of one name, whatever their resources. No line spans two desks,
since paper can't share a count. Cells, zones and pools are those of `planning.network`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Floats, Instance, Ints, totals
from epora_core.planning.plan import Plan
from epora_core.planning.travel import link_distance


@dataclass(frozen=True, eq=False)
class Links:
    """A zone and a pool that it can reach and that has stock. Each zone's come nearest first."""

    zone: Ints
    pool: Ints
    planned: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    instance: Instance
    cell_of_type: Ints
    zone: Ints
    demand: Floats
    planned: Floats
    # Groups × cells.
    members: csr_array
    links: Links
    # By desk. A pool's desks are consecutive.
    pool: Ints
    stock: Ints
    # Desk d uses up `sites[site_start[d]:site_start[d + 1]]` in turn.
    site_start: Ints
    sites: Ints

    @property
    def may_shut_out(self) -> bool:
        """With a record and no floor, a group that is ahead is owed no place at all."""
        return self.instance.total_before > 0 and not self.instance.floor

    def sites_of(self, desk: int) -> Ints:
        return self.sites[self.site_start[desk] : self.site_start[desk + 1]]


def layout_of(plan: Plan) -> Layout:
    instance, network = plan.instance, plan.network
    types, sites, groups = instance.types, instance.sites, instance.groups
    place = _ranks(instance.places.keys)
    by_cohort = network.group_cohorts.T.tolil().rows
    cohort = _ranks([sorted(groups.names[group] for group in row) for row in by_cohort])

    at = network.zone_example
    zone = _positions(place[types.place[at]], types.lon[at], types.lat[at])
    cell = _positions(zone[network.cell_zone], cohort[network.cell_cohort])
    cell_of_type, old_cell = cell[network.cell_of_type], np.argsort(cell)
    at = network.pool_example
    pool = _positions(place[sites.place[at]], sites.lon[at], sites.lat[at])

    name = _ranks(sites.names)
    desks, desk_of_site = np.unique(pool[network.pool_of_site] * len(sites) + name, return_inverse=True)
    in_turn = np.lexsort((_ranks(sites.resources), -sites.capacity, desk_of_site))

    used = np.flatnonzero(plan.flow)
    link_of_used = np.searchsorted(
        network.link_zone * network.pools + network.link_pool,
        network.zone_of_type[instance.edge_type[used]] * network.pools + network.pool_of_site[instance.edge_site[used]],
    )
    flow = totals(link_of_used, plan.flow[used], len(network.link_pool))
    link_zone, link_pool = zone[network.link_zone], pool[network.link_pool]
    kept = np.lexsort((link_pool, _steady(link_distance(instance, network)), link_zone))
    kept = kept[network.capacity[network.link_pool[kept]] > 0]
    return Layout(
        instance,
        cell_of_type,
        zone[network.cell_zone][old_cell],
        _steady(network.cell_demand[old_cell]),
        _steady(totals(cell_of_type, plan.by_type, len(cell))),
        csr_array(network.group_cohorts[:, network.cell_cohort[old_cell]]),
        Links(link_zone[kept], link_pool[kept], _steady(flow[kept])),
        desks // len(sites),
        totals(desk_of_site, sites.capacity, len(desks)).astype(np.int64),
        np.searchsorted(desk_of_site[in_turn], np.arange(len(desks) + 1)),
        in_turn,
    )


def _steady(amounts: Floats) -> Floats:
    """Without the last digits, which depend on the order in which rows were added up."""
    fraction, exponent = np.frexp(amounts)
    return np.ldexp(np.round(fraction * 2**26) / 2**26, exponent)


def _ranks(labels: Sequence[Any]) -> Ints:
    """Each label's place in sorted order. Equal labels share one."""
    keys = [label if isinstance(label, str) else tuple(label) for label in labels]
    rank = {key: at for at, key in enumerate(sorted(set(keys)))}
    return np.array([rank[key] for key in keys], np.int64)


def _positions(*keys: Any) -> Ints:
    """Each row's place when sorted by the first key, then the next."""
    return np.argsort(np.lexsort(keys[::-1]))
