"""What becomes of a policy, with the same plan and sheets, when people don't behave as the trial assumed."""

from dataclasses import replace

import numpy as np

from epora_core.policies.base import TURNED_AWAY
from epora_core.policies.homes import home_reach
from epora_core.progress import Progress, checkpoint
from epora_core.simulation.arrivals import PoissonArrivals
from epora_core.simulation.estimates import Outcome, exact_outcome
from epora_core.simulation.executors import Executor
from epora_core.simulation.replications import Experiment, replicate
from epora_core.simulation.trial import Trial, outcome_of

# The most arrivals that are simulated for each figure.
_ARRIVALS, _ARRIVALS_AT_THE_SHELF = 2e7, 1e6


def stressed(
    trial: Trial, name: str, executor: Executor, progress: Progress, *, travel: float | None = None, turnout: float = 1
) -> Outcome:
    """The outcome if another share of people travel, or if `turnout` times as many come.

    Its ratios count against the people who then come. Its competitive ratio is NaN if that changes s*.
    """
    policy, arrivals, instance = trial.experiment.policies[name], trial.experiment.arrivals, trial.actual
    if travel not in (None, policy.travel) and policy.on_paper:
        policy = type(policy)(policy.plan, travel)
    elif turnout == 1:
        return trial.with_baseline[name]
    if turnout != 1:
        arrivals = PoissonArrivals(arrivals.expected * turnout, getattr(arrivals, "tilt", None))
        instance = instance.with_demand(arrivals.expected)
    s_star = trial.s_star if turnout == 1 else np.nan
    formula = policy.steady_means if trial.is_steady else policy.exact_means
    if arrivals.steady and (means := formula(arrivals.expected)):
        return exact_outcome(instance, means, s_star, None)
    experiment = Experiment(instance, {name: policy}, arrivals, trial.experiment.seed)
    runs = max(int(min(max(trial.with_baseline[name].runs, 100), _ARRIVALS / experiment.work_per_run)), 2)
    progress.stage("Trying other ways that people might behave", runs)
    return outcome_of(experiment, name, replicate(experiment, range(runs), executor, progress, {})[name], s_star, False)


def refused_with_stock(trial: Trial, name: str) -> float:
    """Mean people turned away while one of their home sites still held stock that they could use."""
    instance, policy = trial.actual, trial.experiment.policies[name]
    if trial.is_steady and (steady := policy.steady_refused(trial.experiment.arrivals.expected)) is not None:
        return steady
    experiment, home = replace(trial.experiment, policies={name: policy}), home_reach(instance)
    runs, refused = int(np.clip(_ARRIVALS_AT_THE_SHELF / experiment.work_per_run, 1, 100)), 0
    for run in range(runs):
        stock = instance.sites.capacity.copy()
        for block, choices in experiment.decisions(run):
            checkpoint()
            sites = choices[name]
            served = np.flatnonzero(sites != TURNED_AWAY)
            # By site, and then by type: how far into the block there was stock.
            until = np.zeros(len(stock), np.int64)
            until[sites[served]] = served
            stock -= np.bincount(sites[served], minlength=len(stock))
            until[stock > 0] = len(sites)
            at_home = np.maximum.reduceat(np.append(until[home.indices], 0), home.indptr[:-1]) * home.sum(axis=1).clip(
                0, 1
            )
            refused += int(((sites == TURNED_AWAY) & (np.arange(len(sites)) < at_home[block.types])).sum())
    return refused / runs
