"""From a scenario to its result: the one path that the app, the CLI and the Python API share."""

from dataclasses import replace

from epora_core.advice.bottleneck import find_bottleneck
from epora_core.auditing import audit_of
from epora_core.caching import Cache
from epora_core.instances import build_instance
from epora_core.instances.balance import with_balance
from epora_core.intake import read_dataset
from epora_core.model import Instance
from epora_core.model.dataset import Dataset
from epora_core.planning.plan import balanced_plan, paper_plan
from epora_core.problems import bad_input
from epora_core.progress import SILENT, Progress
from epora_core.public import Result, Review
from epora_core.scenario import Scenario

# Weighed in rows and in edges. A national plan has 330,000 edges and takes some 30 MB.
_datasets: Cache[Dataset] = Cache(16, 2e6, lambda data: len(data.types) + len(data.sites) + len(data.log or ()))
_plans: Cache[Result] = Cache(64, 5e6, lambda result: result.instance.reach.nnz + len(result.dataset.log or ()))


def read(scenario: Scenario) -> Dataset:
    # The kind of reach bears on reading (adjacent needs counties), and a stock makes the supply file optional.
    key = scenario.fingerprint("reading"), scenario.settings.reach.lstrip("0123456789."), scenario.shipping is None
    dataset = _datasets.get(key, lambda: read_dataset(scenario))
    if not scenario.balance:
        return dataset
    return _datasets.get((key, scenario.fingerprint("reading", "settings")), lambda: with_balance(dataset, scenario))


def check(scenario: Scenario) -> tuple[Dataset, tuple[str, ...]]:
    """The files as read and every warning, short of solving. Raises InputError if they allow no plan and no audit."""
    dataset = read(scenario)
    if dataset.record and not dataset.can_plan:
        audit_of(dataset, scenario.settings)
        return dataset, dataset.warnings
    return dataset, dataset.warnings + on_hand(scenario, dataset)[1]


def audit(scenario: Scenario, *, progress: Progress = SILENT) -> Review:
    """Who has been served so far, against the targets. With supply and demand too, it is a Result with a plan."""
    if "served" not in scenario.files and not (scenario.balance and scenario.balance.served):
        raise bad_input("no_record", "An audit needs a file of the people already served.", "Add one (--served).")
    with progress.watching():
        progress.stage("Reading the files")
        dataset = read(scenario)
    return solve(scenario, progress=progress) if dataset.can_plan else Review(scenario, *check(scenario))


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
        raise bad_input("no_stock", "There is no stock to ship.", "Give one (--stock).")
    return _simulated(scenario, False, scheduler, threads, progress)


def run(
    scenario: Scenario, *, scheduler: str | None = None, threads: int | None = None, progress: Progress = SILENT
) -> Result:
    """Solve, then simulate the policies: on this machine's threads, or on the Dask scheduler given."""
    return _simulated(scenario, True, scheduler, threads, progress)


def advise(scenario: Scenario, *, scheduler: str | None = None, progress: Progress = SILENT) -> Result:
    """What `run` would recommend, or with a stock `ship`, without simulating the policies that the user can't use."""
    if scenario.shipping:
        return ship(scenario, scheduler=scheduler, progress=progress)
    from epora_core.advice.evidence import usable
    from epora_core.policies import BASELINE, POLICIES

    is_chosen = scenario.simulation.policies or scenario.central_booking
    fewer = scenario if is_chosen else scenario.changed(policies=[BASELINE, *usable(POLICIES, False)])
    return run(fewer, scheduler=scheduler, progress=progress).under(scenario)


def _solve(scenario: Scenario, progress: Progress) -> Result:
    progress.stage("Reading the files")
    dataset = read(scenario)
    instance, warnings = on_hand(scenario, dataset)
    shipments = None
    if scenario.shipping:
        from epora_core import shipping

        stock = {
            name: round(units * scenario.settings.supply_factor) for name, units in scenario.shipping.stock.items()
        }
        shipments = shipping.ship(instance, scenario.shipping.but(stock=stock), progress, dataset)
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


def _simulated(
    scenario: Scenario, tries_policies: bool, scheduler: str | None, threads: int | None, progress: Progress
) -> Result:
    # Imported late, so that `epora solve` starts without the policies' compiled code.
    from epora_core.advice.evidence import gather_evidence
    from epora_core.shipping import simulated
    from epora_core.simulation.executors import open_executor
    from epora_core.simulation.trial import run_trial

    result, trial, evidence = solve(scenario, progress=progress), None, None
    with progress.watching(), open_executor(scheduler, threads) as executor:
        given = scenario.simulation, result.dataset, executor, progress
        shipments = result.shipping and simulated(result.shipping, *given)
        if tries_policies:
            trial = run_trial(result.plan, *given)
            evidence = gather_evidence(trial, result.dataset.record, executor, progress)
    warnings = [*result.warnings, *(text for part in (shipments, trial) if part for text in part.warnings)]
    return replace(result, shipping=shipments, trial=trial, evidence=evidence, warnings=tuple(dict.fromkeys(warnings)))
