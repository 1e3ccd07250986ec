"""The instance with interchangeable parts pooled, which shrinks a national problem about 15-fold.

A *pool* is the sites at one spot that reach the same types. A *zone* is the types at one spot that reach
the same sites. A *cohort* is the types that belong to the same groups, and a *cell* is a cohort's types
in one zone. A *link* joins a zone to a pool. All of it is found from the graph, whatever made the graph.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array, csr_array, sparray
from scipy.sparse.csgraph import connected_components

from epora_core.model import Bools, Floats, Instance, Ints, Sites, Types, totals
from epora_core.planning.maxflow import FlowGraph


@dataclass(frozen=True, eq=False)
class Routing:
    """A maximum flow. The `short_` masks are a minimum cut: what competes for supply that has run out."""

    cohort_extra: Floats
    cell_extra: Floats
    zone_base: Floats
    link_flow: Floats
    unrouted: float
    short_cohorts: Bools
    short_zones: Bools
    short_pools: Bools


class Network:
    def __init__(self, instance: Instance) -> None:
        types, sites = instance.types, instance.sites
        self.zone_of_type, self.zone_example = _number(zip(_rows(instance.reach), _spots(types), strict=True))
        self.pool_of_site, self.pool_example = _number(zip(_rows(instance.reach.T), _spots(sites), strict=True))
        self.cohort_of_type, cohort_example = _number(_rows(instance.groups.members.T))
        self.zones, self.pools = len(self.zone_example), len(self.pool_example)
        self.cohorts = len(cohort_example)

        links = csr_array(instance.reach[self.zone_example][:, self.pool_example])
        links.sort_indices()
        self.link_start = links.indptr.astype(np.int64)
        self.link_pool = links.indices.astype(np.int64)
        self.link_zone = np.repeat(np.arange(self.zones), np.diff(links.indptr))
        self.link_is_away = (
            types.place[self.zone_example][self.link_zone] != sites.place[self.pool_example][self.link_pool]
        )
        cells, self.cell_of_type = np.unique(
            self.zone_of_type * self.cohorts + self.cohort_of_type, return_inverse=True
        )
        self.cell_zone, self.cell_cohort = np.divmod(cells, self.cohorts)
        self.cell_demand = totals(self.cell_of_type, types.demand, len(cells))
        self.cohort_demand = self.by_cohort(self.cell_demand)
        self.capacity = totals(self.pool_of_site, sites.capacity, self.pools)
        self.group_cohorts = csr_array(instance.groups.members[:, cohort_example])
        # Amounts below this are rounding error.
        self.tolerance = 1e-12 * instance.demand_total

    def by_cohort(self, cell_amounts: Floats) -> Floats:
        return totals(self.cell_cohort, cell_amounts, self.cohorts)

    def by_zone(self, cell_amounts: Floats) -> Floats:
        return totals(self.cell_zone, cell_amounts, self.zones)

    def link_of_edge(self, instance: Instance) -> Ints:
        edges = self.zone_of_type[instance.edge_type] * self.pools + self.pool_of_site[instance.edge_site]
        return np.searchsorted(self.link_zone * self.pools + self.link_pool, edges)

    def route(self, cohort_extra: Floats, cell_base: Floats | None = None, open_links: Bools | None = None) -> Routing:
        """Try to serve `cell_base` in each cell, and `cohort_extra` more of each cohort anywhere."""
        base = np.zeros(len(self.cell_demand)) if cell_base is None else cell_base
        asked = [np.maximum(cohort_extra, 0), self.by_zone(base)]
        links = np.full(len(self.link_pool), np.inf) if open_links is None else np.where(open_links, np.inf, 0)
        capacity = [*asked, np.maximum(self.cell_demand - base, 0), links, self.capacity]
        flow, reached = self._graph.maximise(np.concatenate(capacity), self.tolerance * 1e-4)
        by_cohort, by_zone, by_cell, by_link, _ = np.split(flow, np.cumsum([len(c) for c in capacity[:-1]]))
        unrouted = float((asked[0] - by_cohort).sum() + (asked[1] - by_zone).sum())
        short = np.split(reached[1:-1], [self.cohorts, self.cohorts + self.zones])
        return Routing(by_cohort, by_cell, by_zone, by_link, unrouted, *short)

    def components(self, links: Bools, cells: Bools) -> tuple[Ints, Ints, Ints]:
        """Number the pieces that the given links and cells hold together: by cohort, zone and pool."""
        zone, pool = self.cohorts, self.cohorts + self.zones
        tails = np.concatenate([self.cell_cohort[cells], zone + self.link_zone[links]])
        heads = np.concatenate([zone + self.cell_zone[cells], pool + self.link_pool[links]])
        joined = coo_array((np.ones(len(tails)), (tails, heads)), shape=(pool + self.pools,) * 2)
        piece = connected_components(joined, directed=False)[1]
        return piece[:zone], piece[zone:pool], piece[pool:]

    @cached_property
    def _graph(self) -> FlowGraph:
        cohort = 1 + np.arange(self.cohorts)
        zone = 1 + self.cohorts + np.arange(self.zones)
        pool = 1 + self.cohorts + self.zones + np.arange(self.pools)
        sink = pool[-1] + 1
        tails = [0 * cohort, 0 * zone, cohort[self.cell_cohort], zone[self.link_zone], pool]
        heads = [cohort, zone, zone[self.cell_zone], pool[self.link_pool], np.full(self.pools, sink)]
        return FlowGraph(np.concatenate(tails), np.concatenate(heads), sink + 1)


def _rows(matrix: sparray) -> list[bytes]:
    by_row = csr_array(matrix).sorted_indices()
    return [by_row.indices[start:end].tobytes() for start, end in pairwise(by_row.indptr.tolist())]


def _spots(rows: Sites | Types) -> list[bytes]:
    return [spot.tobytes() for spot in np.nan_to_num(np.column_stack([rows.place, rows.lon, rows.lat]), nan=999)]


def _number(keys: Iterable[Hashable]) -> tuple[Ints, Ints]:
    """Give equal keys one number, and say where each number first appears."""
    numbers: dict[Hashable, int] = {}
    numbered = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    return numbered, np.unique(numbered, return_index=True)[1]
