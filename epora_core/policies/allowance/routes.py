"""Where each cell's people go, and in what order: their nearest planned desk, then the next."""

import heapq
from dataclasses import dataclass

import numpy as np

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.policies.allowance.desks import Layout

# A cell makes no stop for a part of its people that is both small and well within the spread of their number.
_SMALL_PART, _OF_SPREAD = 0.1, 0.2
BACKUPS = 2


@dataclass(frozen=True, eq=False)
class Stops:
    """A cell at a desk, in order of cell and then of the desk's turn.

    If people came evenly, the desk would serve the cell from the time `opens` to the time `closes` (0 to 1).
    """

    cell: Ints
    desk: Ints
    opens: Floats
    closes: Floats
    # By desk: its place in the one order that every route follows.
    turn: Ints


def planned_stops(layout: Layout) -> Stops:
    pool_turn = _pool_turns(layout)
    cell, pool, people = _by_pool(layout, pool_turn)
    # Each desk of a pool takes its share of every cell, so that no site is set aside for one group.
    stocked = np.flatnonzero(layout.stock)
    first, end = (np.searchsorted(layout.pool[stocked], pool, side) for side in ("left", "right"))
    piece = np.repeat(np.arange(len(cell)), end - first)
    desk = stocked[first[piece] + _count_within(piece)]
    people = people[piece] * layout.stock[desk] / np.bincount(layout.pool, layout.stock)[pool[piece]]
    turn = np.argsort(np.lexsort((layout.stock, pool_turn[layout.pool])))
    order = np.lexsort((turn[desk], cell[piece]))
    cell, desk, people = cell[piece][order], desk[order], people[order]
    lasts = ratio(people, layout.demand[cell], 0)
    closes = np.minimum(_sum_within(cell, lasts), 1).round(6)
    return Stops(cell, desk, np.maximum(closes - lasts, 0), closes, turn)


def backup_stops(layout: Layout, stops: Stops, wanted: Bools, spare: Floats) -> tuple[Ints, Ints]:
    """Cells and desks: for each cell in `wanted`, the desks in reach and off its route with most to spare."""
    links, pools = layout.links, int(layout.pool.max()) + 1
    by_room = np.lexsort((layout.stock, spare.round(3), layout.pool))
    roomiest = by_room[np.searchsorted(layout.pool[by_room], np.arange(pools), "right") - 1]
    # Links are nearest first, and a desk with enough to spare for any likely overflow is as good as any other.
    enough = 3 * np.sqrt(totals(layout.zone, layout.demand, int(layout.zone.max()) + 1))[links.zone]
    desk = roomiest[links.pool]
    room = np.minimum(spare[desk], enough).round(3)
    unplanned = ~np.isin(links.zone * pools + links.pool, layout.zone[stops.cell] * pools + layout.pool[stops.desk])
    best = np.lexsort((np.where(room > 0, 0, -layout.stock[desk]), -room, links.zone))
    best = best[unplanned[best]]
    best = best[_count_within(links.zone[best]) < BACKUPS]
    cells = np.flatnonzero(wanted)
    first, end = (np.searchsorted(links.zone[best], layout.zone[cells], side) for side in ("left", "right"))
    piece = np.repeat(np.arange(len(cells)), end - first)
    return cells[piece], desk[best[first[piece] + _count_within(piece)]]


def _pool_turns(layout: Layout) -> Ints:
    """An order of the pools in which each zone meets its planned ones nearest first, as far as one order can."""
    used, pools = layout.links.planned > 0, int(layout.pool.max()) + 1
    zone, pool = layout.links.zone[used], layout.links.pool[used]
    onward = zone[1:] == zone[:-1]
    later: list[list[int]] = [[] for _ in range(pools)]
    for nearer, further in zip(pool[:-1][onward].tolist(), pool[1:][onward].tolist(), strict=True):
        later[nearer].append(further)
    waits = np.bincount(pool[1:][onward], minlength=pools).tolist()
    queue = sorted((count, at) for at, count in enumerate(waits))
    turn: dict[int, int] = {}
    while queue:
        at = heapq.heappop(queue)[1]
        if at not in turn:
            turn[at] = len(turn)
            for further in later[at]:
                waits[further] -= 1
                heapq.heappush(queue, (waits[further], further))
    return np.array([turn[at] for at in range(pools)])


def _by_pool(layout: Layout, pool_turn: Ints) -> tuple[Ints, Ints, Floats]:
    """Cell, pool and people. A zone's smallest cells fill its first pool, which takes the fewest lines."""
    links = layout.links
    link = np.lexsort((pool_turn[links.pool], links.zone))
    link = link[links.planned[link] > 0]
    cell = np.lexsort((layout.planned, layout.zone))
    cell = cell[layout.planned[cell] > 0]
    # Lay both end to end, zone z from z to z + 1, and cut wherever either ends.
    link_ends, cell_ends = _ends(links.zone[link], links.planned[link]), _ends(layout.zone[cell], layout.planned[cell])
    cuts = np.union1d(link_ends, cell_ends)
    link, cell = link[np.searchsorted(link_ends, cuts)], cell[np.searchsorted(cell_ends, cuts)]
    zone = layout.zone[cell]
    zone_planned = np.bincount(layout.zone, layout.planned)[zone]
    people = (cuts - np.maximum(np.append(0, cuts[:-1]), zone)) * zone_planned
    kept = people >= np.minimum(_SMALL_PART * layout.planned, _OF_SPREAD * np.sqrt(layout.planned))[cell]
    cell, pool, people = cell[kept], links.pool[link[kept]], people[kept]
    people *= layout.planned[cell] / np.bincount(cell, people)[cell]

    # Those whom the plan leaves out still get a line, at the nearest pool with stock.
    left_out = np.setdiff1d(np.flatnonzero(np.isin(layout.zone, links.zone)), cell)
    nearest = links.pool[np.searchsorted(links.zone, layout.zone[left_out])]
    return np.append(cell, left_out), np.append(pool, nearest), np.append(people, layout.planned[left_out])


def _ends(zone: Ints, amounts: Floats) -> Floats:
    shares = _sum_within(zone, amounts / np.bincount(zone, amounts)[zone])
    is_last = np.diff(zone, append=-1) != 0
    ends: Floats = np.where(is_last, 1, np.clip(shares.round(9), 1e-9, 1)) + zone
    return ends


def _sum_within(owner: Ints, amounts: Floats) -> Floats:
    """Running sums that start again with each owner. `owner` is sorted."""
    running = amounts.cumsum()
    return running - (running - amounts)[np.searchsorted(owner, owner)]


def _count_within(owner: Ints) -> Ints:
    return np.arange(len(owner)) - np.searchsorted(owner, owner)
