"""Follows the lines through made-up periods, and traces what one more or one fewer on each line would have changed.

One more on a line admits the first person whom it refused. That frees their later line for someone else, and so on,
until somebody is served who wasn't. If the desk then ran out of stock, its last person is pushed down their route,
until somebody is turned away who wasn't. So in one period a change has at most one winner and one loser.
"""

from typing import NamedTuple

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Ints
from epora_core.policies.allowance.lines import Routes

NOBODY = -1


class _Period(NamedTuple):
    """People are numbered in order of arrival."""

    cell: Ints
    line: Ints
    # By line and by desk: who took the last of its room or stock, and whom that first shut out.
    filled: Ints
    refused: Ints
    emptied: Ints
    unstocked: Ints


@compiled
def rehearse(cells: Ints, starts: Ints, routes: Routes, limit: Ints, stock: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """People served by cell; how often each line and its desk ran out together; the winners' and losers' cells.

    Period r has `cells[starts[r]:starts[r + 1]]`. Change 2k is one more on line k, and 2k + 1 is one fewer.
    """
    served, together = np.zeros(len(routes.start) - 1, np.int64), np.zeros(len(limit), np.int64)
    winners = np.full((2 * len(limit), len(starts) - 1), NOBODY, np.int32)
    losers = winners.copy()
    for run in range(len(starts) - 1):
        period = _follow(cells[starts[run] : starts[run + 1]], routes, limit, stock, served)
        for line in range(len(limit)):
            last, emptied = period.filled[line], period.emptied[routes.desk[line]]
            if period.refused[line] != NOBODY:
                winners[2 * line, run] = _admit(period.refused[line], period, routes)
                losers[2 * line, run] = _push(emptied, period, routes, limit)
            if last != NOBODY:
                winners[2 * line + 1, run] = _admit(period.unstocked[routes.desk[line]], period, routes)
                losers[2 * line + 1, run] = _push(last, period, routes, limit)
                together[line] += last == emptied
    return served, together, winners, losers


@compiled
def _follow(cells: Ints, routes: Routes, limit: Ints, full_stock: Ints, served: Ints) -> _Period:
    room, stock, step = limit.copy(), full_stock.copy(), routes.start[:-1].copy()
    taken = np.full(len(cells), NOBODY, np.int32)
    filled, refused = np.full(len(room), NOBODY), np.full(len(room), NOBODY)
    emptied, unstocked = np.full(len(stock), NOBODY), np.full(len(stock), NOBODY)
    start, lines, desks = routes
    for person in range(len(cells)):
        cell = np.uint32(cells[person])
        while step[cell] < start[cell + np.uint32(1)]:
            line = np.uint32(lines[np.uint32(step[cell])])
            desk = np.uint32(desks[line])
            if room[line] > 0 and stock[desk] > 0:
                room[line] -= 1
                stock[desk] -= 1
                served[cell] += 1
                taken[person] = line
                if room[line] == 0:
                    filled[line] = person
                if stock[desk] == 0:
                    emptied[desk] = person
                break
            if stock[desk] > 0 and refused[line] == NOBODY:
                refused[line] = person
            if room[line] > 0 and unstocked[desk] == NOBODY:
                unstocked[desk] = person
            step[cell] += 1
    return _Period(cells, taken, filled, refused, emptied, unstocked)


@compiled
def _admit(person: int, period: _Period, routes: Routes) -> int:
    while person != NOBODY:
        line = period.line[person]
        if line == NOBODY:
            return int(period.cell[person])
        person = period.refused[line] if period.refused[line] != NOBODY else period.unstocked[routes.desk[line]]
    return NOBODY


@compiled
def _push(person: int, period: _Period, routes: Routes, limit: Ints) -> int:
    while person != NOBODY:
        cell = period.cell[person]
        for line in routes.line[routes.start[cell] : routes.start[cell + 1]]:
            filled, emptied = period.filled[line], period.emptied[routes.desk[line]]
            is_open = limit[line] > 0 and not (0 <= filled < person or 0 <= emptied <= person)
            if line > period.line[person] and is_open:
                person = filled if filled != NOBODY else emptied
                break
        else:
            return int(cell)
    return NOBODY
