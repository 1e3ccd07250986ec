"""How much of the gap a round closes, and how many more such rounds would close the rest."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

from epora_core.auditing.audit import Audit
from epora_core.auditing.standing import GroupCounter, Standing
from epora_core.model import Floats, History
from epora_core.planning.plan import Plan, planned_totals

MOST_ROUNDS = 128
# A gap counts as closed once this much of it, or less than a person, is left.
CLOSED = 0.01


@dataclass(frozen=True, eq=False)
class CatchUp:
    counter: GroupCounter
    before: Standing
    # With this round's plan added.
    after: Standing
    # None if more rounds stop narrowing the gap before it is closed, or if it takes more than MOST_ROUNDS.
    more_rounds: int | None
    # Whether the gap was still narrowing at MOST_ROUNDS.
    is_slow: bool = False

    def gap_if(self, served_by_type: Floats) -> float:
        """The gap after a round that doesn't follow the plan."""
        return (self.before + self.counter.standing(served_by_type)).total_gap

    @property
    def closed(self) -> float:
        """People. It is negative if the gap widens."""
        return self.before.total_gap - self.after.total_gap


def catch_up(audit: Audit, plan: Plan) -> CatchUp:
    instance, before, history = plan.instance, audit.standing, plan.instance.history
    assert history
    counter = GroupCounter(before.groups, audit.dataset.groups.members, instance.types)
    first = counter.standing(plan.by_type)
    after = before + first

    @cache
    def gap_after(rounds: int) -> float:
        if rounds == 1:
            return after.total_gap
        # Several like rounds together are one round set against that much less of a record.
        shrunk = History(
            history.total / rounds, history.by_group / rounds, history.by_watched / rounds, history.by_place / rounds
        )
        by_group, total = planned_totals(replace(instance, history=shrunk))
        # People in no targeted group get what is left over, which doesn't depend on the record.
        planned = Standing(first.groups, total, by_group[: len(first.groups)], total - first.unknown)
        return (before + planned * rounds).total_gap

    def is_closed(rounds: int) -> bool:
        return gap_after(rounds) < max(CLOSED * before.total_gap, 1)

    rounds, last_gap = 1, before.total_gap
    while not is_closed(rounds):
        is_narrowing = gap_after(rounds) < last_gap * (1 - 1e-6)
        if not is_narrowing or rounds == MOST_ROUNDS:
            return CatchUp(counter, before, after, None, is_narrowing)
        rounds, last_gap = 2 * rounds, gap_after(rounds)
    return CatchUp(counter, before, after, bisect_left(range(rounds), True, rounds // 2 + 1, rounds, key=is_closed) - 1)
