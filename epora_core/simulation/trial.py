"""A trial of the chosen policies against one plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epora_core import limits
from epora_core.model import Instance
from epora_core.model.dataset import Dataset
from epora_core.phrases import joined
from epora_core.planning.plan import Plan, best_equity
from epora_core.policies import BASELINE, POLICIES, not_applicable, policy_label, policy_names
from epora_core.policies.base import NotApplicable, Policy
from epora_core.problems import InputError, bad_input
from epora_core.progress import Progress
from epora_core.scenario import Simulation
from epora_core.simulation.arrivals import actual_arrivals
from epora_core.simulation.estimates import Outcome, estimate, exact_outcome
from epora_core.simulation.executors import Executor
from epora_core.simulation.replications import Experiment, Sums, replicate

# A steady flow stands in for the runs from this many arrivals a run, and this many to a site, unless more runs than
# usual are asked for.
_STEADY_ARRIVALS, _STEADY_A_SITE, _USUAL_RUNS = 2e7, 2000, 100


@dataclass(frozen=True, eq=False)
class Trial:
    # It has the baseline too, chosen or not.
    experiment: Experiment
    # The instance with the arrivals that were simulated, and its s*. Policies are judged against these.
    actual: Instance
    s_star: float
    as_forecast: bool
    outcomes: Mapping[str, Outcome]
    # Policy -> why it doesn't apply.
    skipped: Mapping[str, str]
    warnings: tuple[str, ...]
    baseline: Outcome
    # The runs that every policy made, from which findings carry on.
    shared: Mapping[str, Sums]
    most_runs: int
    # So many come that chance hardly matters. A policy with `steady_means` then makes no runs, and isn't in `shared`.
    is_steady: bool = False

    @property
    def with_baseline(self) -> dict[str, Outcome]:
        return {BASELINE: self.baseline, **self.outcomes}


def run_trial(
    plan: Plan, simulation: Simulation, dataset: Dataset | None, executor: Executor, progress: Progress
) -> Trial:
    arrivals = actual_arrivals(plan.instance, simulation, dataset.log if dataset else None)
    most_runs = runs_allowed(float(arrivals.expected.sum()), simulation.runs)
    progress.stage("Preparing the policies")
    policies, skipped = _applicable(plan, simulation)
    same_means = np.array_equal(arrivals.expected, plan.instance.types.demand)
    actual = plan.instance if same_means else plan.instance.with_demand(arrivals.expected)
    s_star = plan.s_star if same_means else best_equity(actual)
    as_forecast = same_means and arrivals.steady

    baseline = policies.get(BASELINE) or POLICIES[BASELINE](plan, simulation.travel)
    experiment = Experiment(actual, policies | {BASELINE: baseline}, arrivals, simulation.seed)
    outcomes: dict[str, Outcome] = {}
    if steady := is_steady(plan.instance, simulation, dataset):
        for name, policy in experiment.policies.items():
            if means := policy.steady_means(arrivals.expected):
                outcomes[name] = exact_outcome(actual, means, s_star, policy.guarantee() if as_forecast else None)
    shared: dict[str, Sums] = {}
    pending = {name: policy for name, policy in experiment.policies.items() if name not in outcomes}
    sums, runs = shared, range(simulation.runs)
    while pending and runs:
        progress.stage(f"Simulating runs {runs.start + 1:,} to {runs.stop:,}", len(runs))
        sums = replicate(replace(experiment, policies=pending), runs, executor, progress, sums)
        shared = shared or sums
        outcomes |= {name: outcome_of(experiment, name, sums[name], s_star, as_forecast) for name in pending}
        # Each policy stops by itself, so its numbers don't depend on which others were chosen.
        wanted = simulation.precision
        pending = {name: p for name, p in policies.items() if wanted and not outcomes[name].asr.margin <= wanted}
        runs = range(runs.stop, min(max(2 * runs.stop, 20), most_runs))

    warnings = [not_applicable(name, why).message for name, why in skipped.items() if simulation.policies]
    if pending:
        warnings.append(
            f"{joined(map(policy_label, pending))} didn't reach a precision of {simulation.precision} "
            f"within the limit of {most_runs:,} runs."
        )
    chosen = {name: outcomes[name] for name in policies}
    found = chosen, skipped, tuple(warnings), outcomes[BASELINE], shared
    return Trial(experiment, actual, s_star, as_forecast, *found, most_runs, steady)


def is_steady(instance: Instance, simulation: Simulation, dataset: Dataset | None) -> bool:
    if (dataset and dataset.log) or simulation.early or simulation.precision or simulation.runs > _USUAL_RUNS:
        return False
    return instance.demand_total >= max(_STEADY_ARRIVALS, _STEADY_A_SITE * len(instance.sites))


def outcome_of(experiment: Experiment, name: str, sums: Sums, s_star: float, as_forecast: bool) -> Outcome:
    policy, arrivals = experiment.policies[name], experiment.arrivals
    exact = policy.exact_means(arrivals.expected) if arrivals.steady else None
    return estimate(experiment.instance, sums, exact, s_star, policy.guarantee() if as_forecast else None)


def _applicable(plan: Plan, simulation: Simulation) -> tuple[dict[str, Policy], dict[str, str]]:
    policies, skipped = {}, {}
    for name in policy_names(simulation.policies or POLICIES):
        try:
            policies[name] = POLICIES[name](plan, simulation.travel)
        except NotApplicable as reason:
            skipped[name] = str(reason)
    if not policies:
        raise InputError(not_applicable(*pair) for pair in skipped.items())
    return policies, skipped


def runs_allowed(arrivals: float, runs: int) -> int:
    if arrivals > limits.ARRIVALS_PER_RUN:
        message = f"One run has {arrivals:,.0f} arrivals, over the limit of {limits.ARRIVALS_PER_RUN:,.0f}."
        raise bad_input("too_many_arrivals", message, "Lower the scarcity, or count supply and demand in thousands.")
    most = int(min(limits.RUNS, limits.ARRIVALS_IN_ALL // max(round(arrivals), 1)))
    if runs > most:
        message = f"{runs:,} runs have {runs * arrivals:,.0f} arrivals in all, over the limit of "
        raise bad_input(
            "too_many_runs",
            f"{message}{limits.ARRIVALS_IN_ALL:,.0f}.",
            f"Use at most {most:,} runs.",
            values={"most": most},
        )
    return most
