"""Pools each shelf's stops into a few lines, and gives each line a first limit for random arrivals.

A line closes for all of its people at once, so stops can share one if the plan closes them at about the same time.
"""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.floors import floor_rate
from epora_core.policies.allowance.desks import Layout
from epora_core.policies.allowance.lines import Lines
from epora_core.policies.allowance.routes import Stops, backup_stops, planned_stops
from epora_core.progress import checkpoint

# For one shelf, before its line for the urgent and its backup line.
MOST_LINES = 10
_IN_FULL = 0.999
# People expected: too few for a whole number to ration, and few enough for chance to leave stock over.
_TOO_FEW, _FEW = 1.0, 30
# How far above its mean a limit is set, in standard deviations, and by how many a Poisson count then overshoots it.
_MARGINS = np.linspace(3, -4, 141)
_OVERSHOOTS = np.exp(-(_MARGINS**2) / 2) / np.sqrt(2 * np.pi) - _MARGINS * ndtr(-_MARGINS)


def draft_lines(layout: Layout) -> tuple[Lines, Ints, Floats]:
    """The lines, how many people the floor promises on each, and the people that they aim to serve by cell."""
    is_worst_off, shelves = _is_worst_off(layout), len(layout.stock)
    stops = planned_stops(layout, is_worst_off)
    rate, cell = layout.queue_rate[stops.queue], layout.queue_cell[stops.queue]
    planned = rate * (stops.closes - stops.opens)
    spare = np.maximum(layout.stock - totals(stops.shelf, planned, shelves), 0)
    urgent = is_worst_off[cell] & (stops.closes > _IN_FULL)
    line = _pooled(stops, _turns(layout, stops.queue, stops.shelf), rate, urgent)
    first = np.unique(line, return_index=True)[1]
    queue, shelf = stops.queue[first], stops.shelf[first]
    of_plan = ratio(
        floor_rate(layout.instance) * rate, totals(stops.queue, planned, len(layout.queue_cell))[stops.queue], 0
    )
    floor = totals(line, planned * np.minimum(of_plan, 1), len(first)).round(4)
    is_note = layout.desk[shelf] != layout.queue_desk[queue]
    limit = _limits(layout, stops, line, shelf, is_note, urgent[first], is_worst_off[cell], spare, floor)

    more_queue, more_shelf = backup_stops(layout, stops, _is_owed_a_backup(layout, stops, spare), spare)
    _, more, backup = np.unique(_turns(layout, more_queue, more_shelf), return_index=True, return_inverse=True)
    overflow = 4 * np.sqrt(totals(backup, layout.queue_rate[more_queue], len(more))) + 4
    limit = np.append(limit, np.minimum(spare[more_shelf[more]] + 1e-3, overflow).astype(np.int64))
    promised = np.append(np.minimum(floor.round(), limit[: len(first)]), 0 * more).astype(np.int64)
    desk, shelf = layout.queue_desk[np.append(queue, more_queue[more])], np.append(shelf, more_shelf[more])
    pairs = np.append(line, len(first) + backup), np.append(stops.queue, more_queue)
    queues = csr_array((np.ones(len(pairs[0]), bool), pairs), (len(desk), len(layout.queue_cell)))
    order = np.argsort(layout.desk[shelf] != desk, kind="stable")
    lines = Lines(layout, desk[order], shelf[order], limit[order], queues[order], order >= len(first))
    return lines, promised[order], totals(cell, planned, len(layout.demand))


def planned_levels(layout: Layout) -> Floats:
    """Each group's ASR under the plan. It is infinite for a group that this round can do nothing for."""
    planned, instance = layout.members @ layout.planned, layout.instance
    return np.where(planned > 0, (instance.group_before + planned) / instance.group_need, np.inf)


def _is_worst_off(layout: Layout) -> Bools:
    levels = planned_levels(layout)
    return (levels <= 1.02 * levels.min()) @ layout.members > 0


def _is_owed_a_backup(layout: Layout, stops: Stops, spare: Floats) -> Bools:
    """By queue: those planned in full, or at a desk that sees few people, unless their own shelf will surely last.

    A group that isn't expected goes with its neighbours, or a sheet would single it out.
    """
    rate, desk, shelves = layout.queue_rate, layout.queue_desk, len(layout.stock)
    is_expected, in_full = rate > 0, totals(stops.queue, stops.closes > _IN_FULL, len(rate)) > 0
    expected, rationed = (totals(desk, each, shelves)[desk] > 0 for each in (is_expected, is_expected & ~in_full))
    will_last = spare > 5 * np.sqrt(totals(stops.shelf, rate[stops.queue], shelves)) + 5
    is_safe = totals(stops.queue, will_last[stops.shelf] & (layout.desk[stops.shelf] == desk[stops.queue]), len(rate))
    return np.where(is_expected, in_full | (totals(desk, rate, shelves)[desk] < _FEW), expected & ~rationed) & (
        is_safe == 0
    )


