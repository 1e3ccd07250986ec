"""A file built as a job, with progress and cancel. Streamlit's own deferred download gives up after three minutes."""

import re
from collections.abc import Callable, Hashable
from typing import Any

import streamlit as st

from epora_core.progress import Progress
from pages.components.shell.jobs import computed
from pages.components.shell.text import run_script

_PRESS = """let tries = 100;
const press = setInterval(() => {
  const button = document.querySelector(".st-key-%s:not([data-stale=true]) button");
  if (button || !tries--) clearInterval(press);
  button?.click();
}, 100);"""


def download(label: str, file_name: str, version: Hashable, build: Callable[[Progress], bytes], **style: Any) -> None:
    """One click builds the file and saves it. `version` changes whenever its contents would.

    Every click comes to the server, so the file has whatever was typed just before it.
    """
    key, state = "file-" + re.sub(r"\W", "-", label, flags=re.ASCII), st.session_state

    def ask() -> None:
        state.update({"download": key, "download built": None, "downloads": state.get("downloads", 0) + 1})

    with st.container(width="content", gap="xsmall"):
        st.button(label, key=f"build {key}", on_click=ask, icon=":material/download:", **style)
        if state.get("download") != key or state["download built"] not in (None, (file_name, version)):
            return
        try:
            data = computed("download", (file_name, version), build, _withdraw)
        except Exception:
            _withdraw()
            raise
        pressed = f"{key}-{state['downloads']}"
        st.download_button("Not saved? Save it here", data, file_name, key=pressed, on_click="ignore", type="tertiary")
        if not state["download built"]:
            run_script(_PRESS % pressed)
            state["download built"] = file_name, version


def _withdraw() -> None:
    st.session_state["download"] = None
