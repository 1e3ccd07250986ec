"""The instance with interchangeable parts pooled, which shrinks a national problem about 15-fold.

A *pool* is the sites, and a *zone* the types, at one spot with the same reach. A *cohort* is the types in the same
groups, a *cell* is a cohort's types in one zone, and a *link* joins a zone to a pool. docs/model.md has examples.

People flow cohort → (cell) → zone → (link) → pool. All of it is found from the graph, whatever made the graph.
"""

from collections.abc import Hashable, Iterable
from copy import copy
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, sparray

from epora_core.model import Floats, Instance, Ints, Sites, Types, totals
from epora_core.planning.flows.graph import Graph
from epora_core.progress import checkpoint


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
        self.group_cohorts = csr_array(instance.groups.members[:, cohort_example])
        self._count(instance)

    def holding(self, instance: Instance) -> "Network":
        """The network of an instance that differs from this one's only in its amounts."""
        other = copy(self)
        other._count(instance)
        return other

    def least_refused(self) -> float:
        """The people left unserved when as many as possible are served."""
        return self.graph.without_cells().route(self.by_zone(self.cell_demand)).unrouted

    def _count(self, instance: Instance) -> None:
        self.cell_demand = totals(self.cell_of_type, instance.types.demand, len(self.cell_zone))
        self.cohort_demand = self.by_cohort(self.cell_demand)
        self.capacity = totals(self.pool_of_site, instance.sites.capacity, self.pools)
        # Amounts below this are rounding error.
        self.tolerance = 1e-12 * instance.demand_total
        cells, links = (self.cell_cohort, self.cell_zone), (self.link_zone, self.link_pool)
        self.graph = Graph(self.cohorts, self.zones, *cells, *links, self.capacity, self.tolerance * 1e-4)

    def by_cohort(self, cell_amounts: Floats) -> Floats:
        return totals(self.cell_cohort, cell_amounts, self.cohorts)

    def by_zone(self, cell_amounts: Floats) -> Floats:
        return totals(self.cell_zone, cell_amounts, self.zones)

    def link_of_edge(self, instance: Instance) -> Ints:
        edges = self.zone_of_type[instance.edge_type] * self.pools + self.pool_of_site[instance.edge_site]
        return np.searchsorted(self.link_zone * self.pools + self.link_pool, edges)


def _rows(matrix: sparray) -> list[bytes]:
    by_row = csr_array(matrix).sorted_indices()
    checkpoint()
    return [by_row.indices[start:end].tobytes() for start, end in pairwise(by_row.indptr.tolist())]


def _spots(rows: Sites | Types) -> list[bytes]:
    return [spot.tobytes() for spot in np.nan_to_num(np.column_stack([rows.place, rows.lon, rows.lat]), nan=999)]


def _number(keys: Iterable[Hashable]) -> tuple[Ints, Ints]:
    """Give equal keys one number, and say where each number first appears."""
    checkpoint()
    numbers: dict[Hashable, int] = {}
    numbered = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    return numbered, np.unique(numbered, return_index=True)[1]
