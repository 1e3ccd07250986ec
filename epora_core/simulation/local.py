"""The share served in each place, closely enough to map. A small place sees few arrivals in the reported runs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtrit

from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.policies import STEERING
from epora_core.progress import Progress
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.executors import Executor
from epora_core.simulation.replications import Experiment, replicate
from epora_core.simulation.trial import Trial

# Runs go on until nine in ten cohorts have seen this many arrivals, within limits on the runs and their arrivals.
_ENOUGH_ARRIVALS, _MOST_RUNS, _MOST_ARRIVALS = 1000, 2000, 4e7
_BATCHES = 20
_Z = 1.96


@dataclass(frozen=True, eq=False)
class LocalShares:
    """Counts by cohort: a type, or the types that a policy can't tell apart. Each row is a batch of runs."""

    instance: Instance
    cohort: Ints
    came: Floats
    served: Floats
    # 0 where the counts are a formula's means.
    runs: int

    def by_place(self, members: Floats) -> tuple[Floats, Floats]:
        """The share served of those who come, and its 95% margin. `members` is the part of each type that counts."""
        types, came = self.instance.types, self.came.sum(axis=0)
        shape = len(self.instance.places), len(came)
        weights = csr_array((types.demand * members * (came > 0)[self.cohort], (types.place, self.cohort)), shape)
        rate, whole = ratio(self.served.sum(axis=0), came, 0), weights.sum(axis=1)
        # Dividing by the arrivals that were simulated, not by the forecast, cancels most of the noise.
        share = ratio(weights @ rate, whole)
        if not self.runs:
            return share, 0 * share
        count = ratio(whole**2, weights.power(2) @ ratio(1, came, 0))
        # Wilson's interval stays wide where a handful of people all fared alike.
        least = _Z * np.sqrt(share * (1 - share).clip(0) * count + _Z**2 / 4) / (count + _Z**2)
        least += abs(share - 0.5) * _Z**2 / (count + _Z**2)
        if (batches := len(self.came)) == 1:
            return share, np.maximum(least, _Z * np.sqrt(share / count))
        errors = ratio(weights @ ratio(self.served - rate * self.came, came, 0).T, whole[:, None])
        spread = np.sqrt((errors**2).sum(axis=1) * batches / (batches - 1))
        return share, np.maximum(least, stdtrit(batches - 1, 0.975) * spread)


def exact_shares(instance: Instance, served: Floats) -> LocalShares:
    return LocalShares(instance, np.arange(len(served)), instance.types.demand[None], served[None], 0)


def local_shares(trial: Trial, name: str, outcome: Outcome, executor: Executor, progress: Progress) -> LocalShares:
    """From the trial's seed, so the same scenario always gives the same map."""
    instance, experiment = trial.actual, trial.experiment
    if outcome.is_exact:
        return exact_shares(instance, outcome.means.by_type)
    # Where whoever comes is served while stock is in reach, all with the same sites in reach have the same chance.
    is_open = name not in STEERING and experiment.policies[name].travel == 1
    cohort = _cohorts(instance, is_open and experiment.arrivals.steady)

    def pooled(counts: list[Floats] | list[Ints]) -> Floats:
        return np.array([totals(cohort, each, cohort.max() + 1) for each in counts])

    expected = pooled([instance.types.demand])[0]
    wanted = max(_ENOUGH_ARRIVALS / np.quantile(expected[expected > 0], 0.1), outcome.runs, 100)
    affordable = min(_MOST_RUNS, _MOST_ARRIVALS / (instance.demand_total + 20 * len(cohort)))
    if affordable < max(outcome.runs, _BATCHES):
        means, runs = outcome.simulated, outcome.runs
        return LocalShares(instance, cohort, pooled([means.arrived * runs]), pooled([means.by_type * runs]), runs)
    size = math.ceil(min(wanted, affordable) / _BATCHES)
    alone = Experiment(instance, {name: experiment.policies[name]}, experiment.arrivals, experiment.seed)
    progress.stage(f"Simulating {name.upper()} further, for the small places", size * _BATCHES)
    sums = [replicate(alone, range(at * size, (at + 1) * size), executor, progress, {})[name] for at in range(_BATCHES)]
    came, served = pooled([each.arrived for each in sums]), pooled([each.by_type for each in sums])
    return LocalShares(instance, cohort, came, served, size * _BATCHES)


def _cohorts(instance: Instance, by_reach: bool) -> Ints:
    if not by_reach:
        return np.arange(len(instance.types))
    first: dict[bytes, int] = {}
    rows = np.split(instance.reach.indices, instance.reach.indptr[1:-1])
    return np.array([first.setdefault(row.tobytes(), len(first)) for row in rows])
