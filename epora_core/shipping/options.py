"""Ways of sharing out one stock, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from epora_core.model import Floats, Ints, ratio
from epora_core.model.dataset import Dataset
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.planning.plan import Plan
from epora_core.policies.allowance import Allowance
from epora_core.policies.base import Means, Policy
from epora_core.policies.nearest import Nearest
from epora_core.problems import bad_input
from epora_core.progress import Progress
from epora_core.scenario import Shipping, Simulation
from epora_core.shipping.pro_rata import pro_rata
from epora_core.shipping.region import Region
from epora_core.shipping.spillover import OpenDoor
from epora_core.simulation.estimates import Outcome, covariance_of_means, estimate, exact_outcome
from epora_core.simulation.executors import Executor
from epora_core.simulation.forecasts import actual_arrivals
from epora_core.simulation.replications import Experiment, Sums, compared_rows, replicate
from epora_core.simulation.trial import runs_allowed

USUAL = "pro_rata"
# The decisions that the runs may take, unless more runs than usual are asked for.
# Where that allows too few runs, so many people come that chance matters little.
_BUDGET = 3e7
_LEAST_RUNS = 5
# A gain of less than this part of a fair share is no finding.
_SLIGHT = 0.02

Standing = Literal["better", "better for the next", "level", "seems worse", "worse"]
ABOUT_AS_FAIR = "level", "seems worse"


@dataclass(frozen=True, eq=False)
class Option:
    packs: Ints
    # With no randomness, and as simulated. Until then the two are the same.
    expected: Outcome
    outcome: Outcome
    # By group, the difference in people from pro rata that chance could explain.
    chance: Floats


@dataclass(frozen=True, eq=False)
class Options:
    """Named own_supply (if there is any), pro_rata, set_aside, and Epora's two lists by their door."""

    by_name: Mapping[str, Option]
    set_aside_for: str
    allowance_plan: Plan
    runs: int = 0

    def more_served(self, name: str) -> Floats:
        """By group, the people beyond pro rata's. What chance explains, or changes no standing, counts as none."""
        option = self.by_name[name]
        if self.standing(name) in ABOUT_AS_FAIR:
            return np.zeros(len(option.chance))
        more = option.outcome.group_means - self.by_name[USUAL].outcome.group_means
        return np.where(np.abs(more) > option.chance, more, 0)

    def standing(self, name: str) -> Standing:
        """How the worst-off group fares against the worst-off under pro rata or, if level, how the next do."""
        own, usual = (self.by_name[each].outcome for each in (name, USUAL))
        instance = self.allowance_plan.instance
        # What a fair share of this round's service is worth in ASR.
        scale = max(own.means.total, usual.means.total) / (instance.total_before + instance.demand_total)
        ranks = [np.argsort(each.asr.by_group, kind="stable") for each in (own, usual)]
        rise = own.asr.by_group[ranks[0]] - usual.asr.by_group[ranks[1]]
        chance = (self.by_name[name].chance / instance.group_need)[ranks].max(axis=0)
        if rise[0] < -5e-4 * scale:
            return "worse" if rise[0] < -chance[0] else "seems worse"
        telling = np.flatnonzero(np.abs(rise) > np.maximum(chance, _SLIGHT * scale))
        if not len(telling) or rise[telling[0]] < 0:
            return "level"
        return "better for the next" if telling[0] else "better"


