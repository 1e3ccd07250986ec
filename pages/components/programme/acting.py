"""Doing something to a programme from a page: once, and with its outcome said at the top."""

import secrets
from collections.abc import Callable

import streamlit as st

from epora_core.problems import InputError
from epora_core.progress import Progress
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain, show_problems


def act(work: Callable[[Progress], object], done: str, **state: object) -> None:
    """For a button's `on_click`. The work runs as the page is drawn, and may give a list of warnings.

    `state` is put into the session if it succeeds.
    """
    st.session_state["programme action"] = secrets.token_hex(8), work, done, state


def carry_out() -> None:
    """The work is a job with a key of its own, so a second click or a rerun can't do it twice."""
    with st.container(key="outcome"):
        if not (action := st.session_state.get("programme action")):
            return
        key, work, done, state = action
        try:
            outcome = computed("programme action", key, work, _forget)
        except InputError as error:
            show_problems(error.problems)
        except Exception:
            _forget()
            raise
        else:
            st.session_state.update(state)
            st.success(plain(done))
            for warning in outcome if isinstance(outcome, list) else ():
                st.warning(plain(warning))
        _forget()


def _forget() -> None:
    st.session_state.pop("programme action", None)
