"""What can be said at once about a simulation that will take long."""

import numpy as np

from epora_core.advice.evidence import LEAST_RUNS
from epora_core.advice.sides import Sides
from epora_core.model.dataset import Dataset
from epora_core.planning.plan import Plan
from epora_core.policies import POLICIES
from epora_core.policies.base import Means
from epora_core.scenario import Shipping, Simulation
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.region import Region
from epora_core.shipping.spillover import OpenDoor
from epora_core.simulation.estimates import exact_outcome

# Decisions that take a few seconds. A simulation with fewer is as well waited for.
_LONG = 2e8


def is_worth_a_first_look(plan: Plan, simulation: Simulation, dataset: Dataset) -> bool:
    """A steady flow says nothing about arrivals that differ from the forecast."""
    decisions = plan.instance.demand_total * max(simulation.runs, LEAST_RUNS) * len(simulation.policies or POLICIES)
    return decisions >= _LONG and not (dataset.log or simulation.early or any(simulation.forecast_error.values()))


def steady_sides(plan: Plan, dataset: Dataset) -> Sides:
    """First come, first served with no randomness, beside the plan."""
    instance = plan.instance
    receivers = Receivers(instance, Shipping.checked(stock=0))
    today = OpenDoor(Region(receivers)).means(receivers.nothing())
    best = Means(instance.types.demand, plan.by_type, plan.by_site, plan.flow[instance.edge_is_away].sum())
    return Sides(instance, dataset.record, [exact_outcome(instance, means, np.nan, None) for means in (today, best)])
