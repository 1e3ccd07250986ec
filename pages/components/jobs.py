"""Long work on a thread of its own, with progress and cancel. A rerun of the page never repeats it."""

import threading
import weakref
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import streamlit as st

from epora_core.progress import Progress

Value = TypeVar("Value")
_KEPT = 6


class _Job:
    def __init__(self, work: Callable[[Progress], Any]) -> None:
        self.progress = Progress()
        self.future: Future[Any] = Future()
        threading.Thread(target=_carry_out, args=(work, self.progress, self.future), daemon=True).start()
        # Work whose session has ended is stopped.
        weakref.finalize(self, self.progress.cancel)


def computed(
    slot: str, key: Hashable, work: Callable[[Progress], Value], on_cancel: Callable[[], None] | None = None
) -> Value:
    """The work's value, waiting under a progress bar if need be. New work in a slot cancels what is running."""
    jobs: dict[Hashable, _Job | None] = st.session_state.setdefault(f"jobs {slot}", {})
    # One element in every run, so that the rest of the page keeps its place.
    area = st.empty()
    if key in jobs and jobs[key] is None:
        with area.container():
            st.info("Cancelled.")
            st.button("Start again", key=f"again {slot}", on_click=_drop, args=(jobs, key))
        st.stop()
    for other, held in list(jobs.items()):
        if other != key and not (held and held.future.done()):
            _drop(jobs, other)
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
            bar = st.progress(0.0, job.progress.status)
            st.button("Cancel", key=f"cancel {slot}", on_click=cancel)
        while wait([job.future], 0.2).not_done:
            bar.progress(job.progress.fraction, job.progress.status)
        area.empty()
    if job.future.exception():
        # A scheduler that was down may be back by the next try.
        _drop(jobs, key)
    value: Value = job.future.result()
    return value


def _drop(jobs: dict[Hashable, _Job | None], key: Hashable) -> None:
    if job := jobs.pop(key, None):
        job.progress.cancel()


def _carry_out(work: Callable[[Progress], Any], progress: Progress, future: Future[Any]) -> None:
    try:
        future.set_result(work(progress))
    except Exception as error:
        future.set_exception(error)
