"""Improves the limits step by step on made-up periods, which matters where few people come.

The periods are the same whatever the scenario's seed, so the same plan always gives the same sheets.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from epora_core.lottery import random_words
from epora_core.model import Floats, Ints, ratio, totals
from epora_core.policies.allowance.desks import Layout, count_within
from epora_core.policies.allowance.drafting import planned_levels
from epora_core.policies.allowance.lines import Lines
from epora_core.policies.allowance.rehearsal import NOBODY, rehearse
from epora_core.progress import checkpoint

# Work is counted in arrivals. With room for fewer periods than the least, the counts are large and the draft stands.
_WORK, _WORK_A_LINE, _LEAST_PERIODS, _MOST_PERIODS = 1_500_000, 10, 12, 500
_ROUNDS = 25
# Tuning stops once this many rounds together have gained less than this share of the plan.
_PATIENCE, _PROGRESS = 4, 3e-4
# In people served: the least that a change must gain for each unit it moves, and the cost of a trip with a note, and
# that of a trip to a shelf that has run out.
_LEAST_GAIN, _TRIP, _IN_VAIN = 0.02, 0.05, 0.75
# The share of the made-up people who take no note for another location, so that the limits hold either way.
# Sheets with more notes than this for each person served can't, and are tuned for people who go on.
_STAYING, _FEW_NOTES = 0.25, 0.15
_CELL_BITS, _TIME_BITS = 26, 26


# Groups within about this share of the worst-off count as worst off too.
_NEAR = 0.005
# A cell that falls below this share of its plan loses worth steeply, if it is large enough to be kept above it.
_LEAST_SHARE, _STEEPNESS, _LARGE = 0.9, 100.0, 4.0


class Worth:
    """What tuning maximises: the worst-off group's share of s*, plus the share of the plan that is carried out.

    The second part bends, so that each cell keeps near its plan. It is counted in people served as planned.
    """

    def __init__(self, layout: Layout, aims: Floats) -> None:
        instance, levels = layout.instance, planned_levels(layout)
        groups = sorted(np.flatnonzero(np.isfinite(levels)), key=instance.groups.names.__getitem__)
        self._total = float(layout.planned.sum())
        # With a record, a round can move only its own part of each group's ASR.
        scale = (1 + instance.total_before / self._total) / (_NEAR * levels.min() * instance.group_need[groups])
        self._before = instance.group_before[groups] * scale
        self.level_per_person = csr_array(layout.members[groups].T * scale)
        self._planned = np.maximum(aims, 1e-6)
        self._wall = _STEEPNESS * np.minimum(layout.demand / _LARGE, 1) ** 2

    def of(self, served: Floats) -> float:
        levels = self.levels(served)
        worst = levels.min() - np.log(np.exp(levels.min() - levels).sum())
        return float(_NEAR * self._total * worst + self.by_cell(served, np.arange(len(served))).sum())

    def levels(self, served: Floats) -> Floats:
        levels: Floats = self._before + served @ self.level_per_person
        return levels

    def pressures(self, levels: Floats) -> Floats:
        """Each group's part in the worst-off level. They add up to 1."""
        weights: Floats = np.exp(levels.min() - levels)
        return weights / weights.sum()

    def of_relief(self, pressure_change: Floats) -> Floats:
        return -_NEAR * self._total * np.log(np.maximum(1 + pressure_change, 1e-12))

    def by_cell(self, served: Floats, cells: Ints) -> Floats:
        share = np.maximum(served, 0) / self._planned[cells]
        bend = 0.35 * (1 - np.exp(2 * (1 - share)))
        wall = self._wall[cells] * np.maximum(_LEAST_SHARE - share, 0) ** 2
        worth: Floats = self._planned[cells] * (0.3 * share + bend - wall)
        return worth


