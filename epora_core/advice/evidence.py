"""The runs that findings rest on: the trial's own, and more while a question is open and the budget allows."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations
from typing import Any, TypeVar

from epora_core.advice.confidence import LOOKS
from epora_core.advice.gains import Contest, Gain
from epora_core.advice.shares import Shares, shares_under
from epora_core.advice.sides import Sides, apparent_direction
from epora_core.model.dataset import Record
from epora_core.policies import BASELINE, POLICIES, Allowance
from epora_core.progress import Progress
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.executors import Executor
from epora_core.simulation.replications import replicate
from epora_core.simulation.stress import stressed
from epora_core.simulation.trial import Trial, outcome_of

# Extra work is counted in people's decisions, never in seconds, so that every machine reaches the same verdict.
BUDGET = 2e8
# What starting a policy's run costs, in the same units.
_START = 8000
# Fewer runs than this say too little about the spread, so they are made whatever they cost.
LEAST_RUNS = 5
# Under these it is up to each person whether to go on to another location. The others book a site for them.
_PEOPLE_CHOOSE = BASELINE, Allowance.name

# (new, old) -> what the first gains over the second.
Gains = Mapping[tuple[str, str], Gain]
Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Evidence:
    trial: Trial
    record: Record | None
    # The figures that findings quote, the baseline's too. They are the trial's, unless the baseline needed more runs.
    outcomes: Mapping[str, Outcome]
    gains: Gains
    # The most runs that any question took.
    runs: int
    # If nobody goes on to another location: for the baseline, and any other policy whose people may.
    stay_home: Mapping[str, Outcome]
    # What takes further runs is kept here, where every copy of a result finds it.
    _further: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, find: Callable[[], Found]) -> Found:
        if key not in self._further:
            self._further[key] = find()
        found: Found = self._further[key]
        return found

    @cached_property
    def today(self) -> Shares:
        return shares_under(self.trial.actual, self.outcomes[BASELINE], self.record)

    def sides(self, name: str) -> Sides:
        """The baseline, with this policy beside it."""
        names, gain = list(dict.fromkeys((BASELINE, name))), self.gains.get((name, BASELINE))
        outcomes, at_home = [self.outcomes[each] for each in names], [self.stay_home.get(each) for each in names]
        return Sides(self.trial.actual, self.record, outcomes, gain.direction if gain else None, at_home)

    def helps(self, name: str) -> bool:
        """Whether more of some under-served group are served, both when people travel and when they stay home."""
        gain, ways = self.gains[name, BASELINE], (self.outcomes[BASELINE], self.outcomes[name])
        more = gain.direction > 0
        if any(each.means.away for each in ways):
            usual, own = self.stay_home[BASELINE], self.stay_home.get(name, self.outcomes[name])
            more &= apparent_direction(self.trial.actual, usual, own) > 0
        return bool(more[list(self.today.under_served)].any())

    def candidates(self, central_booking: bool) -> list[str]:
        return [
            name
            for name in usable([*self.trial.outcomes, *self.trial.skipped], central_booking)
            if name in self.outcomes
        ]

    def choice(self, candidates: Sequence[str]) -> tuple[str, list[str]]:
        """The policy to follow, and the candidates that more runs might put in its place."""
        gains = self.gains
        found = [name for name in candidates if gains[name, BASELINE].is_found]
        if not (better := list(filter(self.helps, found))):
            if not self.today.under_served:
                # With nobody under-served there is nothing for a policy to put right, however many more it serves.
                return BASELINE, [
                    n for n in candidates if self.today.in_doubt and (n in found or gains[n, BASELINE].is_open)
                ]
            return BASELINE, [name for name in candidates if gains[name, BASELINE].is_open]
        unbeaten = [name for name in better if not any(gains[o, name].low > 0 for o in better if o != name)]
        best = max(unbeaten or better, key=lambda name: gains[name, BASELINE].estimate)
        return best, [name for name in candidates if name != best and gains[name, best].is_open]


def usable(names: Iterable[str], central_booking: bool) -> list[str]:
    """The policies that the user could change to. Leaving out every paper rule says that paper won't be used."""
    others = [name for name in names if name != BASELINE]
    on_paper = [name for name in others if POLICIES[name].on_paper]
    return others if central_booking or not on_paper else on_paper


def gather_evidence(trial: Trial, record: Record | None, executor: Executor, progress: Progress) -> Evidence:
    """Extra runs go on from the trial's with the same seed, and leave its reported figures as they are."""
    experiment, sums, instance = trial.experiment, trial.shared, trial.actual
    plan = experiment.policies[BASELINE].plan
    planned = (instance.group_before + plan.by_group) / instance.group_need
    outcomes, budget = trial.with_baseline, BUDGET
    stay_home = {
        name: stressed(trial, name, executor, progress, travel=0) for name in outcomes if name in _PEOPLE_CHOOSE
    }

    def weighed(contest: Contest) -> Gains:
        short = shares_under(instance, outcomes[BASELINE], record).missing > 0
        return {(new, old): contest.gain(new, old, planned, short) for new, old in permutations(contest.served, 2)}

    if trial.is_steady:
        runs = max(each.runs for each in outcomes.values())
        return Evidence(trial, record, outcomes, weighed(Contest.of_means(instance, outcomes)), runs, stay_home)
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
        gains = {**gains, **weighed(Contest.of_runs(experiment, sums))}
        evidence = Evidence(trial, record, outcomes, gains, runs, stay_home)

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
    names = {BASELINE} if evidence.today.in_doubt else set()
    for central_booking in False, True:
        best, rivals = evidence.choice(evidence.candidates(central_booking))
        names |= {best, *rivals} if rivals else set()
    return names
