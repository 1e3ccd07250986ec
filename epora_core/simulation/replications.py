"""Run the policies on the same arrivals, again and again, keeping only running sums."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from epora_core.compiling import compiled
from epora_core.model import Instance, Ints
from epora_core.policies.base import ArrivalBlock, Policy
from epora_core.progress import Progress
from epora_core.simulation.arrivals import Arrivals
from epora_core.simulation.executors import Executor

# One counter a type holds a run's arrivals above this bit and those served below it, to save a pass.
_ARRIVAL_BIT = 32
# A watched group holds a fraction of a type, so groups are counted in whole parts of a person.
PARTS = 1 << 24


@dataclass(frozen=True, eq=False)
class Sums:
    """Whole-number sums over runs. They are exact, so no way of splitting the runs changes a result."""

    runs: int
    arrived: Ints
    by_type: Ints
    by_site: Ints
    away: int
    # Σ X_g², Σ X_g·X and Σ X², with X_g in `reported_parts`. Python integers, as national counts overflow 64 bits.
    group_squares: NDArray[Any]
    group_by_total: NDArray[Any]
    total_squares: int
    # Σ (X − Y)² over `compared_rows`, against each policy Y that met the same arrivals in all of these runs.
    gap_squares: Mapping[str, NDArray[Any]]

    def __add__(self, other: "Sums") -> "Sums":
        added: list[Any] = [getattr(self, field.name) + getattr(other, field.name) for field in fields(self)[:-1]]
        added.append({name: self.gap_squares[name] + more for name, more in other.gap_squares.items()})
        return Sums(*added)


@dataclass(frozen=True, eq=False)
class Experiment:
    instance: Instance
    policies: Mapping[str, Policy]
    arrivals: Arrivals
    seed: int

    @cached_property
    def counted(self) -> tuple[csr_array, csr_array]:
        return reported_parts(self.instance), compared_rows(self.instance)

    @property
    def work_per_run(self) -> float:
        """In people's decisions, under one policy."""
        return float(self.arrivals.expected.sum() + 20 * len(self.instance.types))

    def decisions(self, run: int) -> Iterator[tuple[ArrivalBlock, dict[str, Ints]]]:
        """Each block of one run's arrivals, with the site that each policy chose for each person."""
        # Every policy gets the same seed, so its lottery doesn't depend on which others were chosen.
        deciders = {name: policy.start((self.seed, run, 1)) for name, policy in self.policies.items()}
        for block in self.arrivals.blocks((self.seed, run, 0)):
            yield block, {name: decide(block) for name, decide in deciders.items()}


def reported_parts(instance: Instance) -> csr_array:
    """The parts of a person of each type that count to each targeted group, then to each watched one."""
    members = csr_array(vstack([groups.members for groups in (instance.groups, instance.watched) if groups]))
    members.data = (members.data * PARTS).round()
    return members.astype(np.int64)


def compared_rows(instance: Instance) -> csr_array:
    """The types in each targeted group, then those in none, then all of them."""
    members = instance.groups.members
    rest = np.array([members.sum(axis=0) == 0, np.ones(len(instance.types))])
    return csr_array(vstack([members, csr_array(rest)])).astype(np.int64)


def replicate(
    experiment: Experiment, runs: range, executor: Executor, progress: Progress, so_far: Mapping[str, Sums]
) -> dict[str, Sums]:
    size = int(np.clip(min(5e5 / experiment.work_per_run, len(runs) / 8), 1, 100))
    batches = (runs[start : start + size] for start in range(0, len(runs), size))
    sums = dict(so_far)
    for batch in executor.map(_run_batch, experiment, batches, progress):
        sums = {name: sums[name] + more if name in sums else more for name, more in batch.items()}
    return sums


def _run_batch(experiment: Experiment, runs: range, progress: Progress) -> dict[str, Sums]:
    instance = experiment.instance
    by_type = {name: np.zeros((len(runs), len(instance.types)), np.int64) for name in experiment.policies}
    by_site = {name: np.zeros(len(instance.sites), np.int64) for name in experiment.policies}
    away = dict.fromkeys(experiment.policies, 0)
    for row, run in enumerate(runs):
        clock = 0.0
        for block, choices in experiment.decisions(run):
            for name, sites in choices.items():
                away[name] += _tally(
                    block.types, sites, instance.types.place, instance.sites.place, by_type[name][row], by_site[name]
                )
            if len(block.times):
                progress.advance(block.times[-1] - clock)
                clock = block.times[-1]
        progress.advance(1 - clock)
    parts, rows = experiment.counted
    served = {name: counts & (1 << _ARRIVAL_BIT) - 1 for name, counts in by_type.items()}
    compared = np.array([rows @ each.T for each in served.values()])
    sums = {}
    for own, (name, counts) in zip(compared, served.items(), strict=True):
        groups, total = (parts @ counts.T).astype(object), counts.sum(axis=1).astype(object)
        sums[name] = Sums(
            len(runs),
            (by_type[name] >> _ARRIVAL_BIT).sum(axis=0),
            counts.sum(axis=0),
            by_site[name],
            away[name],
            (groups * groups).sum(axis=1),
            groups @ total,
            total @ total,
            dict(zip(served, ((compared - own) ** 2).sum(axis=2).astype(object), strict=True)),
        )
    return sums


@compiled
def _tally(types: Ints, sites: Ints, type_place: Ints, site_place: Ints, by_type: Ints, by_site: Ints) -> int:
    away = 0
    for person in range(len(types)):
        # Written without branches, which would mispredict on every lottery.
        served = sites[person] >= 0
        kind, site = np.uint32(types[person]), np.uint32(max(sites[person], 0))
        by_type[kind] += (1 << _ARRIVAL_BIT) + served
        by_site[site] += served
        away += served & (type_place[kind] != site_place[site])
    return away
