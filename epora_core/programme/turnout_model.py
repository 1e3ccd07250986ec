"""How far each location's turnout is from what was expected, round by round: a Gaussian process, in logs.

    log turnout[location, round] = common[round] + own[location, round]

Both parts start from a normal draw and then take a random walk. A queue's arrivals are Poisson, with some lognormal
noise on its rate, and a queue that sold out gives only a lower bound. The posterior is found by expectation propagation
(Minka, 2001), which stands a normal "message" in for each count. The variances are fitted by MacKay's rule.
"""

from typing import Any

import numpy as np
from scipy.special import digamma, log_ndtr, polygamma

from epora_core.model import Bools, Floats, Ints, totals

# Before any count is seen: the variances of the start and of a round's step, and of a count's own noise.
_OWN, _COMMON, _NOISE = np.array([0.5, 0.02]) ** 2, np.array([0.25, 0.02]) ** 2, 0.02**2
# Each of those guesses counts as this many observations.
_GUESS_WEIGHT = 0.5
# No fitted variance passes these. One location's collapse would otherwise make any figure plausible for the others.
_MOST_OWN, _MOST_COMMON, _MOST_NOISE = np.array([1, 0.35]) ** 2, 0.25**2, 0.2**2


class TurnoutModel:
    """Its arguments are by queue, and so are `precision` and `pull`: the curve and slope of each one's evidence."""

    def __init__(self, place: Ints, round: Ints, came: Floats, is_at_least: Bools, places: int, rounds: int) -> None:
        self._came, self._is_at_least = came, is_at_least
        # The last row stands for every location with no count, and the last column is the next round.
        self._counted, row = np.unique(place, return_inverse=True)
        self._shape = len(self._counted) + 1, rounds + 1
        self._cell = row * (rounds + 1) + round
        steps = np.arange(rounds + 1)
        self._kernels = np.stack([np.ones((rounds + 1, rounds + 1)), np.minimum.outer(steps, steps)])
        self._own, self._common, self._noise = _OWN, _COMMON, _NOISE
        self.precision, self._shift, self.pull = np.zeros((3, len(came)))
        self.next_mean, self.next_variance, self.place_information = np.zeros((3, places))
        self._mean, self._variance = np.zeros(len(came)), np.full(len(came), _OWN[0] + _COMMON[0])
        self._log_expected: Floats | None = None
        # A Poisson count reaches n when the nth arrival's time, whose log is nearly normal, falls within the round.
        self._bound, self._bound_variance = digamma(came[is_at_least]), polygamma(1, came[is_at_least])

    def refine(self, log_expected: Floats) -> None:
        """One step towards the posterior, given each queue's arrivals at a turnout of 1."""
        is_first = self._log_expected is None
        if is_first and len(log_expected):
            # A demand file may be on another scale altogether, such as a year's. This variance isn't fitted, since
            # sites that all sell out would push it up without end.
            off = np.log(self._came + 0.5) - log_expected
            off[self._is_at_least] = np.maximum(off[self._is_at_least], 0)
            self._common = _COMMON + np.array([np.median(off) ** 2, 0])
        self._update_messages(log_expected if self._log_expected is None else self._log_expected, is_first)
        self._log_expected = log_expected
        self._update_posterior(log_expected)

    def _update_messages(self, log_expected: Floats, is_first: bool) -> None:
        # What the other counts say of each queue's log rate.
        variance = 1 / np.maximum(1 / self._variance - self.precision, 1e-3)
        mean = variance * ((self._mean + log_expected) / self._variance - self._shift)
        exact, at_least = ~self._is_at_least, self._is_at_least
        slope, curve = np.zeros((2, len(mean)))
        slope[exact], curve[exact] = _poisson(mean[exact], variance[exact] + self._noise, self._came[exact])
        slope[at_least], curve[at_least] = _probit(
            mean[at_least] - self._bound, variance[at_least] + self._noise + self._bound_variance
        )
        self._noise = _refitted(self._noise, slope @ slope, curve.sum(), _NOISE, _MOST_NOISE)
        precision = curve / (1 - curve * variance)
        shift = precision * mean + slope / (1 - curve * variance)
        # Lower bounds on one location say much the same thing, so moving them all the way at once would overshoot.
        weight = np.where(at_least, 0.5, 1 if is_first else 0.8)
        self.precision += weight * (precision - self.precision)
        self._shift += weight * (shift - self._shift)

    def _update_posterior(self, log_expected: Floats) -> None:
        rows, columns = self._shape
        own, common = np.tensordot(self._own, self._kernels, 1), np.tensordot(self._common, self._kernels, 1)
        shift = self._shift - self.precision * log_expected
        root = np.sqrt(totals(self._cell, self.precision, rows * columns)).reshape(rows, columns)
        evidence = totals(self._cell, shift, rows * columns).reshape(rows, columns)
        identity, outer = np.eye(columns), root[:, :, None] * root[:, None, :]
        # By location, the inverse covariance of its messages if the common part were known.
        inverse = outer * np.linalg.inv(identity + outer * own)
        carried = identity - inverse @ own
        residual = (carried @ evidence[:, :, None])[:, :, 0]
        pooled = inverse.sum(0)
        common_covariance = np.linalg.solve(identity + common @ pooled, common)
        common_mean = common_covariance @ residual.sum(0)
        residual -= inverse @ common_mean
        mean = common_mean + residual @ own
        variance = (own * carried).sum(1) + (carried * (common_covariance @ carried)).sum(1)

        self._mean, self._variance = mean.ravel()[self._cell], variance.ravel()[self._cell]
        self.pull = shift - self.precision * self._mean
        self.next_mean[:], self.next_variance[:] = mean[-1, -1], variance[-1, -1]
        self.next_mean[self._counted], self.next_variance[self._counted] = mean[:-1, -1], variance[:-1, -1]
        self.place_information[self._counted] = inverse[:-1].sum((1, 2))

        def against_kernels(matrix: Floats) -> Floats:
            return (self._kernels * matrix).sum((1, 2))

        own_known = pooled - (inverse @ common_covariance @ inverse).sum(0)
        self._own = _refitted(
            self._own, against_kernels(residual.T @ residual), against_kernels(own_known), _OWN, _MOST_OWN
        )
        seen = against_kernels(np.outer(residual.sum(0), residual.sum(0)))
        known = against_kernels(pooled - pooled @ common_covariance @ pooled)
        self._common = np.array([self._common[0], _refitted(self._common, seen, known, _COMMON, _MOST_COMMON)[1]])


