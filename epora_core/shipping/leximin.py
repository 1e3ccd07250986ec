"""Raise the worst-off group, then the next; leave the least stock idle; then stay nearest to the even list."""

from dataclasses import dataclass, replace

import highspy
import numpy as np
from scipy.sparse import block_array, csc_array, csr_array, eye_array, hstack, sparray, vstack

from epora_core.model import Bools, Floats, Ints
from epora_core.planning.linear.integer_program import CORE, best_whole, core
from epora_core.planning.linear.solver import incidence, linear_program, optimum
from epora_core.shipping.programs import Bounds, Program

# With up to this many shipments to decide, all are searched. With more, a search of this many settles the rounding.
SEARCHED = CORE // 2
# Where the search is only of the rounding, it chases no gain below this share of what the stock does.
NEGLIGIBLE = 1e-4
_TIERS = 40
_SLACK = 2e-6
# A column that costs a level this much to move stays where it is.
_DEAR = 1e-5
_CURVE = 0.01
# Where the distance bends, in shares of a place's usual shipment: for a first look, and then for two closer ones.
_LOOKS = np.array([0, 1 / 30, 1 / 8, 1 / 3, 1]), np.linspace(0, 1 / 5, 6), np.linspace(0, 1 / 25, 6)


@dataclass(frozen=True, eq=False)
class Fractional:
    """A fairest list if packs could be split. `levels` are in the program's scale."""

    x: Floats
    levels: Floats
    used: float
    # By column: what moving it would cost, in fairness if it is over 1 and otherwise in distance.
    prices: Floats


def raise_in_turn(program: Program, tiers: int = _TIERS) -> Fractional:
    """Each group's level by leximin, and then the most people served."""
    groups, count = program.goals.shape
    first, lowest, unit = program.matrix.shape[0], program.base.min(), _unit(program)
    ahead = (program.base - lowest) / unit
    highs = _relaxed(
        np.append(np.zeros(count), -1.0),
        block_array([[program.matrix, None], [program.goals, csr_array(-np.ones((groups, 1)))]]),
        (np.append(program.rows[0] / unit, -ahead), np.append(program.rows[1] / unit, np.full(groups, np.inf))),
        (np.append(program.columns[0] / unit, -np.inf), np.append(program.columns[1] / unit, np.inf)),
    )
    levels, rising, prices = np.zeros(groups), np.ones(groups, bool), np.zeros(count)
    for tier in range(tiers):
        x, solution = optimum(highs), highs.getSolution()
        dear = np.abs(solution.col_dual[:count])
        prices = np.where((prices == 0) & (dear > _DEAR), 1 + dear, prices)
        in_the_way = np.abs(solution.row_dual[first:]) * rising
        stuck = rising if tier == tiers - 1 else in_the_way >= min(1e-6, in_the_way.max())
        for group in np.flatnonzero(stuck).tolist():
            highs.changeCoeff(first + group, count, 0)
            highs.changeRowBounds(first + group, x[count] - ahead[group] - _SLACK / 10, np.inf)
        levels[stuck] = x[count]
        if not (rising := rising & ~stuck).any():
            break
    if program.used.any():
        highs.changeColsCost(count + 1, np.arange(count + 1, dtype=np.int32), np.append(-program.used, 0))
        x = optimum(highs)
    x = x[:count] * unit
    return Fractional(x, levels * unit + lowest, float(program.used @ x), prices)


