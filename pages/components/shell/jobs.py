"""Long work on a thread of its own, with progress and cancel. A rerun of the page never repeats it."""

import threading
import weakref
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

import streamlit as st

from epora_core.progress import Progress
from epora_core.warm_up import COMPILING

Value = TypeVar("Value")
_KEPT = 8


class _Job:
    def __init__(self, work: Callable[[Progress], Any]) -> None:
        self.progress = Progress()
        self.future: Future[Any] = Future()
        threading.Thread(target=_carry_out, args=(work, self.progress, self.future), daemon=True).start()
        # Work whose session has ended is stopped.
        weakref.finalize(self, self.progress.cancel)


def computed(
    slot: str, key: Hashable, work: Callable[[Progress], Value], on_cancel: Callable[[], object] | None = None
) -> Value:
    """The work's value, waiting under a progress bar if need be. New work in a slot cancels what is running."""
    jobs: dict[Hashable, _Job | None] = st.session_state.setdefault(f"jobs {slot}", {})
    asked = st.session_state.setdefault("jobs asked", [])
    asked.append((slot, key))
    # A page may wait for several jobs in turn, and each needs buttons of its own.
    name = f"{slot} {sum(other == slot for other, _ in asked)}"
    # One element in every run, so that the rest of the page keeps its place.
    area = st.empty()
    if key in jobs and jobs[key] is None:
        with area.container():
            st.info("Cancelled.")
            st.button("Start again", key=f"again {name}", on_click=_drop, args=(jobs, key))
        st.stop()
    if key not in jobs:
        _drop_unasked(slot)
    job = jobs[key] = jobs.pop(key, None) or _Job(work)
    while len(jobs) > _KEPT:
        _drop(jobs, next(iter(jobs)))

    def cancel() -> None:
        _drop(jobs, key)
        if on_cancel:
            on_cancel()
        else:
            jobs[key] = None

    if wait([job.future], 0.5).not_done:
        with area.container(horizontal=True, vertical_alignment="center"):
            bar = st.progress(*_status(job.progress))
            st.button("Cancel", key=f"cancel {name}", on_click=cancel)
        while wait([job.future], 0.2).not_done:
            bar.progress(*_status(job.progress))
        area.empty()
    if job.future.exception():
        # A scheduler that was down may be back by the next try.
        _drop(jobs, key)
    value: Value = job.future.result()
    return value


def _status(progress: Progress) -> tuple[float, str]:
    """Work that comes early waits for the compiler, so that is the progress to show."""
    if COMPILING.label != "Starting" and COMPILING.fraction < 1 and not progress.fraction:
        return COMPILING.fraction, f"{COMPILING.label}… This is slow only the first time that Epora starts."
    return progress.fraction, progress.status


@contextmanager
def job_round() -> Iterator[None]:
    """One run of a page. Work that it has passed over for other work is stopped."""
    asked: list[tuple[str, Hashable]] = []
    st.session_state["jobs asked"] = asked
    yield
    for slot in {slot for slot, _ in asked}:
        _drop_unasked(slot)


def _drop_unasked(slot: str) -> None:
    jobs = st.session_state[f"jobs {slot}"]
    for key, job in list(jobs.items()):
        if (slot, key) not in st.session_state["jobs asked"] and not (job and job.future.done()):
            _drop(jobs, key)


def _drop(jobs: dict[Hashable, _Job | None], key: Hashable) -> None:
    if job := jobs.pop(key, None):
        job.progress.cancel()


def _carry_out(work: Callable[[Progress], Any], progress: Progress, future: Future[Any]) -> None:
    try:
        with progress.watching():
            future.set_result(work(progress))
    except Exception as error:
        future.set_exception(error)
