"""The findings, decided once for pages, reports and the command line."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from epora_core.advice.evidence import Evidence
from epora_core.advice.gains import Gain
from epora_core.advice.shares import Shares
from epora_core.advice.sides import Sides
from epora_core.policies import BASELINE
from epora_core.simulation.estimates import Outcome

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
    compared = [evidence.outcomes[name] for name in dict.fromkeys((BASELINE, best))]
    return Verdict(
        baseline=BASELINE,
        recommended=best,
        decision="change" if gain else "unsettled" if rivals else "keep" if candidates else "untried",
        outcomes=evidence.outcomes,
        runs=evidence.runs,
        sides=Sides(evidence.trial.actual, evidence.record, compared, gain.direction if gain else None),
        gain=gain,
        level=tuple(name for name in others if name not in worse and (gain or name in rivals)),
        worse=tuple(worse),
        booked=_booked(evidence, candidates, best),
    )


def _booked(evidence: Evidence, candidates: list[str], best: str) -> tuple[str, Gain] | None:
    """The best of the policies that the user can't run, if it would be worth a change from the baseline."""
    name, _ = evidence.choice([name for name in evidence.candidates(True) if name not in candidates])
    return None if name == BASELINE else (name, evidence.gains[name, best])
