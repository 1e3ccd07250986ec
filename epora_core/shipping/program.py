"""The choice of a list as a convex program, for people who use their own location's sites.

Variables
    x   the packs of each *shipment*: one resource to one location
    y   the people served in each *cell*. Where sites serve whoever comes, a cell is a whole catchment, whose groups are
        served in proportion. Where they follow sheets, it is a catchment's people who are in the same groups.
Constraints
    Each resource's shipments add up to its stock, and each lies between its floor and its room.
    A catchment serves no more than its supply or its demand. Its last pack counts only for the part that is used.
Objectives
    1. A linear program finds the *bound*: the highest coverage that the worst-off group can have.
    2. A quadratic program aims to keep that group within `GIVEN_UP` of the bound, never lets it fall twice that
       far, and minimises
           Σ (x − preferred)² ÷ the location's share  +  _NEXT · Σ target · (a group's shortfall from a fair level)²
           +  _IDLE · the units left unused  −  a price · the worst-off group's coverage.
       It is strictly convex in x, so there is one answer, and it moves little when the inputs do.
    3. If rounding to whole packs then costs the worst-off group too much, an integer program moves the fewest packs
       that make up for it.

The even list meets every constraint, and the second program asks for less than the first has shown to be possible,
so neither can turn infeasible. Only `guards` can rule every list out, and the answer is then the preferred list.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy.sparse import block_array, csc_array, csr_array, diags_array, eye_array, hstack, sparray, vstack

from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.linear.integer_program import best_whole
from epora_core.planning.linear.solver import incidence
from epora_core.progress import checkpoint
from epora_core.shipping.catchments import Catchments
from epora_core.shipping.rounding import level_up

# The part of the most that the worst-off group could gain this round which is given up for a steady list.
GIVEN_UP = 0.01
# Where groups live apart, this closes 98% of the other groups' shortfalls. Where they are mixed, it moves little.
_NEXT = 50.0
# A unit left unused weighs as much as sending one to a location that has twice its preferred shipment.
_IDLE = 2.0
# What the worst-off group's coverage is worth. Up to 1% below the bound it is dear, but not so dear that stock would
# swing between locations whose people are almost alike. The last 1% is taken only where it needs few moves.
_UP_TO_AIM, _BEYOND_AIM = 10.0, 3.0
_NODES = 30
Bounds = tuple[Floats, Floats]


class Cells(NamedTuple):
    catchment: Ints
    demand: Floats
    # Groups × cells: each group's share of a cell's people.
    mix: csr_array

    @classmethod
    def at_open_doors(cls, catchments: Catchments) -> "Cells":
        used = np.flatnonzero(catchments.demand > 0)
        demand = catchments.demand[used]
        return cls(used, demand, csr_array(catchments.people[:, used] @ diags_array(1 / demand)))

    @classmethod
    def with_sheets(cls, catchments: Catchments, cohort: Ints, group_cohorts: csr_array) -> "Cells":
        """`cohort` numbers the types that are in the same groups."""
        by_cohort = incidence(cohort, group_cohorts.shape[1]) * catchments.instance.types.demand
        people = csr_array(catchments.uses.T @ by_cohort.T).tocoo()
        some = people.data > 0
        return cls(people.row[some], people.data[some], csr_array(group_cohorts[:, people.col[some]]))


@dataclass(frozen=True, eq=False)
class Program:
    catchments: Catchments
    cells: Cells
    # By shipment. `preferred` lies between `low` and `high`, and sends all that is to be sent.
    catchment: Ints
    resource: Ints
    pack: Floats
    low: Floats
    high: Floats
    preferred: Floats
    # The units that each catchment has besides, and the most that each location can take.
    held: Floats
    room: Floats
    # The chance of service that sheets leave to everyone.
    least_chance: float = 0.0
    # Further rows: each is a weight for every shipment, and the least that the weighted sum may be.
    guards: tuple[tuple[Floats, float], ...] = ()

    @cached_property
    def bound(self) -> float:
        """If the solver fails, this is the worst-off group's coverage with every shipment at its most."""
        if self._raised is None:
            return float(self._levels(self._served[1]).min())
        # Less than this is the solver's error, where the worst-off group can't be helped at all.
        return self._lowest + float(self._raised[-1] > 1e-8) * float(self._raised[-1]) * self._scale

    @property
    def is_solved(self) -> bool:
        return self._raised is not None

    @property
    def gain(self) -> float:
        """The most that this round's supply can add to the lowest coverage."""
        return max(self.bound - self._lowest, 0.0)

    @cached_property
    def fair(self) -> Floats:
        """The groups' coverage if those whom the preferred list serves were spread as evenly as the limits allow."""
        need, before = self.catchments.instance.group_need, self.catchments.instance.group_before
        least, most, usual = (self.cells.mix @ each for each in (*self._served, self._in_proportion(self.preferred)))
        return (before + level_up(need, before, least, most, usual.sum())) / need

    def shortfall(self, levels: Floats) -> float:
        """The second objective's term for the groups that are below a fair level."""
        return float(_NEXT * self._weights @ ((self.fair - levels).clip(0) / self._scale) ** 2)

    def smooth(self, at_least: float) -> tuple[Floats, float]:
        """The packs, were they divisible, and the worst-off group's coverage. That is `at_least`, if the bound is."""
        if self._raised is None:
            return self.preferred, at_least
        step = GIVEN_UP * self.gain
        least, aim = (np.clip(at_least, self.bound - each * step, self.bound - step / 100) for each in (2, 1))
        (matrix, rows, columns), (goals, ahead) = self._constraints, self._goals
        count, groups, sent = len(self.pack), len(ahead), self.preferred @ self.pack
        curve, served = 2 * self.pack / self._shares / sent, np.zeros(len(self.cells.demand))
        fair, each, both = self._scaled(self.fair), eye_array(groups), csr_array(np.ones((groups, 2)))
        # The further variables are each group's shortfall from its fair level, and the worst-off group's coverage up
        # to the aim and beyond it.
        found = _solved(
            np.concatenate([curve, served, 2 * _NEXT * self._weights, [0, 0]]),
            np.concatenate([-curve * self.preferred, served - _IDLE / sent, 0 * fair, [-_UP_TO_AIM, -_BEYOND_AIM]]),
            block_array([[matrix, None, None], [goals, each, None], [None, -each, -both]]),
            (np.concatenate([rows[0], fair - ahead, -fair]), np.append(rows[1], np.full(2 * groups, np.inf))),
            (
                np.concatenate([columns[0], np.full(groups, -np.inf), [self._scaled(least) - 1e-9, 0]]),
                np.concatenate([columns[1], np.full(groups, np.inf), [self._scaled(aim), np.inf]]),
            ),
            np.append(self._sizes, np.ones(groups + 2)),
        )
        x = self._raised if found is None else found
        return x[:count].clip(self.low, self.high), float(self._levels(x[count : matrix.shape[1]]).min())

    def whole(self, near: Floats, goal: float) -> Floats | None:
        """The whole packs nearest to `near` that lift the worst-off group to `goal`, or as near as is worth the moves.

        Its further variables are each shipment's distance from `near`, and the worst-off group's coverage.
        """
        (matrix, rows, columns), (goals, ahead) = self._constraints, self._goals
        count, below = len(near), np.floor(near + 1e-6)
        picked, part = eye_array(count, matrix.shape[1]), near - below
        # Three lines give the distance exactly at every whole number.
        slopes, starts = (-1 + 0 * part, 1 - 2 * part, 1 + 0 * part), (near, part - (1 - 2 * part) * below, -near)
        lines = [[-diags_array(slope) @ picked, eye_array(count), None] for slope in slopes]
        least = np.concatenate([rows[0], *starts, -ahead])
        reach = 1 + 2 * (count <= 24)
        low = np.concatenate([np.maximum(self.low, below - reach), columns[0][count:], np.zeros(count), [-np.inf]])
        high = np.concatenate(
            [np.minimum(self.high, below + 1 + reach), columns[1][count:], np.full(count + 1, np.inf)]
        )
        high[-1], size = self._scaled(goal), self.pack / self.pack.max()
        # A hundredth of the gain is worth moving a twentieth of the stock, or five packs.
        worth = 200 * max(near @ size / 20, 5) * self._scale / self.gain
        found = best_whole(
            np.concatenate([np.zeros(matrix.shape[1]), size, [-worth]]),
            block_array([[matrix, None, None], *lines, [goals, None, csr_array(-np.ones((len(ahead), 1)))]]),
            (least, np.append(rows[1], np.full(len(least) - len(rows[1]), np.inf))),
            (low, high),
            np.arange(len(low)) < count,
            nodes=_NODES,
            close_enough=1.0,
        ).x
        return None if found is None else found[:count]

    @cached_property
    def _raised(self) -> Floats | None:
        """The first program's answer. Its last variable is the worst-off group's coverage."""
        (matrix, rows, columns), (goals, ahead) = self._constraints, self._goals
        cost = np.append(np.zeros(matrix.shape[1]), -1)
        return _solved(
            0 * cost,
            cost,
            block_array([[matrix, None], [goals, csr_array(-np.ones((len(ahead), 1)))]]),
            (np.append(rows[0], -ahead), np.append(rows[1], np.full(len(ahead), np.inf))),
            (np.append(columns[0], -np.inf), np.append(columns[1], np.inf)),
            np.append(self._sizes, 1),
        )

    @cached_property
    def _constraints(self) -> tuple[csr_array, Bounds, Bounds]:
        demand, cells, count = self.catchments.demand, self.cells, len(self.catchments)
        units, served = csr_array(incidence(self.catchment, count) * self.pack), incidence(cells.catchment, count)
        by_resource, sent = incidence(self.resource, self.resource.max() + 1), totals(self.resource, self.preferred, 0)
        # The packs that a catchment uses in full, and the part that it uses of one more.
        pack = self.pack.min()
        full, part = np.divmod((demand - self.held).clip(0) / pack, 1)
        has_last = (part > 0) & (units @ self.high > full * pack) & (pack > 1)
        last = diags_array(part) @ units
        # Where a location gets several resources, they share its room and its need.
        by_place = incidence(self.catchments.place, len(self.room)) @ units
        joint = csr_array(vstack([units, by_place]))
        most = np.maximum(np.append((full + (part > 0)) * pack, self.room), joint @ self.preferred)
        binds = joint @ self.high > most * (1 + 1e-9)
        guards = np.reshape([row for row, _ in self.guards], (-1, len(self.pack))) / self._scale
        matrix = block_array(
            [
                [by_resource, None],
                [-units[demand > 0], served[demand > 0]],
                [-last[has_last], served[has_last]],
                [joint[binds], None],
                [csr_array(-guards), None],
            ]
        )
        upper = np.concatenate(
            [sent, self.held[demand > 0], (self.held + full * pack * (1 - part))[has_last], most[binds]]
        )
        upper = np.append(upper, [-least / self._scale for _, least in self.guards])
        lower = np.append(sent, np.full(len(upper) - len(sent), -np.inf))
        least = np.minimum(self._in_proportion(self.low) * (1 - 1e-6), self.least_chance * cells.demand)
        return csr_array(matrix), (lower, upper), (np.append(self.low, least), np.append(self.high, cells.demand))

    @cached_property
    def _goals(self) -> tuple[csr_array, Floats]:
        """The groups' `_scaled` coverage is the second plus the first times the variables."""
        mix, need = self.cells.mix, self.catchments.instance.group_need
        goals = hstack([csr_array((len(need), len(self.pack))), diags_array(1 / need / self._scale) @ mix])
        return csr_array(goals), self._scaled(self._levels(0 * self.cells.demand))

    @cached_property
    def _served(self) -> Bounds:
        """The fewest and the most that each cell can have served."""
        supply, cells = self._supply(self.high), self.cells
        if len(np.unique(cells.catchment)) == len(cells.catchment):
            return self._in_proportion(self.low), self._in_proportion(self.high)
        return self._constraints[2][0][len(self.pack) :], np.minimum(cells.demand, supply[cells.catchment])

    @cached_property
    def _shares(self) -> Floats:
        """What a move is measured against: the shipment's share by demand, or its preferred size if that is larger."""
        demand = self.catchments.demand[self.catchment]
        share = ratio(demand, totals(self.resource, demand, 0)[self.resource], 0)
        return np.maximum(share * totals(self.resource, self.preferred, 0)[self.resource], self.preferred + 1e-6)

    @cached_property
    def _sizes(self) -> Floats:
        """How large each variable is likely to be."""
        chance = self._supply(self.preferred).sum() / self.catchments.demand.sum()
        return np.append(self._shares, self.cells.demand * min(chance, 1))

    @cached_property
    def _scale(self) -> float:
        """The coverage that a fair share of this round's service adds."""
        instance = self.catchments.instance
        served = min(self._supply(self.preferred).sum(), instance.demand_total)
        return float(served / (instance.total_before + instance.demand_total))

    @cached_property
    def _lowest(self) -> float:
        return float(self._levels(0 * self.cells.demand).min())

    @property
    def _weights(self) -> Floats:
        return self.catchments.instance.groups.target / max(self.catchments.instance.groups.target.sum(), 1)

    def _scaled(self, levels: Any) -> Any:
        return (levels - self._lowest) / self._scale

    def _levels(self, served: Floats) -> Floats:
        instance = self.catchments.instance
        return (instance.group_before + self.cells.mix @ served) / instance.group_need

    def _supply(self, packs: Floats) -> Floats:
        return self.held + totals(self.catchment, packs * self.pack, len(self.held))

    def _in_proportion(self, packs: Floats) -> Floats:
        chance = np.minimum(ratio(self._supply(packs), self.catchments.demand, 0), 1)
        return chance[self.cells.catchment] * self.cells.demand


