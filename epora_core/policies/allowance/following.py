"""The rule that the sheets print: the first line with room and stock, and its first site with stock."""

from typing import NamedTuple

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Ints
from epora_core.policies.base import TURNED_AWAY


class Routes(NamedTuple):
    """Cell c tries `line[start[c]:start[c + 1]]` in turn. `desk` is by line."""

    start: Ints
    line: Ints
    desk: Ints


@compiled
def follow(
    types: Ints, cell_of_type: Ints, routes: Routes, site_start: Ints, sites: Ints, step: Ints, room: Ints, stock: Ints
) -> Ints:
    chosen = np.full(len(types), TURNED_AWAY, np.int32)
    for person in range(len(types)):
        cell = cell_of_type[types[person]]
        # A line never reopens, so each cell remembers how far along its route it has got.
        while step[cell] < routes.start[cell + 1]:
            line = routes.line[step[cell]]
            if room[line] > 0:
                for slot in range(site_start[routes.desk[line]], site_start[routes.desk[line] + 1]):
                    if stock[sites[slot]] > 0:
                        chosen[person] = sites[slot]
                        break
                if chosen[person] != TURNED_AWAY:
                    stock[chosen[person]] -= 1
                    room[line] -= 1
                    break
            step[cell] += 1
    return chosen
