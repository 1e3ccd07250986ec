"""The lines, which are the whole of the policy, and the rule by which staff follow them."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from epora_core.compiling import compiled
from epora_core.model import Bools, Floats, Ints
from epora_core.policies.allowance.desks import Layout
from epora_core.policies.base import TURNED_AWAY

# A steady flow is followed through the period in this many steps.
_STEPS = 500


class Routes(NamedTuple):
    """Stream s tries `line[start[s]:start[s + 1]]` in turn. The others are by line."""

    start: Ints
    line: Ints
    shelf: Ints
    is_note: Bools


@dataclass(frozen=True, eq=False)
class Lines:
    """In the order that people try them. Each is kept at the desk where its people walk in.

    A line whose shelf is at another desk is a pile of *notes*, and these come last. Someone who takes a note goes to
    that shelf and no farther.
    """

    layout: Layout
    desk: Ints
    shelf: Ints
    limit: Ints
    # Lines × queues.
    queues: csr_array
    # For the overflow of a busy period, which the plan doesn't count on.
    is_backup: Bools

    def __len__(self) -> int:
        return len(self.desk)

    @cached_property
    def is_note(self) -> Bools:
        is_note: Bools = self.layout.desk[self.shelf] != self.desk
        return is_note

    @cached_property
    def routes(self) -> Routes:
        return self._routes_along(np.ones(len(self.layout.links.zone), bool))

    @cached_property
    def routes_with_stay_homes(self) -> Routes:
        """Every stream twice: first those who travel, then those who take no note for another location."""
        going, staying = self.routes, self._routes_along(self.layout.links.is_home)
        start = np.append(going.start[:-1], len(going.line) + staying.start)
        return going._replace(start=start, line=np.append(going.line, staying.line))

    def _routes_along(self, is_usable: Bools) -> Routes:
        """For people who go only along these links. Nobody takes a note for a shelf that they wouldn't go to."""
        streams = self.layout.streams
        listed = csr_array(self.queues.T)[streams.queue].sorted_indices()
        stream, line = np.repeat(np.arange(len(streams.queue)), np.diff(listed.indptr)), listed.indices.astype(np.int64)
        kept = np.append(is_usable, False)[self.layout.link_of(streams.zone[stream], self.shelf[line])]
        start = np.searchsorted(stream[kept], np.arange(len(streams.queue) + 1))
        return Routes(start, line[kept], self.shelf.astype(np.int64), self.is_note)

    @cached_property
    def shares(self) -> csr_array:
        """Lines × types: the share of the type's people who walk in where the line is kept, and can use it."""
        streams, routes = self.layout.streams, self.routes
        stream = np.repeat(np.arange(len(streams.queue)), np.diff(routes.start))
        part, parts = np.searchsorted(streams.start, stream, "right") - 1, len(streams.start) - 1
        by_part = csr_array((streams.share[stream], (routes.line, part)), (len(self), parts))
        return csr_array(by_part[:, streams.part_of_type]).sorted_indices()

    def to_list(self) -> list[dict[str, Any]]:
        """As the JSON gives them. A line's sites are used up in the order listed."""
        layout, shares = self.layout, self.shares
        first_site = layout.sites[layout.site_start[np.searchsorted(layout.desk, self.desk)]].tolist()
        return [
            {
                "sites": layout.sites_of(int(self.shelf[at])).tolist(),
                "types": shares.indices[start:end].tolist(),
                "limit": int(self.limit[at]),
                "walk_in_site": first_site[at],
                "walk_in_shares": shares.data[start:end].round(6).tolist(),
                "is_note": bool(self.is_note[at]),
            }
            for at, (start, end) in enumerate(pairwise(shares.indptr))
        ]

    def tidied(self) -> "Lines":
        """The same decisions in fewer lines: none with no room, and one for all walk-ins whom only the stock limits."""
        kept = np.flatnonzero(self.limit > 0)
        shelf, is_backup = self.shelf[kept], self.is_backup[kept]
        limit = np.minimum(self.limit[kept], self.layout.stock[shelf])
        is_open = (limit == self.layout.stock[shelf]) & ~self.is_note[kept]
        key = np.where(is_open, -1 - 2 * shelf - is_backup, kept)
        _, first, same = np.unique(key, return_index=True, return_inverse=True)
        first, merged = np.unique(first[same], return_inverse=True)
        joining = csr_array((np.ones(len(kept), bool), (merged, kept)), (len(first), len(self)))
        queues = csr_array(joining @ self.queues)
        return Lines(self.layout, self.desk[kept[first]], shelf[first], limit[first], queues, is_backup[first])