def _refitted(variance: Any, seen: Any, known: Any, guess: Any, most: Any) -> Any:
    """MacKay's rule: the sum of squares that a variance accounts for, over the degrees of freedom that it takes."""
    return np.minimum((variance**2 * seen + _GUESS_WEIGHT * guess) / (variance * known + _GUESS_WEIGHT), most)


def _poisson(mean: Floats, variance: Floats, count: Floats) -> tuple[Floats, Floats]:
    """The slope and curve, in `mean`, of the log chance of `count` when the log of its rate is normal."""
    log_rate = np.maximum(np.log(count + 0.5), np.minimum(mean, np.log(count + 0.5 + 30 / variance)))
    for _ in range(12):
        rate = np.exp(log_rate)
        # The mean of a lognormal is above its median by half its variance.
        centre = log_rate - 0.5 / (1 / variance + rate)
        log_rate += (count - rate - (centre - mean) / variance) / (rate + 1 / variance)
    return (centre - mean) / variance, 1 / (variance + 1 / rate)


def _probit(margin: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The same for the chance that a normal with this mean is above 0."""
    z = margin / np.sqrt(variance)
    hazard = np.exp(-0.5 * z**2 - 0.5 * np.log(2 * np.pi) - log_ndtr(z))
    return hazard / np.sqrt(variance), np.clip(hazard * (z + hazard), 0, 1) / variance
