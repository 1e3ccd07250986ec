"""Who may use a server. The launcher and the dashboard apply the same rules."""

import codecs
import ipaddress
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epora_core.problems import bad_input

_AUTH_KEYS = "redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url"


def is_loopback(address: str | None) -> bool:
    try:
        return address == "localhost" or ipaddress.ip_address(address or "").is_loopback
    except ValueError:
        return False


def check_server(address: str | None, secrets: Mapping[str, Any], allow_public: bool) -> bool:
    """Whether sign-in is on. A half-made set-up is refused, never run as if there were no sign-in."""
    if "auth" not in secrets and "epora" not in secrets:
        if not (is_loopback(address) or allow_public):
            message = f"Epora won't listen on {address or 'every address'} with no sign-in: anyone could use it."
            remedy = "Set up sign-in (docs/deployment.md), listen on 127.0.0.1, or start it with --allow-public."
            raise bad_input("public_without_sign_in", message, remedy)
        return False
    auth, own = (part if isinstance(part := secrets.get(name), Mapping) else {} for name in ("auth", "epora"))
    missing = [f"auth.{key}" for key in _AUTH_KEYS if not auth.get(key)]
    allowed = own.get("allow")
    if not (allowed and isinstance(allowed, list) and all(isinstance(entry, str) for entry in allowed)):
        missing.append("epora.allow (a list of email addresses)")
    if missing:
        message = f"The sign-in settings lack {', '.join(missing)}."
        raise bad_input("sign_in_incomplete", message, "See docs/deployment.md.")
    return True


def refuse_marked_secrets(path: Path) -> None:
    """Notepad may start a file with a byte-order mark, which Streamlit's reader takes for a broken setting."""
    if path.is_file() and path.read_bytes().startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        message = "It starts with a byte-order mark, which the sign-in settings can't have."
        raise bad_input(
            "secrets_byte_order_mark", message, "Save it again as UTF-8, not 'UTF-8 with BOM' or UTF-16.", path.name
        )


def is_allowed(claims: Mapping[str, Any], allowed: list[str]) -> bool:
    """An entry is an email address, or "@example.org" for a whole domain."""
    email = str(claims.get("email") or "").strip().lower()
    if email.count("@") != 1 or not claims.get("sub") or str(claims.get("email_verified")).lower() == "false":
        return False
    return bool({email, email[email.index("@") :]} & {entry.strip().lower() for entry in allowed})
