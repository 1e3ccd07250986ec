"""Sharing an amount in proportion, within limits, and in whole packs. `owner` does many such shares at once."""

import numpy as np

from epora_core.model import Floats, Ints, ratio, totals

# Less of a pack than this is a solver's error.
DUST = 1e-5


def level_up(
    weight: Floats, has: Floats, low: Floats, high: Floats, amount: Floats | float, owner: Ints | None = None
) -> Floats:
    """Parts between `low` and `high` that sum to `amount` if they can, with (has + part) ÷ weight kept level."""
    owner, amounts = np.zeros(len(weight), int) if owner is None else owner, np.atleast_1d(amount).astype(float)
    high = np.where(weight > 0, np.maximum(np.minimum(high, amounts[owner]), low), low)
    # Each part rises in a straight line between two levels, so the answer lies between two neighbouring ones.
    owners, bends = np.tile(owner, 2), ratio(np.append(has + low, has + high), np.tile(weight, 2), 0)
    order = np.lexsort((bends, owners))
    ends = np.searchsorted(owners[order], np.arange(len(amounts) + 1))
    levels, below, above = np.append(bends[order], 0), ends[:-1], np.maximum(ends[1:] - 1, ends[:-1])

    def parts(at: Ints) -> tuple[Floats, Floats]:
        each = np.minimum(np.maximum(levels[at][owner] * weight - has, low), high)
        return each, totals(owner, each, len(amounts))

    while (above - below > 1).any():
        middle = (below + above) // 2
        is_short = parts(middle)[1] < amounts
        below, above = np.where(is_short, middle, below), np.where(is_short, above, middle)
    (less, least), (more, most) = parts(below), parts(above)
    return less + (more - less) * np.clip(ratio(amounts - least, most - least, 0), 0, 1)[owner]


def level_up_from_minimums(
    weight: Floats,
    has: Floats,
    low: Floats,
    high: Floats,
    minimum: Floats,
    amount: Floats | float,
    owner: Ints | None = None,
) -> Floats:
    """The same, but each part is its minimum or more, or nothing.

    Parts that would fall short of their minimums are pooled, and go to those that come nearest, as remainders do.
    """
    owner, amounts = np.zeros(len(weight), int) if owner is None else owner, np.atleast_1d(amount)
    high = np.where(high < minimum, 0, high)
    exact = level_up(weight, has, low, high, amounts, owner)
    is_short = (exact < minimum - DUST) & (high > 0) & (weight > 0)
    if not (is_short & (exact > DUST)).any():
        return exact
    low, most = np.where(exact < minimum - DUST, 0, np.maximum(low, minimum)), np.where(is_short, 0, high)
    sums = (low, most * (weight > 0), exact * is_short)
    least, room, pooled = (totals(owner, each, len(amounts)).tolist() for each in sums)
    order = np.lexsort((-weight, -ratio(exact, minimum, 0).round(6)))
    for at in order[is_short[order]].tolist():
        own = owner[at]
        if least[own] + minimum[at] <= amounts[own] and (minimum[at] <= 2 * pooled[own] or room[own] < amounts[own]):
            low[at], most[at] = minimum[at], high[at]
            least[own], room[own], pooled[own] = least[own] + low[at], room[own] + high[at], pooled[own] - low[at]
    return level_up(weight, has, low, most, amounts, owner)


def in_whole(exact: Floats, size: Floats, owner: Ints | None = None) -> Ints:
    """Round by largest remainder, keeping each owner's total. Of equal remainders, the larger `size` is rounded up."""
    owner = np.zeros(len(exact), int) if owner is None else owner
    whole = np.floor(exact + 1e-9).astype(np.int64)
    spare = np.floor(totals(owner, exact - whole, 0) + 0.5)
    order = np.lexsort((-size, -np.round((exact - whole) / DUST), owner))
    rank = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    whole[order[rank < spare[owner[order]]]] += 1
    return whole
