"""Water-filling: amounts that rise together with a level, until what they share runs out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Floats, Ints
from epora_core.progress import checkpoint


@dataclass(frozen=True, eq=False)
class Rising:
    """Each amount is level × weight − before, kept from `low` to `high`. Weights are positive."""

    weight: Floats
    low: Floats
    high: Floats
    before: Floats | float = 0.0

    def at(self, level: Floats | float) -> Floats:
        return np.minimum(np.maximum(level * self.weight - self.before, self.low), self.high)

    def up_to(self, high: Floats) -> "Rising":
        return replace(self, high=high)

    def levels(self, block: Ints, supply: Floats, price: Floats | float = 1.0) -> Floats:
        """For each block, the level at which Σ price × amount uses up its supply. Infinite if it never does."""
        checkpoint()
        each = (np.array(np.broadcast_to(value, len(block)), float) for value in (self.before, price))
        return _levels(block.astype(np.int64, copy=False), supply, self.weight, self.low, self.high, *each)


def fill_blocks(rising: Rising, families: Sequence[tuple[Ints, Floats]], dust: float) -> list[Floats]:
    """Where each block runs out, when an amount has a block in every family and stops with the first of them.

    Each family is (block by amount, supply by block), and the answer is each family's level by amount. A sweep
    settles at least the next block to run out, and in practice a dozen sweeps settle them all.
    """
    stops = [np.full(len(rising.weight), np.inf) for _ in families]
    amounts = rising.high
    for _ in range(2 + sum(len(supply) for _, supply in families)):
        change = 0.0
        for at, (block, supply) in enumerate(families):
            stops[at][:] = np.inf
            held = rising.up_to(rising.at(np.minimum.reduce(stops)))
            stops[at] = held.levels(block, supply)[block]
            earlier, amounts = amounts, held.at(stops[at])
            change = max(change, np.abs(amounts - earlier).max(initial=0))
        if change <= dust:
            break
    return stops


@compiled
def _levels(
    block: Ints, supply: Floats, weight: Floats, low: Floats, high: Floats, before: Floats, price: Floats
) -> Floats:
    """Bitran and Hax's method: solve without the bounds, then pin the side that is broken by more."""
    blocks = len(supply)
    left, level, ceiling = supply.copy(), np.full(blocks, np.inf), np.full(blocks, np.inf)
    free, count = np.empty(len(block), np.int64), 0
    for at in range(len(block)):
        if price[at] > 0 and high[at] > low[at]:
            free[count] = at
            count += 1
        else:
            left[block[at]] -= price[at] * low[at]
    while count:
        slope, head_start, excess = np.zeros(blocks), np.zeros(blocks), np.zeros(blocks)
        for at in free[:count]:
            slope[block[at]] += price[at] * weight[at]
            head_start[block[at]] += price[at] * before[at]
        trial = (left + head_start) / slope
        for at in free[:count]:
            amount = trial[block[at]] * weight[at] - before[at]
            excess[block[at]] += price[at] * (amount - min(max(amount, low[at]), high[at]))
        kept = 0
        for at in free[:count]:
            own = block[at]
            amount = trial[own] * weight[at] - before[at]
            if excess[own] < 0:
                ceiling[own] = trial[own]
            level[own] = max(ceiling[own] if excess[own] > 0 else trial[own], 0.0)
            if excess[own] > 0 and amount > high[at]:
                left[own] -= price[at] * high[at]
            elif excess[own] < 0 and amount < low[at]:
                left[own] -= price[at] * low[at]
            elif excess[own] > 0 or excess[own] < 0:
                free[kept] = at
                kept += 1
        count = kept
    return level
