"""The least rise in turnout for every group's arrivals to meet a share of its target.

Variables: a factor on each group's turnout, from 1 to `MOST_TURNOUT`.
Objective: the least factors, found as the least fixed point of the constraints.
Constraints: each group's arrivals, with those served before, are at least level × its target × everyone.
"""

import numpy as np

from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.planning.leximin.bounds import families
from epora_core.planning.network import Network
from epora_core.planning.plan import best_equity
from epora_core.progress import checkpoint

MOST_TURNOUT = 1000
_SWEEPS = 500


class Outreach:
    def __init__(self, instance: Instance, network: Network) -> None:
        self._instance, self._network = instance, network
        self._families = families(network.group_cohorts)

    def factors(self, level: float) -> Floats | None:
        """By group, factors on turnout that lift every κ to `level`. None if no turnout does."""
        instance, demand = self._instance, self._network.cohort_demand
        # The extra entry stands for the cohorts that a family has no group for.
        factors = np.ones(len(instance.groups) + 1)
        for _ in range(_SWEEPS):
            checkpoint()
            earlier = factors.copy()
            # Overlapping groups lift each other, so the families take turns until none changes.
            for owner in self._families:
                others = demand / factors[owner]
                factors[owner] = self._lift(owner, others, level)[owner]
                if factors.max() > MOST_TURNOUT:
                    return None
                demand = others * factors[owner]
            if np.abs(factors / earlier - 1).max() < 1e-11:
                break
        arrivals = instance.group_before + self._network.group_cohorts @ demand
        need = (instance.total_before + demand.sum()) * instance.groups.target
        return factors[:-1] if (arrivals >= level * need * (1 - 1e-8)).all() else None

    def reaches(self, level: float) -> bool:
        """Whether outreach alone lifts s* to `level`. More arrivals raise every target too, so supply may not last."""
        if (factors := self.factors(level)) is None:
            return False
        busier = self._instance.with_demand(self._instance.scaled_demand(factors))
        return best_equity(busier, self._network) >= level * (1 - 1e-8)

    def _lift(self, owner: Ints, demand: Floats, level: float) -> Floats:
        """One family's factors. Arrivals in all are the least λ that lifts each group, found by Newton's method."""
        instance, count = self._instance, len(self._instance.groups)
        own, share = totals(owner % (count + 1), demand, count + 1), np.zeros(count + 1)
        share[owner] = np.append(level * instance.groups.target, 0)[owner]
        before, everyone = np.append(instance.group_before, 0), demand.sum()
        while True:
            wanted = np.maximum(own, share * (instance.total_before + everyone) - before)
            lacking, slope = wanted.sum() - everyone, share[wanted > own].sum()
            if lacking <= 1e-13 * (instance.total_before + everyone):
                return np.where(wanted > own * (1 + 1e-11), ratio(wanted, own, np.inf), 1)
            if slope >= 1 - 1e-12:
                return np.append(np.full(count, np.inf), 1)
            everyone += lacking / (1 - slope)
