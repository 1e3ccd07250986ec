"""From a scenario to its result: the one path that the app, the CLI and the Python API share."""

from dataclasses import replace

from epora_core.caching import Cache
from epora_core.instances import build_instance
from epora_core.intake import read_dataset
from epora_core.model.dataset import Dataset
from epora_core.planning.bottleneck import find_bottleneck
from epora_core.planning.plan import balanced_plan, paper_plan
from epora_core.progress import SILENT, Progress
from epora_core.result import Result
from epora_core.scenario import Scenario

# Weighed in rows and in edges. A national plan has 330,000 edges and takes some 30 MB.
_datasets: Cache[Dataset] = Cache(16, 2e6, lambda data: len(data.types) + len(data.sites) + len(data.log or ()))
_plans: Cache[Result] = Cache(64, 5e6, lambda result: result.instance.reach.nnz + len(result.dataset.log or ()))


def read(scenario: Scenario) -> Dataset:
    # Only adjacent reach bears on reading: it needs the locations to be counties.
    key = scenario.fingerprint("reading"), scenario.settings.reach == "adjacent"
    return _datasets.get(key, lambda: read_dataset(scenario))


def check(scenario: Scenario) -> tuple[Dataset, tuple[str, ...]]:
    """The files as read and every warning, short of solving. Raises InputError if solving would."""
    dataset = read(scenario)
    return dataset, dataset.warnings + build_instance(dataset, scenario.settings)[1]


def solve(scenario: Scenario, *, progress: Progress = SILENT) -> Result:
    """The best possible equity (s*), the plan, and the reason for s*."""
    solved = _plans.get(scenario.fingerprint("reading", "settings"), lambda: _solve(scenario, progress))
    return solved.under(scenario)


def run(
    scenario: Scenario,
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress = SILENT,
) -> Result:
    """Solve, then simulate the policies: on this machine's threads, or on the Dask scheduler given."""
    # Imported here, so that `epora solve` starts without the policies' compiled code.
    from epora_core.simulation.executors import open_executor
    from epora_core.simulation.trial import run_trial

    result = solve(scenario, progress=progress)
    with open_executor(scheduler, threads) as executor:
        trial = run_trial(result.plan, scenario.simulation, result.dataset, executor, progress)
    return replace(result, trial=trial, warnings=result.warnings + trial.warnings)


def _solve(scenario: Scenario, progress: Progress) -> Result:
    progress.stage("Reading the files")
    dataset = read(scenario)
    instance, warnings = build_instance(dataset, scenario.settings)
    plan = (paper_plan if scenario.settings.plan == "paper" else balanced_plan)(instance, progress)
    # The cache keeps no copy of anyone's files.
    return Result(Scenario(), dataset, dataset.warnings + warnings, plan, find_bottleneck(plan))
