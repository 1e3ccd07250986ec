"""Epora's list for either door: the program's answer in whole packs, unless a plainer list does as well."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epora_core.model import Floats, Instance, Ints, totals
from epora_core.planning.network import Network
from epora_core.planning.plan import planned_totals
from epora_core.policies.steady_flow import SteadyFlow
from epora_core.scenario import Shipping
from epora_core.shipping.pins import find_pins
from epora_core.shipping.program import GIVEN_UP, Cells, Program
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.rounding import DUST, level_up, level_up_from_minimums
from epora_core.shipping.sharing import Sharing
from epora_core.shipping.terms import Terms, set_terms

# The part of the worst-off group's possible gain that steadiness and rounding may cost between them.
_MOST_LOST = 0.027
# Beyond this many groups, rounding isn't repaired: some small group is always a pack short, and the search is slow.
_MOST_GROUPS = 60
# A list that does worse than pro rata when people travel is corrected this often, if it has at most so many shipments.
_ATTEMPTS, _MOST_PROBED = 5, 600


@dataclass(frozen=True, eq=False)
class Choice:
    """`levels` are the groups' ASRs with no randomness and no travel, and `bound` is the program's."""

    packs: Ints
    levels: Floats
    served: float
    bound: float = 0.0
    # Whether a list that is better for people who stay home was passed over, being worse than pro rata if they travel.
    is_guarded: bool = False

    @property
    def worst(self) -> float:
        return float(self.levels.min())

    @property
    def gap(self) -> float:
        return max(1 - self.worst / self.bound, 0.0) if self.bound > 1e-12 else 0.0


class Chooser:
    """Chooses lists for one set of receivers, on any terms."""

    def __init__(self, receivers: Receivers) -> None:
        self.receivers, self.network = receivers, Network(receivers.instance)
        self.can_travel = receivers.catchments.home.nnz < receivers.instance.reach.nnz
        self._flows: dict[float, SteadyFlow] = {}

    @cached_property
    def pro_rata(self) -> Ints:
        return Sharing.of_all(self.receivers).pro_rata(self.receivers.catchments.eligible)

    def flow(self, travel: float) -> SteadyFlow:
        travel = travel if self.can_travel else 1.0
        if travel not in self._flows:
            self._flows[travel] = SteadyFlow(self.receivers.instance, travel, self.network)
        return self._flows[travel]

    def at_home(self, packs: Ints | Floats) -> Instance:
        return replace(self.receivers.supplied(packs), reach=self.receivers.catchments.home)

    def judged(self, packs: Ints, door: str, floor: float) -> Choice:
        instance = self.receivers.instance
        if door == "open":
            means = self.flow(0.0).means(self.receivers.capacity(packs))
            by_group, served = instance.groups.members @ means.by_type, means.total
        else:
            by_group, served = planned_totals(replace(self.at_home(packs), floor=floor))
        return Choice(packs, (instance.group_before + by_group) / instance.group_need, served)

    def choose(self, terms: Terms, door: str) -> Choice:
        best = even = self.judged(terms.even, door, terms.floor)
        usual = even if np.array_equal(self.pro_rata, terms.even) else self.judged(self.pro_rata, door, terms.floor)
        plain = [even, usual] if terms.allow(usual.packs) else [even]
        if not terms.preferred.any():
            return replace(even, bound=even.worst)
        program = self._program(terms, door)
        least = max(each.worst for each in plain)
        found = self._solved(program, terms, door, least)
        unguarded = max(each.worst for each in [even, *found])
        if door == "open" and self.can_travel:
            best, found = self._safe_with_travel(program, terms, [even, *found], usual, least)
        for each in [*plain[1:], *found]:
            best = each if _beats(each, best, program, is_plain=each is usual) else best
        is_guarded = bool(best.worst < unguarded - GIVEN_UP / 10 * program.gain)
        return replace(best, bound=max(program.bound, best.worst), is_guarded=is_guarded)

    def _safe_with_travel(
        self, program: Program, terms: Terms, lists: list[Choice], usual: Choice, least: float
    ) -> tuple[Choice, list[Choice]]:
        """The plain list to fall back on, and those of the program's that do no worse than pro rata if people travel.

        Neighbours can drain a well-stocked location where a small group lives. The program is then solved again, with
        a row that keeps that group up, as far as a straight line through the last list can tell.
        """
        is_allowed, goal = terms.allow(usual.packs), self._with_travel(self.receivers.capacity(usual.packs)).min()

        def is_safe(choice: Choice) -> bool:
            return bool(self._with_travel(self.receivers.capacity(choice.packs)).min() >= goal * (1 - 1e-9))

        even, *found = lists
        # Where pins or turns rule pro rata out, a list that keeps them needn't be able to match it.
        if not is_allowed:
            return even, found
        for attempt in range(1, _ATTEMPTS + 1) if len(program.pack) <= _MOST_PROBED else ():
            if not found or is_safe(found[-1]) or not program.is_solved:
                break
            margin = attempt**2 * GIVEN_UP / 10 * program.gain
            program = self._guarded(program, terms.sharing, found[-1].packs, goal + margin)
            found = self._solved(program, terms, "open", least)
        return even if is_safe(even) else usual, list(filter(is_safe, found))

    def _guarded(self, program: Program, sharing: Sharing, packs: Ints, goal: float) -> Program:
        capacity, is_open = self.receivers.capacity(packs), sharing.space > 0
        levels, sent = self._with_travel(capacity), sharing.by_place(packs - sharing.start)[is_open]
        site = np.zeros(sharing.space.shape, int)
        for resource, takes in enumerate(sharing.is_open.T):
            site[self.receivers.place[takes], resource] = self.receivers.site[takes, resource]
        steps, slopes = np.ceil(program.high / 10).clip(1), []
        for at, step, pack in zip(site[is_open], steps, program.pack, strict=True):
            more = capacity.copy()
            more[at] += int(step * pack)
            slopes.append((self._with_travel(more) - levels) / step)
        rows = np.array(slopes).T[levels < goal]
        guards = zip(rows, goal - levels[levels < goal] + rows @ sent, strict=True)
        return replace(program, guards=(*program.guards, *guards))

    def _with_travel(self, capacity: Ints) -> Floats:
        instance = self.receivers.instance
        served = instance.groups.members @ self.flow(1.0).means(capacity).by_type
        return (instance.group_before + served) / instance.group_need

    def _program(self, terms: Terms, door: str) -> Program:
        sharing, catchments = terms.sharing, self.receivers.catchments
        is_open, pack = sharing.space > 0, self.receivers.pack + 0 * sharing.space
        usable = np.ceil(sharing.of_catchment(catchments.demand - sharing.held) / pack - 1e-9)
        high = np.maximum(np.minimum(sharing.space, usable), np.ceil(terms.preferred - 1e-9))
        cells, chance = Cells.at_open_doors(catchments), 0.0
        if door == "allowance":
            cells = Cells.with_sheets(catchments, self.network.cohort_of_type, self.network.group_cohorts)
            chance = terms.floor * min(1, self.receivers.capacity(terms.even).sum() / catchments.instance.demand_total)
        pack, low, high, preferred = (each[is_open] for each in (pack, terms.low, high, terms.preferred))
        own, resource = sharing.catchment[is_open], np.nonzero(is_open)[1]
        # What the other shipments can't take is as sure as a floor.
        low = np.maximum(low, high - np.ceil(totals(resource, high - preferred, 0) - 1e-9)[resource])
        return Program(catchments, cells, own, resource, pack, low, high, preferred, sharing.held, sharing.room, chance)

    def _solved(self, program: Program, terms: Terms, door: str, plain: float) -> list[Choice]:
        """The program's list, and its repair if rounding cost too much. `plain` is the worst ASR of a plain list."""
        sharing, step, least = terms.sharing, GIVEN_UP * program.gain, program.bound - _MOST_LOST * program.gain
        (packs, worst), fewest = program.smooth(plain), sharing.fewest[sharing.space > 0]
        if ((packs > DUST) & (packs < fewest - DUST)).any():
            program = _with_minimums(program, packs, fewest)
            packs, worst = program.smooth(plain)
        goal = max(worst - step, least, plain)

        def listed(amounts: Floats) -> Choice:
            wanted = 0 * sharing.space
            wanted[sharing.space > 0] = amounts
            return self.judged(sharing.in_packs(wanted, terms.low), door, terms.floor)

        found = [listed(packs)]
        sent = sharing.by_place(found[0].packs - sharing.start)[sharing.space > 0]
        is_short = found[0].worst < goal - 1e-6 * program.gain or any(row @ sent < low for row, low in program.guards)
        if is_short and program.gain > 1e-9 * program.bound and len(program.fair) <= _MOST_GROUPS:
            found += [listed(whole)] if (whole := program.whole(packs, goal)) is not None else []
        return [each for each in found if terms.allow(each.packs)]