def tuned(lines: Lines, promised: Ints, aims: Floats) -> Lines:
    """No limit is cut below what the floor has `promised` on its line."""
    layout = lines.layout
    streams, cell = layout.streams, np.tile(layout.queue_cell[layout.streams.queue], 2)
    periods = int(min(_WORK / (layout.demand.sum() + _WORK_A_LINE * len(lines)), _MOST_PERIODS))
    if periods < _LEAST_PERIODS or not (layout.members @ layout.planned).any():
        return lines
    staying = _STAYING * (lines.limit[lines.is_note & ~lines.is_backup].sum() <= _FEW_NOTES * aims.sum())
    rates, routes = np.outer([1 - staying, staying], streams.rate).ravel(), lines.routes_with_stay_homes
    people, starts = _made_up(rates, periods)
    # What one arrival in the made-up periods stands for, and the cell that each stream's count to.
    coming = totals(cell[people], np.ones(len(people)), len(layout.demand))
    weight = ratio(totals(cell, rates, len(coming)), coming, 0)
    worth, least, most = Worth(layout, aims), np.maximum(_least(lines), promised), layout.stock[lines.shelf]
    limit, best, worths = lines.limit, lines.limit, [-np.inf] * _PATIENCE
    for done in range(_ROUNDS):
        checkpoint()
        counts, together, winners, losers, vain, more_vain = rehearse(people, starts, routes, limit, layout.stock)
        served = np.where(weight > 0, totals(cell, counts, len(weight)) * weight, layout.planned)
        worths.append(max(worths[-1], worth.of(served) - _IN_VAIN * vain.sum() / periods))
        best = limit if worths[-1] > worths[-2] else best
        if worths[-1] - worths[-1 - _PATIENCE] < _PROGRESS * layout.planned.sum():
            break
        effects = _by_change(winners, cell, weight) - _by_change(losers, cell, weight)
        cost = _LEAST_GAIN + _IN_VAIN * more_vain / periods
        cost[::2] += _TRIP * lines.is_note * (winners[::2] != NOBODY).mean(axis=1)
        room = np.column_stack([most - limit, limit - least]).ravel()
        stride = np.minimum(np.sqrt(limit).repeat(2) * (1 - done / _ROUNDS) / 2, room)
        change = _changes(worth, served, effects, cost, (np.minimum(room, 1), stride // 3, stride // 1), lines.shelf)
        # A line that runs out just as the stock does hides what other changes would do, and raising it costs nothing.
        change += (change == 0) & (together > periods / 4) & (limit < most) & ~lines.is_note
        if not change.any():
            break
        limit = limit + change
    return replace(lines, limit=best)


def _made_up(demand: Floats, periods: int) -> tuple[Ints, Ints]:
    """Arrivals' streams, period by period. Over all periods each stream has its due, spread evenly through time."""
    ends = np.round(demand.cumsum() * periods).astype(np.int64)
    counts = np.diff(ends, prepend=0)
    cell = np.repeat(np.arange(len(demand)), counts)
    words = (random_words((0,), len(cell)) >> 1).astype(np.int64)
    time = (np.arange(len(cell)) - (ends - counts)[cell] + (words >> 31) / 2**32) / counts[cell]
    keys = (words & 2**31 - 1) % periods << _TIME_BITS | (time * 2**_TIME_BITS).astype(np.int64)
    keys = np.sort(keys << _CELL_BITS | cell)
    starts = np.searchsorted(keys, np.arange(periods + 1) << _TIME_BITS + _CELL_BITS)
    return (keys & 2**_CELL_BITS - 1).astype(np.int32), starts


def _least(lines: Lines) -> Ints:
    """Each kind of person keeps a place at their likeliest desk, and each location one at every desk that it uses."""
    routes, streams, least = lines.routes, lines.layout.streams, np.zeros(len(lines), np.int64)
    listed = np.flatnonzero(np.diff(routes.start))
    first, part = routes.line[routes.start[listed]], np.searchsorted(streams.start, listed, "right")
    area = lines.layout.queue_area[streams.queue[listed]]
    for owner, size in (part, streams.share[listed]), (area, streams.planned[listed]):
        order = np.lexsort((-size, lines.is_note[first], owner))
        least[first[order[count_within(owner[order]) == 0]]] = not lines.layout.may_shut_out
    return least


def _by_change(streams: Ints, cell: Ints, weight: Floats) -> csr_array:
    """Changes × cells, in mean people."""
    found = streams != NOBODY
    starts, listed = np.append(0, found.sum(axis=1).cumsum()), cell[streams[found]]
    people = csr_array((weight[listed], listed, starts), (len(streams), len(weight)))
    people.sum_duplicates()
    return people


def _changes(
    worth: Worth, served: Floats, effects: csr_array, cost: Floats, sizes: tuple[Floats, ...], shelf: Ints
) -> Ints:
    """By line. Each shelf offers its best change, and they are taken, best first, while they still gain."""
    levels, on_levels = worth.levels(served), csr_array(effects @ worth.level_per_person)
    pressure = worth.pressures(levels)
    of_cell, of_level = (np.repeat(np.arange(len(cost)), np.diff(part.indptr)) for part in (effects, on_levels))
    cell, now = effects.indices, served[effects.indices]

    def relieved(pressures: Floats, rise: Floats) -> Floats:
        return pressures * np.expm1(np.minimum(-rise, 50))

    own = np.array(
        [
            totals(
                of_cell, worth.by_cell(now + size[of_cell] * effects.data, cell) - worth.by_cell(now, cell), len(cost)
            )
            - size * cost
            for size in sizes
        ]
    )
    reliefs = [relieved(pressure[on_levels.indices], size[of_level] * on_levels.data) for size in sizes]
    gains = (own + worth.of_relief(np.array([totals(of_level, relief, len(cost)) for relief in reliefs]))).round(6)
    change, busy = np.zeros(len(shelf), np.int64), set()
    for at in np.argsort(-gains, axis=None, kind="stable")[: (gains > 0).sum()].tolist():
        which, move = divmod(at, len(cost))
        if shelf[move // 2] in busy:
            continue
        part, size = slice(on_levels.indptr[move], on_levels.indptr[move + 1]), sizes[which][move]
        groups = on_levels.indices[part]
        relief = relieved(pressure[groups], size * on_levels.data[part])
        if own[which, move] + worth.of_relief(relief.sum()) > 0:
            levels[groups] += size * on_levels.data[part]
            pressure = worth.pressures(levels)
            change[move // 2] = -size if move % 2 else size
            busy.add(shelf[move // 2])
    return change
