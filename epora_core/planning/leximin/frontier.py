"""Leximin, for groups, cohorts and cells alike: raise them together, hold those that get stuck, and go on.

Variables: the people served in each group, cohort or cell, whichever tier is being settled.
Objective: maximise the lowest (served before + served) ÷ weight, then the next lowest, and so on.
Constraints: what earlier tiers settled stands, each cell is between its floor and its demand, and the people can be
    routed to supply in their reach.

A step starts from a *guess*: where each would stop under a few of the limits. It then finds the highest level up
to which the guess can really be served, by Newton's method on the shortfall. All that stop below that level are
settled at once, along with those in the cut that sets it. So steps are spent only on limits that weren't foreseen.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epora_core.model import Bools, Floats, Instance, Ints, totals
from epora_core.planning.floors import cell_floors, floor_rate
from epora_core.planning.leximin.bounds import CELLS, COHORTS, GROUPS, Bounds, Cut, families
from epora_core.planning.leximin.decomposition import fill_cohorts
from epora_core.planning.leximin.shortfall import Shortfalls
from epora_core.planning.leximin.water_filling import Rising, fill_blocks
from epora_core.planning.network import Network

# Up to this many groups, a step for each costs less than a guess.
_FEW_GROUPS = 8
# So many steps show that cuts come thick.
_THICK = 4


@dataclass(frozen=True, eq=False)
class Level:
    """How high the groups can be raised together, which of them supply holds there, and the cells in the way."""

    value: float
    stuck: Bools
    short_cells: Bools


class Frontier:
    def __init__(self, instance: Instance, network: Network) -> None:
        self._instance, self.network = instance, network
        self.bounds = Bounds(network, cell_floors(network, floor_rate(instance)))
        self._shortfalls = Shortfalls(self.bounds)

    def highest_level(self) -> Level:
        """s*, before anything is raised."""
        instance, bounds = self._instance, self.bounds
        rising = Rising(instance.group_need, bounds.low[GROUPS], bounds.high[GROUPS], instance.group_before)
        one_piece = np.zeros(bounds.graph.nodes + len(instance.groups), np.int64)
        level, cut = self._descend(GROUPS, rising, one_piece, float(instance.kappa.min()))
        reached = (instance.group_before + rising.at(level[0])) / instance.group_need
        stuck = (cut.prices[GROUPS] > 0) & (reached <= reached.min() * (1 + 1e-9))
        # Supply may be dear in several degrees, and the stuck groups' cells where it is dearest are in the way.
        is_stuck = (stuck @ self.network.group_cohorts)[bounds.graph.cell_cohort] > 0
        price = cut.zone_price[bounds.graph.cell_zone] * (is_stuck & (self.network.cell_demand > 0))
        return Level(float(reached.min()), stuck, (price > 0) & (price >= price.max() * (1 - 1e-6)))

    def raise_groups(self) -> None:
        owners = families(self.network.group_cohorts)
        need, before = self._instance.group_need, self._instance.group_before
        self.raise_in_turn(GROUPS, need, lambda rising: self._guess_groups(rising, owners), before)

    def share_out_the_rest(self) -> None:
        """Raise the lowest chance of service among cohorts that the groups' totals leave open.

        These are people in no group, and the combinations within overlapping groups. No supply in reach of
        unserved demand is idle afterwards.
        """
        supply = np.append(np.inf, self.bounds.low[GROUPS])
        blocks = [(owner + 1, supply) for owner in families(self.network.group_cohorts)]

        def guess(rising: Rising) -> Floats:
            return rising.at(np.minimum.reduce(fill_blocks(rising, blocks, self.network.tolerance * 1e-3)))

        self.raise_in_turn(COHORTS, self.network.cohort_demand, guess)

    def raise_in_turn(
        self, tier: int, weight: Floats, guess: Callable[[Rising], Floats], before: Floats | float = 0.0
    ) -> None:
        """Settle a tier by leximin on (before + served) ÷ weight, once the tiers above it are settled.

        `guess` must give the exact leximin under some of the limits.
        """
        bounds, weight = self.bounds, np.where(weight > 0, weight, 1)
        reached: list[float] = []
        while (is_open := bounds.is_open(tier)).any():
            horizon = _horizon(reached)
            rising = Rising(weight, bounds.low[tier], bounds.high[tier], before)
            in_sight = rising.at(horizon)
            rising = rising.up_to(np.minimum(guess(rising.up_to(in_sight)), in_sight))
            # Pieces that no longer share anything each have a level of their own.
            piece = bounds.pieces()
            level, cut = self._descend(tier, rising, piece, horizon)
            own = piece[bounds.nodes_of(tier)]
            stops_in_sight = (rising.high < in_sight * (1 - 1e-12)) | (in_sight == bounds.high[tier])
            stops = stops_in_sight & (level[own] * weight - before >= rising.high)
            bounds.low[tier] = rising.at(level[own])
            bounds.high[tier] = np.where(stops, bounds.low[tier], bounds.high[tier])
            bounds.hold(cut)
            bounds.tighten()
            reached.append(level[np.bincount(own[is_open]).argmax()])

    def _descend(self, tier: int, rising: Rising, piece: Ints, start: float) -> tuple[Floats, Cut]:
        """By piece, the highest level up to `start` that can be served. The cut is what stops them going higher."""
        bounds, node, size = self.bounds, self.bounds.nodes_of(tier), len(piece)
        level, binding, ask = np.full(size, start), np.zeros(size), list(bounds.low)
        while True:
            ask[tier] = amounts = rising.at(level[piece[node]])
            found = self._shortfalls.at_least(ask)
            cut, (excess, noise) = found.cut, found.cut.excess(ask)
            part, price = cut.part[node], cut.prices[tier]
            allowed = totals(part, price * amounts, size) - excess
            meets_at = rising.up_to(amounts).levels(part, allowed, price)
            can_yield = totals(part, price * (amounts - rising.low), size)
            # A part is labelled by one of its nodes, so `piece` gives a part's piece too.
            broken = (np.minimum(excess, can_yield) > noise) & (meets_at < level[piece])
            if not broken.any():
                if self._shortfalls.sharpen(ask, found):
                    continue
                return level, Cut(bounds, binding)
            lowered = level.copy()
            np.minimum.at(lowered, piece[broken], meets_at[broken])
            binds = broken & (meets_at <= lowered[piece] * (1 + 1e-13))
            binding = np.where((lowered < level)[piece], cut.price * binds[cut.part], binding)
            level = lowered

    def _guess_groups(self, rising: Rising, owners: list[Ints]) -> Floats:
        """Where the groups of each family would stop if there were no other family."""
        bounds, graph, guess = self.bounds, self.bounds.graph, rising.high.copy()
        placed = self.network.group_cohorts @ self.network.by_cohort(bounds.low[CELLS])
        for owner in owners:
            groups = np.unique(owner[owner >= 0])
            if bounds.is_open(GROUPS)[groups].sum() <= _FEW_GROUPS:
                continue
            cells = bounds.is_open(CELLS) & (owner[graph.cell_cohort] >= 0)
            keys = np.searchsorted(groups, owner[graph.cell_cohort[cells]]) * graph.zones + graph.cell_zone[cells]
            keys, merged = np.unique(keys, return_inverse=True)
            room = totals(merged, (bounds.high[CELLS] - bounds.low[CELLS])[cells], len(keys))
            by_group = replace(
                graph, cohorts=len(groups), cell_cohort=keys // graph.zones, cell_zone=keys % graph.zones
            )
            low, high, before = rising.low - placed, rising.high - placed, rising.before + placed
            beyond = Rising(rising.weight[groups], low[groups], high[groups], before[groups])
            filled = fill_cohorts(by_group, beyond, self.network.by_zone(bounds.low[CELLS]), room)
            guess[groups] = placed[groups] + filled
        return np.clip(guess, rising.low, rising.high)


def _horizon(reached: list[float]) -> float:
    """How far to look, given the levels of earlier steps. Where cuts come thick, only the next few matter."""
    recent = reached[-_THICK:]
    if len(recent) < _THICK or not 0 < recent[-1] < np.inf or recent != sorted(recent):
        return np.inf
    return recent[-1] + max(recent[-1] - recent[0], 0.01 * recent[-1])