@compiled
def walk_in(types: Ints, draws: Floats, first: Ints, end: Ints, threshold: Floats) -> Ints:
    """Each person's stream, or -1. A type's are `first` to `end`, and `threshold` has their running shares."""
    streams = np.empty(len(types), np.int32)
    for person in range(len(types)):
        low, high = first[np.uint32(types[person])], end[np.uint32(types[person])] - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (low, middle) if draws[person] < threshold[middle] else (middle + 1, high)
        streams[person] = low if low == high else -1
    return streams


@compiled
def follow(streams: Ints, routes: Routes, site_start: Ints, sites: Ints, step: Ints, room: Ints, stock: Ints) -> Ints:
    """The first line with room and stock, and its first site with stock. A note is given without seeing the stock."""
    chosen = np.full(len(streams), TURNED_AWAY, np.int32)
    start, lines, shelves, is_note = routes
    for person in range(len(streams)):
        stream = streams[person]
        # A line never reopens, so each stream remembers how far along its route it has got.
        while stream >= 0 and step[stream] < start[stream + 1]:
            line = lines[step[stream]]
            if room[line] > 0:
                for slot in range(site_start[shelves[line]], site_start[shelves[line] + 1]):
                    if stock[sites[slot]] > 0:
                        chosen[person] = sites[slot]
                        stock[sites[slot]] -= 1
                        break
                if chosen[person] != TURNED_AWAY or is_note[line]:
                    room[line] -= 1
                    break
            step[stream] += 1
    return chosen


@compiled
def follow_steadily(rates: Floats, routes: Routes, limit: Ints, stock: Floats, until: Floats) -> tuple[Floats, ...]:
    """People served at each entry of `routes.line`, those served by stream before its time `until`, and the time
    for which each shelf has stock.

    People flow in evenly. A line is open with the chance that a Poisson count of its callers is below its limit.
    """
    start, lines, shelves, is_note = routes
    served, early, lasts = np.zeros(len(lines)), np.zeros(len(rates)), np.zeros(len(stock))
    asked, lately, taking = np.zeros(len(limit)), np.zeros(len(limit)), np.zeros(len(lines))
    is_open = np.ones(len(limit))
    for step in range(_STEPS):
        for line in range(len(limit)):
            mean = asked[line] + lately[line] / 2
            # A line that fills within a step is open for a part of it.
            margin = (limit[line] - 0.3 - mean) / math.sqrt(2 * mean + lately[line] ** 2 / 2 + 0.5)
            is_open[line] = 1.0 if margin > 4 else 0.0 if margin < -4 else math.erfc(-margin) / 2
        lately, wanted = np.zeros(len(limit)), np.zeros(len(stock))
        for stream in range(len(rates)):
            waiting = rates[stream] / _STEPS
            for at in range(start[stream], start[stream + 1]):
                line = lines[at]
                taking[at] = waiting * is_open[line] * (is_note[line] or stock[shelves[line]] > 0)
                lately[line] += waiting
                wanted[shelves[line]] += taking[at]
                waiting -= taking[at]
        covered = np.where(wanted > stock, stock / wanted, 1.0 * (stock > 0))
        for stream in range(len(rates)):
            is_early = min(max(until[stream] * _STEPS - step, 0), 1)
            for at in range(start[stream], start[stream + 1]):
                served[at] += taking[at] * covered[shelves[lines[at]]]
                early[stream] += taking[at] * covered[shelves[lines[at]]] * is_early
        asked += lately
        lasts += covered / _STEPS
        stock = np.maximum(stock - wanted, 0)
    return served, early, lasts
