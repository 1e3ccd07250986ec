"""The choice of a list as a linear program. The packs are its first columns. People count in largest packs."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, hstack, kron, sparray, vstack

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.linear.solver import incidence
from epora_core.shipping.region import Region
from epora_core.shipping.terms import Terms

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Program:
    """The groups' ASRs are (base + goals·x) ÷ scale. The first rows fix the packs sent of each resource."""

    matrix: csr_array
    rows: Bounds
    columns: Bounds
    goals: csr_array
    base: Floats
    scale: float
    # People served, but for a constant. It is all zeros where no list could leave stock idle.
    used: Floats
    # For each column of packs: where it would rather be, and the size of its pack against the largest.
    preferred: Floats
    size: Floats

    def only(self, kept: Bools, x: Floats) -> "Program":
        """The other columns are held where `x` has them."""
        held = np.where(kept, 0, x)
        matrix, taken, slots = csr_array(self.matrix[:, kept]), self.matrix @ held, kept[: len(self.size)]
        live = np.diff(matrix.indptr) > 0
        return replace(
            self,
            matrix=matrix[live],
            rows=((self.rows[0] - taken)[live], (self.rows[1] - taken)[live]),
            columns=(self.columns[0][kept], self.columns[1][kept]),
            goals=csr_array(self.goals[:, kept]),
            base=self.base + self.goals @ held,
            used=self.used[kept],
            preferred=self.preferred[slots],
            size=self.size[slots],
        )


class Programs:
    """With `loosely`, a place's floor and a depot's storage bind its columns together, and not one by one."""

    def __init__(self, region: Region, terms: Terms, loosely: bool = False) -> None:
        self.region, self.terms, self._loosely = region, terms, loosely
        receivers = region.receivers
        self._load = float(receivers.pack[0])
        self._by_depot = csr_array(kron(eye_array(len(receivers.place)), receivers.pack[None, :] / self._load))
        self._by_pool = incidence(region.pool, region.network.pools) @ self._by_depot
        self._by_catchment = incidence(region.pool_catchment, region.catchments) @ self._by_pool
        self._on_hand = totals(region.pool_catchment, region.on_hand, region.catchments)
        self._demand = totals(region.zone_catchment, region.zone_demand, region.catchments)

    def open_door(self) -> Program:
        """A catchment serves its supply less what its people are too few to use, which is a column."""
        region = self.region
        people = region.zone_groups @ incidence(region.zone_catchment, region.catchments).T
        mix = csr_array(people @ diags_array(ratio(1.0, self._demand, 0)))
        room = (self._demand - self._on_hand) / self._load
        can_fill = self._by_catchment @ self.terms.usable.ravel() > room
        idle = int(can_fill.sum())
        return self._program(
            hstack([self._by_catchment[can_fill], -eye_array(idle)]),
            room[can_fill],
            (np.zeros(idle), np.full(idle, np.inf)),
            hstack([mix @ self._by_catchment, -mix[:, can_fill]]),
            mix @ self._on_hand,
            used=np.full(idle, -1.0),
        )

    def with_allowances(self, travelling: bool) -> Program:
        """A column for each cell's people served, and with `travelling` one for each link."""
        region, network = self.region, self.region.network
        cells, links = len(region.cell_demand), len(network.link_zone) * travelling
        if travelling:
            by_zone, by_pool = incidence(network.link_zone, network.zones), incidence(network.link_pool, network.pools)
            asked = incidence(network.cell_zone, network.zones)
            matrix, upper = block_array([[None, asked, -by_zone], [-self._by_pool, None, by_pool]]), region.on_hand
            upper = np.append(np.zeros(network.zones), upper)
        else:
            asked = incidence(region.zone_catchment[network.cell_zone], region.catchments)
            matrix, upper = hstack([-self._by_catchment, asked]), self._on_hand
        least, most = np.pad(self.cell_floors(), (0, links)), np.append(region.cell_demand, np.full(links, np.inf))
        blank = csr_array((len(region.need), self.terms.low.size)), csr_array((len(region.need), links))
        return self._program(
            matrix,
            upper / self._load,
            (least / self._load, most / self._load),
            hstack([blank[0], region.cell_groups, blank[1]]),
            np.zeros(len(region.need)),
            used=np.append(np.ones(cells), np.zeros(links)),
        )

    def near(self, packs: Ints, served: Floats, last_unit: sparray, radius: Ints) -> Program:
        """The open door as a straight line through one list, trusted for `radius` packs either way."""
        slope = csr_array(last_unit @ self._by_pool)
        none = np.zeros(0)
        base = served - slope @ packs.ravel() * self._load
        program = self._program(csr_array((0, packs.size)), none, (none, none), slope, base, used=none)
        low, high = np.maximum(self.terms.low, packs - radius), np.minimum(self.terms.high, packs + radius)
        return replace(program, columns=(low.ravel().astype(float), high.ravel().astype(float)))

    def cell_floors(self) -> Floats:
        """The plan's floor for each cell, as far as every list is sure to supply it."""
        region, instance = self.region, self.region.receivers.instance
        chance = instance.floor * min(1.0, region.supply(self.terms.even).sum() / region.zone_demand.sum())
        sure = totals(region.pool_catchment, region.supply(self.terms.low), region.catchments)
        by_catchment = np.minimum(ratio(sure, self._demand, 0) * (1 - 1e-9), chance)
        return by_catchment[region.zone_catchment[region.network.cell_zone]] * region.cell_demand

    def _program(
        self, matrix: sparray, upper: Floats, more: Bounds, goals: sparray, served: Floats, used: Floats
    ) -> Program:
        region, terms, receivers = self.region, self.terms, self.region.receivers
        depots, resources = terms.low.shape
        sent = terms.even.sum(axis=0).astype(float)
        limits, least, most = [kron(np.ones((1, depots)), eye_array(resources))], [sent], [sent]
        low, high = terms.low, terms.high
        if self._loosely:
            low, high = terms.low * terms.is_pinned[:, None], terms.usable
            places, place = np.unique(receivers.place, return_inverse=True)
            limits += [incidence(place, len(places)) @ self._by_depot, self._by_depot]
            least += [terms.assured[places] / self._load, np.zeros(depots)]
            most += [np.full(len(places), np.inf), receivers.room / self._load]
        stacked = vstack(limits)
        everyone = region.zone_demand.sum() + region.before.max()
        return Program(
            csr_array(vstack([hstack([stacked, csr_array((stacked.shape[0], len(used)))]), matrix])),
            (np.concatenate([*least, np.full(len(upper), -np.inf)]), np.concatenate([*most, upper])),
            (np.append(low, more[0]), np.append(high, more[1])),
            csr_array(diags_array(everyone / region.need) @ goals),
            region.levels(served) * everyone / self._load,
            everyone / self._load,
            np.append(np.zeros(low.size), used),
            terms.preferred.ravel(),
            np.tile(receivers.pack / self._load, depots),
        )
