"""Who draws on which supply when nobody travels.

A *catchment* is one location's supply of the resources that the same people may use, with the people who count on it:
those who live there, and those with no site of their own for whom it is the nearest.
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array, diags_array

from epora_core.geography.reach import site_areas
from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.model.folding import fold
from epora_core.planning.linear.solver import incidence
from epora_core.policies.homes import home_reach


class Catchments:
    """`stock` is the units still to be sent, by resource."""

    def __init__(self, instance: Instance, stock: Mapping[str, int]) -> None:
        self.instance, sites, demand = instance, instance.sites, instance.types.demand
        self.home, self.area = home_reach(instance), site_areas(instance.places, sites)
        kinds = _kinds(instance, {*sites.resources, *stock})
        count = max(kinds.values()) + 1
        kind = np.array([kinds[resource] for resource in sites.resources])
        keys, self.of_site = np.unique(self.area * count + kind, return_inverse=True)
        self.place, self.kind = np.divmod(keys, count)
        self.on_hand = self.supply(sites.capacity)

        may_use = csr_array((self.home @ incidence(self.of_site, len(keys)).T > 0).astype(float))
        by_place = incidence(self.place, len(instance.places))
        # Types × places. People with several equally near locations are shared equally among them.
        self.nearest = _in_shares(csr_array((may_use @ by_place.T > 0).astype(float)))
        self.place_demand = steadied(demand @ self.nearest)
        self._could_use = csr_array(may_use * (self.nearest @ by_place))
        self.eligible = steadied(demand @ self._could_use)
        # People who may use several kinds of resource are shared among them by how plentiful each is likely to be.
        coming = totals(np.array([kinds[name] for name in stock], int), np.array([*stock.values()]), count)
        plenty = ratio(self.on_hand, self.eligible, 0)
        plenty += ratio(coming, totals(self.kind, self.eligible, count), 0)[self.kind]
        self.uses = _in_shares(csr_array(self._could_use @ diags_array(plenty + 1e-12)))
        self.demand = steadied(demand @ self.uses)
        # Groups × catchments, in people.
        self.people = csr_array(instance.groups.members @ diags_array(demand) @ self.uses)
        self.is_used = (demand > 0) @ self.home

    def __len__(self) -> int:
        return len(self.place)

    @property
    def are_apart(self) -> bool:
        """Whether nobody draws on two catchments, which makes the people served a simple function of the supply."""
        return bool(np.diff(self.uses.indptr).max() <= 1)

    def supply(self, capacity: Ints | Floats) -> Floats:
        return totals(self.of_site, capacity, len(self))

    def drawing(self, by_place: Floats) -> Floats:
        """An amount by where people live, such as those served before, counted where they may go to be served."""
        types = self.instance.types
        # Residents of a location with no demand are spread equally over its types.
        weight = types.demand + 1e-12
        part = weight / self.instance.by_place(weight)[types.place]
        return steadied((by_place[types.place] * part) @ self._could_use)


def steadied(amounts: Floats) -> Floats:
    """Cut to 32 bits, so that the order in which rows were added up can't settle a tie."""
    fraction, exponent = np.frexp(amounts)
    return np.ldexp(np.round(fraction * 2.0**32), exponent - 32)


def _kinds(instance: Instance, resources: set[str]) -> dict[str, int]:
    """Resources that the same people may use get the same number."""
    numbers: dict[bytes, int] = {}
    anyone = np.ones(len(instance.types), bool)
    who = {name: instance.eligible.get(fold(name), anyone).tobytes() for name in sorted(resources)}
    return {name: numbers.setdefault(allowed, len(numbers)) for name, allowed in who.items()}


def _in_shares(matrix: csr_array) -> csr_array:
    return csr_array(diags_array(ratio(1.0, matrix.sum(axis=1), 0)) @ matrix)
