"""What solving or running a scenario gives. `public.py` adds the JSON rendering, which is built on these."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

from epora_core.advice.bottleneck import Bottleneck
from epora_core.advice.remedies import Remedy, default_goal, find_remedies
from epora_core.auditing import AgainstPlan, Audit, CatchUp, against_plan, audit_of, catch_up
from epora_core.model import Instance
from epora_core.model.dataset import Dataset
from epora_core.planning.plan import Plan
from epora_core.scenario import Scenario

if TYPE_CHECKING:
    from epora_core.advice.evidence import Evidence
    from epora_core.advice.levers import Levers
    from epora_core.advice.sides import Sides
    from epora_core.advice.verdict import Stress, Verdict
    from epora_core.shipping import Shipments
    from epora_core.simulation.estimates import Outcome
    from epora_core.simulation.trial import Trial


@dataclass(frozen=True, eq=False)
class Review:
    """What the files say with no plan made, which is all that an audit needs."""

    scenario: Scenario
    dataset: Dataset
    warnings: tuple[str, ...]

    @cached_property
    def audit(self) -> Audit | None:
        return audit_of(self.dataset, self.scenario.settings)

    @cached_property
    def catch_up(self) -> CatchUp | None:
        if not (self.audit and isinstance(self, Result)):
            return None
        return catch_up(self.audit, self.plan, is_shipped=self.scenario.shipping is not None)

    @cached_property
    def against_plan(self) -> AgainstPlan | None:
        return against_plan(self.audit, self.plan, self.scenario) if self.audit and isinstance(self, Result) else None

    def __repr__(self) -> str:
        return f"Review({self.scenario.title!r})"


@dataclass(frozen=True, eq=False)
class Result(Review):
    """A review with a plan and, once they are simulated, the policies."""

    plan: Plan
    bottleneck: Bottleneck
    # The plan is then made on the stock on hand with these added.
    shipping: "Shipments | None" = None
    trial: "Trial | None" = None
    evidence: "Evidence | None" = None

    @property
    def s_star(self) -> float:
        return self.plan.s_star

    @property
    def instance(self) -> Instance:
        return self.plan.instance

    @property
    def actual(self) -> Instance:
        """The instance with the arrivals that were simulated."""
        return self.trial.actual if self.trial else self.instance

    @property
    def outcomes(self) -> "Mapping[str, Outcome]":
        return self.trial.outcomes if self.trial else {}

    @cached_property
    def verdict(self) -> "Verdict | None":
        if not self.evidence:
            return None
        from epora_core.advice.verdict import decide

        return decide(self.evidence, self.scenario.central_booking)

    @cached_property
    def sides(self) -> "Sides | None":
        """With a stock to ship the decision is the list, and otherwise the rule at the door."""
        if self.shipping:
            from epora_core.advice.sides import shipping_sides

            return shipping_sides(self.shipping, self.actual, self.dataset.record)
        return self.verdict.sides if self.verdict else None

    @cached_property
    def levers(self) -> "Levers | None":
        """None where no group is under-served, since there is then no gap to close."""
        if not (self.sides and self.sides.shares[0].under_served):
            return None
        from epora_core.advice import levers

        if self.shipping:
            return levers.with_stock(self.shipping, self.actual, self.dataset.record)
        assert self.verdict and self.evidence
        given = self.verdict, self.evidence, self.plan, self.scenario.simulation, self.dataset
        return self.evidence.once(("levers", self.scenario.central_booking), partial(levers.with_supply, *given))

    @cached_property
    def stress(self) -> "Stress | None":
        """Found when first asked for, since it takes more runs."""
        if not (self.verdict and self.evidence):
            return None
        from epora_core.advice.verdict import stress

        return self.evidence.once(self.verdict.recommended, partial(stress, self.verdict, self.evidence.trial))

    @property
    def goal(self) -> float:
        return self.scenario.goal or default_goal(self.s_star)

    @cached_property
    def remedies(self) -> tuple[Remedy, ...]:
        """Found when first asked for, since each is checked by solving again. Shipments leave none to find."""
        if self.shipping:
            return ()
        return find_remedies(self.dataset, self.scenario.settings, self.plan, self.bottleneck, self.goal)

    def under(self, scenario: Scenario) -> Self:
        """The same numbers under a scenario that differs only in what they don't depend on, such as its title."""
        if scenario == self.scenario:
            return self
        result = replace(self, scenario=scenario)
        kept = ["audit", "catch_up", *["remedies"] * (result.goal == self.goal)]
        vars(result).update({name: vars(self)[name] for name in kept if name in vars(self)})
        return result

    def __repr__(self) -> str:
        return f"Result({self.scenario.title!r}, s_star={self.s_star:.5f}, policies={list(self.outcomes)})"
