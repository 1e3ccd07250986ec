"""The findings, decided once for pages, reports and the command line."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from epora_core.advice.evidence import Evidence
from epora_core.advice.gains import Gain
from epora_core.advice.shares import Shares
from epora_core.advice.sides import Sides
from epora_core.policies import BASELINE
from epora_core.progress import SILENT
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.executors import open_executor
from epora_core.simulation.stress import refused_with_stock, stressed
from epora_core.simulation.trial import Trial

# change: a policy is surely better. keep: none can be much better. unsettled: the runs can't tell. untried: no rival.
Decision = Literal["change", "keep", "unsettled", "untried"]


@dataclass(frozen=True, eq=False)
class Verdict:
    baseline: str
    recommended: str
    decision: Decision
    # The figures that findings quote, by policy, and the most runs that any question took.
    outcomes: Mapping[str, Outcome]
    runs: int
    sides: Sides
    # Over the baseline, if a change is recommended.
    gain: Gain | None
    # Candidates that the runs can't tell from the recommended policy, and those that surely do worse.
    level: tuple[str, ...]
    worse: tuple[str, ...]
    # What central booking would allow and paper doesn't, with its gain over the recommended policy.
    booked: tuple[str, Gain] | None
    # The candidate that comes nearest to being recommended, or is. With none tried, the baseline.
    best_rule: str
    # Whether that one would be recommended if people could be counted on to travel.
    needs_travel: bool

    @property
    def today(self) -> Outcome:
        return self.outcomes[self.baseline]

    @property
    def advised(self) -> Outcome:
        return self.outcomes[self.recommended]

    @property
    def shares(self) -> list[Shares]:
        return self.sides.shares

    @property
    def under_served(self) -> tuple[str, ...]:
        return tuple(self.shares[0].groups.names[at] for at in self.shares[0].under_served)

    @property
    def opening(self) -> list[str]:
        """The policies to show first: today's, the recommended one and the paper's."""
        return [name for name in dict.fromkeys((self.baseline, self.recommended, "samp")) if name in self.outcomes]


def decide(evidence: Evidence, central_booking: bool) -> Verdict:
    candidates = evidence.candidates(central_booking)
    best, rivals = evidence.choice(candidates)
    gain = evidence.gains.get((best, BASELINE))
    others = [name for name in candidates if name != best]
    worse = [name for name in others if evidence.gains[best, name].low > 0]
    rule = best if gain else max(candidates, key=lambda name: evidence.gains[name, BASELINE].estimate, default=best)
    passed_over = None if gain else evidence.gains.get((rule, BASELINE))
    return Verdict(
        baseline=BASELINE,
        recommended=best,
        decision="change" if gain else "unsettled" if rivals else "keep" if candidates else "untried",
        outcomes=evidence.outcomes,
        runs=evidence.runs,
        sides=evidence.sides(best),
        gain=gain,
        level=tuple(name for name in others if name not in worse and (gain or name in rivals)),
        worse=tuple(worse),
        booked=_booked(evidence, candidates, best),
        best_rule=rule,
        needs_travel=bool(
            passed_over
            and passed_over.is_found
            and (passed_over.direction[list(evidence.today.under_served)] > 0).any()
        ),
    )


def _booked(evidence: Evidence, candidates: list[str], best: str) -> tuple[str, Gain] | None:
    """The best of the policies that the user can't run, if it would be worth a change from the baseline."""
    name, _ = evidence.choice([name for name in evidence.candidates(True) if name not in candidates])
    return None if name == BASELINE else (name, evidence.gains[name, best])


class Stress(NamedTuple):
    """The baseline and then any recommended policy, when things don't go to plan."""

    # By how many come, as a multiple of those expected.
    by_turnout: Mapping[float, list[Outcome]]
    # The people turned away while a site of their own still has stock that they could use.
    refused_with_stock: list[float]


def stress(verdict: Verdict, trial: Trial) -> Stress:
    names = dict.fromkeys((verdict.baseline, verdict.recommended))
    with open_executor() as executor:
        by_turnout = {
            turnout: [stressed(trial, name, executor, SILENT, turnout=turnout) for name in names]
            for turnout in (0.75, 1.25)
        }
    return Stress(by_turnout, [refused_with_stock(trial, name) for name in names])
