"""SAMP-S, the paper's Algorithm 2: SAMP with boosted chances, for groups of one type each."""

import numpy as np

from epora_core.model import Floats, ratio
from epora_core.planning.guarantees import theorem_2
from epora_core.planning.plan import Plan
from epora_core.policies.base import NotApplicable
from epora_core.policies.samp import Samp


class SampS(Samp):
    name = "samp-s"
    title = "Boosted lottery"
    summary = "SAMP with boosted chances, for data in which each group is one kind of person in one place."

    def __init__(self, plan: Plan) -> None:
        groups = plan.instance.groups
        sizes = np.diff(groups.members.indptr)
        if (sizes != 1).any():
            odd = int(np.argmax(sizes != 1))
            raise NotApplicable(
                "it needs each group to be exactly one demand type (one kind of person in one place), "
                f"and {groups.names[odd]} covers {sizes[odd]:,}"
            )
        if plan.s_star <= 0:
            raise NotApplicable("its chances divide by s*, which is 0")
        super().__init__(plan)

    def chance_per_planned_person(self) -> Floats:
        instance = self.plan.instance
        if not self._is_as_in_the_paper():
            # Trimming would undo the floor, and a boost that capped any chance would undo the catching up.
            chance = super().chance_per_planned_person()
            return chance * ratio(1, (chance * self.plan.by_type).max(), 1)
        # Trimming the plan to x_j = s*·λ·μ_j, then dividing by s*·max(λ_j, λ·μ_j), cancels s*.
        need = np.zeros(len(instance.types))
        np.maximum.at(need, instance.groups.members.indices, instance.group_need)
        return ratio(need, self.plan.by_type * np.maximum(instance.types.demand, need), 0)

    def guarantee(self) -> float | None:
        # Boosting every chance alike leaves no type with fewer served than under SAMP, so Theorem 1 carries over.
        return theorem_2(self.plan.instance, self.plan.s_star) if self._is_as_in_the_paper() else super().guarantee()

    def _is_as_in_the_paper(self) -> bool:
        return not (self.plan.instance.total_before or self.plan.instance.floor)
