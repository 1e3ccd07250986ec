"""How long work tells its caller where it is, and learns that it should stop."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Cancelled(Exception):
    """The caller asked for the work to stop."""


class Progress:
    """Written by the workers and read by whoever draws the bar, on any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._cancelled = False
        self._done, self._total, self._started = 0.0, 0.0, time.monotonic()
        self._part, self._parts, self._first_started = 0, 1, self._started
        self.label = "Starting"

    def part(self, index: int, count: int) -> None:
        """Begin one of several like pieces of work, such as the points of a sweep."""
        self._part, self._parts = index, count
        self.stage("Starting")

    def stage(self, label: str, total: float = 0) -> None:
        self.label = label if self._parts == 1 else f"Step {self._part + 1} of {self._parts}: {label.lower()}"
        self._done, self._total, self._started = 0.0, total, time.monotonic()
        self.advance(0)
        checkpoint()

    def advance(self, amount: float) -> None:
        if self._cancelled:
            raise Cancelled
        with self._lock:
            self._done += amount

    def cancel(self) -> None:
        self._cancelled = True

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Within this block, on this thread, `checkpoint` stops the work once it is cancelled."""
        token = _watchers.set((*_watchers.get(), self))
        try:
            yield
        finally:
            _watchers.reset(token)

    @property
    def fraction(self) -> float:
        total = self._total
        return (self._part + (min(self._done / total, 1) if total else 0)) / self._parts

    @property
    def status(self) -> str:
        """The stage, and an estimate once there is one."""
        elapsed = time.monotonic() - (self._started if self._parts == 1 else self._first_started)
        fraction = self.fraction
        if not fraction or elapsed < 1:
            return f"{self.label}…"
        left = elapsed * (1 - fraction) / fraction
        return f"{self.label}: about {f'{left / 60:.0f} min' if left > 90 else f'{left + 0.5:.0f} s'} left"


# For callers that show no progress.
SILENT = Progress()
_watchers: ContextVar[tuple[Progress, ...]] = ContextVar("watchers", default=())


def checkpoint() -> None:
    """Raise Cancelled if the work on this thread should stop. Long loops call it, and need no `Progress`."""
    for progress in _watchers.get():
        if progress._cancelled:
            raise Cancelled
