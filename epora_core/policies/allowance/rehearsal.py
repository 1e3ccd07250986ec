"""Follows the lines through made-up periods, and traces what one more or one fewer on each line would have changed.

One more on a line admits the first person whom it refused. That frees their later line for someone else, and so on,
until somebody is served who wasn't. If the shelf then ran out of stock, its last person is pushed down their route,
until somebody is turned away who wasn't. So in one period a change has at most one winner and one loser.
"""

from typing import NamedTuple

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Bools, Ints
from epora_core.policies.allowance.lines import Routes

NOBODY = -1


class _Period(NamedTuple):
    """People are numbered in order of arrival."""

    stream: Ints
    line: Ints
    # By line and by shelf: who took the last of its room or stock, and whom that first shut out.
    filled: Ints
    refused: Ints
    emptied: Ints
    unstocked: Ints
    # By line of notes: how many were given in vain, and whether one more would have been.
    vain: Ints
    is_late: Bools


@compiled
def rehearse(
    streams: Ints, starts: Ints, routes: Routes, limit: Ints, stock: Ints
) -> tuple[Ints, Ints, Ints, Ints, Ints, Ints]:
    """People served by stream; how often each line and its shelf ran out together; the winners' and losers' streams.

    Then come the notes given in vain: by line, and the number that each change would add.
    Period r has `streams[starts[r]:starts[r + 1]]`. Change 2k is one more on line k, and 2k + 1 is one fewer.
    """
    served, together = np.zeros(len(routes.start) - 1, np.int64), np.zeros(len(limit), np.int64)
    winners = np.full((2 * len(limit), len(starts) - 1), NOBODY, np.int32)
    losers, vain, more_vain = winners.copy(), np.zeros(len(limit), np.int64), np.zeros(2 * len(limit), np.int64)
    for run in range(len(starts) - 1):
        period = _follow(streams[starts[run] : starts[run + 1]], routes, limit, stock, served)
        for line in range(len(limit)):
            last, emptied = period.filled[line], period.emptied[routes.shelf[line]]
            if period.refused[line] != NOBODY:
                winners[2 * line, run] = _admit(period.refused[line], period, routes)
                losers[2 * line, run] = _push(emptied, period, routes, limit)
            vain[line] += period.vain[line]
            more_vain[2 * line] += period.is_late[line]
            if last != NOBODY and period.vain[line]:
                more_vain[2 * line + 1] -= 1
            elif last != NOBODY:
                winners[2 * line + 1, run] = _admit(period.unstocked[routes.shelf[line]], period, routes)
                losers[2 * line + 1, run] = _push(last, period, routes, limit)
                together[line] += last == emptied
    return served, together, winners, losers, vain, more_vain


@compiled
def _follow(streams: Ints, routes: Routes, limit: Ints, full_stock: Ints, served: Ints) -> _Period:
    room, stock, step = limit.copy(), full_stock.copy(), routes.start[:-1].copy()
    taken = np.full(len(streams), NOBODY, np.int32)
    filled, refused = np.full(len(room), NOBODY), np.full(len(room), NOBODY)
    emptied, unstocked = np.full(len(stock), NOBODY), np.full(len(stock), NOBODY)
    vain, is_late = np.zeros(len(room), np.int64), np.zeros(len(room), np.bool_)
    start, lines, shelves, is_note = routes
    for person in range(len(streams)):
        stream = np.uint32(streams[person])
        while step[stream] < start[stream + np.uint32(1)]:
            line = np.uint32(lines[np.uint32(step[stream])])
            shelf = np.uint32(shelves[line])
            if room[line] > 0 and stock[shelf] > 0:
                room[line] -= 1
                stock[shelf] -= 1
                served[stream] += 1
                taken[person] = line
                if room[line] == 0:
                    filled[line] = person
                if stock[shelf] == 0:
                    emptied[shelf] = person
                break
            if stock[shelf] > 0 and refused[line] == NOBODY:
                refused[line] = person
            if room[line] > 0 and unstocked[shelf] == NOBODY:
                unstocked[shelf] = person
            if is_note[line] and room[line] > 0:
                room[line] -= 1
                vain[line] += 1
                if room[line] == 0:
                    filled[line] = person
                break
            is_late[line] |= is_note[line] and refused[line] == NOBODY
            step[stream] += 1
    return _Period(streams, taken, filled, refused, emptied, unstocked, vain, is_late)


@compiled
def _admit(person: int, period: _Period, routes: Routes) -> int:
    while person != NOBODY:
        line = period.line[person]
        if line == NOBODY:
            return int(period.stream[person])
        person = period.refused[line] if period.refused[line] != NOBODY else period.unstocked[routes.shelf[line]]
    return NOBODY


@compiled
def _push(person: int, period: _Period, routes: Routes, limit: Ints) -> int:
    while person != NOBODY:
        stream = period.stream[person]
        for line in routes.line[routes.start[stream] : routes.start[stream + 1]]:
            filled, emptied = period.filled[line], period.emptied[routes.shelf[line]]
            if line > period.line[person] and limit[line] > 0 and not 0 <= filled < person:
                if not 0 <= emptied <= person:
                    person = filled if filled != NOBODY and not period.vain[line] else emptied
                    break
                if routes.is_note[line]:
                    return int(stream)
        else:
            return int(stream)
    return NOBODY
