"""The open door where people spill over into other places. No linear program describes that, so lists are tried."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice, product
from math import comb

import numpy as np

from epora_core.model import Floats, Ints, ratio
from epora_core.progress import checkpoint
from epora_core.shipping.leximin import raise_in_turn, stay_near
from epora_core.shipping.pro_rata import in_whole
from epora_core.shipping.programs import Programs
from epora_core.shipping.region import Region
from epora_core.shipping.spillover import OpenDoor
from epora_core.shipping.terms import Terms

# If there are no more lists than this, every one is tried.
_ALL = 5000
_STEPS = 24
_SWAPS = 300
_RETURNS = 4
# Lists tried in undoing moves, among this many of the largest gains and cuts.
_UNDOINGS, _LARGEST = 400, 150
# This many negligible differences from the bound is at it.
_NEAR = 10


@dataclass(frozen=True, eq=False)
class Merit:
    packs: Ints
    # The groups' ASRs, and the people served as a share of demand.
    levels: Floats
    used: float
    # Units away from the even list.
    distance: float

    @classmethod
    def of(cls, packs: Ints, region: Region, terms: Terms, by_group: Floats, served: float) -> "Merit":
        distance = (np.abs(packs - terms.preferred) @ region.receivers.pack).sum()
        return cls(packs, region.levels(by_group), served / region.zone_demand.sum(), float(distance))

    @property
    def worst(self) -> float:
        return float(self.levels.min())

    def beats(self, other: "Merit", negligible: float) -> bool:
        """The first difference that isn't negligible decides, from the worst-off group up."""
        gains = np.append(np.sort(self.levels) - np.sort(other.levels), self.used - other.used)
        telling = gains[np.abs(gains) > negligible]
        return bool(telling[0] > 0) if len(telling) else self.distance < other.distance - 1e-6


def rounded(x: Floats, terms: Terms) -> Ints:
    """A fractional list in whole packs, by largest remainder."""
    exact = x[: terms.low.size].reshape(terms.low.shape)
    return np.column_stack([in_whole(column, column) for column in exact.T])


