"""The lines, which are the whole of the policy, and the rule by which staff follow them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from epora_core.compiling import compiled
from epora_core.model import Bools, Ints
from epora_core.policies.allowance.desks import Layout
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


@dataclass(frozen=True, eq=False)
class Lines:
    """In the order that people try them. Nobody is listed twice at one desk, so nobody is sent back to one."""

    layout: Layout
    desk: Ints
    limit: Ints
    # Lines × cells.
    cells: csr_array
    # For people whom every site planned for them has refused. These lines come last.
    is_backup: Bools

    def __len__(self) -> int:
        return len(self.desk)

    @cached_property
    def routes(self) -> Routes:
        by_cell = csr_array(self.cells.T).sorted_indices()
        return Routes(by_cell.indptr.astype(np.int64), by_cell.indices.astype(np.int64), self.desk.astype(np.int64))

    @cached_property
    def types(self) -> csr_array:
        """Lines × types."""
        return csr_array(self.cells[:, self.layout.cell_of_type]).sorted_indices()

    def to_list(self) -> list[dict[str, Any]]:
        """As the JSON gives them. A line's sites are used up in the order listed."""
        listed = [self.types.indices[start:end].tolist() for start, end in pairwise(self.types.indptr)]
        return [
            {"sites": self.layout.sites_of(desk).tolist(), "types": types, "limit": limit}
            for desk, types, limit in zip(self.desk.tolist(), listed, self.limit.tolist(), strict=True)
        ]

    def tidied(self) -> "Lines":
        """The same decisions in fewer lines: none with no room, and one for all that only the stock limits."""
        kept = np.flatnonzero(self.limit > 0)
        desk, is_backup = self.desk[kept], self.is_backup[kept]
        limit = np.minimum(self.limit[kept], self.layout.stock[desk])
        key = np.where(limit == self.layout.stock[desk], -1 - 2 * desk - is_backup, kept)
        _, first, same = np.unique(key, return_index=True, return_inverse=True)
        first, merged = np.unique(first[same], return_inverse=True)
        joining = csr_array((np.ones(len(kept), bool), (merged, kept)), (len(first), len(self)))
        return Lines(self.layout, desk[first], limit[first], csr_array(joining @ self.cells), is_backup[first])
