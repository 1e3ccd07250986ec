"""Who keeps a sheet, and who walks in there. All is numbered by name, so the order of a file's rows changes nothing.

A *desk* keeps one sheet: it is the sites of one name at one spot, whatever their resources. A *shelf* is those of its
sites that the same people may use. A *cell* is the people of one location whom no sheet needs to tell apart, and a
*queue* is a cell's people who walk in at one desk. A *stream* is the part of a queue that has the same sites in reach,
which is one zone of `planning.network`.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Bools, Floats, Instance, Ints, Sites, Types, ratio, totals
from epora_core.planning.plan import Plan
from epora_core.policies.homes import areas_of_sites, edge_km, home_edges


@dataclass(frozen=True, eq=False)
class Links:
    """A zone and a shelf in its reach, in order of both."""

    zone: Ints
    shelf: Ints
    km: Floats
    # Whether people who don't travel would go there.
    is_home: Bools
    planned: Floats


@dataclass(frozen=True, eq=False)
class Streams:
    """A type's people split by `share` over the streams from `start[part_of_type]` to the next start."""

    part_of_type: Ints
    start: Ints
    share: Floats
    zone: Ints
    queue: Ints
    rate: Floats
    planned: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    instance: Instance
    cell_of_type: Ints
    # By cell. A cohort is the cells in the same groups, and `members` is groups × cells.
    demand: Floats
    planned: Floats
    cohort: Ints
    members: csr_array
    # By queue.
    queue_cell: Ints
    queue_desk: Ints
    streams: Streams
    links: Links
    # By shelf. A desk's shelves are consecutive, and shelf s uses up `sites[site_start[s]:site_start[s + 1]]` in turn.
    desk: Ints
    stock: Ints
    site_start: Ints
    sites: Ints

    @property
    def may_shut_out(self) -> bool:
        """With a record and no floor, a group that is ahead is owed no place at all."""
        return self.instance.total_before > 0 and not self.instance.floor

    @property
    def queue_rate(self) -> Floats:
        return totals(self.streams.queue, self.streams.rate, len(self.queue_cell))

    @property
    def queue_area(self) -> Ints:
        """The same for the queues that walk in at one desk from one location."""
        place = self.instance.types.place[np.unique(self.cell_of_type, return_index=True)[1]]
        place = _ranks(self.instance.places.keys)[place]
        area: Ints = self.queue_desk * len(self.instance.places) + place[self.queue_cell]
        return area

    def sites_of(self, shelf: int) -> Ints:
        return self.sites[self.site_start[shelf] : self.site_start[shelf + 1]]

    def link_of(self, zone: Ints, shelf: Ints) -> Ints:
        """-1 where the shelf is out of reach."""
        known, wanted = self.links.zone * len(self.stock) + self.links.shelf, zone * len(self.stock) + shelf
        found = np.searchsorted(known, wanted)
        return np.where(np.append(known, -1)[found] == wanted, found, -1)


def desks_of(instance: Instance) -> Ints:
    """Each site's desk."""
    sites = instance.sites
    return _sorted_by(_spots(instance, sites), _ranks(sites.names))


