"""The network as a flow problem, whole or in part. `network.py` defines its words."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epora_core.model import Bools, Floats, Ints
from epora_core.planning.flows.maxflow import FlowGraph, pieces


@dataclass(frozen=True, eq=False)
class Routing:
    """A maximum flow. The `short_` masks are a minimum cut: what competes for supply that has run out.

    People left `unrouted` stop anywhere among the short nodes, so more may flow into one than out of it.
    """

    cell_extra: Floats
    link_flow: Floats
    unrouted: float
    short_cohorts: Bools
    short_zones: Bools
    short_pools: Bools


@dataclass(frozen=True, eq=False)
class Graph:
    """Its nodes are numbered cohorts first, then zones, then pools."""

    cohorts: int
    zones: int
    cell_cohort: Ints
    cell_zone: Ints
    link_zone: Ints
    link_pool: Ints
    capacity: Floats
    # Room below this counts as none.
    dust: float

    @property
    def nodes(self) -> int:
        return self.cohorts + self.zones + len(self.capacity)

    def with_cells(self, kept: Bools | Ints) -> "Graph":
        return replace(self, cell_cohort=self.cell_cohort[kept], cell_zone=self.cell_zone[kept])

    def with_links(self, kept: Bools | Ints) -> "Graph":
        return replace(self, link_zone=self.link_zone[kept], link_pool=self.link_pool[kept])

    def without_cells(self) -> "Graph":
        return self.with_cells(np.empty(0, np.int64))

    def route(self, zone_base: Floats, cohort_extra: Floats | None = None, cell_room: Floats | None = None) -> Routing:
        """Try to serve `zone_base` in each zone, and `cohort_extra` more of each cohort where its cells have room."""
        extra = np.zeros(self.cohorts) if cohort_extra is None else np.maximum(cohort_extra, 0)
        room = np.zeros(len(self.cell_zone)) if cell_room is None else cell_room
        capacity = np.concatenate([room, np.full(len(self.link_pool), np.inf), self.capacity])
        supply = np.concatenate([extra, zone_base, np.zeros(len(self.capacity) + 1)])
        flow, stuck, reached = self._arcs.drain(capacity, supply, self.dust)
        cell_extra, link_flow, _ = np.split(flow, [len(room), len(flow) - len(self.capacity)])
        return Routing(cell_extra, link_flow, float(stuck.sum()), *self.by_kind(reached[:-1]))

    def joins(self) -> tuple[Ints, Ints]:
        """The nodes at the two ends of every cell, then of every link."""
        zone, pool = self.cohorts, self.cohorts + self.zones
        return (
            np.concatenate([self.cell_cohort, zone + self.link_zone]),
            np.concatenate([zone + self.cell_zone, pool + self.link_pool]),
        )

    def pieces(self) -> list[Ints]:
        """Label the pieces that the cells and links hold together: by cohort, zone and pool."""
        return self.by_kind(pieces(*self.joins(), self.nodes))

    def by_kind(self, by_node: np.ndarray) -> list[np.ndarray]:
        zone, pool = self.cohorts, self.cohorts + self.zones
        return [by_node[:zone], by_node[zone:pool], by_node[pool:]]

    @cached_property
    def _arcs(self) -> FlowGraph:
        tails, heads = self.joins()
        pools = np.arange(self.cohorts + self.zones, self.nodes)
        return FlowGraph(np.append(tails, pools), np.append(heads, np.full(len(pools), self.nodes)), self.nodes + 1)
