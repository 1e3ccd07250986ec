"""Words, tables and scripts on a page, with users' text kept as text."""

import re
import secrets
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import streamlit as st

from epora_core.phrases import without_flags
from epora_core.problems import Problem
from epora_core.reporting.formats.columns import PEOPLE, RATIO, SHARE, Column
from epora_core.reporting.tables import describe, for_screens

_FORMATS = {PEOPLE: "%,.1f", SHARE: "%.2f%%", RATIO: "%.3f"}


def plain(text: str) -> str:
    """Escape Markdown. Links and emoji are found after escapes are read, so an invisible joiner breaks those."""
    text = re.sub(r"(?i)(?<=[:@])(?=\S)|(?<=www)(?=\.)", "\u2060", " ".join(text.split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)


def say(sentences: Iterable[str]) -> None:
    st.markdown("\n\n".join(map(plain, sentences)))


def bullets(lines: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {plain(line)}" for line in lines))


def show_problems(problems: Iterable[Problem]) -> None:
    for problem in problems:
        st.error(plain(without_flags(str(problem))))


def show_warnings(warnings: Iterable[str], expanded: bool = False) -> None:
    if found := list(dict.fromkeys(warnings)):
        with st.expander(f"Warnings about the data ({len(found)})", expanded, icon=":material/warning:"):
            bullets(map(without_flags, found))


def show_table(frame: pd.DataFrame, own: Mapping[str, Column] | None = None, **options: Any) -> None:
    """One of the result's tables, with headings in words and each column's meaning as its help."""
    config = {}
    for name in frame:
        title, meaning, style = describe(name, own)
        number = st.column_config.NumberColumn(title, help=plain(meaning), format=_FORMATS.get(style, "localized"))
        config[name] = number if style else st.column_config.TextColumn(title, help=plain(meaning))
    st.dataframe(for_screens(frame, own), column_config=config, hide_index=True, placeholder="n/a", **options)


def run_script(script: str) -> None:
    """Epora's own JavaScript, run once each time the page is drawn. Never put users' text in it."""
    st.html(
        f"<i class='unseen'></i><script>{{{script}\n}} // {secrets.token_hex(4)}</script>", unsafe_allow_javascript=True
    )
