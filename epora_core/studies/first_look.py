"""A short run whose findings can be read while a long one goes on."""

from epora_core.advice.evidence import LEAST_RUNS
from epora_core.policies import BASELINE, POLICIES
from epora_core.result import Result
from epora_core.scenario import Scenario

# Decisions that take a few seconds. A run with fewer is as well waited for.
_LONG = 3e8


def first_look(scenario: Scenario, planned: Result) -> Scenario | None:
    """The fewest runs that findings need, of the baseline and of the policies that could be recommended."""
    simulation = scenario.simulation
    chosen = [name for name in simulation.policies or POLICIES if name in POLICIES]
    if planned.instance.demand_total * simulation.runs * len(chosen) < _LONG or simulation.runs <= 2 * LEAST_RUNS:
        return None
    on_paper = [name for name in chosen if POLICIES[name].on_paper and name != BASELINE]
    policies = [BASELINE, *on_paper] if on_paper and not scenario.central_booking else chosen
    return scenario.changed(runs=LEAST_RUNS, precision=None, policies=policies)
