"""The findings, decided once for pages, reports and the command line."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epora_core.advice.evidence import Evidence
from epora_core.advice.gains import Gain
from epora_core.advice.shares import Apart, Shares, set_apart, shares_under
from epora_core.model import Floats, Instance
from epora_core.policies import BASELINE
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.replications import compared_rows

# With this share of people of unknown group, that is the first thing to say.
MANY_UNKNOWN = 0.05

# change: a policy is surely better. keep: none can be much better. unsettled: the runs can't tell. untried: no rival.
Decision = Literal["change", "keep", "unsettled", "untried"]


@dataclass(frozen=True, eq=False)
class Shift:
    """People served this round, before and after. A group of None is the people with no target."""

    group: str | None
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Verdict:
    baseline: str
    recommended: str
    decision: Decision
    instance: Instance
    outcomes: Mapping[str, Outcome]
    runs: int
    # By attribute, where it is anyone: the people whom shares leave out.
    apart: Mapping[str, Apart]
    # Fairness under the baseline and under the recommended policy, to targeted groups and to watched ones.
    shares: tuple[Shares, Shares]
    watched: tuple[Shares, Shares] | None
    # Over the baseline, if a change is recommended. Shifts are the sure ones, largest first.
    gain: Gain | None
    gainers: tuple[Shift, ...]
    losers: tuple[Shift, ...]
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
    def unknown(self) -> dict[str, Apart]:
        """Where so many are left out that it must be said first."""
        return {attribute: each for attribute, each in self.apart.items() if sum(each) >= MANY_UNKNOWN}

    @property
    def opening(self) -> list[str]:
        """The policies to show first: today's, the recommended one and the paper's."""
        return [name for name in dict.fromkeys((self.baseline, self.recommended, "samp")) if name in self.outcomes]

    @property
    def under_served(self) -> tuple[str, ...]:
        return tuple(self.instance.groups.names[at] for at in self.shares[0].under_served)


def decide(evidence: Evidence, central_booking: bool) -> Verdict:
    instance, outcomes, gains = evidence.trial.actual, evidence.outcomes, evidence.gains
    candidates = evidence.candidates(central_booking)
    best, rivals = evidence.choice(candidates)
    gain = gains.get((best, BASELINE))
    others = [name for name in candidates if name != best]
    worse = [name for name in others if gains[best, name].low > 0]

    def shares(watched: bool) -> tuple[Shares, Shares]:
        before, after = (shares_under(instance, outcomes[name], evidence.record, watched) for name in (BASELINE, best))
        return before, after

    apart = set_apart(instance, evidence.record, instance.groups, instance.group_before)
    shifts = _shifts(instance, outcomes[BASELINE], outcomes[best], gain.direction) if gain else []
    return Verdict(
        baseline=BASELINE,
        recommended=best,
        decision="change" if gain else "unsettled" if rivals else "keep" if candidates else "untried",
        instance=instance,
        outcomes=outcomes,
        runs=evidence.runs,
        apart={attribute: each for attribute, each in apart.items() if sum(each) > 0},
        shares=shares(False),
        watched=shares(True) if instance.watched else None,
        gain=gain,
        gainers=tuple(each for each in shifts if each.after > each.before),
        losers=tuple(each for each in shifts if each.after < each.before),
        level=tuple(name for name in others if name not in worse and (gain or name in rivals)),
        worse=tuple(worse),
        booked=_booked(evidence, candidates, best),
    )


def _booked(evidence: Evidence, candidates: list[str], best: str) -> tuple[str, Gain] | None:
    """The best of the policies that the user can't run, if it would be worth a change from the baseline."""
    name, _ = evidence.choice([name for name in evidence.candidates(True) if name not in candidates])
    return None if name == BASELINE else (name, evidence.gains[name, best])


def _shifts(instance: Instance, before: Outcome, after: Outcome, direction: Floats) -> list[Shift]:
    had, has = ((compared_rows(instance) @ each.means.by_type)[:-1] for each in (before, after))
    names = [*instance.groups.names, None]
    order = np.argsort(-np.abs(has - had), kind="stable")
    return [Shift(names[at], had[at], has[at]) for at in order if direction[at] * (has[at] - had[at]) > 0]
