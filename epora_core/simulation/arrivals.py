"""The arrivals to simulate, which may differ from the forecast. They come in blocks, so that memory stays flat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from epora_core.compiling import compiled, inlined
from epora_core.lottery import Seed, random_words
from epora_core.model import Floats, Instance, Ints, ratio
from epora_core.model.dataset import ArrivalLog
from epora_core.model.folding import fold
from epora_core.phrases import joined
from epora_core.policies.base import ArrivalBlock
from epora_core.problems import InputError, Problem, bad_input
from epora_core.scenario import Simulation

BLOCK = 1 << 16
# Each tick gets its own Poisson count, so the process is exact; only the clock that policies read is coarse.
TICKS = 1024


class PoissonArrivals:
    """Type j arrives at the rate expected_j·(1 + tilt_j·(1 − 2t)): with a positive tilt, it comes early."""

    def __init__(self, expected: Floats, tilt: Floats | None = None) -> None:
        self.expected = expected
        self.tilt = np.zeros(len(expected)) if tilt is None else tilt
        self.steady = not self.tilt.any()
        peak = expected * (1 + self.tilt)
        self._keep, self._gives = _alias_table(peak * len(peak) / peak.sum())
        # A tick's count is drawn from its distribution function. Counts beyond this spread have no chance to speak of.
        mean = peak.sum() / TICKS
        spread = 9 * np.sqrt(mean) + 20
        self._least = int(max(mean - spread, 0))
        self._count_cdf = pdtr(np.arange(self._least, mean + spread), mean)

    def blocks(self, seed: Seed) -> Iterator[ArrivalBlock]:
        key, ticks_key = random_words(seed, 2)
        tick_ends = _tick_ends(ticks_key, self._least, self._count_cdf)
        for first in range(0, tick_ends[-1], BLOCK):
            last = min(first + BLOCK, tick_ends[-1])
            yield ArrivalBlock(*_generate(key, first, last, tick_ends, self._keep, self._gives, self.tilt, self.steady))


@dataclass(frozen=True, eq=False)
class ReplayedArrivals:
    """The same logged people in every run. Only the policies' own lotteries differ."""

    types: Ints
    times: Floats
    expected: Floats
    steady: bool = False

    def blocks(self, seed: Seed) -> Iterator[ArrivalBlock]:
        for start in range(0, len(self.types), BLOCK):
            types = self.types[start : start + BLOCK].astype(np.int32)
            draws = (random_words((*seed, start), len(types)) >> 11) * 2.0**-53
            yield ArrivalBlock(types, self.times[start : start + BLOCK].copy(), draws)


# Each has the mean arrivals by type (`expected`), whether all come at a constant Poisson rate (`steady`), and `blocks`.
Arrivals = PoissonArrivals | ReplayedArrivals


def actual_arrivals(instance: Instance, simulation: Simulation, log: ArrivalLog | None) -> Arrivals:
    if log is None:
        expected = instance.scaled_demand(1 + _errors(instance, simulation.forecast_error))
        if not expected.sum() > 0:
            raise bad_input("nobody_arrives", "With this forecast error nobody arrives.", "Make the error smaller.")
        return PoissonArrivals(expected, simulation.early * _is_over_represented(instance))
    if any(simulation.forecast_error.values()) or simulation.early:
        message = "An arrival log is replayed as it is, so forecast error and early arrivals can't apply."
        raise bad_input("log_with_forecast_error", message, "Remove the log, or set those to 0.")
    counts = np.bincount(log.type, minlength=len(instance.types)).astype(float)
    return ReplayedArrivals(log.type, log.time, counts)


def _errors(instance: Instance, by_name: dict[str, float]) -> Floats:
    names = instance.groups.names
    index = {fold(name): at for at, name in enumerate(names)}
    if unknown := [name for name in by_name if fold(name) not in index]:
        remedy = f"Set the forecast error for one of {joined(names, 12)}."
        raise InputError(
            Problem(f"There is no targeted group '{name}'.", remedy, code="unknown_group", values={"group": name})
            for name in unknown
        )
    errors = np.zeros(len(names))
    for name, error in by_name.items():
        errors[index[fold(name)]] = error
    return errors


def _is_over_represented(instance: Instance) -> Floats:
    """For each type, the share of its groups that arrive above their target."""
    members = instance.groups.members
    return ratio((instance.kappa > 1 + 1e-9) @ members, members.sum(axis=0), 0)


def _alias_table(weights: Floats) -> tuple[Floats, Ints]:
    """Walker's table for weights whose mean is 1: slot k gives gives[2k + 1] with chance keep[k], or else gives[2k]."""
    keep, alias = weights.tolist(), list(range(len(weights)))
    light = [slot for slot, weight in enumerate(keep) if weight < 1]
    heavy = [slot for slot, weight in enumerate(keep) if weight >= 1]
    while light and heavy:
        slot, donor = light.pop(), heavy[-1]
        alias[slot] = donor
        keep[donor] -= 1 - keep[slot]
        if keep[donor] < 1:
            light.append(heavy.pop())
    return np.array(keep), np.column_stack([alias, range(len(alias))]).ravel().astype(np.int32)


@inlined
def _uniform(key: np.uint64, position: int) -> float:
    """SplitMix64's number at a position in the stream. Inlined, it is far quicker than NumPy's generator."""
    bits = key + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@compiled
def _tick_ends(key: np.uint64, least: int, count_cdf: Floats) -> Ints:
    ends, total = np.empty(TICKS, np.int64), 0
    for tick in range(TICKS):
        draw = _uniform(key, tick)
        # The table is short, so counting beats a search's mispredictions.
        for at in range(len(count_cdf)):
            total += count_cdf[at] <= draw
        total += least
        ends[tick] = total
    return ends


@compiled
def _generate(
    key: np.uint64, first: int, last: int, tick_ends: Ints, keep: Floats, gives: Ints, tilt: Floats, steady: bool
) -> tuple[Ints, Floats, Floats]:
    """People `first` to `last` of a run. With a tilt they are drawn at the peak rate, then thinned."""
    size = last - first
    types, times, draws = np.empty(size, np.int32), np.empty(size), np.empty(size)
    for person in range(size):
        spot = _uniform(key, 3 * (first + person)) * len(keep)
        slot = np.int32(spot)
        # Looked up, because a branch here would mispredict, and the compiler turns arithmetic into one.
        types[person] = gives[np.uint32(2 * slot + (spot - slot < keep[np.uint32(slot)]))]
        draws[person] = _uniform(key, 3 * (first + person) + 1)
    start = 0
    for tick in range(np.searchsorted(tick_ends, first), TICKS):
        end = min(tick_ends[tick] - first, size)
        times[start:end] = (tick + 0.5) / TICKS
        start = end
    if steady:
        return types, times, draws
    kept = 0
    for person in range(size):
        lean = tilt[types[person]]
        if _uniform(key, 3 * (first + person) + 2) * (1 + lean) < 1 + lean * (1 - 2 * times[person]):
            types[kept], times[kept], draws[kept] = types[person], times[person], draws[person]
            kept += 1
    return types[:kept], times[:kept], draws[:kept]