def stay_near(program: Program, fairest: Fractional, looks: int = len(_LOOKS)) -> Fractional:
    """Of the lists as fair as that one, the nearest to the preferred. Each look is closer, and only at the ties."""
    slots, x, prices = len(program.size), fairest.x.copy(), fairest.prices.copy()
    reached = np.minimum(fairest.levels - program.base, program.goals @ x)
    held = _holding(program, vstack([program.goals, program.used[None, :]]), np.append(reached, fairest.used))
    for look in range(looks if program.preferred.max() > 8 else 1):
        free = (prices[:slots] < 2 * _CURVE) & (program.columns[0] < program.columns[1])[:slots]
        if not free.any():
            break
        kept = np.append(free, _tied_to(program, free))
        part, count, unit = held.only(kept, x), int(free.sum()), _unit(program)
        slot, _, width, slope = _pieces(part, x[:slots][free] if look else part.preferred, _LOOKS[look])
        low, others = part.columns[0], np.arange(count, len(part.used))
        taken = part.matrix[:, :count] @ low[:count]
        highs = _relaxed(
            np.append(slope, 0.0 * others),
            csc_array(part.matrix)[:, np.append(slot, others)],
            ((part.rows[0] - taken) / unit, (part.rows[1] - taken) / unit),
            (np.append(0 * width, low[others]) / unit, np.append(width, part.columns[1][others]) / unit),
        )
        found = optimum(highs) * unit
        x[kept] = np.append(low[:count] + np.bincount(slot, found[: len(slot)], count), found[len(slot) :])
        cheapest = np.ones(count)
        np.minimum.at(cheapest, slot, np.abs(highs.getSolution().col_dual[: len(slot)]))
        prices[:slots][free] = cheapest
    return replace(fairest, x=x, prices=prices)


def in_packs(program: Program, fractional: Fractional) -> tuple[Floats | None, float]:
    """The packs, if the search finds any, and an ASR that the worst-off group can't pass."""
    slots, (low, high), x = len(program.size), program.columns, fractional.x.copy()
    bound, movable = float(fractional.levels.min()), (low < high)[:slots]
    if movable.sum() <= SEARCHED:
        ranks = sorted({*range(1, min(len(program.base), 8) + 1), len(program.base)})
        packs, proved = _search(program, ranks, 0.0)
        return packs, min(bound, proved) / program.scale

    searched = core(x[:slots], fractional.prices[:slots], movable, SEARCHED)
    low, high = low.copy(), high.copy()
    low[:slots] = np.maximum(low[:slots], np.ceil(x[:slots] - 1e-6) - 1)
    high[:slots] = np.minimum(high[:slots], np.floor(x[:slots] + 1e-6) + 1)
    x[:slots] = x[:slots].round()
    kept = np.append(searched, _tied_to(program, searched))
    rising = np.sort(fractional.levels)
    ranks = [1, *(2 + np.flatnonzero(np.diff(rising) > NEGLIGIBLE * rising[1:]))[:3].tolist()]
    gain = program.rows[1][0] * NEGLIGIBLE
    packs, _ = _search(replace(program, columns=(low, high)).only(kept, x), ranks, gain)
    if packs is not None:
        x[:slots][searched] = packs
    return None if packs is None else x[:slots], bound / program.scale


def _search(program: Program, ranks: list[int], negligible: float) -> tuple[Floats | None, float]:
    """Leximin in whole packs: raise the lowest level, then the sum of the two lowest, and so on through `ranks`."""
    slots, groups, lowest = len(program.size), len(program.base), program.base.min()
    ahead, x, bound = program.base - lowest, None, np.inf
    if not slots:
        return np.zeros(0), bound

    def best(cost: Floats, close_enough: float) -> tuple[Floats | None, float]:
        whole = np.arange(len(cost)) < slots
        return best_whole(cost, program.matrix, program.rows, program.columns, whole, x, close_enough=close_enough)

    for rank in ranks:
        # The sum of the `rank` lowest is the most that rank·t − Σ max(t − level, 0) can be.
        rows = hstack([program.goals, csr_array(-np.ones((groups, 1))), eye_array(groups)])
        most = np.append(np.inf, np.full(groups, np.inf if rank > 1 else 0))
        gain = np.concatenate([np.zeros(len(program.used)), [rank], -np.ones(groups)])
        if x is not None:
            levels = ahead + program.goals @ x
            level = np.sort(levels)[rank - 1]
            x = np.concatenate([x, [level], np.maximum(level - levels, 0)])
        program = _widened(program, (np.append(-np.inf, np.zeros(groups)), most), rows, -ahead, np.full(groups, np.inf))
        x, least = best(-gain, negligible)
        if x is None:
            return None, bound
        if rank == 1 and np.isfinite(least):
            bound = lowest - least
        program = _holding(program, gain[None, :], np.array([gain @ x - negligible]))
    if program.used.any():
        x = best(-program.used, negligible)[0]
        assert x is not None
        program = _holding(program, program.used[None, :], np.array([program.used @ x - negligible]))

    assert x is not None
    slot, start, width, slope = _pieces(program, program.preferred, _LOOKS[0])
    low, cost = program.columns[0][:slots], np.append(np.zeros(len(x)), slope)
    rows = hstack([eye_array(slots, len(x)), -incidence(slot, slots)])
    program, x = _widened(program, (0 * width, width), rows, low, low), np.append(x, np.clip(x[slot] - start, 0, width))
    x = best(cost, 0.1 if negligible else 0)[0]
    return None if x is None else x[:slots], bound


