"""Ways of sharing out one stock, side by side: with people travelling, and with everyone staying home."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import stdtrit

from epora_core.model import Floats, Instance, Ints
from epora_core.model.dataset import Dataset
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.policies.allowance import Allowance
from epora_core.policies.base import Means, Policy
from epora_core.policies.nearest import Nearest
from epora_core.progress import Progress
from epora_core.scenario import Simulation
from epora_core.shipping.best_list import Chooser
from epora_core.simulation.arrivals import Arrivals, actual_arrivals
from epora_core.simulation.estimates import Outcome, covariance_of_means, estimate, exact_outcome
from epora_core.simulation.executors import Executor
from epora_core.simulation.replications import Experiment, Sums, compared_rows, replicate
from epora_core.simulation.trial import runs_allowed

USUAL = "pro_rata"
TURNOUTS = 0.75, 1.25
# The decisions that the runs may take, unless more runs than usual are asked for.
# Where that allows too few runs, so many people come that chance matters little.
_BUDGET = 3e7
_LEAST_RUNS = 5
# With more edges, sheets that weren't asked for aren't drawn up, and the plan with no travel stands for them.
_MOST_EDGES = 50_000
# A gain of less than this part of a fair share is no finding.
_SLIGHT = 0.02

Standing = Literal["better", "better for the next", "level", "seems worse", "worse"]
_BEST_FIRST: tuple[Standing, ...] = "better", "better for the next", "level", "seems worse", "worse"
ABOUT_AS_FAIR = _BEST_FIRST[2:4]


class Measured(NamedTuple):
    outcome: Outcome
    # By group, the difference in people from pro rata that chance could explain.
    chance: Floats

    @classmethod
    def exactly(cls, instance: Instance, means: Means) -> "Measured":
        outcome = exact_outcome(instance, means, np.nan, None)
        # Less than this is rounding error, or a fraction of one person.
        return cls(outcome, np.clip(1e-4 * outcome.group_means, 1e-6, 0.5))


@dataclass(frozen=True, eq=False)
class Option:
    """`packs` are whole, except in the agency's own list."""

    packs: Ints | Floats
    instance: Instance
    # With no randomness. Until they are simulated, so are the others.
    expected: Outcome
    travelling: Measured
    at_home: Measured

    @property
    def outcome(self) -> Outcome:
        return self.travelling.outcome

    @property
    def stay_home(self) -> Outcome:
        return self.at_home.outcome

    @property
    def unused(self) -> float:
        """The units left on the shelves if people stay home."""
        return max(self.instance.supply_total - self.stay_home.means.total, 0.0)

    @property
    def refused(self) -> float:
        return max(self.instance.demand_total - self.stay_home.means.total, 0.0)


@dataclass(frozen=True, eq=False)
class Options:
    """By name: pro_rata, any other rules to compare with, and Epora's lists under the names of their doors."""

    by_name: Mapping[str, Option]
    travel: float = 1.0
    runs: int = 0
    # Turnout -> pro rata and the chosen list, with no randomness.
    by_turnout: Mapping[float, tuple[Outcome, Outcome]] = field(default_factory=dict)
    # The people whom the chosen list's sheets refuse while their own site has stock, with no randomness.
    refused_with_stock: float = 0.0

    def more_served(self, name: str) -> Floats:
        """By group, the people beyond pro rata's. What chance explains, or changes no standing, counts as none."""
        own, chance = self.by_name[name].travelling
        more = own.group_means - self.by_name[USUAL].outcome.group_means
        return np.where((np.abs(more) > chance) & (self.standing(name) not in ABOUT_AS_FAIR), more, 0)

    def standing(self, name: str) -> Standing:
        """The worse of the two `standings`."""
        return max(self.standings(name), key=_BEST_FIRST.index)

    def standings(self, name: str) -> tuple[Standing, Standing]:
        """Against pro rata, with travel and without."""
        own, usual = self.by_name[name], self.by_name[USUAL]
        return _standing(own.instance, own.travelling, usual.outcome), _standing(
            own.instance, own.at_home, usual.stay_home
        )


def open_option(chooser: Chooser, packs: Ints | Floats, travel: float = 1.0) -> Option:
    instance = chooser.receivers.supplied(packs)
    both = [Measured.exactly(instance, chooser.flow(each).means(instance.sites.capacity)) for each in (travel, 0.0)]
    return Option(packs, instance, both[0].outcome, *both)


def sheets_option(chooser: Chooser, packs: Ints, plan: Plan | None = None) -> Option:
    """As planned with only each location's own sites and, if `plan` is given, with all the reach that there is."""
    instance = chooser.receivers.supplied(packs)
    at_home = plan if plan and not chooser.can_travel else balanced_plan(chooser.at_home(packs))
    both = [
        Measured.exactly(instance, Means(instance.types.demand, each.by_type, each.by_site, away))
        for each in (plan or at_home, at_home)
        for away in [each.flow[each.instance.edge_is_away].sum()]
    ]
    return Option(packs, instance, both[0].outcome, *both)