def _solved(curve: Floats, cost: Floats, matrix: sparray, rows: Bounds, columns: Bounds, size: Floats) -> Floats | None:
    """Minimise Σ curve·x²/2 + cost·x, within bounds on the rows of matrix·x and on x. None if the solver fails."""
    checkpoint()
    stacked = csr_array(vstack([matrix, eye_array(len(cost))]) @ diags_array(size))
    # With every variable and every row of about size 1, the tolerance means the same for a village and a city.
    scale = ratio(1.0, abs(stacked).max(axis=1).toarray(), 1)
    stacked = csr_array(diags_array(scale) @ stacked)
    low, high = (np.append(row, column) * scale for row, column in zip(rows, columns, strict=True))
    is_fixed = low == high
    has_high, has_low = np.isfinite(high) & ~is_fixed, np.isfinite(low) & ~is_fixed
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, 100
    solution = clarabel.DefaultSolver(
        csc_array(diags_array(curve * size**2)),
        cost * size,
        csc_array(vstack([stacked[is_fixed], stacked[has_high], -stacked[has_low]])),
        np.concatenate([high[is_fixed], high[has_high], -low[has_low]]),
        [clarabel.ZeroConeT(int(is_fixed.sum())), clarabel.NonnegativeConeT(int(has_high.sum() + has_low.sum()))],
        settings,
    ).solve()
    is_solved = solution.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
    return np.array(solution.x) * size if is_solved else None