def layout_of(plan: Plan) -> Layout:
    instance, network = plan.instance, plan.network
    types, sites = instance.types, instance.sites
    desk_of_site, resource = desks_of(instance), _ranks(sites.resources)
    shelf_of_site = _in_turn(desk_of_site * network.pools + network.pool_of_site, np.lexsort((resource, desk_of_site)))
    in_turn = np.lexsort((resource, -sites.capacity, shelf_of_site))
    site_start = np.searchsorted(shelf_of_site[in_turn], np.arange(shelf_of_site.max() + 2))
    desk, stock = desk_of_site[in_turn[site_start[:-1]]], np.add.reduceat(sites.capacity[in_turn], site_start[:-1])

    labels = (_ranks(types.attributes[name]) for name in sorted(types.attributes))
    kind = _sorted_by(_ranks(instance.places.keys)[types.place], *labels)
    order = np.lexsort((_spots(instance, types), kind))
    zone, cohort = _in_turn(network.zone_of_type, order), _in_turn(network.cohort_of_type, order)
    # Staff can't see where in a location someone lives, so a kind of person is in one cell wherever they do.
    pairs = np.unique(kind * network.zones + zone)
    zones = np.split(pairs % network.zones, np.flatnonzero(np.diff(pairs // network.zones)) + 1)
    same_zones = _ranks(each.tobytes() for each in zones)[kind] if len(pairs) > len(zones) else zone
    cell = _in_turn(same_zones * network.cohorts + cohort, order)
    example = np.unique(cell, return_index=True)[1]

    links, is_siteless = _links(plan, zone, shelf_of_site)
    parts, part_of_type = np.unique(cell * network.zones + zone, return_inverse=True)
    part_cell, part_zone = np.divmod(parts, network.zones)
    area = areas_of_sites(instance)[in_turn[site_start[:-1]]]
    door_zone, door_desk, share = _doors(links, is_siteless, desk, stock, area)
    part, door = matches(part_zone, door_zone)
    queues, queue = np.unique(part_cell[part] * len(desk) + door_desk[door], return_inverse=True)
    streams = Streams(
        part_of_type,
        np.searchsorted(part, np.arange(len(parts) + 1)),
        share[door],
        part_zone[part],
        queue,
        *(_steady(totals(part_of_type, each, 0))[part] * share[door] for each in (types.demand, plan.by_type)),
    )
    by_cell = (_steady(totals(cell, each, 0)) for each in (types.demand, plan.by_type))
    return Layout(
        instance,
        cell,
        next(by_cell),
        next(by_cell),
        cohort[example],
        csr_array(instance.groups.members[:, example]),
        queues // len(desk),
        queues % len(desk),
        streams,
        links,
        desk,
        stock,
        site_start,
        in_turn,
    )


def _links(plan: Plan, zone: Ints, shelf: Ints) -> tuple[Links, Bools]:
    """The links, and by zone whether it has no site of its own location in reach."""
    instance, shelves = plan.instance, int(shelf.max()) + 1
    pair = zone[instance.edge_type] * shelves + shelf[instance.edge_site]
    edge = np.flatnonzero(
        (plan.network.zone_example[plan.network.zone_of_type] == np.arange(len(zone)))[instance.edge_type]
    )
    pairs, first = np.unique(pair[edge], return_index=True)
    edge, used = edge[first], np.flatnonzero(plan.flow)
    kind, site = instance.edge_type[edge], instance.edge_site[edge]
    is_own = instance.types.place[kind] == areas_of_sites(instance)[site]
    planned = _steady(totals(np.searchsorted(pairs, pair[used]), plan.flow[used], len(pairs)))
    links = Links(pairs // shelves, pairs % shelves, edge_km(instance, kind, site), home_edges(instance)[edge], planned)
    return links, totals(links.zone, is_own, plan.network.zones) == 0


def _doors(links: Links, is_siteless: Bools, desk: Ints, stock: Ints, area: Ints) -> tuple[Ints, Ints, Floats]:
    """Zone, desk and share: people spread over their home desks in proportion to the stock that they may use."""
    zones, own, weight = len(is_siteless), desk[links.shelf], 1.0 * stock[links.shelf]
    first = np.flatnonzero(links.is_home)[np.unique(links.zone[links.is_home], return_index=True)[1]]
    head = np.zeros(zones, np.int64)
    head[links.zone[first]] = first
    # Where no location is nearer than another, the plan says which is theirs.
    is_tied = totals(links.zone, links.is_home & (area[links.shelf] != area[links.shelf[head[links.zone]]]), zones) > 0
    chosen = np.where(is_tied[links.zone], links.planned, weight) * links.is_home
    # A desk that is nobody's nearest takes its walk-ins from the nearest location that has no site.
    is_left = (totals(own, chosen, len(desk))[own] == 0) & is_siteless[links.zone] & np.isfinite(links.km)
    least = np.full(len(desk), np.inf)
    np.minimum.at(least, own[is_left], links.km[is_left])
    is_adopted = is_left & (links.km == least[own]) & (weight > 0)
    links.is_home[is_adopted], chosen[is_adopted] = True, weight[is_adopted]
    # With no stock at home, people start at its first desk, which has notes to send them on with.
    chosen[first] += totals(links.zone, chosen, zones)[links.zone[first]] == 0
    doors, door = np.unique((links.zone * len(desk) + own)[chosen > 0], return_inverse=True)
    weight, zone = totals(door, chosen[chosen > 0], len(doors)), doors // len(desk)
    return zone, doors % len(desk), ratio(weight, totals(zone, weight, zones)[zone])


def matches(wanted: Ints, owner: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions at which the two are equal, in order. `owner` is sorted."""
    first, end = (np.searchsorted(owner, wanted, side) for side in ("left", "right"))
    at = np.repeat(np.arange(len(wanted)), end - first)
    return at, first[at] + count_within(at)


def count_within(owner: Ints) -> Ints:
    """0, 1, 2 and so on, starting again with each owner. `owner` is sorted."""
    return np.arange(len(owner)) - np.searchsorted(owner, owner)


def sum_within(owner: Ints, amounts: Floats) -> Floats:
    """Running sums that start again with each owner. `owner` is sorted."""
    running = amounts.cumsum()
    return running - (running - amounts)[np.searchsorted(owner, owner)]


def _steady(amounts: Floats) -> Floats:
    """Without the last digits, which depend on the order in which rows were added up."""
    fraction, exponent = np.frexp(amounts)
    return np.ldexp(np.round(fraction * 2**26) / 2**26, exponent)


def _spots(instance: Instance, rows: Sites | Types) -> Ints:
    return _sorted_by(_ranks(instance.places.keys)[rows.place], *np.nan_to_num([rows.lon, rows.lat], nan=999))


def _sorted_by(*keys: Any) -> Ints:
    """Each row's place when sorted by the first key, then the next. Equal rows share one."""
    order = np.lexsort(keys[::-1])
    is_new = np.any([np.diff(key[order], prepend=key[order[0]]) != 0 for key in keys], axis=0)
    ranks: Ints = is_new.cumsum()[np.argsort(order)]
    return ranks


def _ranks(labels: Iterable[Hashable]) -> Ints:
    """Each label's place in sorted order. Equal labels share one."""
    keys: list[Any] = list(labels)
    rank = {key: at for at, key in enumerate(sorted(set(keys)))}
    return np.array([rank[key] for key in keys], np.int64)


def _in_turn(numbers: Ints, order: Ints) -> Ints:
    """The same classes, numbered as they are first met when the rows are taken in `order`."""
    known, first = np.unique(numbers[order], return_index=True)
    return np.argsort(np.argsort(first))[np.searchsorted(known, numbers)]
