"""What one policy gains over another: from runs in which both met the same arrivals, or from their means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from epora_core.advice.confidence import LARGE, SLIGHT, count_margin, margin
from epora_core.model import Bools, Floats, Instance, ratio
from epora_core.simulation.estimates import Outcome, covariance_of_means
from epora_core.simulation.replications import PARTS, Experiment, Sums, compared_rows

# The share of the arrivals by which a steady flow may miss a mean.
_FORMULA_ERROR = 0.001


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
    """Policies' mean people served, by `compared_rows`, with margins that hold for all groups and policies at once."""

    instance: Instance
    served: Mapping[str, Floats]
    # For each policy's groups, and for the difference between two policies.
    margins: Mapping[str, Floats]
    gap_margin: Callable[[str, str], Floats]

    @classmethod
    def of_runs(cls, experiment: Experiment, sums: Mapping[str, Sums]) -> "Contest":
        """Even a policy with a formula is taken as simulated, so like meets like."""
        instance, rows, runs = experiment.instance, experiment.counted[1], next(iter(sums.values())).runs
        comes, count = (rows @ (instance.types.demand * instance.has_supply_in_reach) > 0) * 1.0, len(instance.groups)
        totals = {name: (rows @ each.by_type).astype(object) for name, each in sums.items()}

        def spread(squares: object, total: Floats) -> Floats:
            error = np.sqrt(covariance_of_means(runs, squares, total, total))
            return margin(error, runs, len(comes) * len(experiment.policies), comes[: len(total)])

        return cls(
            instance,
            {name: total.astype(float) / runs for name, total in totals.items()},
            {name: spread(each.group_squares[:count] // PARTS**2, totals[name][:count]) for name, each in sums.items()},
            lambda new, old: spread(sums[new].gap_squares[old], totals[new] - totals[old]),
        )

    @classmethod
    def of_means(cls, instance: Instance, outcomes: Mapping[str, Outcome]) -> "Contest":
        """For so many arrivals that a formula, or a run or two, is close enough."""
        rows = compared_rows(instance)
        came, claims = rows @ instance.types.demand, rows.shape[0] * len(outcomes)
        margins = {name: count_margin(came, each.runs * (not each.is_exact), claims) for name, each in outcomes.items()}
        return cls(
            instance,
            {name: rows @ each.means.by_type for name, each in outcomes.items()},
            {name: each[: len(instance.groups)] for name, each in margins.items()},
            lambda new, old: margins[new] + margins[old] + _FORMULA_ERROR * came,
        )

    def gain(self, new: str, old: str, planned: Floats, short: Bools) -> Gain:
        """`planned` is the ASR that the plan gives each group, and `short` marks those below their share today."""
        instance, need = self.instance, self.instance.group_need
        more, slack = self.served[new] - self.served[old], self.gap_margin(new, old)
        after, before = ((instance.group_before + self.served[name][: len(need)]) / need for name in (new, old))
        after_slack, before_slack = self.margins[new] / need, self.margins[old] / need
        rise, rise_slack = (each[: len(need)] / need for each in (more, slack))
        most = max(self.served[new][-1], self.served[old][-1])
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
        is_behind = short | (before < before.max() - LARGE * scale)
        # Worst-off groups that even the plan can hardly help must not hide what a policy does for the next.
        for headroom in LARGE, SLIGHT:
            helpable = is_behind & (planned > before + headroom * scale)
            if found.is_found or helpable.all() or not helpable.any():
                continue
            unharmed = (after >= np.minimum(before, after[helpable].min()) - SLIGHT * scale)[~helpable].all()
            rest = over(helpable)
            if unharmed and (rest.is_found or (rest.is_open and headroom == LARGE and not found.is_open)):
                found = rest
        return found