def _pieces(program: Program, centre: Floats, bends: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """The distance from the preferred list in straight pieces, finest near `centre`: column, start, width and slope.

    It is the units moved. A slight curve breaks ties, so that like places move by like shares.
    """
    slots, preferred = len(program.size), program.preferred[:, None]
    usual = np.maximum(preferred, 1)
    steps = np.ceil(usual * bends)
    ends = [bound[:slots, None] for bound in program.columns]
    around = np.floor(centre[:, None] + 1e-6) - steps, np.ceil(centre[:, None] - 1e-6) + steps
    points = np.sort(np.hstack([*around, np.floor(preferred), np.ceil(preferred), *ends]).clip(*ends), axis=1)
    slot, piece = np.nonzero(np.diff(points, axis=1))
    start, end = points[slot, piece], points[slot, piece + 1]
    before, after = start - program.preferred[slot], end - program.preferred[slot]
    share = (before + after) / 2 / usual[slot, 0]
    slope = (np.abs(after) - np.abs(before)) / (end - start) + _CURVE * share / (1 + np.abs(share))
    return slot, start, end - start, slope * program.size[slot]


def _tied_to(program: Program, searched: Bools) -> Bools:
    """The columns after the packs that must move with those searched: all that rows join to them."""
    slots = len(searched)
    others = abs(program.matrix[:, slots:])
    rows, tied = abs(program.matrix[:, :slots]) @ searched > 0, np.zeros(others.shape[1], bool)
    while ((reached := rows @ others > 0) != tied).any():
        rows, tied = others @ reached > 0, reached
    return tied


def _holding(program: Program, rows: csr_array | Floats, least: Floats) -> Program:
    slack = _SLACK * _unit(program)
    return _widened(program, (np.zeros(0), np.zeros(0)), csr_array(rows), least - slack, np.full(len(least), np.inf))


def _widened(program: Program, columns: Bounds, rows: csr_array, least: Floats, most: Floats) -> Program:
    """With more columns, and more rows over all the columns."""

    def padded(matrix: csr_array) -> csr_array:
        return csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], rows.shape[1]))

    return replace(
        program,
        matrix=csr_array(vstack([padded(program.matrix), rows], format="csr")),
        rows=(np.append(program.rows[0], least), np.append(program.rows[1], most)),
        columns=(np.append(program.columns[0], columns[0]), np.append(program.columns[1], columns[1])),
        goals=padded(program.goals),
        used=np.pad(program.used, (0, len(columns[0]))),
    )


def _unit(program: Program) -> float:
    """What brings amounts down to thousands, which suit HiGHS's tolerances."""
    return max(1.0, program.rows[1][0] / 1e4, float(program.columns[0].max()) / 1e4)


def _relaxed(cost: Floats, matrix: sparray, rows: Bounds, columns: Bounds) -> highspy.Highs:
    highs = linear_program(cost, matrix, rows, columns)
    highs.setOptionValue("presolve", "off")
    for tolerance in "primal_feasibility_tolerance", "dual_feasibility_tolerance":
        highs.setOptionValue(tolerance, 1e-7)
    return highs