def on_the_same_arrivals(
    options: Options,
    door: str,
    plan: Plan,
    chooser: Chooser,
    simulation: Simulation,
    dataset: Dataset,
    executor: Executor,
    progress: Progress,
) -> Options:
    """The options as simulated or, where so many come that chance matters little, as a steady flow.

    `plan` is for the list that was chosen, which is that of `door`.
    """
    travel, sheets = simulation.travel, options.by_name["allowance"]
    arrivals = actual_arrivals(plan.instance, simulation, dataset.log)
    runs = _runs(plan.instance, arrivals, simulation.runs, len(options.by_name) * (1 + chooser.can_travel))
    progress.stage("Preparing the options")
    has_sheets = bool(runs) or door == "allowance" or plan.instance.reach.nnz <= _MOST_EDGES
    if has_sheets and not np.array_equal(sheets.instance.sites.capacity, plan.instance.sites.capacity):
        plan = balanced_plan(sheets.instance)

    def steadily(name: str, travel: float, turnout: float = 1.0) -> Measured:
        own = options.by_name[name].instance
        own = own.with_demand(own.types.demand * turnout)
        if name == "allowance":
            return Measured.exactly(own, Allowance(plan, travel).steady_means(own.types.demand))
        return Measured.exactly(own, chooser.flow(travel).means(own.sites.capacity, own.types.demand))

    def measured(travel: float) -> dict[str, Measured]:
        if runs:
            policies: dict[str, Policy] = {
                name: Allowance(plan, travel)
                if each is sheets
                else Nearest(replace(plan, instance=each.instance), travel)
                for name, each in options.by_name.items()
            }
            return _simulated(options, policies, arrivals, simulation.seed, runs, executor, progress)
        found = {name: steadily(name, travel) for name in options.by_name if name != "allowance" or has_sheets}
        return {"allowance": sheets.at_home} | found

    travelling = measured(travel)
    at_home = measured(0.0) if travel and chooser.can_travel else travelling
    by_name = {
        name: replace(
            each,
            instance=each.instance.with_demand(arrivals.expected),
            expected=each.expected if each is sheets or travel == options.travel else steadily(name, travel).outcome,
            travelling=travelling[name],
            at_home=at_home[name],
        )
        for name, each in options.by_name.items()
    }
    by_turnout = {each: (steadily(USUAL, travel, each)[0], steadily(door, travel, each)[0]) for each in TURNOUTS}
    refused = Allowance(plan, travel).steady_refused(plan.instance.types.demand) if door == "allowance" else None
    return Options(by_name, travel, runs, by_turnout, refused or 0.0)


def _standing(instance: Instance, measured: Measured, usual: Outcome) -> Standing:
    """How the worst-off group fares against the worst-off under pro rata or, if level, how the next under-served do."""
    own = measured.outcome
    # What a fair share of this round's service is worth in ASR.
    scale = max(own.means.total, usual.means.total) / (instance.total_before + instance.demand_total)
    ranks = [np.argsort(each.asr.by_group, kind="stable") for each in (own, usual)]
    before = usual.asr.by_group[ranks[1]]
    rise, chance = own.asr.by_group[ranks[0]] - before, (measured.chance / instance.group_need)[ranks].max(axis=0)
    if rise[0] < -5e-4 * scale:
        return "worse" if rise[0] < -chance[0] else "seems worse"
    telling = np.flatnonzero(np.abs(rise) > np.maximum(chance, _SLIGHT * scale))
    if not len(telling) or rise[telling[0]] < 0:
        return "level"
    if not telling[0]:
        return "better"
    # The next group is under-served if it has less than the mean of itself and those above it.
    rest = slice(telling[0], None)
    mean = np.average(before[rest], weights=instance.group_need[ranks[1]][rest])
    return "better for the next" if before[telling[0]] < mean * (1 - 1e-9) else "level"


def _runs(instance: Instance, arrivals: Arrivals, asked: int, options: int) -> int:
    """The periods to simulate, which is none where a steady flow will do."""
    if asked <= Simulation().runs:
        affordable = int(_BUDGET / Experiment(instance, {}, arrivals, 0).work_per_run / options)
        if arrivals.steady and np.array_equal(arrivals.expected, instance.types.demand) and affordable < _LEAST_RUNS:
            return 0
        asked = min(asked, max(affordable, _LEAST_RUNS))
    runs_allowed(float(arrivals.expected.sum()), asked)
    return asked


def _simulated(
    options: Options,
    policies: Mapping[str, Policy],
    arrivals: Arrivals,
    seed: int,
    runs: int,
    executor: Executor,
    progress: Progress,
) -> dict[str, Measured]:
    progress.stage("Simulating the options", runs)
    actual = {name: each.instance.with_demand(arrivals.expected) for name, each in options.by_name.items()}
    sums = replicate(Experiment(actual[USUAL], policies, arrivals, seed), range(runs), executor, progress, {})
    rows = compared_rows(actual[USUAL])[: len(actual[USUAL].groups)]
    return {
        name: Measured(
            estimate(actual[name], sums[name], None, np.nan, None),
            each.travelling.chance + _chance(rows @ (sums[name].by_type - sums[USUAL].by_type), sums[name]),
        )
        for name, each in options.by_name.items()
    }


def _chance(gap: Ints, sums: Sums) -> Floats:
    """The 95% margin of each group's mean difference from pro rata, for all groups at once."""
    if sums.runs < 2:
        return np.full(len(gap), np.inf)
    exact = gap.astype(object)
    variance = covariance_of_means(sums.runs, sums.gap_squares[USUAL][: len(gap)], exact, exact)
    return stdtrit(sums.runs - 1, 1 - 0.025 / len(gap)) * np.sqrt(np.maximum(variance, 0))
