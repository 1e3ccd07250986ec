"""Where batches of work run: on this machine's threads, or on a Dask cluster."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from epora_core.problems import InputError, bad_input
from epora_core.progress import SILENT, Cancelled, Progress

# Seconds that a cluster may be without workers, as when one restarts.
WORKER_PATIENCE = 30.0
Shared = TypeVar("Shared")
Outcome = TypeVar("Outcome")
# A task does some runs, and advances the progress by one for each.
Task = Callable[[Shared, range, Progress], Outcome]


@dataclass(frozen=True)
class Threads:
    count: int | None = None

    def map(
        self, task: Task[Shared, Outcome], shared: Shared, batches: Iterable[range], progress: Progress
    ) -> Iterator[Outcome]:
        usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        count = self.count or usable or 1
        pool = ThreadPoolExecutor(count)
        try:
            for future in _ahead(
                (pool.submit(_run_watched, task, shared, batch, progress) for batch in batches), 2 * count
            ):
                yield future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


@dataclass(frozen=True)
class Cluster:
    client: Any
    address: str

    def map(
        self, task: Task[Shared, Outcome], shared: Shared, batches: Iterable[range], progress: Progress
    ) -> Iterator[Outcome]:
        try:
            # Submitted, not scattered: the scheduler keeps a copy, so it survives the loss of any worker.
            held = self.client.submit(_Held(shared), pure=False)
            futures = ((batch, self.client.submit(_run_remotely, task, held, batch, pure=False)) for batch in batches)
            for batch, future in _ahead(futures, 2 * max(sum(self.client.nthreads().values()), 1)):
                yield self._outcome(future, progress)
                progress.advance(len(batch))
        except (Cancelled, InputError):
            raise
        except Exception as error:
            from distributed import KilledWorker

            if isinstance(error, KilledWorker):
                message = f"The workers at {self.address} stopped again and again, perhaps for want of memory."
                raise bad_input(
                    "workers_killed", message, "Check their logs, or leave the scheduler out to run here."
                ) from None
            if self.client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            message = f"The Dask scheduler at {self.address} was lost during the run."
            raise bad_input("scheduler_lost", message, "Start it again, or leave it out to run here.") from None

    def _wait_for_a_worker(self, progress: Progress) -> None:
        deadline = time.monotonic() + WORKER_PATIENCE
        while not self.client.nthreads():
            if time.monotonic() > deadline:
                message = f"The Dask scheduler at {self.address} has no workers."
                raise bad_input("no_workers", message, f"Start one with: dask worker {self.address}")
            progress.advance(0)
            time.sleep(0.2)

    def _outcome(self, future: Any, progress: Progress) -> Any:
        while True:
            try:
                return future.result(timeout=0.5)
            except TimeoutError:
                progress.advance(0)
                self._wait_for_a_worker(progress)


# Its `map` gives each batch's outcome, in order. Only a few are held at a time.
Executor = Threads | Cluster


@contextmanager
def open_executor(scheduler: str | None = None, threads: int | None = None) -> Iterator[Executor]:
    if not scheduler:
        yield Threads(threads)
        return
    try:
        from distributed import Client
    except ImportError:
        remedy = 'In Epora\'s folder, run: pip install ".[cluster]"'
        raise bad_input("dask_missing", "Running on a cluster needs Dask.", remedy) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        message = f"No Dask scheduler answered at {scheduler}."
        raise bad_input("no_scheduler", message, "Check the address, or leave it out to run here.") from None
    with client:
        yield Cluster(client, scheduler)


@dataclass(frozen=True, eq=False)
class _Held:
    value: Any

    def __call__(self) -> Any:
        return self.value


def _run_watched(task: Task[Shared, Outcome], shared: Shared, batch: range, progress: Progress) -> Outcome:
    with progress.watching():
        return task(shared, batch, progress)


def _run_remotely(task: Task[Shared, Outcome], shared: Shared, batch: range) -> Outcome:
    return task(shared, batch, SILENT)


def _ahead(submitted: Iterator[Outcome], count: int) -> Iterator[Outcome]:
    """Stay `count` submissions ahead of the consumer."""
    waiting: deque[Outcome] = deque()
    for item in submitted:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    yield from waiting