def quick_list(on_hand: Instance, shipping: Shipping) -> Instance:
    """The stock on hand with Epora's list added, without the plan and the comparisons."""
    receivers = Receivers(on_hand, shipping)
    terms = set_terms(receivers, find_pins(receivers, shipping.pins), on_hand.floor)
    return receivers.supplied(Chooser(receivers).choose(terms, shipping.door).packs)


def _beats(new: Choice, old: Choice, program: Program, is_plain: bool) -> bool:
    """Whether the worst-off group does better or, with that group level, the next do or more people are served."""
    rise = new.worst - old.worst
    if abs(rise) > 1e-7 * program.gain + 1e-13 or is_plain:
        return rise > 1e-7 * program.gain + 1e-13
    return program.shortfall(new.levels) < program.shortfall(old.levels) - 1e-4 or new.served > old.served + 0.5


def _with_minimums(program: Program, packs: Floats, fewest: Floats) -> Program:
    """The program once it is settled which locations get their minimum or more, and which nothing."""
    high = np.where(program.high > 0, np.maximum(program.high, fewest), 0)
    sent = totals(program.resource, packs, 0).round()
    settled = level_up_from_minimums(packs + 1e-6, -packs, program.low, high, fewest, sent, program.resource)
    is_sent = (settled > DUST) | (fewest == 0)
    low, high = np.maximum(program.low, fewest) * is_sent, high * is_sent
    weight, sent = program.preferred + 1e-6, totals(program.resource, settled, 0)
    return replace(
        program, low=low, high=high, preferred=level_up(weight, -program.preferred, low, high, sent, program.resource)
    )
