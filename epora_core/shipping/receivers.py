"""Who can receive a shipment, and on what terms.

A *provider* is a site with all of its resources. A *list* is an array of packs, by provider and resource.
"""

from dataclasses import replace

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.model import Floats, Instance, Ints, Sites, totals
from epora_core.model.dataset import Dataset
from epora_core.model.folding import fold
from epora_core.phrases import quoted
from epora_core.problems import Problem
from epora_core.scenario import Shipping
from epora_core.shipping.catchments import Catchments


def with_receivers(dataset: Dataset) -> Dataset:
    """A supply file by location needn't list those with nothing on hand. A list of sites is taken as complete."""
    sites, types, places = dataset.sites, dataset.types, dataset.places
    are_areas = places.kind not in ("points", "labels")
    new = np.setdiff1d(types.place[types.demand > 0], sites.place)
    if any(sites.names) or not len(new) or not (are_areas or np.isin(sites.place, types.place).all()):
        return dataset
    return replace(dataset, sites=sites.extended(Sites.at(places, new)))


class Receivers:
    """`instance` is the stock on hand, with a row at each provider for each resource of the stock.

    Arrays are by provider, or by provider and resource. Amounts are in units unless they are said to be packs.
    """

    def __init__(self, on_hand: Instance, shipping: Shipping) -> None:
        # Large packs come first, so that small ones can make up for their rounding.
        self.resources = tuple(sorted(shipping.stock, key=lambda name: (-shipping.pack_of(name), fold(name))))
        self.pack: Ints = np.array([shipping.pack_of(name) for name in self.resources])
        self.packs: Ints = np.array([shipping.packs_of(name) for name in self.resources])
        given = on_hand.sites
        self._provider = provider = providers(given)
        # By row of the supply file: the resource of the stock that it lists, or -1.
        stocked = {fold(name): at for at, name in enumerate(self.resources)}
        self._resource = resource = np.array([stocked.get(fold(name), -1) for name in given.resources])
        self._listed = np.full((provider.max() + 1, len(stocked)), -1)
        self._listed[provider[resource >= 0], resource[resource >= 0]] = np.flatnonzero(resource >= 0)
        # A row with no resource speaks for the whole site. So does every row, if the stock has no name.
        self._is_general = (resource < 0) & np.array([not name or "" in stocked for name in given.resources])

        self.instance, self.site = self._with_all_rows(on_hand)
        stock = dict(zip(self.resources, (self.packs * self.pack).tolist(), strict=True))
        self.catchments = Catchments(self.instance, stock)
        self.place: Ints = self.catchments.area[self.site[:, 0]]
        self.on_hand = totals(provider, given.capacity, 0)
        self.has_orders = given.order is not None and not np.isnan(given.order).all()
        self.order, self._order_for = self._orders(given)
        self.storage, self._storage_for = self._storage(given)
        listed, general = self._column(given.minimum)
        self.minimum = np.nan_to_num(np.fmax(listed, general[:, None]))
        self.committed = self._committed(given)
        # The packs that go before anything is shared out.
        self.first = self._sent_first()
        self.is_by_order = self.by_place(np.isfinite(self.order) * 1.0)[self.place] > 0
        self.weight = self._sizes()

    def nothing(self) -> Ints:
        return np.zeros(self.site.shape, np.int64)

    def name(self, provider: int | np.integer) -> str:
        sites, row = self.instance.sites, self.site[provider, 0]
        return sites.names[row] or self.instance.places.names[sites.place[row]]

    def by_place(self, amounts: Floats | Ints) -> Floats:
        return totals(self.place, amounts, len(self.instance.places))

    def units_by_place(self, packs: Ints | Floats) -> Floats:
        return self.by_place(packs @ self.pack)

    def room(self, packs: Ints) -> Floats:
        """The further units that each provider has asked for and could store, of all resources together."""
        return (np.minimum(self.storage, self.order + self.committed.sum(axis=1)) - packs @ self.pack).clip(0)

    def space(self, packs: Ints, most: int | None = None) -> Floats:
        """The further packs of any one resource that each provider would take: by default, up to the whole stock."""
        units = np.minimum(self._storage_for, self._order_for + self.committed) - packs * self.pack
        space = np.floor(
            np.clip(np.minimum(units, self.room(packs)[:, None]) / self.pack, 0, most or self.packs) + 1e-9
        )
        return np.where(space < self.fewest(packs), 0, space)

    def fewest(self, packs: Ints) -> Floats:
        """The smallest number of further packs that is worth sending, or 0 where any number is."""
        least = np.ceil(self.minimum / self.pack - 1e-9) - packs
        return np.where(least <= 1, 0, least)

    def capacity(self, packs: Ints | Floats) -> Ints:
        """By site. Committed units go to people who are outside the demand, so they are no part of the supply."""
        capacity = self.instance.sites.capacity.copy()
        capacity[self.site] += np.rint(packs * self.pack - self.committed).clip(0).astype(np.int64)
        return capacity

    def supplied(self, packs: Ints | Floats) -> Instance:
        return replace(self.instance, sites=replace(self.instance.sites, capacity=self.capacity(packs)))

    def _with_all_rows(self, on_hand: Instance) -> tuple[Instance, Ints]:
        """Each provider's rows for the stock, which are added where it lists none, and those for what else it holds."""
        given, provider, site = on_hand.sites, self._provider, self._listed.copy()
        owner, resource = np.nonzero(site < 0)
        like = np.unique(provider, return_index=True)[1][owner]
        own, names = given.take(like), tuple(self.resources[at] for at in resource)
        limit = None if given.storage is None else storage_limits(provider, given.storage)[owner]
        sites = given.extended(Sites(own.place, own.names, names, 0 * own.capacity, own.lon, own.lat, limit))
        site[owner, resource] = len(given) + np.arange(len(owner))
        like = np.append(np.arange(len(given)), like)
        rows = np.append(site, np.flatnonzero((self._resource < 0) & (given.capacity > 0)))
        order = np.argsort(provider[like[rows]], kind="stable")
        extended = on_hand.with_sites(sites.take(rows[order]), like[rows[order]])
        return extended, np.argsort(order)[: site.size].reshape(site.shape)

    def _column(self, amounts: Floats | None) -> tuple[Floats, Floats]:
        """What each resource's own row says, and the sum of the rows that speak for the site. NaN is nothing said."""
        amounts = np.full(len(self._provider), np.nan) if amounts is None else amounts
        is_said, general = self._is_general & ~np.isnan(amounts), np.full(len(self._listed), np.nan)
        general[self._provider[is_said]] = totals(self._provider[is_said], amounts[is_said], 0)[self._provider[is_said]]
        return np.where(self._listed < 0, np.nan, amounts[self._listed]), general

    def _orders(self, given: Sites) -> tuple[Floats, Floats]:
        """In all, and by resource. A blank is no limit, but a site that orders by resource wants none of the rest."""
        listed, general = self._column(given.order)
        said = np.zeros(len(self._provider)) if given.order is None else ~np.isnan(given.order)
        has_ordered = totals(self._provider, said, 0) > 0
        unlisted = np.where(has_ordered, np.nan_to_num(general), np.inf)[:, None]
        blank = np.where(np.isnan(general), np.inf, general)[:, None]
        each = np.where(np.isnan(listed), np.where(self._listed < 0, unlisted, blank), listed)
        return np.where(np.isinf(each).any(axis=1), np.inf, np.nansum(listed, axis=1) + np.nan_to_num(general)), each

    def _storage(self, given: Sites) -> tuple[Floats, Floats]:
        """The room beside the stock on hand, in all and by resource."""
        if given.storage is None or (kept := self.instance.sites.storage) is None:
            return np.full(len(self.site), np.inf), np.full(self.site.shape, np.inf)
        each = (kept - self.instance.sites.capacity)[self.site]
        return (storage_limits(self._provider, given.storage) - self.on_hand).clip(0), each.clip(0)

    def _committed(self, given: Sites) -> Floats:
        listed, general = self._column(given.committed)
        diagnostics, committed = Diagnostics(), np.nan_to_num(listed)
        if len(self.resources) == 1:
            committed[:, 0] += np.nan_to_num(general)
        for row in np.flatnonzero(given.committed > 0) if given.committed is not None else ():
            if self._resource[row] < 0 and not (self._is_general[row] and len(self.resources) == 1):
                site, what = quoted(self.name(self._provider[row])), given.resources[row]
                message = f"{site} has committed units of {quoted(what) if what else 'no named resource'}, "
                remedy = "Give that row a resource that is in the stock, or add its resource to the stock."
                diagnostics.problem(
                    Problem(f"{message}which isn't in the stock.", remedy, code="committed_not_stocked")
                )
        diagnostics.stop_on_problems()
        return np.ceil(committed)

    def _sent_first(self) -> Ints:
        """The committed units in whole packs, made up to a site's minimum where its order and the stock allow."""
        diagnostics, first = Diagnostics(), np.ceil(self.committed / self.pack).astype(np.int64)
        units = first * self.pack
        for at in np.flatnonzero((units > self._storage_for).any(axis=1) | (units.sum(axis=1) > self.storage)):
            message = f"{quoted(self.name(at))} can't store the {units[at].sum():,} that its committed units take."
            remedy = "Raise its storage, or lower its committed units or its stock on hand."
            diagnostics.problem(Problem(message, remedy, code="committed_over_storage"))
        for name, owed, stock in zip(self.resources, units.sum(axis=0), self.packs * self.pack, strict=True):
            if owed > stock:
                message = f"The committed units{f' of {quoted(name)}' * bool(name)} take {owed:,} in whole packs, "
                message += f"but there are only {stock:,} to send."
                values = {"committed": int(owed), "stock": int(stock)}
                remedy = "Add stock, hold less back, or lower the committed units."
                diagnostics.problem(Problem(message, remedy, code="committed_over_stock", values=values))
        diagnostics.stop_on_problems()
        for resource in range(len(self.pack)):
            short = (
                np.where(first > 0, np.ceil(self.minimum / self.pack) - first, 0)[:, resource].clip(0).astype(np.int64)
            )
            short[short > self.space(first)[:, resource]] = 0
            first[:, resource] += short * (short.cumsum() <= self.packs[resource] - first[:, resource].sum())
        return first

    def _sizes(self) -> Floats:
        """How a location's units are shared among its sites: by order, or else by storage, or else equally.

        A site with no order counts as its neighbours' mean, and one with no limit on storage as the largest.
        """
        is_ordered, is_limited = np.isfinite(self.order), np.isfinite(self.storage)
        count, size = self.by_place(is_ordered.astype(float)), np.where(is_limited, self.storage + self.on_hand, 0)
        mean = self.by_place(np.where(is_ordered, self.order, 0)) / np.maximum(count, 1)
        largest = np.ones(len(count))
        np.maximum.at(largest, self.place, size)
        by_order = np.where(np.isfinite(self._order_for), self._order_for, np.maximum(mean, 1)[self.place, None])
        by_storage = np.where(is_limited, size, largest[self.place])
        return np.where(self.is_by_order[:, None], by_order, by_storage[:, None])


def providers(sites: Sites) -> Ints:
    """Numbers each row's site, in order of location and name."""
    keys = list(zip(sites.place.tolist(), map(fold, sites.names), strict=True))
    numbers = {key: at for at, key in enumerate(sorted(set(keys)))}
    return np.array([numbers[key] for key in keys])


def storage_limits(provider: Ints, storage: Floats) -> Floats:
    """A limit repeated on a site's rows is one limit for the site. Different limits add up."""
    owner, limit = np.unique([provider, storage], axis=1)
    return totals(owner.astype(int), limit, 0)
