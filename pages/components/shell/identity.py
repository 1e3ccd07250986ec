"""Whose session this is. Nothing past the sign-in is drawn for anyone who isn't on the allow-list."""

import json
import os
import re
import secrets
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from epora_core.access import check_server, is_allowed, is_loopback, refuse_marked_secrets
from epora_core.problems import InputError
from pages.components.shell.text import plain, run_script, show_problems

_COOKIE = "epora_browser"


class Owner(NamedTuple):
    """Whose library to use, and whose last work a new tab starts from."""

    name: str
    browser: str


def signed_in_owner() -> Owner:
    address = st.get_option("server.address")
    try:
        for path in st.get_option("secrets.files"):
            refuse_marked_secrets(Path(path))
        settings = _secrets()
        signs_in = check_server(address, settings, os.environ.get("EPORA_ALLOW_PUBLIC") == "1")
    except InputError as error:
        show_problems(error.problems)
        st.stop()
    if not signs_in:
        browser = _browser_id()
        return Owner("local" if is_loopback(address) else f"browser {browser}", browser)
    if not st.user.get("is_logged_in"):
        st.title("Epora", anchor=False)
        st.write("Sign in with your organisation's account to go on.")
        st.button("Sign in", type="primary", on_click=st.login)
        st.stop()
    if not is_allowed(st.user.to_dict(), settings["epora"]["allow"]):
        st.error(
            plain(f"{st.user.get('email') or 'This account'} isn't allowed to use this server. Ask its administrator.")
        )
        st.button("Sign out", on_click=st.logout)
        st.stop()
    return Owner(json.dumps([st.user.get("iss"), st.user.get("sub")]), "draft")


def account_bar() -> None:
    if st.user.get("is_logged_in"):
        st.text(str(st.user.get("email")))
        st.button("Sign out", on_click=st.logout, type="tertiary")


def _secrets() -> dict[str, Any]:
    try:
        return st.secrets.to_dict()
    except StreamlitSecretNotFoundError as error:
        # Streamlit raises the same error for no file and for a broken one, which must not turn sign-in off.
        if error.__cause__ or error.__context__:
            return {"auth": {}}
        return {}


def _browser_id() -> str:
    """A random cookie, so that work in progress comes back to the same browser after a refresh."""
    if "browser" not in st.session_state:
        known = str(st.context.cookies.get(_COOKIE))
        st.session_state["browser"] = known if re.fullmatch("[0-9a-f]{32}", known) else secrets.token_hex(16)
    browser: str = st.session_state["browser"]
    cookie = f"{_COOKIE}={browser}; path=/; max-age=31536000; samesite=lax"
    run_script(f"document.cookie = '{cookie}'")
    return browser
