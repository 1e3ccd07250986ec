"""Who is served in each location. Maps, a location's figures and the tables by location all take it from here.

A small county sees only a few people of a group in all the runs together, so their mean is mostly chance. Three steps
remove most of it. Served is divided by the arrivals that were simulated, not by the forecast. Where a policy serves
whoever comes, neighbours with the same sites in reach have the same chance, so their arrivals are pooled. And a small
scenario is given more runs.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.progress import SILENT
from epora_core.result import Result

if TYPE_CHECKING:
    from epora_core.simulation.estimates import Outcome
    from epora_core.simulation.trial import Trial

PLAN = "plan"
FIRST_COME = ("nearest", "greedy", "uniform", "ranking")
_Z = 1.96
# Runs go on until nine in ten pools have seen this many arrivals, if that takes no more than about a second.
_ENOUGH_ARRIVALS, _MOST_RUNS, _MOST_ARRIVALS = 200, 2000, 2e7


@dataclass(frozen=True, eq=False)
class Local:
    """The mean people who came and who were served, by demand type, and the mean served at each site."""

    instance: Instance
    # The people served that the result reports, and the same over all the runs made here.
    reported: Floats
    counted: Floats
    came: Floats
    by_site: Floats
    # 0 where the means come from a formula.
    runs: int = 0
    is_pooled: bool = False

    @cached_property
    def served(self) -> Floats:
        """By type. It is scaled so that each group adds up to the figure that is reported for it."""
        if not self.runs:
            return self.reported
        estimate, members = self._rate[self._pool] * self.instance.types.demand, self.instance.groups.members
        _, alike = np.unique(np.random.default_rng(0).random(members.shape[0]) @ members, return_inverse=True)
        return estimate * ratio(totals(alike, self.reported, 0), totals(alike, estimate, 0), 0)[alike]

    def chance(self, members: Floats) -> tuple[Floats, Floats]:
        """Each location's chance of service, and its 95% margin. `members` is the part of each type that counts."""
        types, came = self.instance.types, totals(self._pool, self.came, 0)
        shape = len(self.instance.places), len(came)
        weights = csr_array((types.demand * members * (came > 0)[self._pool], (types.place, self._pool)), shape)
        whole = weights.sum(axis=1)
        share = ratio(weights @ self._rate, whole)
        if not self.runs:
            return share, 0 * share
        count = ratio(whole**2, weights.power(2) @ ratio(1, came * self.runs, 0))
        # Wilson's interval stays wide where a handful of people all fared alike.
        wilson = _Z * np.sqrt(share * (1 - share).clip(0) * count + _Z**2 / 4) + abs(share - 0.5) * _Z**2
        # Where a fixed supply runs out, the number served is steady and the error is that of the arrivals.
        return share, np.maximum(wilson / (count + _Z**2), _Z * share / np.sqrt(count) * (share < 1))

    @property
    def runs_wanted(self) -> int:
        expected = totals(self._pool, self.instance.types.demand, 0)
        affordable = _MOST_ARRIVALS / (self.instance.demand_total + 20 * len(self.instance.types))
        return int(min(_ENOUGH_ARRIVALS / np.quantile(expected[expected > 0], 0.1), affordable, _MOST_RUNS))

    @cached_property
    def _pool(self) -> Ints:
        types, reach = self.instance.types, self.instance.reach
        if not (self.is_pooled and self.runs):
            return np.arange(len(types))
        first: dict[tuple[int, bytes], int] = {}
        rows = zip(types.place.tolist(), np.split(reach.indices, reach.indptr[1:-1]), strict=True)
        return np.array([first.setdefault((place, row.tobytes()), len(first)) for place, row in rows])

    @cached_property
    def _rate(self) -> Floats:
        return ratio(totals(self._pool, self.counted, 0), totals(self._pool, self.came, 0), 0)


_found: "WeakKeyDictionary[Outcome, Local]" = WeakKeyDictionary()


def local(result: Result, source: str, outcome: "Outcome | None" = None, first_come: bool = True) -> Local:
    """Under the plan, a policy, or else some other `outcome`, in which sites serve whoever comes if `first_come`."""
    trial, plan = result.trial, result.plan
    if outcome is None and trial and source != PLAN:
        outcome = trial.with_baseline[source]
    if outcome is None:
        return Local(plan.instance, plan.by_type, plan.by_type, plan.instance.types.demand, plan.by_site)
    if outcome not in _found:
        policy = next((name for name, own in trial.with_baseline.items() if own is outcome), None) if trial else None
        is_steady = not (result.scenario.simulation.early or result.dataset.log)
        is_pooled = is_steady and (policy in FIRST_COME if policy else first_come)
        means, runs = outcome.means, 0 if outcome.is_exact else outcome.runs
        found = Local(result.actual, means.by_type, means.by_type, means.arrived, means.by_site, runs, is_pooled)
        if trial and policy and not result.dataset.log and 0 < runs < found.runs_wanted / 2:
            found = _with_more_runs(found, trial, policy)
        _found[outcome] = found
    return _found[outcome]


def _with_more_runs(found: Local, trial: "Trial", policy: str) -> Local:
    """They follow from the trial's seed, so the same scenario always gives the same figures."""
    from epora_core.simulation.executors import open_executor
    from epora_core.simulation.replications import replicate

    alone, runs = replace(trial.experiment, policies={policy: trial.experiment.policies[policy]}), found.runs_wanted
    with open_executor() as executor:
        sums = replicate(alone, range(runs), executor, SILENT, {})[policy]
    return replace(found, counted=sums.by_type / runs, came=sums.arrived / runs, runs=runs)