def side_by_side(door: OpenDoor, shipping: Shipping, open_door: Ints, allowances: Ints, plan: Plan) -> Options:
    """`plan` is for the list `allowances`."""
    region = door.region
    receivers, demand = region.receivers, region.place_demand

    def option(packs: Ints, means: Means | None = None) -> Option:
        outcome = exact_outcome(receivers.supplied(packs), means or door.means(packs), np.nan, None)
        # Less than this is rounding error, or a fraction of one person.
        return Option(packs, outcome, outcome, np.clip(1e-4 * outcome.group_means, 1e-6, 0.5))

    options = {"own_supply": option(receivers.nothing())} if receivers.on_hand.any() else {}
    options[USUAL] = option(pro_rata(region, demand))
    name, favoured = _favoured(region, shipping.set_aside_for, options[USUAL].outcome.asr.by_group)
    weight = (1 - shipping.set_aside) * ratio(demand, demand.sum(), 0)
    options["set_aside"] = option(pro_rata(region, weight + shipping.set_aside * ratio(favoured, favoured.sum(), 0)))
    options["open"] = option(open_door)
    planned = Means(plan.instance.types.demand, plan.by_type, plan.by_site, plan.flow[plan.instance.edge_is_away].sum())
    options["allowance"] = option(allowances, planned)
    return Options(options, name, plan)


def on_the_same_arrivals(
    options: Options, region: Region, simulation: Simulation, dataset: Dataset, executor: Executor, progress: Progress
) -> Options:
    plan = options.allowance_plan
    arrivals = actual_arrivals(plan.instance, simulation, dataset.log)
    actual, runs = plan.instance.with_demand(arrivals.expected), simulation.runs
    if runs <= Simulation().runs:
        affordable = int(_BUDGET / Experiment(actual, {}, arrivals, 0).work_per_run / len(options.by_name))
        as_forecast = arrivals.steady and np.array_equal(arrivals.expected, plan.instance.types.demand)
        if as_forecast and affordable < _LEAST_RUNS:
            return options
        runs = min(runs, max(affordable, _LEAST_RUNS))
    runs_allowed(float(arrivals.expected.sum()), runs)

    progress.stage("Preparing the options")
    supplied = {name: region.receivers.supplied(option.packs) for name, option in options.by_name.items()}
    policies: dict[str, Policy] = {
        name: Allowance(plan) if name == "allowance" else Nearest(replace(plan, instance=instance))
        for name, instance in supplied.items()
    }
    progress.stage("Simulating the options", runs)
    sums = replicate(Experiment(actual, policies, arrivals, simulation.seed), range(runs), executor, progress, {})
    rows = compared_rows(actual)[: len(actual.groups)]
    simulated = {
        name: replace(
            option,
            outcome=estimate(supplied[name].with_demand(arrivals.expected), sums[name], None, np.nan, None),
            chance=option.chance + _chance((rows @ (sums[name].by_type - sums[USUAL].by_type)), sums[name]),
        )
        for name, option in options.by_name.items()
    }
    return replace(options, by_name=simulated, runs=runs)


def _chance(gap: Ints, sums: Sums) -> Floats:
    """The 95% margin of each group's mean difference from pro rata, for all groups at once."""
    if sums.runs < 2:
        return np.full(len(gap), np.inf)
    exact = gap.astype(object)
    variance = covariance_of_means(sums.runs, sums.gap_squares[USUAL][: len(gap)], exact, exact)
    return stdtrit(sums.runs - 1, 1 - 0.025 / len(gap)) * np.sqrt(np.maximum(variance, 0))


def _favoured(region: Region, wanted: str | None, usual_asr: Floats) -> tuple[str, Floats]:
    """The set-aside's group, and its demand by place. Of equally badly-off groups it is the last: the highest band."""
    groups = region.receivers.instance.groups
    by_place = region.zone_groups @ region.nearest.T
    if wanted is None:
        reachable = np.where(by_place.sum(axis=1) > 0, usual_asr, np.inf)
        at = int(np.flatnonzero(reachable <= reachable.min() * 1.02)[-1])
    elif fold(wanted) in (names := list(map(fold, groups.names))):
        at = names.index(fold(wanted))
    else:
        message = f"The set-aside is for {quoted(wanted)}, which isn't a targeted group."
        raise bad_input("unknown_set_aside_group", message, f"Use one of {listed(groups.names, 12)}.")
    return groups.names[at], by_place[[at]].toarray()[0]
