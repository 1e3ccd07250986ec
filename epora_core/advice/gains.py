"""What one policy gains over another, from runs in which both met the same arrivals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epora_core.advice.confidence import LARGE, SLIGHT, margin
from epora_core.model import Bools, Floats, Instance, ratio
from epora_core.simulation.estimates import covariance_of_means
from epora_core.simulation.replications import PARTS, Experiment, Sums


@dataclass(frozen=True, eq=False)
class Gain:
    """The rise in the worst-off group's ASR, with bounds that allow for the number of groups and policies."""

    estimate: float
    low: float
    high: float
    # The ASR that a fair share of this round's service is worth. SLIGHT and LARGE are shares of it.
    scale: float
    # The groups that the worst is taken from: all, unless the very worst are beyond any rule's help.
    among: Bools
    # By `compared_rows`: +1 where more people are surely served, −1 where fewer are, and otherwise 0.
    direction: Floats

    @property
    def is_found(self) -> bool:
        return self.low > SLIGHT * self.scale

    @property
    def is_open(self) -> bool:
        return not self.is_found and not self.high <= LARGE * self.scale


@dataclass(frozen=True, eq=False)
class Contest:
    """Policies' sums over the same runs. Even a policy with a formula is taken as simulated, so like meets like."""

    experiment: Experiment
    sums: Mapping[str, Sums]
    # The ASR that the plan gives each group.
    planned: Floats
    # The groups below their target share under the baseline.
    short: Bools

    @property
    def _instance(self) -> Instance:
        return self.experiment.instance

    @cached_property
    def _runs(self) -> int:
        return next(iter(self.sums.values())).runs

    @cached_property
    def _served(self) -> dict[str, Floats]:
        return {name: (self.experiment.counted[1] @ each.by_type).astype(object) for name, each in self.sums.items()}

    @cached_property
    def _comes(self) -> Floats:
        instance = self._instance
        return (self.experiment.counted[1] @ (instance.types.demand * instance.has_supply_in_reach) > 0) * 1.0

    def _margin(self, variance: Floats) -> Floats:
        claims = len(self._comes) * len(self.experiment.policies)
        return margin(np.sqrt(variance), self._runs, claims, self._comes[: len(variance)])

    @cached_property
    def _asr(self) -> dict[str, tuple[Floats, Floats]]:
        """Each policy's ASR by group, and its margin."""
        instance, found = self._instance, {}
        for name, sums in self.sums.items():
            served = self._served[name][: len(instance.groups)]
            variance = covariance_of_means(self._runs, sums.group_squares[: len(served)] // PARTS**2, served, served)
            people = instance.group_before + served.astype(float) / self._runs
            found[name] = people / instance.group_need, self._margin(variance) / instance.group_need
        return found

    def gain(self, new: str, old: str) -> Gain:
        instance, runs = self._instance, self._runs
        gap = self._served[new] - self._served[old]
        more = gap.astype(float) / runs
        slack = self._margin(covariance_of_means(runs, self.sums[new].gap_squares[old], gap, gap))
        (after, after_slack), (before, before_slack) = self._asr[new], self._asr[old]
        rise, rise_slack = (each[: len(after)] / instance.group_need for each in (more, slack))
        most = max(self._served[new][-1], self._served[old][-1]) / runs
        scale = float(ratio(most, instance.total_before + instance.demand_total))

        def over(among: Bools) -> Gain:
            # Each group must beat the other policy's worst: by beating its own figure there, or the lowest one.
            up = np.maximum(rise - rise_slack, after - after_slack - (before + before_slack)[among].min())
            down = np.maximum(-rise - rise_slack, before - before_slack - (after + after_slack)[among].min())
            estimate = float(after[among].min() - before[among].min())
            direction = np.sign(more) * (np.abs(more) > slack)
            return Gain(estimate, float(up[among].min()), float(-down[among].min()), scale, among, direction)

        found = over(np.ones(len(after), bool))
        # More for the best-off group, when it has its share already, is no gain in equity.
        is_behind = self.short | (before < before.max() - LARGE * scale)
        # Worst-off groups that even the plan can hardly help must not hide what a policy does for the next.
        for headroom in LARGE, SLIGHT:
            helpable = is_behind & (self.planned > before + headroom * scale)
            if found.is_found or helpable.all() or not helpable.any():
                continue
            unharmed = (after >= np.minimum(before, after[helpable].min()) - SLIGHT * scale)[~helpable].all()
            rest = over(helpable)
            if unharmed and (rest.is_found or (rest.is_open and headroom == LARGE and not found.is_open)):
                found = rest
        return found
