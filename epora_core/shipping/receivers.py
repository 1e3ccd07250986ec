"""Who can receive a shipment. A *depot* is a site with all its resources; a *list* is packs by depot and resource."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Floats, Instance, Ints, Sites, totals
from epora_core.model.dataset import Dataset
from epora_core.model.folding import fold
from epora_core.scenario import Shipping


def with_receivers(dataset: Dataset) -> Dataset:
    """A supply file by location needn't list those with nothing on hand. A list of sites is taken as complete."""
    sites, types, places = dataset.sites, dataset.types, dataset.places
    are_areas = places.kind not in ("points", "labels")
    new = np.setdiff1d(types.place[types.demand > 0], sites.place)
    if any(sites.names) or not len(new) or not (are_areas or np.isin(sites.place, types.place).all()):
        return dataset
    blank = ("",) * len(new)
    more = Sites(
        np.append(sites.place, new),
        sites.names + blank,
        sites.resources + blank,
        np.pad(sites.capacity, (0, len(new))),
        np.append(sites.lon, places.lon[new]),
        np.append(sites.lat, places.lat[new]),
        None if sites.storage is None else np.pad(sites.storage, (0, len(new)), constant_values=np.inf),
    )
    return replace(dataset, sites=more)


class Receivers:
    """`instance` is the stock on hand, with a row at each depot for each resource of the stock."""

    def __init__(self, on_hand: Instance, shipping: Shipping) -> None:
        # Large packs come first, so that small ones can make up for their rounding.
        self.resources = tuple(sorted(shipping.stock, key=lambda name: (-shipping.pack_of(name), fold(name))))
        self.pack: Ints = np.array([shipping.pack_of(name) for name in self.resources])
        self.packs: Ints = np.array([shipping.packs_of(name) for name in self.resources])

        sites = on_hand.sites
        storage = np.full(len(sites), np.inf) if sites.storage is None else sites.storage
        depots: dict[tuple[int, str], dict[str, int]] = {}
        for row, key in enumerate(zip(sites.place.tolist(), map(fold, sites.names), strict=True)):
            depots.setdefault(key, {})[fold(sites.resources[row])] = row
        capacity, limits = sites.capacity.tolist(), storage.tolist()
        stocked = {fold(name): name for name in self.resources}
        rows: list[tuple[int, str, int, float]] = []
        receiving, held, whole_limits = [], [], []
        for _, own in sorted(depots.items()):
            # A limit repeated on a site's rows is one limit for the site.
            limit = sum({limits[row] for row in own.values()})
            receiving.append(range(len(rows), len(rows) + len(stocked)))
            for folded, name in stocked.items():
                if (listed := own.get(folded)) is None:
                    rows.append((min(own.values()), name, 0, limit))
                else:
                    rows.append((listed, sites.resources[listed], capacity[listed], limits[listed]))
            others = [row for folded, row in own.items() if folded not in stocked and capacity[row]]
            rows += [(row, sites.resources[row], capacity[row], limits[row]) for row in others]
            held.append(sum(capacity[row] for row in own.values()))
            whole_limits.append(limit)

        like, resources, amounts, row_limits = zip(*rows, strict=True)
        at, amount, row_limit = np.array(like), np.array(amounts, np.int64), np.array(row_limits)
        names = tuple(sites.names[row] for row in like)
        kept = None if sites.storage is None else row_limit
        extended = Sites(sites.place[at], names, resources, amount, sites.lon[at], sites.lat[at], kept)
        self.instance = replace(on_hand, sites=extended, reach=csr_array(on_hand.reach[:, at]).sorted_indices())
        self.site: Ints = np.array(receiving)
        self.place: Ints = extended.place[self.site[:, 0]]
        self.on_hand: Floats = np.array(held, float)
        # Units that a depot has room for, in all and of each resource.
        self.room: Floats = np.maximum(np.array(whole_limits) - self.on_hand, 0)
        self.room_for: Floats = np.maximum(row_limit - amount, 0)[self.site]

    def nothing(self) -> Ints:
        return np.zeros(self.site.shape, np.int64)

    def by_place(self, depot_amounts: Floats | Ints) -> Floats:
        return totals(self.place, depot_amounts, len(self.instance.places))

    def units_by_place(self, packs: Ints) -> Floats:
        return self.by_place(packs @ self.pack)

    def space(self, packs: Ints) -> Floats:
        """The further packs of any one resource that each depot could store."""
        units = np.minimum(self.room_for - packs * self.pack, (self.room - packs @ self.pack)[:, None])
        return np.floor(units / self.pack)

    def supplied(self, packs: Ints) -> Instance:
        capacity = self.instance.sites.capacity.copy()
        capacity[self.site] += packs * self.pack
        return replace(self.instance, sites=replace(self.instance.sites, capacity=capacity))
