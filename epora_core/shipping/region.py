"""Who draws on which depots. Zones, pools, cells and links are those of `planning.network`."""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.linear.solver import incidence
from epora_core.planning.network import Network
from epora_core.policies.nearest import rings
from epora_core.shipping.receivers import Receivers


class Region:
    """A *catchment* is the zones and pools that people's first choices hold together.

    Where nobody can leave theirs (`is_closed`), its supply is shared by its people alone, in proportion.
    """

    def __init__(self, receivers: Receivers) -> None:
        self.receivers, instance = receivers, receivers.instance
        self.network = network = Network(instance)
        self.cell_demand = steadied(network.cell_demand)
        self.zone_demand = network.by_zone(self.cell_demand)
        self.need, self.before = steadied(instance.group_need), steadied(instance.group_before)
        # Groups × cells, in ones, and groups × zones, in people.
        self.cell_groups = csr_array(network.group_cohorts[:, network.cell_cohort])
        cell_zones = diags_array(self.cell_demand) @ incidence(network.cell_zone, network.zones).T
        self.zone_groups = csr_array(self.cell_groups @ cell_zones)
        self.pool = network.pool_of_site[receivers.site[:, 0]]
        self.pool_place = instance.sites.place[network.pool_example]
        self.on_hand = totals(network.pool_of_site, instance.sites.capacity, network.pools)

        # Each zone's pools in the order that NEAREST tries them. A ring is those that are equally near.
        self.tried, self.ring_start, self.first_ring = rings(instance, network.zone_example, network.pool_example)
        self.ring = np.repeat(np.arange(len(self.ring_start) - 1), np.diff(self.ring_start))
        zone = network.link_zone
        first = self.ring == self.first_ring[zone]
        parts = 1 / np.bincount(zone[first], minlength=network.zones)[zone[first]]
        # Places × zones: the part of each zone whose first choice is in the place.
        self.nearest = csr_array(
            (parts, (self.pool_place[self.tried[first]], zone[first])), (len(instance.places), network.zones)
        )
        self.place_demand: Floats = self.nearest @ self.zone_demand
        # People served so far count at the places whose sites they try first.
        home = instance.types.place[network.zone_example]
        part = ratio(self.zone_demand, totals(home, self.zone_demand, len(instance.places))[home], 0)
        served = steadied(instance.history.by_place[home]) if instance.history else 0
        self.served_before: Floats = self.nearest @ (served * part)

        peopled = self.zone_demand[zone] > 0
        self.zone_catchment, self.pool_catchment = self._pieces(zone[peopled], self.tried[peopled], network.pools)
        self.is_closed = self._all_reach_all()
        if not self.is_closed:
            places = self.pool_place[self.tried[first & peopled]]
            self.zone_catchment, by_place = self._pieces(zone[first & peopled], places, len(instance.places))
            self.pool_catchment = by_place[self.pool_place]
        self.catchments = int(max(self.zone_catchment.max(), self.pool_catchment.max())) + 1

    def supply(self, packs: Ints) -> Floats:
        """Units by pool."""
        return self.on_hand + totals(self.pool, packs @ self.receivers.pack, self.network.pools)

    def levels(self, served_by_group: Floats) -> Floats:
        return (self.before + served_by_group) / self.need

    def in_reach(self, zone_amounts: Floats) -> Floats:
        """By depot, the sum over the zones that can reach it."""
        network = self.network
        return totals(network.link_pool, zone_amounts[network.link_zone], network.pools)[self.pool]

    def with_floor(self, floor: float) -> "Region":
        region = copy(self)
        region.receivers = copy(self.receivers)
        region.receivers.instance = replace(self.receivers.instance, floor=floor)
        return region

    def _pieces(self, zone: Ints, other: Ints, others: int) -> tuple[Ints, Ints]:
        zones = self.network.zones
        joined = coo_array((np.ones(len(zone)), (zone, zones + other)), shape=(zones + others,) * 2)
        piece = connected_components(joined, directed=False)[1]
        return piece[:zones], piece[zones:]

    def _all_reach_all(self) -> bool:
        pools = np.bincount(self.pool_catchment, minlength=self.zone_catchment.max() + 1)
        return bool((np.diff(self.network.link_start) == pools[self.zone_catchment])[self.zone_demand > 0].all())


def steadied(amounts: Floats) -> Floats:
    """Cut to 32 bits, so that the order in which rows were added up can't settle a tie."""
    fraction, exponent = np.frexp(amounts)
    return np.ldexp(np.round(fraction * 2.0**32), exponent - 32)
