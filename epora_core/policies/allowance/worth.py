"""What a set of limits is worth: the worst-off group's share of s*, plus the share of the plan that is carried out.

The second part bends, so that each cell keeps near its plan. It is counted in people served as planned.
"""

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Floats, Ints
from epora_core.policies.allowance.desks import Layout
from epora_core.policies.allowance.drafting import planned_levels

# Groups within about this share of the worst-off count as worst off too.
_NEAR = 0.005
# A cell that falls below this share of its plan loses worth steeply, if it is large enough to be kept above it.
_LEAST_SHARE, _STEEPNESS, _LARGE = 0.9, 100.0, 4.0


class Worth:
    def __init__(self, layout: Layout) -> None:
        instance, levels = layout.instance, planned_levels(layout)
        groups = sorted(np.flatnonzero(np.isfinite(levels)), key=instance.groups.names.__getitem__)
        self._total = float(layout.planned.sum())
        # With a record, a round can move only its own part of each group's ASR.
        scale = (1 + instance.total_before / self._total) / (_NEAR * levels.min() * instance.group_need[groups])
        self._before = instance.group_before[groups] * scale
        self.level_per_person = csr_array(layout.members[groups].T * scale)
        self._planned = np.maximum(layout.planned, 1e-6)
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
