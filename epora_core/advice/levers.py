"""The two ways to close a gap, measured alike: where the supply goes, and whom sites serve."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epora_core.advice.confidence import SLIGHT
from epora_core.advice.evidence import LEAST_RUNS, Evidence
from epora_core.advice.sides import Sides, apparent_direction, shipping_sides
from epora_core.advice.verdict import Verdict
from epora_core.model import Floats, Instance, Sites, totals
from epora_core.model.dataset import Dataset, Record
from epora_core.planning.plan import Plan
from epora_core.progress import SILENT
from epora_core.scenario import Simulation, SupplyChange
from epora_core.shipping import Shipments
from epora_core.shipping.moving import moved_supply
from epora_core.simulation.executors import open_executor
from epora_core.simulation.stress import stressed
from epora_core.simulation.trial import run_trial


@dataclass(frozen=True, eq=False)
class Lever:
    # The policy, or the way of placing the supply.
    name: str
    sides: Sides
    # Whether more of an under-served group are served, both when people travel and when they stay home.
    helps: bool
    # By place, the units gained or lost.
    moved: Floats
    # The edits that would make a move, and the sites as it leaves them.
    supply_changes: tuple[SupplyChange, ...] = ()
    sites: Sites | None = None


class Levers(NamedTuple):
    places: Lever
    # None if no rule was tried.
    door: Lever | None


MOVED = "moved"


def with_supply(verdict: Verdict, evidence: Evidence, plan: Plan, simulation: Simulation, dataset: Dataset) -> Levers:
    """The move is chosen on the forecast, and then meets the same arrivals as today does."""
    move, usual, rule = moved_supply(plan.instance), verdict.baseline, verdict.best_rule
    after, at_home = verdict.today, evidence.stay_home[usual]
    if move.units:
        placed = replace(plan, instance=move.instance, network=plan.network.holding(move.instance))
        runs = int(np.clip(verdict.today.runs, LEAST_RUNS, Simulation().runs))
        with open_executor() as executor:
            trial = run_trial(
                placed, simulation.but(policies=(usual,), runs=runs, precision=None), dataset, executor, SILENT
            )
            after, at_home = trial.baseline, stressed(trial, usual, executor, SILENT, travel=0)
    instance = evidence.trial.actual
    direction = apparent_direction(instance, verdict.today, after)
    sides = Sides(instance, evidence.record, [verdict.today, after], direction, [evidence.stay_home[usual], at_home])
    moved = totals(instance.sites.place, move.instance.sites.capacity - instance.sites.capacity, len(instance.places))
    door = Lever(rule, evidence.sides(rule), verdict.decision == "change", 0 * moved)
    return Levers(
        Lever(MOVED, sides, _helps(sides), moved, move.changes, move.instance.sites), None if rule == usual else door
    )


def with_stock(shipments: Shipments, instance: Instance, record: Record | None) -> Levers:
    """Epora's list for sites that serve whoever comes, and its list for sites that follow their sheets."""

    def lever(name: str) -> Lever:
        sides = shipping_sides(shipments, instance, record, name)
        units = shipments.receivers.units_by_place(shipments.options.by_name[name].packs)
        return Lever(name, sides, _helps(sides), units - shipments.usual_units)

    return Levers(lever("open"), lever("allowance"))


def _helps(sides: Sides) -> bool:
    """A gain that is sure but slight isn't worth a change, nor is one that widens the gap."""
    if sides.direction is None or not (home := sides.at_home) or home.direction is None:
        return False
    short, (before, after) = list(sides.shares[0].under_served), (each.group_means for each in sides.outcomes)
    gains = (sides.direction[short] > 0) & (home.direction[short] > 0) & (after > (1 + SLIGHT) * before)[short]
    return bool(gains.any() and sides.gap_closed > 0)
