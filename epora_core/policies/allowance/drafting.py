"""Pools each desk's stops into a few lines, and gives each line a first limit for random arrivals.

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

# On one sheet, before its line for the urgent and its backup line.
MOST_LINES = 10
_IN_FULL = 0.999
# How far above its mean a limit is set, in standard deviations, and by how many a Poisson count then overshoots it.
_MARGINS = np.linspace(3, -4, 141)
_OVERSHOOTS = np.exp(-(_MARGINS**2) / 2) / np.sqrt(2 * np.pi) - _MARGINS * ndtr(-_MARGINS)


def draft_lines(layout: Layout) -> tuple[Lines, Ints]:
    """The lines, and how many people the floor promises on each."""
    stops = planned_stops(layout)
    rate = layout.demand[stops.cell]
    planned = rate * (stops.closes - stops.opens)
    spare = np.maximum(layout.stock - totals(stops.desk, planned, len(layout.stock)), 0)
    urgent = _is_worst_off(layout)[stops.cell] & (stops.closes > _IN_FULL)
    line = _pooled(stops, rate, urgent)
    first = np.unique(line, return_index=True)[1]
    of_plan = np.minimum(ratio(floor_rate(layout.instance) * layout.demand, layout.planned, 0), 1)
    floor = totals(line, planned * of_plan[stops.cell], len(first)).round(4)
    limit = _limits(layout, stops, line, stops.desk[first], urgent[first], spare, floor)

    cell, desk = backup_stops(layout, stops, _is_owed_a_backup(layout), spare)
    backups, backup = np.unique(desk, return_inverse=True)
    backup_limit = np.where(spare[backups] >= 1, spare[backups], 0).astype(np.int64)
    pairs = np.append(line, len(first) + backup), np.append(stops.cell, cell)
    count = len(first) + len(backups)
    cells = csr_array((np.ones(len(pairs[0]), bool), pairs), (count, len(layout.demand)))
    desks, limits = np.append(stops.desk[first], backups), np.append(limit, backup_limit)
    promised = np.append(np.minimum(floor.round(), limit), 0 * backups).astype(np.int64)
    return Lines(layout, desks, limits, cells, np.arange(count) >= len(first)), promised


def planned_levels(layout: Layout) -> Floats:
    """Each group's ASR under the plan. It is infinite for a group that this round can do nothing for."""
    planned, instance = layout.members @ layout.planned, layout.instance
    return np.where(planned > 0, (instance.group_before + planned) / instance.group_need, np.inf)


def _is_worst_off(layout: Layout) -> Bools:
    levels = planned_levels(layout)
    return (levels <= 1.02 * levels.min()) @ layout.members > 0


def _is_owed_a_backup(layout: Layout) -> Bools:
    """Those planned in full. A group that isn't expected goes with its neighbours, or a sheet would single it out."""
    is_expected, in_full = layout.demand > 0, layout.planned >= _IN_FULL * layout.demand
    expected, rationed = (np.bincount(layout.zone, each)[layout.zone] > 0 for each in (is_expected, ~in_full))
    return np.where(is_expected, in_full, expected & ~rationed)


def _pooled(stops: Stops, rate: Floats, urgent: Bools) -> Ints:
    """Each stop's line. Lines are numbered by their desk's turn; the urgent have one of their own, which is last."""
    order = np.lexsort((stops.closes, urgent, stops.turn[stops.desk]))
    desk, closes = stops.desk[order], stops.closes[order]
    new_run = np.diff(2 * desk + urgent[order], prepend=-1) != 0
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
        harmless = moved < 0.5 and (both < 1.5 or moved < 0.05 * rates[at + 1] * times[at + 1])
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


def _limits(layout: Layout, stops: Stops, line: Ints, desk: Ints, urgent: Bools, spare: Floats, floor: Floats) -> Ints:
    """Limits at which each line serves its planned people on average, by the normal approximation."""
    rate, desks = layout.demand[stops.cell], len(layout.stock)

    def by_line(amounts: Floats) -> Floats:
        return totals(line, amounts, len(desk))

    def by_desk(amounts: Floats) -> Floats:
        return totals(desk, amounts, desks)[desk]

    planned, coming = by_line(rate * (stops.closes - stops.opens)), by_line(rate * (1 - stops.opens))
    spread = np.sqrt(by_line(rate))
    # The others leave the urgent some stock for a busy period, out of what they have above the floor.
    held = np.maximum(by_desk(spread * urgent) - spare[desk], 0)
    others = np.maximum(planned - floor, 0) * ~urgent
    aim = planned - others * np.minimum(ratio(held, by_desk(others), 0), 0.1)
    margin = np.interp(ratio(coming - aim, spread, 0), _OVERSHOOTS, _MARGINS)
    margin = np.where(urgent, margin, np.minimum(margin, 1))
    limit = np.maximum(aim, np.where(margin > _MARGINS[-1], coming + margin * spread, 0))
    # The line that closes last takes up what the others leave.
    is_last = np.diff(desk, append=-1) != 0
    limit += spare[desk] + is_last * np.sqrt(planned + (not layout.may_shut_out))
    limit = np.maximum(limit.round(), ~(layout.may_shut_out & (planned < 0.1 * coming)))
    limit += is_last * np.maximum(layout.stock[desk] - by_desk(limit), 0)
    # With stock for the busiest likely period, there is no call to tell people apart.
    is_ample = spare[desk] > 3 * np.sqrt(by_desk(coming))
    return np.where(is_ample, layout.stock[desk], np.minimum(limit, layout.stock[desk])).astype(np.int64)
