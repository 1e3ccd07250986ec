"""Epora's list for either door, with a bound that no list can pass."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array

from epora_core.model import Floats, Ints
from epora_core.planning.linear.solver import linear_program, optimum
from epora_core.planning.plan import planned_totals
from epora_core.shipping.leximin import NEGLIGIBLE, SEARCHED, in_packs, raise_in_turn, stay_near
from epora_core.shipping.open_door_search import Merit, Steering, rounded
from epora_core.shipping.pro_rata import pro_rata
from epora_core.shipping.programs import Program, Programs
from epora_core.shipping.region import Region
from epora_core.shipping.spillover import OpenDoor
from epora_core.shipping.terms import Terms

# With more links than this, lists for allowances are chosen as if people kept to their first choice.
_LINKS = 1000


@dataclass(frozen=True, eq=False)
class Choice:
    """`levels` are the groups' ASRs with no randomness. No list on the same terms lifts the worst above `bound`."""

    packs: Ints
    levels: Floats
    bound: float

    @property
    def worst(self) -> float:
        return float(self.levels.min())

    @property
    def gap(self) -> float:
        return max(1 - self.worst / self.bound, 0.0) if self.bound > 1e-12 else 0.0


def for_open_door(door: OpenDoor, terms: Terms) -> Choice:
    region = door.region
    negligible = _negligible(region, terms)
    programs = Programs(region, terms, loosely=_is_small(terms) and region.is_closed)
    steering = Steering(door, programs, negligible)
    if not region.is_closed and steering.can_try_all():
        best, bound = steering.best_of_all()
        return Choice(best.packs, best.levels, bound)

    merits = [steering.merit(each) for each in _plain_lists(region, terms)]
    packs, bound = _solved(programs.open_door(), region, terms, merits[0], by_search=region.is_closed)
    merits.append(steering.merit(packs))
    best = _best(merits, negligible)
    if not region.is_closed:
        # More stock anywhere leaves nobody worse off, so each zone's chance lies between these two.
        least, most = (door.flow(each).chance for each in (terms.low, terms.high))
        bound = _ceiling(region, terms, region.zone_groups, region.zone_demand, least, most)
        found = steering.tidied(steering.drawn_in(steering.improved(best, bound), bound), bound)
        best = found if found.worst >= max(each.worst for each in merits[:-1]) - negligible / 10 else best
    return Choice(best.packs, best.levels, max(bound, best.worst))


def for_allowances(region: Region, terms: Terms) -> Choice:
    negligible, programs = _negligible(region, terms), Programs(region, terms, loosely=_is_small(terms))

    def merit(packs: Ints) -> Merit:
        return Merit.of(packs, region, terms, *planned_totals(region.receivers.supplied(packs)))

    best, travelling = merit(terms.even), not region.is_closed and len(region.tried) <= _LINKS
    packs, bound = _solved(programs.with_allowances(travelling), region, terms, best)
    if not region.is_closed and not travelling:
        people = csr_array(region.cell_groups @ diags_array(region.cell_demand))
        least = np.divide(programs.cell_floors(), np.maximum(region.cell_demand, 1e-300))
        most = (np.diff(region.network.link_start) > 0)[region.network.cell_zone].astype(float)
        bound = _ceiling(region, terms, people, region.cell_demand, least, most)
    if not np.array_equal(packs, terms.even):
        best = _best([best, merit(packs)], negligible)
    return Choice(best.packs, best.levels, max(bound, best.worst))


def _solved(program: Program, region: Region, terms: Terms, even: Merit, by_search: bool = True) -> tuple[Ints, float]:
    """The program's list, and its bound. Without `by_search`, the list is only rounded."""
    fairest, negligible = raise_in_turn(program), _negligible(region, terms)
    levels, most_used = fairest.levels / program.scale, region.supply(terms.even).sum() / region.zone_demand.sum()
    if not Merit(terms.even, levels, min(most_used, 1), np.inf).beats(even, negligible):
        return terms.even, float(levels.min())
    fairest = stay_near(program, fairest)
    packs, bound = in_packs(program, fairest) if by_search else (None, float(levels.min()))
    if packs is not None:
        return packs.astype(np.int64).reshape(terms.low.shape), bound
    # Rounding could break the rows that a small program has for a place's floor or a depot's storage.
    return terms.even if by_search and _is_small(terms) else rounded(fairest.x, terms), bound


def _plain_lists(region: Region, terms: Terms) -> list[Ints]:
    """The even list, and the agency's own rule if that meets the terms: Epora's list is never worse than either."""
    usual = pro_rata(region, region.place_demand)
    is_allowed = (terms.low <= usual).all() and (usual <= terms.high).all()
    return [terms.even, usual] if is_allowed and (usual.sum(axis=0) == terms.even.sum(axis=0)).all() else [terms.even]


def _best(merits: list[Merit], negligible: float) -> Merit:
    best = merits[0]
    for merit in merits[1:]:
        best = merit if merit.beats(best, negligible) else best
    return best


def _is_small(terms: Terms) -> bool:
    return int((terms.usable[~terms.is_pinned] > 0).sum()) <= SEARCHED


def _negligible(region: Region, terms: Terms) -> float:
    """The difference in ASR that counts as none."""
    everyone = region.zone_demand.sum() + region.receivers.instance.total_before
    stock_does = min((terms.even @ region.receivers.pack).sum(), region.zone_demand.sum()) / everyone
    return float(max(stock_does * (1e-7 if _is_small(terms) else NEGLIGIBLE), 1e-12))


def _ceiling(region: Region, terms: Terms, people: csr_array, demand: Floats, least: Floats, most: Floats) -> float:
    """The worst-off group's ASR if any chances between `least` and `most` could be had that the supply covers."""
    unit, groups = demand.mean(), len(region.need)
    highs = linear_program(
        np.append(np.zeros(len(demand)), -float(len(demand))),
        block_array(
            [[people / unit, csr_array(-region.need[:, None] / unit)], [csr_array(demand[None, :] / unit), None]]
        ),
        (
            np.append(-region.before / unit, -np.inf),
            np.append(np.full(groups, np.inf), region.supply(terms.even).sum() * (1 + 1e-9) / unit),
        ),
        (np.append(np.minimum(least, most), 0), np.append(most, np.inf)),
    )
    return float(optimum(highs)[-1])
