"""The arrivals to simulate, which may differ from the forecast that was planned on."""

import numpy as np

from epora_core.model import Floats, Instance, ratio
from epora_core.model.dataset import ArrivalLog
from epora_core.model.folding import fold
from epora_core.phrases import joined
from epora_core.problems import InputError, Problem
from epora_core.scenario import Simulation
from epora_core.simulation.arrivals import Arrivals, PoissonArrivals, ReplayedArrivals


def actual_arrivals(instance: Instance, simulation: Simulation, log: ArrivalLog | None) -> Arrivals:
    if log is None:
        expected = instance.scaled_demand(1 + _errors(instance, simulation.forecast_error))
        if not expected.sum() > 0:
            raise InputError(Problem("With this forecast error nobody arrives.", "Make the error smaller."))
        return PoissonArrivals(expected, simulation.early * _is_over_represented(instance))
    if any(simulation.forecast_error.values()) or simulation.early:
        message = "An arrival log is replayed as it is, so forecast error and early arrivals can't apply."
        raise InputError(Problem(message, "Remove the log, or set those to 0."))
    counts = np.bincount(log.type, minlength=len(instance.types)).astype(float)
    return ReplayedArrivals(log.type, log.time, counts)


def _errors(instance: Instance, by_name: dict[str, float]) -> Floats:
    names = instance.groups.names
    index = {fold(name): at for at, name in enumerate(names)}
    if unknown := [name for name in by_name if fold(name) not in index]:
        remedy = f"Set the forecast error for one of {joined(names, 12)}."
        raise InputError(Problem(f"There is no targeted group '{name}'.", remedy) for name in unknown)
    errors = np.zeros(len(names))
    for name, error in by_name.items():
        errors[index[fold(name)]] = error
    return errors


def _is_over_represented(instance: Instance) -> Floats:
    """For each type, the share of its groups that arrive above their target."""
    members = instance.groups.members
    return ratio((instance.kappa > 1 + 1e-9) @ members, members.sum(axis=0), 0)
