"""From a scenario to its result: the one path that the app, the CLI and the Python API share."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from epora_core.advice.bottleneck import find_bottleneck
from epora_core.caching import Cache
from epora_core.instances import build_instance
from epora_core.intake import read_dataset
from epora_core.model import Instance
from epora_core.model.dataset import Dataset
from epora_core.planning.plan import balanced_plan, paper_plan
from epora_core.problems import InputError, Problem
from epora_core.progress import SILENT, Progress
from epora_core.public import Result, Review
from epora_core.scenario import Scenario, Shipping

if TYPE_CHECKING:
    from epora_core.simulation.executors import Executor

    Step = Callable[[Result, Executor, Progress], Result]

# Weighed in rows and in edges. A national plan has 330,000 edges and takes some 30 MB.
_datasets: Cache[Dataset] = Cache(16, 2e6, lambda data: len(data.types) + len(data.sites) + len(data.log or ()))
_plans: Cache[Result] = Cache(64, 5e6, lambda result: result.instance.reach.nnz + len(result.dataset.log or ()))


def read(scenario: Scenario) -> Dataset:
    # The kind of reach bears on reading (adjacent needs counties), and a stock makes the supply file optional.
    key = scenario.fingerprint("reading"), scenario.settings.reach.lstrip("0123456789."), scenario.shipping is None
    return _datasets.get(key, lambda: read_dataset(scenario))


def check(scenario: Scenario) -> tuple[Dataset, tuple[str, ...]]:
    """The files as read and every warning, short of solving. Raises InputError if they allow no plan and no audit."""
    dataset = read(scenario)
    if dataset.record and not dataset.can_plan:
        return dataset, dataset.warnings
    return dataset, dataset.warnings + on_hand(scenario, dataset)[1]


def audit(scenario: Scenario, *, progress: Progress = SILENT) -> Review:
    """Who has been served so far, against the targets. With supply and demand too, it is a Result with a plan."""
    if "served" not in scenario.files:
        raise InputError(
            Problem("An audit needs a file of the people already served.", "Add one (--served).", code="no_record")
        )
    with progress.watching():
        progress.stage("Reading the files")
        dataset = read(scenario)
    return solve(scenario, progress=progress) if dataset.can_plan else Review(scenario, dataset, dataset.warnings)


def solve(scenario: Scenario, *, progress: Progress = SILENT) -> Result:
    """The best possible equity (s*), the plan, and the reason for s*. A stock is shipped first."""
    with progress.watching():
        solved = _plans.get(scenario.fingerprint("reading", "settings"), lambda: _solve(scenario, progress))
    return solved.under(scenario)


def ship(
    scenario: Scenario, *, scheduler: str | None = None, threads: int | None = None, progress: Progress = SILENT
) -> Result:
    """Solve, then simulate the shipments beside the other ways of sharing out the stock."""
    if not scenario.shipping:
        raise InputError(Problem("There is no stock to ship.", "Give one (--stock).", code="no_stock"))
    return _simulated(scenario, [_compare_shipments], scheduler, threads, progress)


def run(
    scenario: Scenario, *, scheduler: str | None = None, threads: int | None = None, progress: Progress = SILENT
) -> Result:
    """Solve, then simulate the policies: on this machine's threads, or on the Dask scheduler given."""
    return _simulated(scenario, [_compare_shipments, _try_policies], scheduler, threads, progress)


def _solve(scenario: Scenario, progress: Progress) -> Result:
    progress.stage("Reading the files")
    dataset = read(scenario)
    instance, warnings = on_hand(scenario, dataset)
    shipments = None
    if scenario.shipping:
        from epora_core import shipping

        shipments = shipping.ship(instance, _stock(scenario.shipping, scenario.settings.supply_factor), progress)
        instance, warnings = shipments.instance, warnings + shipments.warnings
    if scenario.settings.plan == "paper":
        plan = paper_plan(instance, progress)
    else:
        plan = shipments.plan if shipments else balanced_plan(instance, progress)
    # The cache keeps no copy of anyone's files.
    return Result(Scenario(), dataset, dataset.warnings + warnings, plan, find_bottleneck(plan), shipments)


def on_hand(scenario: Scenario, dataset: Dataset) -> tuple[Instance, tuple[str, ...]]:
    if not scenario.shipping:
        return build_instance(dataset, scenario.settings)
    from epora_core.shipping import with_receivers

    return build_instance(with_receivers(dataset), scenario.settings, scenario.shipping.to_send)


def _stock(terms: Shipping, factor: float) -> Shipping:
    return terms.but(stock={resource: round(units * factor) for resource, units in terms.stock.items()})


def _simulated(
    scenario: Scenario, steps: "list[Step]", scheduler: str | None, threads: int | None, progress: Progress
) -> Result:
    # Imported late, here and in the steps, so that `epora solve` starts without the policies' compiled code.
    from epora_core.simulation.executors import open_executor

    result = solve(scenario, progress=progress)
    with progress.watching(), open_executor(scheduler, threads) as executor:
        for step in steps:
            result = step(result, executor, progress)
    return result


def _compare_shipments(result: Result, executor: "Executor", progress: Progress) -> Result:
    if not result.shipping:
        return result
    from epora_core.shipping import simulated

    shipments = simulated(result.shipping, result.scenario.simulation, result.dataset, executor, progress)
    return replace(result, shipping=shipments, warnings=tuple(dict.fromkeys(result.warnings + shipments.warnings)))


def _try_policies(result: Result, executor: "Executor", progress: Progress) -> Result:
    from epora_core.advice.evidence import gather_evidence
    from epora_core.simulation.trial import run_trial

    trial = run_trial(result.plan, result.scenario.simulation, result.dataset, executor, progress)
    evidence = gather_evidence(trial, result.dataset.record, executor, progress)
    return replace(
        result, trial=trial, evidence=evidence, warnings=tuple(dict.fromkeys(result.warnings + trial.warnings))
    )
