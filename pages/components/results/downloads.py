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
  const button = document.querySelector(".st-key-%s button");
  if (button || !tries--) clearInterval(press);
  button?.click();
}, 100);"""


def download(label: str, file_name: str, version: Hashable, build: Callable[[Progress], bytes], **style: Any) -> None:
    """One click builds the file and saves it. `version` changes whenever its contents would."""
    key = "file-" + re.sub(r"\W", "-", label, flags=re.ASCII)
    wanted, style = (file_name, version), {"icon": ":material/download:"} | style
    with st.container(width="content"):
        if st.session_state.get("download") != (key, wanted):
            asked = {"download": (key, wanted), "download is new": True}
            st.button(label, key=f"build {key}", on_click=st.session_state.update, args=(asked,), **style)
            return
        try:
            data = computed("download", wanted, build, _withdraw)
        except Exception:
            _withdraw()
            raise
        st.download_button(label, data, file_name, key=key, on_click="ignore", **style)
        if st.session_state.pop("download is new", False):
            run_script(_PRESS % key)


def _withdraw() -> None:
    st.session_state["download"] = None