class Steering:
    def __init__(self, door: OpenDoor, programs: Programs, negligible: float) -> None:
        self._door, self._programs, self._negligible = door, programs, negligible
        self._region, self._terms = region, _ = programs.region, programs.terms
        self._mix = np.ascontiguousarray(ratio(region.zone_groups.T.toarray(), region.zone_demand[:, None], 0))

    def merit(self, packs: Ints) -> Merit:
        checkpoint()
        region, chance = self._region, self._door.flow(packs).chance
        return Merit.of(packs, region, self._terms, region.zone_groups @ chance, float(region.zone_demand @ chance))

    def can_try_all(self) -> bool:
        low, high, even = self._terms.low, self._terms.high, self._terms.even
        lists = 1
        for spare, depots in zip((even - low).sum(axis=0).tolist(), (low < high).sum(axis=0).tolist(), strict=True):
            if spare and depots > 1:
                lists *= comb(spare + depots - 1, depots - 1) if min(spare, depots) < 20 else _ALL + 1
        return lists <= _ALL

    def best_of_all(self) -> tuple[Merit, float]:
        """And the highest ASR that any list gives the worst-off group."""
        resources = range(self._terms.low.shape[1])
        merits = [self.merit(np.column_stack(columns)) for columns in product(*map(self._all_shares, resources))]
        best = self.merit(self._terms.even)
        for merit in merits:
            best = merit if merit.beats(best, self._negligible) else best
        return best, max(merit.worst for merit in merits)

    def improved(self, best: Merit, bound: float) -> Merit:
        """Follow the slope while it holds, trusting it less far each time that it fails. Then swap single packs."""
        region, trust = self._region, 0.5
        for _ in range(0 if self._is_done(best, bound) else _STEPS):
            radius = np.round(trust * np.maximum(best.packs, self._terms.preferred)).astype(np.int64)
            if not radius.any() or trust < 0.004:
                break
            flow = self._door.flow(best.packs)
            slope, served = self._door.last_unit(flow, self._mix), region.zone_groups @ flow.chance
            program = self._programs.near(best.packs, served, slope, radius)
            aim = stay_near(program, raise_in_turn(program, tiers=4), looks=1).x
            here = best.packs.ravel()
            tried = [self.merit(rounded(here + (aim - here) * part, self._terms)) for part in (1, 0.5, 0.25)]
            before = best
            for merit in tried:
                best = merit if self._gains(merit, best) else best
            if best is not tried[0]:
                trust /= 2 if best is not before else 3
            if self._is_done(best, bound):
                return best
        swaps = _SWAPS
        while swaps > 0 and not self._is_done(best, bound):
            for packs in islice(self._swaps(best), min(swaps, 60)):
                swaps -= 1
                if self._gains(merit := self.merit(packs), best):
                    best = merit
                    break
            else:
                break
        return best

    def drawn_in(self, best: Merit, bound: float) -> Merit:
        """Many lists reach the bound, and the first found may stray far. So go halfway back and climb again."""
        even = self._terms.even
        for _ in range(_RETURNS if self._is_done(best, bound) else 0):
            halfway = rounded((even + best.packs).ravel() / 2, self._terms)
            nearer = self.improved(self.merit(halfway), bound)
            if not self._is_done(nearer, bound) or nearer.distance > 0.95 * best.distance:
                break
            best = nearer
        return best

    def tidied(self, best: Merit, bound: float) -> Merit:
        """Undo moves that cancel out. The climb leaves many, and each would have to be defended in public."""
        if not self._is_done(best, bound):
            return self._undone(best, np.maximum(best.levels - self._negligible, best.worst))
        groups = np.ones(len(best.levels))
        best = self._undone(best, groups * best.worst)
        # With a little slack many more can go, and a short climb wins it back.
        loose = self.improved(self._undone(best, groups * (best.worst - _NEAR * self._negligible)), bound)
        loose = self._undone(loose, groups * loose.worst)
        return loose if self._is_done(loose, bound) and loose.distance < best.distance else best

    def _undone(self, best: Merit, floor: Floats) -> Merit:
        """Nearer to the even list, with no group below its `floor`."""
        tries, used, failed = _UNDOINGS, best.used - self._negligible, set()
        while tries > 0:
            touched: set[int] = set()
            for giver, taker, resource, count in self._undoings(best, floor):
                if tries <= 0 or (giver, taker, resource) in failed or touched & {giver, taker}:
                    continue
                while count:
                    moved, tries = best.packs.copy(), tries - 1
                    moved[[giver, taker], resource] += (-count, count)
                    if ((merit := self.merit(moved)).levels >= floor - 1e-12).all() and merit.used >= used:
                        best, touched = merit, touched | {giver, taker}
                        break
                    count //= 3
                else:
                    failed.add((giver, taker, resource))
            if not touched:
                break
        return best

    def _undoings(self, best: Merit, floor: Floats) -> Iterator[tuple[int, int, int, int]]:
        """Packs that the slope says can go back towards the even list, between the most alike depots first."""
        slope, slack = self._slope(best.packs), (best.levels - floor + 1e-12)[:, None, None]
        for resource, pack in enumerate(self._region.receivers.pack):
            off = (best.packs - self._terms.even)[:, resource]
            over, under = (
                np.array(_first(np.flatnonzero(each > 0), -each, _LARGEST), np.int64) for each in (off, -off)
            )
            change = pack * (slope[:, None, under] - slope[:, over, None])
            most = np.floor(ratio(slack, np.maximum(-change, 0), np.inf).min(axis=0))
            most = np.minimum(most, np.minimum.outer(off[over], -off[under]))
            gives, takes = np.nonzero(most >= 1)
            for at in np.lexsort((-most[gives, takes], np.abs(change).sum(axis=0)[gives, takes].round(9))):
                yield int(over[gives[at]]), int(under[takes[at]]), resource, int(most[gives[at], takes[at]])

    def _slope(self, packs: Ints) -> Floats:
        """Groups × depots: the rise in ASR from one more unit."""
        region = self._region
        return self._door.last_unit(self._door.flow(packs), self._mix)[:, region.pool].toarray() / region.need[:, None]

    def _gains(self, merit: Merit, best: Merit) -> bool:
        # Losses that are each negligible must not add up.
        return merit.beats(best, self._negligible) and merit.worst >= best.worst - self._negligible / 10

    def _is_done(self, best: Merit, bound: float) -> bool:
        """The worst-off group is at the bound, and no group has much to pass on to the next worst."""
        return (
            best.worst >= bound - _NEAR * self._negligible
            and best.levels.max() <= bound + 50 * _NEAR * self._negligible
        )

    def _swaps(self, best: Merit) -> Iterator[Ints]:
        """Lists with one pack moved, the most promising by the slope first."""
        region, terms, packs = self._region, self._terms, best.packs
        slope = self._slope(packs)
        nearness = ratio(self._negligible, best.levels - best.worst + self._negligible, 1)
        worth = nearness @ slope
        moves = []
        for resource, pack in enumerate(region.receivers.pack):
            own = packs[:, resource]
            gives, takes = np.flatnonzero(own > terms.low[:, resource]), np.flatnonzero(own < terms.high[:, resource])
            for giver, taker in product(_first(gives, worth), _first(takes, -worth)):
                if giver != taker:
                    levels = np.sort(best.levels + pack * (slope[:, taker] - slope[:, giver]))
                    moves.append((tuple(-levels[:4].round(12)), giver, taker, resource))
        for _, giver, taker, resource in sorted(moves):
            moved = packs.copy()
            moved[[giver, taker], resource] += (-1, 1)
            yield moved

    def _all_shares(self, resource: int) -> list[Ints]:
        low, high, even = (packs[:, resource] for packs in (self._terms.low, self._terms.high, self._terms.even))
        free, spare = np.flatnonzero(low < high), int((even - low).sum())
        if not spare or len(free) < 2:
            return [even]
        shares = []
        for bars in combinations(range(spare + len(free) - 1), len(free) - 1):
            share = low.copy()
            share[free] += np.diff([-1, *bars, spare + len(free) - 1]) - 1
            if (share <= high).all():
                shares.append(share)
        return shares


def _first(depots: Ints, key: Floats | Ints, count: int = 12) -> list[int]:
    return depots[np.argsort(key[depots], kind="stable")[:count]].tolist()
