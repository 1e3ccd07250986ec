"""From sums over runs to each group's ASR and RSR, with 95% intervals."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv, stdtrit

from epora_core.model import Floats, Instance, ratio
from epora_core.policies.base import Means
from epora_core.simulation.replications import Sums

# With fewer people than this served over all runs, their spread says too little about the mean.
FEW = 30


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

    @property
    def margin(self) -> float:
        return max(self.worst_high - self.worst, self.worst - self.worst_low)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one policy achieves. The ratios rest on `means`: exact where there is a formula, else simulated."""

    means: Means
    is_exact: bool
    group_means: Floats
    asr: Ratios
    rsr: Ratios
    competitive_ratio: float
    guarantee: float | None
    utilization: float
    runs: int
    simulated: Means
    group_simulated: Floats
    group_se: Floats

    @property
    def share_away(self) -> float:
        return float(ratio(self.means.away, self.means.total))


def exact_outcome(instance: Instance, means: Means, s_star: float, guarantee: float | None) -> Outcome:
    """The outcome of known means, with no runs: its intervals have no width."""
    served = instance.groups.members @ means.by_type
    asr, rsr = (
        Ratios(values, values, values, *[float(values.min())] * 3)
        for values in (served / instance.group_need, ratio(served, means.total * instance.groups.target))
    )
    competitive, used = float(ratio(asr.worst, s_star)), float(ratio(means.total, instance.supply_total))
    return Outcome(means, True, served, asr, rsr, competitive, guarantee, used, 0, means, served, served * np.nan)


def estimate(instance: Instance, sums: Sums, exact: Means | None, s_star: float, guarantee: float | None) -> Outcome:
    """`instance` and `s_star` are those of the arrivals simulated, which may not be the forecast's."""
    runs = sums.runs
    simulated = Means(sums.arrived / runs, sums.by_type / runs, sums.by_site / runs, sums.away / runs)
    group_sum = (instance.groups.members @ sums.by_type).astype(np.int64).astype(object)
    total_sum = int(sums.by_type.sum())

    def covariance_of_means(products: object, first: object, second: object) -> Floats:
        spread = runs * np.asarray(products, object) - np.asarray(first, object) * second
        return ratio(np.asarray(spread, float), float(runs * runs * (runs - 1)))

    served = group_sum.astype(float) / runs
    variance = covariance_of_means(sums.group_squares, group_sum, group_sum)
    outcome = exact_outcome(instance, exact or simulated, s_star, guarantee)
    outcome = replace(outcome, runs=runs, simulated=simulated, group_simulated=served, group_se=np.sqrt(variance))
    if exact:
        return outcome
    # The delta method, for a ratio of two means taken from the same runs.
    share = ratio(served, simulated.total)
    share_variance = (
        variance
        - 2 * share * covariance_of_means(sums.group_by_total, group_sum, total_sum)
        + share**2 * covariance_of_means(sums.total_squares, total_sum, total_sum)
    )
    servable = instance.groups.members @ (instance.types.demand * instance.has_supply_in_reach) > 0
    rare = servable & (served * runs < FEW)

    def with_intervals(point: Ratios, error: Floats, scale: Floats) -> Ratios:
        def upper(tail: float) -> Floats:
            by_count = np.where(rare, gammaincinv(served * runs + 1, 1 - tail) / runs, 0)
            return ratio(np.maximum(served + stdtrit(runs - 1, 1 - tail) * error, by_count), scale)

        low = ratio(np.maximum(served - stdtrit(runs - 1, 0.975) * error, 0), scale)
        # The least of many noisy means is biased low, so its upper end must hold for all groups at once.
        worst_high = float(upper(0.025 / len(served)).min())
        return Ratios(point.by_group, low, upper(0.025), point.worst, float(low.min()), worst_high)

    asr = with_intervals(outcome.asr, outcome.group_se, instance.group_need)
    rsr_scale = simulated.total * instance.groups.target
    rsr = with_intervals(outcome.rsr, np.sqrt(np.maximum(share_variance, 0)), rsr_scale)
    return replace(outcome, is_exact=False, asr=asr, rsr=rsr)
