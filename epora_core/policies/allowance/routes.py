"""Where each queue's people are served: at the desk where they walk in or, with its note, at one other.

The plan may send people anywhere in reach, and does so to give every place the same chance. The sheets serve as many
of each group as the plan does, but first cut its trips by a minimum-cost flow.

Variables: the people served from each queue, at each of its desk's shelves or with a note at any shelf in reach.
Objective: the fewest notes, plus smaller costs for a queue's distance from its plan, and for a longer trip.
Constraints: each cohort is served as planned, no stream beyond its arrivals, and no shelf beyond its stock.
Each queue keeps a share of its plan and all of its floor. As far as these allow, each shelf keeps `WALK_INS` of its
stock for walk-ins.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.floors import floor_rate
from epora_core.planning.flows.mincost import cheapest_flow
from epora_core.policies.allowance.desks import Layout, count_within, matches, sum_within

# The share of its plan that each queue keeps, and the share of those served who may then need a note. With more notes
# than that, the next attempt is made.
ATTEMPTS = (1, 0.005), (0.95, 0.1), (0.5, 1)
# With more queues than this, the later attempts would take many times as long as the plan did.
_MOST_QUEUES = 4000
WALK_INS = 0.25
# A note costs 1,000, and up to 100 more for its distance. Beyond what it keeps, a queue's people cost more by steps.
_NOTE, _DISTANCE, _WALK_IN_REWARD = 1000, 100, 3000
_STEPS, _STEP_COSTS = (1, 1.05, 1.15, 1.5, np.inf), (0, 100, 150, 200, 300)
# Besides the shelves that the plan uses, a zone's notes may go to this many of its nearest.
_NEAREST = 40
# A queue makes no stop for a part of its people that is both small and well within the spread of their number.
_SMALL_PART, _OF_SPREAD = 0.1, 0.2
BACKUPS = 3


@dataclass(frozen=True, eq=False)
class Stops:
    """A queue at a shelf, in order of queue: its own desk's shelves, and then those that it needs a note for.

    If people came evenly, the shelf would serve the queue from the time `opens` to the time `closes` (0 to 1).
    """

    queue: Ints
    shelf: Ints
    opens: Floats
    closes: Floats


def planned_stops(layout: Layout, is_worst_off: Bools) -> Stops:
    """`is_worst_off` is by cell. Those people are the last to be sent on."""
    streams, links, shelves, queues = layout.streams, layout.links, len(layout.stock), len(layout.queue_cell)
    for kept_share, most_notes in ATTEMPTS[: 1 if queues > _MOST_QUEUES else None]:
        stream, shelf, people = _fewest_notes(layout, is_worst_off, kept_share)
        if people[layout.desk[shelf] != layout.queue_desk[streams.queue[stream]]].sum() <= most_notes * people.sum():
            break
    pairs, pair = np.unique(streams.queue[stream] * shelves + shelf, return_inverse=True)
    (queue, shelf), people = np.divmod(pairs, shelves), totals(pair, people, len(pairs))
    planned = totals(queue, people, queues)
    least = np.minimum(_SMALL_PART * planned, _OF_SPREAD * np.sqrt(planned))[queue]
    kept = (people >= least) | (layout.desk[shelf] == layout.queue_desk[queue])
    queue, shelf, people = queue[kept], shelf[kept], people[kept]
    people *= ratio(planned, totals(queue, people, queues), 0)[queue]

    # Those who are left out, and a location's walk-ins whose desk would serve none, get a stop at their nearest stock.
    desk = layout.queue_desk[streams.queue]
    stream, stop = matches(streams.queue, queue)
    has_stop = totals(stream, layout.link_of(streams.zone[stream], shelf[stop]) >= 0, len(desk)) > 0
    area = layout.queue_area
    takes_none = ~np.isin(area[streams.queue], area[queue[layout.desk[shelf] == layout.queue_desk[queue]]])
    wanting, stocked = np.flatnonzero(~has_stop | takes_none), np.flatnonzero(layout.stock[links.shelf])
    at, link = matches(streams.zone[wanting], links.zone[stocked])
    stream, link = wanting[at], stocked[link]
    needs_note = layout.desk[links.shelf[link]] != desk[stream]
    best = np.lexsort((links.km[link], needs_note, stream))
    best = best[(count_within(stream[best]) == 0) & ~(needs_note & has_stop[stream])[best]]
    more = np.setdiff1d(streams.queue[stream[best]] * shelves + links.shelf[link[best]], queue * shelves + shelf)
    queue, shelf = np.append(queue, more // shelves), np.append(shelf, more % shelves)

    order = np.lexsort((shelf, layout.desk[shelf] != layout.queue_desk[queue], queue))
    queue, shelf = queue[order], shelf[order]
    lasts = ratio(np.append(people, 0 * more)[order], layout.queue_rate[queue], 0)
    closes = np.minimum(sum_within(queue, lasts), 1).round(6)
    return Stops(queue, shelf, np.maximum(closes - lasts, 0), closes)


def backup_stops(layout: Layout, stops: Stops, wanted: Bools, spare: Floats) -> tuple[Ints, Ints]:
    """Queues and shelves: for each queue in `wanted`, the shelves in reach and off its route with most to spare."""
    links, streams, shelves = layout.links, layout.streams, len(layout.stock)
    # A shelf with enough to spare for any likely overflow is as good as any other.
    enough = 3 * np.sqrt(totals(streams.zone, streams.rate, int(links.zone.max(initial=0)) + 1))[links.zone]
    room = np.minimum(spare[links.shelf], enough).round(3)
    best = np.lexsort((links.km, np.where(room > 0, 0, -layout.stock[links.shelf]), ~links.is_home, -room, links.zone))
    best = best[layout.stock[links.shelf[best]] > 0]
    # The desks of a location that has many don't all fall back on the same few.
    skipped = count_within(np.repeat(np.arange(len(streams.start) - 1), np.diff(streams.start))) // 4 * BACKUPS
    stream = np.flatnonzero(wanted[streams.queue]).repeat(4 * BACKUPS)
    at = np.searchsorted(links.zone[best], streams.zone[stream]) + skipped[stream] + count_within(stream)
    stream, at = (each[at < np.searchsorted(links.zone[best], streams.zone[stream], "right")] for each in (stream, at))
    pairs = streams.queue[stream] * shelves + links.shelf[best[at]]
    is_new = ~np.isin(pairs, stops.queue * shelves + stops.shelf)
    pairs = np.unique(pairs[is_new][count_within(stream[is_new]) < BACKUPS])
    return pairs // shelves, pairs % shelves


def _fewest_notes(layout: Layout, is_worst_off: Bools, kept_share: float) -> tuple[Ints, Ints, Floats]:
    """Stream, shelf and people. Stock flows shelf → door → queue → cohort, or to the door by way of its zone.

    A *door* is a zone's people at one desk.
    """
    streams, links, stock, cell = layout.streams, layout.links, layout.stock, layout.queue_cell
    doors, door = np.unique(streams.zone * len(stock) + layout.queue_desk[streams.queue], return_inverse=True)
    door_zone, door_desk = np.divmod(doors, len(stock))
    at, shelf = matches(door_desk, layout.desk)
    is_open = (layout.link_of(door_zone[at], shelf) >= 0) & (stock[shelf] > 0)
    own_door, own_shelf = at[is_open], shelf[is_open]
    coming = totals(door, streams.rate, len(doors))[own_door]
    held = WALK_INS * stock[own_shelf] * ratio(coming, totals(own_shelf, coming, len(stock))[own_shelf], 0)
    link = np.lexsort((links.km, links.zone))
    link = link[stock[links.shelf[link]] > 0]
    link = link[(count_within(links.zone[link]) < _NEAREST) | (links.planned[link] > 0)]
    km = links.km[link]
    trip = _NOTE + _DISTANCE * np.minimum(km / km[np.isfinite(km)].max(initial=1), 1) - _DISTANCE * links.is_home[link]

    sizes = [len(stock), int(links.zone.max(initial=0)) + 1, len(doors), len(cell), int(layout.cohort.max()) + 1]
    to_zone, to_door, to_queue, to_cohort, end = np.cumsum(sizes)
    # A zone with one door needs no node of its own, which makes a large flow much quicker.
    is_only = np.bincount(door_zone)[door_zone] == 1
    hub, shared = to_zone + np.arange(sizes[1]), np.flatnonzero(~is_only)
    hub[door_zone[is_only]] = to_door + np.flatnonzero(is_only)
    arcs: list[tuple[Any, ...]] = [
        (own_shelf, to_door + own_door, 0, held),
        (own_shelf, to_door + own_door, _WALK_IN_REWARD, np.inf),
        (to_zone + door_zone[shared], to_door + shared, 0, np.inf),
        (links.shelf[link], hub[links.zone[link]], _WALK_IN_REWARD + trip.round(), np.inf),
    ]
    # A little less than planned, so that rounding error can't call for a trip.
    served = streams.planned * (1 - 1e-7)
    if kept_share == 1:
        arcs = [(heads, tails, *rest) for tails, heads, *rest in arcs] + [(np.arange(len(stock)), to_queue, 0, stock)]
        first, rest, sent, received, _ = _flows(arcs, totals(to_door + door, served, to_queue))
    else:
        planned, rate, queues = totals(streams.queue, served, len(cell)), layout.queue_rate, np.arange(len(cell))
        kept, cohort = np.clip(floor_rate(layout.instance) * rate, kept_share * planned, planned), layout.cohort[cell]
        # A queue is given more than its plan only as far as its people are nearly sure to come.
        most = np.maximum(rate - 2 * np.sqrt(rate), planned)
        steps = np.diff(np.minimum([kept, *(np.maximum(planned, 1e-9) * step for step in _STEPS)], most), axis=0)
        arcs += [
            (to_door + door, to_queue + streams.queue, 0, streams.rate),
            (to_queue + queues, end, 0, kept),
            *((to_queue + queues, to_cohort + cohort, *step) for step in zip(_STEP_COSTS, steps, strict=True)),
            (to_cohort + np.arange(sizes[-1]), end, 0, totals(cohort, planned - kept, sizes[-1])),
        ]
        first, rest, sent, received, served, *_ = _flows(arcs, totals(np.arange(len(stock)), stock, end))

    leaving = totals(links.zone[link], received, sizes[1])[door_zone]
    leaving[shared] = sent
    # At each door the worst-off and then the smallest streams are served first, which takes the fewest lines.
    stream = np.lexsort((served, ~is_worst_off[cell[streams.queue]], door))
    ways = np.append(own_door, np.arange(len(doors)))
    way = np.argsort(ways, kind="stable")
    at, to, people = _paired(door[stream], served[stream], ways[way], np.append(first + rest, leaving)[way])
    stream, way = stream[at], way[to]
    here = way < len(own_door)
    going = np.flatnonzero(~here)
    at, to, gone = _paired(streams.zone[stream[going]], people[going], links.zone[link], received)
    return (
        np.append(stream[here], stream[going[at]]),
        np.append(own_shelf[way[here]], links.shelf[link[to]]),
        np.append(people[here], gone),
    )


def _flows(arcs: list[tuple[Any, ...]], supply: Floats) -> list[Floats]:
    """For each set of tails, heads, costs and capacities, its flows."""
    sets = [np.broadcast_arrays(*each) for each in arcs]
    tails, heads, cost, capacity = (np.concatenate(column) for column in zip(*sets, strict=True))
    flow = cheapest_flow(tails, heads, cost.astype(np.int64), capacity.astype(float), supply).flow
    return np.split(flow, np.cumsum([len(each[0]) for each in sets])[:-1])


def _paired(owner: Ints, amounts: Floats, other_owner: Ints, other_amounts: Floats) -> tuple[Ints, Ints, Floats]:
    """Two splits of each owner's people, cut wherever either is: a position in each, and the people there."""
    in_both = np.intersect1d(owner[amounts > 1e-9], other_owner[other_amounts > 1e-9])
    used, ends = [], []
    for own, each in (owner, amounts), (other_owner, other_amounts):
        used.append(at := np.flatnonzero((each > 1e-9) & np.isin(own, in_both)))
        shares = sum_within(own[at], each[at] / np.bincount(own[at], each[at])[own[at]])
        # Owner k runs from k to k + 1.
        ends.append(np.where(np.diff(own[at], append=-1) != 0, 1, np.clip(shares.round(8), 1e-8, 1)) + own[at])
    cuts = np.union1d(*ends)
    at, other = (each[np.searchsorted(end, cuts)] for each, end in zip(used, ends, strict=True))
    part = cuts - np.maximum(np.append(0, cuts[:-1]), owner[at])
    is_real = part > 1e-6
    return at[is_real], other[is_real], (part * np.bincount(owner, amounts)[owner[at]])[is_real]
