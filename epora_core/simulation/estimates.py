"""From sums over runs to each group's ASR and RSR, with 95% intervals."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv, stdtrit

from epora_core.model import Floats, Groups, Instance, ratio
from epora_core.policies.base import Means
from epora_core.simulation.replications import PARTS, Sums, reported_parts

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
    # The standard error, by group.
    error: Floats

    @property
    def worst_group(self) -> int | None:
        return None if np.isnan(self.worst) else int(self.by_group.argmin())

    @property
    def margin(self) -> float:
        return max(self.worst_high - self.worst, self.worst - self.worst_low)


@dataclass(frozen=True, eq=False)
class Standing:
    """How some groups fare. `group_means` is this round's people; the ratios count those served before too."""

    group_means: Floats
    asr: Ratios
    rsr: Ratios


@dataclass(frozen=True, eq=False)
class Outcome(Standing):
    """What one policy achieves. The ratios rest on `means`: exact where there is a formula, else simulated."""

    means: Means
    is_exact: bool
    competitive_ratio: float
    guarantee: float | None
    utilization: float
    runs: int
    simulated: Means
    group_simulated: Floats
    group_se: Floats
    watched: Standing | None

    @property
    def share_away(self) -> float:
        return float(ratio(self.means.away, self.means.total))


@dataclass(frozen=True, eq=False)
class _Noise:
    """By group: the variance of the mean served, and its covariance with the total's, which has its own."""

    runs: int
    variance: Floats
    with_total: Floats
    of_total: Floats

    def of(self, rows: slice) -> "_Noise":
        return replace(self, variance=self.variance[rows], with_total=self.with_total[rows])


def covariance_of_means(runs: int, products: object, first: object, second: object) -> Floats:
    """From the sums over runs of XY, X and Y, worked in whole numbers so that nothing cancels."""
    spread = runs * np.asarray(products, object) - np.asarray(first, object) * second
    return ratio(np.asarray(spread, float), float(runs * runs * (runs - 1)))


def exact_outcome(instance: Instance, means: Means, s_star: float, guarantee: float | None) -> Outcome:
    """The outcome of known means, with no runs: its intervals have no width."""
    return _outcome(instance, means, None, s_star, guarantee)


def estimate(instance: Instance, sums: Sums, exact: Means | None, s_star: float, guarantee: float | None) -> Outcome:
    """`instance` and `s_star` are those of the arrivals simulated, which may not be the forecast's."""
    runs = sums.runs
    simulated = Means(sums.arrived / runs, sums.by_type / runs, sums.by_site / runs, sums.away / runs)
    group_sum = (reported_parts(instance) @ sums.by_type).astype(object)
    total_sum = int(sums.by_type.sum())

    noise = _Noise(
        runs,
        covariance_of_means(runs, sums.group_squares, group_sum, group_sum) / PARTS**2,
        covariance_of_means(runs, sums.group_by_total, group_sum, total_sum) / PARTS,
        covariance_of_means(runs, sums.total_squares, total_sum, total_sum),
    )
    targeted = slice(len(instance.groups))
    return replace(
        _outcome(instance, exact or simulated, None if exact else noise, s_star, guarantee),
        runs=runs,
        simulated=simulated,
        group_simulated=group_sum[targeted].astype(float) / PARTS / runs,
        group_se=np.sqrt(noise.variance[targeted]),
    )


def _outcome(instance: Instance, means: Means, noise: _Noise | None, s_star: float, guarantee: float | None) -> Outcome:
    count = len(instance.groups)
    own = _standing(instance, instance.groups, instance.group_before, means, noise and noise.of(slice(count)))
    watched = None
    if instance.watched:
        watched = _standing(
            instance, instance.watched, instance.watched_before, means, noise and noise.of(slice(count, None))
        )
    return Outcome(
        own.group_means,
        own.asr,
        own.rsr,
        means,
        is_exact=noise is None,
        competitive_ratio=float(ratio(own.asr.worst, s_star)),
        guarantee=guarantee,
        utilization=float(ratio(means.total, instance.supply_total)),
        runs=0,
        simulated=means,
        group_simulated=own.group_means,
        group_se=own.group_means * np.nan,
        watched=watched,
    )


def _standing(instance: Instance, groups: Groups, before: Floats, means: Means, noise: _Noise | None) -> Standing:
    served, everyone = groups.members @ means.by_type, instance.total_before + means.total
    scales = (instance.total_before + instance.demand_total) * groups.target, everyone * groups.target
    if noise is None:
        points = ((each := ratio(before + served, scale), float(each.min())) for scale in scales)
        return Standing(served, *(Ratios(each, each, each, least, least, least, 0 * each) for each, least in points))
    # The delta method, for a ratio of two means taken from the same runs.
    share, runs = ratio(before + served, everyone), noise.runs
    share_variance = noise.variance - 2 * share * noise.with_total + share**2 * noise.of_total
    servable = groups.members @ (instance.types.demand * instance.has_supply_in_reach) > 0
    rare = servable & (served * runs < FEW)

    def with_intervals(variance: Floats, scale: Floats) -> Ratios:
        error = np.sqrt(np.maximum(variance, 0))

        def upper(tail: float) -> Floats:
            by_count = np.where(rare, gammaincinv(served * runs + 1, 1 - tail) / runs, 0)
            return ratio(before + np.maximum(served + stdtrit(runs - 1, 1 - tail) * error, by_count), scale)

        point = ratio(before + served, scale)
        low = ratio(before + np.maximum(served - stdtrit(runs - 1, 0.975) * error, 0), scale)
        # The least of many noisy means is biased low, so its upper end must hold for all groups at once.
        worst_high = float(upper(0.025 / len(served)).min())
        return Ratios(point, low, upper(0.025), float(point.min()), float(low.min()), worst_high, ratio(error, scale))

    return Standing(served, with_intervals(noise.variance, scales[0]), with_intervals(share_variance, scales[1]))
