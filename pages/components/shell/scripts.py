"""The few things that only the browser can do."""

import secrets

import streamlit as st


def run_script(script: str) -> None:
    """Epora's own JavaScript, run once each time the page is drawn. Never put users' text in it."""
    st.html(
        f"<i class='unseen'></i><script>{{{script}\n}} // {secrets.token_hex(4)}</script>", unsafe_allow_javascript=True
    )
