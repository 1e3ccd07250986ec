"""A real Dask scheduler and two worker processes, on loopback."""

import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

from epora_core import InputError, example, run, sweep
from epora_core.progress import Progress
from epora_core.simulation import executors
from tests.browser.driving import free_port, running

SCENARIO = example("minnesota").changed(runs=400)


class Saboteur(Progress):
    def __init__(self, processes, after):
        super().__init__()
        self.processes, self.after, self.killed_at = processes, after, None

    def advance(self, amount):
        super().advance(amount)
        if self.killed_at is None and self.label.startswith("Simulating") and self.fraction > self.after:
            for process in self.processes:
                process.kill()
            self.killed_at = self.fraction


@pytest.fixture
def cluster(tmp_path):
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    quiet = {"cwd": tmp_path, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        scheduler = stack.enter_context(running([*dask, "scheduler", "--port", port, *local], **quiet))
        worker = [*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local]
        workers = [stack.enter_context(running(worker, **quiet)) for _ in range(2)]
        client = stack.enter_context(Client(address, timeout=90, set_as_default=False))
        client.wait_for_workers(2, timeout=90)
        yield address, [scheduler, *workers], client


@pytest.mark.slow
def test_a_cluster_gives_the_local_numbers_even_after_losing_a_worker(cluster):
    address, processes, client = cluster
    vary, quick = {"scarcity": [1, 3]}, SCENARIO.changed(runs=40)
    remote = [result.to_dict() for result in sweep(quick, vary, scheduler=address)]
    assert remote == [result.to_dict() for result in sweep(quick, vary)]
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    progress = Saboteur(processes[1:2], 0.1)
    assert run(SCENARIO, scheduler=address, progress=progress).to_dict() == run(SCENARIO).to_dict()
    assert progress.killed_at < 0.5
    assert len(client.nthreads()) == 1


@pytest.mark.parametrize(("lost", "code"), [(slice(1, None), "no_workers"), (slice(1), "scheduler_lost")])
@pytest.mark.slow
def test_losing_every_worker_or_the_scheduler_gives_a_message(cluster, monkeypatch, lost, code):
    address, processes, _ = cluster
    monkeypatch.setattr(executors, "WORKER_PATIENCE", 1)
    with pytest.raises(InputError) as refused:
        run(SCENARIO.changed(runs=5000), scheduler=address, progress=Saboteur(processes[lost], 0))
    assert refused.value.problems[0].code == code
