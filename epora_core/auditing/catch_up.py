"""How much of the gap a round closes, and how many more such rounds would close the rest."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from epora_core.auditing.audit import Audit
from epora_core.auditing.standing import GroupCounter, Standing
from epora_core.model import Floats, Instance, ratio, totals
from epora_core.model.folding import fold
from epora_core.planning.plan import Plan, planned_totals

MOST_ROUNDS = 128
_DOUBLING = (0, 1, 2, 4, 8, 16, 32, 64, MOST_ROUNDS)
# A gap counts as closed once this much of it, or less than a person, is left.
CLOSED = 0.01


@dataclass(frozen=True, eq=False)
class CatchUp:
    counter: GroupCounter
    before: Standing
    # With this round's plan added.
    after: Standing
    # None if no number of them up to MOST_ROUNDS closes the gap.
    more_rounds: int | None
    # Whether the gap was still narrowing at MOST_ROUNDS.
    is_slow: bool = False
    # Whether later rounds' stock was taken to go wherever it helps most, as a new shipping list can send it.
    is_shipped: bool = False

    def gap_if(self, served_by_type: Floats) -> float:
        """The gap after a round that doesn't follow the plan."""
        return (self.before + self.counter.standing(served_by_type)).total_gap

    @property
    def closed(self) -> float:
        """People. It is negative if the gap widens."""
        return self.before.total_gap - self.after.total_gap


def catch_up(audit: Audit, plan: Plan, is_shipped: bool = False) -> CatchUp:
    instance, before, history = plan.instance, audit.standing, plan.instance.history
    assert history
    counter = GroupCounter(before.groups, audit.dataset.groups.members, instance.types)
    first = counter.standing(plan.by_type)
    after, later = before + first, _pooled(instance) if is_shipped else instance

    @cache
    def gap_after(more: int) -> float:
        if not more:
            return after.total_gap
        # Several like rounds together are one round set against that much less of a record.
        total, by_group = (history.total + first.total) / more, (history.by_group + plan.by_group) / more
        by_group, total = planned_totals(replace(later, history=replace(history, total=total, by_group=by_group)))
        # People of unknown group get what is left over, or the floor, and so about the same share each round.
        known = total * ratio(first.known, first.total, 1)
        return (after + Standing(first.groups, total, by_group[: len(first.groups)], known) * more).total_gap

    def is_closed(more: int) -> bool:
        return gap_after(more) < max(CLOSED * before.total_gap, 1)

    def is_narrowing(more: int) -> bool:
        return gap_after(more + 1) < gap_after(more) * (1 - 1e-9)

    # The gap may narrow and then widen again as another group falls behind, so the search stops where it is least.
    def is_far_enough(more: int) -> bool:
        return is_closed(more) or not is_narrowing(more)

    most = next((more for more in _DOUBLING if is_far_enough(more)), None)
    if most is None:
        return CatchUp(counter, before, after, None, True, is_shipped)
    more = bisect_left(range(most), True, min(most // 2 + 1, most), key=is_far_enough)
    # It may also widen at first, while a group that is far ahead still has its floor.
    if not is_closed(more) and is_closed(MOST_ROUNDS):
        more = bisect_left(range(MOST_ROUNDS), True, more, key=is_closed)
    return CatchUp(counter, before, after, more if is_closed(more) else None, False, is_shipped)


def _pooled(instance: Instance) -> Instance:
    """Each resource at one site, open to everyone who can reach any site that may hold it."""
    sites = instance.sites
    _, first, resource = np.unique([fold(name) for name in sites.resources], return_index=True, return_inverse=True)
    holds = csr_array((np.ones(len(sites), bool), (np.arange(len(sites)), resource)))
    pools = replace(sites.take(first), capacity=totals(resource, sites.capacity, 0).astype(np.int64))
    return replace(instance, sites=pools, reach=csr_array(instance.reach @ holds).sorted_indices(), in_range=None)
