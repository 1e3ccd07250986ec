"""The runs that findings rest on: the trial's own, and more while a question is open and the budget allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from epora_core.advice.confidence import LOOKS
from epora_core.advice.gains import Contest, Gain
from epora_core.advice.shares import shares_under
from epora_core.model.dataset import Record
from epora_core.policies import BASELINE, POLICIES
from epora_core.progress import Progress
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.executors import Executor
from epora_core.simulation.replications import replicate
from epora_core.simulation.trial import Trial, outcome_of

# Extra work is counted in people's decisions, never in seconds, so that every machine reaches the same verdict.
BUDGET = 2e8
# What starting a policy's run costs, in the same units.
_START = 8000
# Fewer runs than this say too little about the spread, so they are made whatever they cost.
LEAST_RUNS = 5

# (new, old) -> what the first gains over the second.
Gains = Mapping[tuple[str, str], Gain]


@dataclass(frozen=True, eq=False)
class Evidence:
    trial: Trial
    record: Record | None
    # The figures that findings quote, the baseline's too. They are the trial's, unless the baseline needed more runs.
    outcomes: Mapping[str, Outcome]
    gains: Gains
    # The most runs that any question took.
    runs: int

    def candidates(self, central_booking: bool) -> list[str]:
        """The policies that the user could change to. Leaving out every paper rule says that paper won't be used."""
        others = [name for name in self.trial.outcomes if name != BASELINE]
        offered = any(POLICIES[name].on_paper for name in [*others, *self.trial.skipped])
        return [name for name in others if central_booking or not offered or POLICIES[name].on_paper]

    def choice(self, candidates: Sequence[str]) -> tuple[str, list[str]]:
        """The policy to follow, and the candidates that more runs might put in its place."""
        gains = self.gains
        if not (better := [name for name in candidates if gains[name, BASELINE].is_found]):
            return BASELINE, [name for name in candidates if gains[name, BASELINE].is_open]
        unbeaten = [name for name in better if not any(gains[o, name].low > 0 for o in better if o != name)]
        best = max(unbeaten or better, key=lambda name: gains[name, BASELINE].estimate)
        return best, [name for name in candidates if name != best and gains[name, best].is_open]


def gather_evidence(trial: Trial, record: Record | None, executor: Executor, progress: Progress) -> Evidence:
    """Extra runs go on from the trial's with the same seed, and leave its reported figures as they are."""
    experiment, sums, instance = trial.experiment, trial.shared, trial.actual
    plan = experiment.policies[BASELINE].plan
    planned = (instance.group_before + plan.by_group) / instance.group_need
    outcomes, budget = trial.with_baseline, BUDGET
    gains: dict[tuple[str, str], Gain] = {}
    runs, wanted = sums[BASELINE].runs, LEAST_RUNS
    for look in range(1, LOOKS + 1):
        if wanted > runs:
            progress.stage(f"Checking the findings on runs {runs + 1:,} to {wanted:,}", wanted - runs)
            running = replace(experiment, policies={name: experiment.policies[name] for name in sums})
            sums, runs = replicate(running, range(runs, wanted), executor, progress, sums), wanted
            if BASELINE in sums:
                outcomes = outcomes | {
                    name: outcome_of(experiment, name, each, trial.s_star, trial.as_forecast)
                    for name, each in sums.items()
                    if runs > outcomes[name].runs
                }
        contest = Contest(experiment, sums, planned, shares_under(instance, outcomes[BASELINE], record).missing > 0)
        gains = gains | {pair: contest.gain(*pair) for pair in permutations(sums, 2)}
        evidence = Evidence(trial, record, outcomes, gains, runs)

        in_question = _in_question(evidence)
        sums = {name: each for name, each in sums.items() if name in in_question}
        cost = len(sums) * (experiment.work_per_run + _START)
        if look == LOOKS or not sums:
            break
        wanted = min(max(4 * runs, 100), runs + int(budget / cost), trial.most_runs)
        # Less than half as many again would hardly narrow the bounds.
        if wanted < 1.5 * runs:
            break
        budget -= (wanted - runs) * cost
    return evidence


def _in_question(evidence: Evidence) -> set[str]:
    """With central booking and without, so that one body of evidence serves both."""
    today = shares_under(evidence.trial.actual, evidence.outcomes[BASELINE], evidence.record)
    names = {BASELINE} if today.in_doubt else set()
    for central_booking in False, True:
        best, rivals = evidence.choice(evidence.candidates(central_booking))
        names |= {best, *rivals} if rivals else set()
    return names
