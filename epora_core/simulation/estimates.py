"""From sums over runs to each group's ASR and RSR, with 95% intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from epora_core.model import Floats, Instance, ratio
from epora_core.policies.base import Means
from epora_core.simulation.replications import Sums


@dataclass(frozen=True, eq=False)
class Ratios:
    """One ratio by group and for the worst group. What can't be worked out is NaN."""

    by_group: Floats
    low: Floats
    high: Floats
    worst: float
    worst_low: float
    worst_high: float

    @property
    def worst_group(self) -> int | None:
        return None if np.isnan(self.worst) else int(self.by_group.argmin())


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one policy achieves. `means` is exact where there is a formula, and simulated otherwise."""

    simulated: Means
    exact: Means | None
    group_served: Floats
    group_served_se: Floats
    asr: Ratios
    rsr: Ratios
    competitive_ratio: float
    guarantee: float | None
    utilization: float

    @property
    def means(self) -> Means:
        return self.exact or self.simulated

    @property
    def share_away(self) -> float:
        return float(ratio(self.means.away, self.means.total))


def exact_ratios(instance: Instance, means: Means, arrivals: float) -> tuple[Ratios, Ratios]:
    """ASR and RSR of known means, whose intervals have no width."""
    per_target = (instance.groups.members @ means.by_type) / instance.groups.target
    none = np.zeros(len(per_target))
    return _ratios(per_target / arrivals, none, 2), _ratios(ratio(per_target, means.total), none, 2)


def estimate(
    instance: Instance,
    sums: Sums,
    exact: Means | None,
    arrivals: float,
    s_star: float,
    guarantee: float | None,
) -> Outcome:
    """`arrivals` and `s_star` are those of the arrivals simulated, which may not be the forecast's."""
    runs, target = sums.runs, instance.groups.target
    simulated = Means(sums.by_type / runs, sums.by_site / runs, sums.away / runs)
    group_sum = (instance.groups.members @ sums.by_type).astype(np.int64).astype(object)
    total_sum = int(sums.by_type.sum())

    def covariance_of_means(products: object, first: object, second: object) -> Floats:
        spread = runs * np.asarray(products, object) - np.asarray(first, object) * second
        return ratio(np.asarray(spread, float), float(runs * runs * (runs - 1)))

    served = group_sum.astype(float) / runs
    variance = covariance_of_means(sums.group_squares, group_sum, group_sum)
    if exact:
        asr, rsr = exact_ratios(instance, exact, arrivals)
    else:
        # The delta method, for a ratio of two means taken from the same runs.
        share = ratio(served, simulated.total)
        share_variance = (
            variance
            - 2 * share * covariance_of_means(sums.group_by_total, group_sum, total_sum)
            + share**2 * covariance_of_means(sums.total_squares, total_sum, total_sum)
        )
        share_error = ratio(np.sqrt(np.maximum(share_variance, 0)), simulated.total)
        asr = _ratios(served / (arrivals * target), np.sqrt(variance) / (arrivals * target), runs)
        rsr = _ratios(share / target, share_error / target, runs)
    utilization = float(ratio((exact or simulated).total, instance.supply_total))
    competitive_ratio = float(ratio(asr.worst, s_star))
    return Outcome(
        simulated, exact, served, np.sqrt(variance), asr, rsr, competitive_ratio, guarantee, utilization
    )


def _ratios(mean: Floats, error: Floats, runs: int) -> Ratios:
    margin = stdtrit(runs - 1, 0.975) * error
    # The least of many noisy means is biased low, so the upper end must hold for all groups at once.
    joint_margin = stdtrit(runs - 1, 1 - 0.025 / len(mean)) * error
    low = np.maximum(mean - margin, 0)
    return Ratios(
        mean, low, mean + margin, float(mean.min()), float(low.min()), float((mean + joint_margin).min())
    )
