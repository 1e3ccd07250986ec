"""The brief's blocks on a page, so that the two say the same."""

from collections.abc import Iterable
from pathlib import Path

import streamlit as st

from epora_core.phrases import without_flags
from epora_core.reporting.formats.blocks import Block
from epora_core.reporting.formats.documents import block_html
from pages.components.shell.text import bullets, plain


def show_blocks(blocks: Iterable[Block]) -> None:
    """Figures are left to the page, which can draw them live."""
    for block in blocks:
        text = plain(without_flags(block.text))
        match block.kind:
            case "lead":
                st.container(key="decision").markdown(f"**{text}**")
            case "heading":
                st.header(text, anchor=False)
            case "alert":
                st.warning(text, icon=":material/info:")
            case "note":
                st.caption(text)
            case "bullets":
                bullets(block.items)
            case "steps":
                st.markdown("\n".join(f"1. {plain(without_flags(item))}" for item in block.items))
            case "table" | "tiles" | "cards":
                st.html(block_html(block))
            case "text":
                st.markdown(text)


def block_styles() -> None:
    st.html(Path(__file__).with_suffix(".css"))