def _turns(layout: Layout, queue: Ints, shelf: Ints) -> Ints:
    """The order of lines: every desk's own shelves, and then every desk's notes. Only stops with one turn can share."""
    desk, shelves = layout.queue_desk[queue], len(layout.stock)
    turns: Ints = ((layout.desk[shelf] != desk) * shelves + desk) * shelves + shelf
    return turns


def _pooled(stops: Stops, turn: Ints, rate: Floats, urgent: Bools) -> Ints:
    """Each stop's line. Lines are numbered by their turn; the urgent have one of their own, which is last."""
    order = np.lexsort((stops.closes, urgent, turn))
    closes = stops.closes[order]
    new_run = np.diff(2 * turn[order] + urgent[order], prepend=-1) != 0
    starts = new_run | (np.diff(closes, prepend=0) > 1e-5)
    heads = np.flatnonzero(starts)
    weights, times = (totals(starts.cumsum() - 1, rate[order], len(heads)) + 1e-12).tolist(), closes[heads].tolist()
    for first, end in pairwise([*np.flatnonzero(new_run[heads]).tolist(), len(heads)]):
        if end - first > 1:
            checkpoint()
            starts[heads[first:end][_joined(weights[first:end], times[first:end])]] = False
    return (starts.cumsum() - 1)[np.argsort(order)]


def _joined(rates: list[float], times: list[float]) -> list[int]:
    """Which lines, in order of closing, join the one before. The cheapest pair goes first."""

    def cost(at: int) -> tuple[bool, float]:
        both, gap = rates[at] + rates[at + 1], times[at + 1] - times[at]
        moved = gap * rates[at] * rates[at + 1] / both
        # No whole number can ration so few people. Among more, the later line may lose little of its chance.
        harmless = moved < 0.5 and (both < _TOO_FEW or moved < 0.05 * rates[at + 1] * times[at + 1])
        return not (harmless or gap < 0.002 * times[at + 1]), moved

    costs, names, joined = [cost(at) for at in range(len(rates) - 1)], list(range(len(rates))), []
    while costs and (not min(costs)[0] or len(rates) > MOST_LINES):
        at = costs.index(min(costs))
        rate, time = rates.pop(at + 1), times.pop(at + 1)
        times[at] += (time - times[at]) * rate / (rates[at] + rate)
        rates[at] += rate
        joined.append(names.pop(at + 1))
        del costs[at]
        for near in range(max(at - 1, 0), min(at + 1, len(costs))):
            costs[near] = cost(near)
    return joined


def _limits(
    layout: Layout,
    stops: Stops,
    line: Ints,
    shelf: Ints,
    is_note: Bools,
    urgent: Bools,
    is_worst_off: Bools,
    spare: Floats,
    floor: Floats,
) -> Ints:
    """Limits at which each line serves its planned people on average, by the normal approximation."""
    rate, shelves = layout.queue_rate[stops.queue], len(layout.stock)

    def by_line(amounts: Floats) -> Floats:
        return totals(line, amounts, len(shelf))

    def by_shelf(amounts: Floats) -> Floats:
        return totals(shelf, amounts, shelves)[shelf]

    planned, coming = by_line(rate * (stops.closes - stops.opens)), by_line(rate * (1 - stops.opens))
    spread = np.sqrt(by_line(rate))
    # The others leave the urgent some stock for a busy period, out of what they have above the floor.
    held = np.maximum(by_shelf(spread * urgent) - spare[shelf], 0)
    others = np.maximum(planned - floor, 0) * ~urgent
    # Those who are as badly off meet them half way.
    giving = 1 - ratio(by_line(rate * is_worst_off), 2 * by_line(rate), 0)
    aim = planned - others * giving * np.minimum(ratio(held, by_shelf(others), 0), 0.1)
    margin = np.interp(ratio(coming - aim, spread, 0), _OVERSHOOTS, _MARGINS)
    margin = np.where(urgent, margin, np.minimum(margin, 1))
    limit = np.maximum(aim, np.where(margin > _MARGINS[-1], coming + margin * spread, 0))
    # The line that closes last takes up what the others leave.
    order = np.lexsort((ratio(by_line(rate * stops.closes), by_line(rate), 0).round(4), urgent, shelf))
    is_last = (np.diff(shelf[order], append=-1) != 0)[np.argsort(order)]
    # Where every line is sure to fill, an extra place for a walk-in could only be taken from someone with a note.
    may_overbook = (by_shelf(is_note * planned) == 0) | (by_shelf(1.0 * (coming < planned + 3 * spread)) > 0)
    limit += np.where(is_note, np.minimum(spare[shelf], 2 * spread), spare[shelf]) + is_last * may_overbook * np.sqrt(
        planned + (not layout.may_shut_out)
    )
    limit = np.maximum(limit.round(), ~(layout.may_shut_out & (planned < 0.1 * coming)))
    limit += (is_last & ~is_note) * np.maximum(layout.stock[shelf] - by_shelf(limit), 0)
    # With stock for the busiest likely period, there is no call to tell people apart.
    is_ample = ~is_note & (spare[shelf] > 3 * np.sqrt(by_shelf(coming)))
    return np.where(is_ample, layout.stock[shelf], np.minimum(limit, layout.stock[shelf])).astype(np.int64)
