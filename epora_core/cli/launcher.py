"""Start Streamlit on the dashboard with safe settings, from any working directory."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from epora_core.access import check_server, is_loopback, refuse_marked_secrets
from epora_core.paths import ROOT
from epora_core.problems import bad_input


def launch(
    address: str, port: int, secrets_file: Path | None, allow_public: bool, browser: bool, scheduler: str | None
) -> None:
    usual = [folder / ".streamlit" / "secrets.toml" for folder in (Path.home(), Path.cwd(), ROOT)]
    files = [secrets_file.resolve()] if secrets_file else [path for path in usual if path.is_file()]
    secrets = {key: value for path in files for key, value in _read(path).items()}
    signs_in = check_server(address, secrets, allow_public)

    # Streamlit reads the bundled config.toml beside app.py. These are the settings that depend on the flags.
    flags = [f"--server.address={address}", f"--server.port={port}", f"--server.headless={not browser}"]
    flags += [f"--secrets.files={path}" for path in files]
    host = urlsplit(secrets["auth"]["redirect_uri"]).hostname if signs_in else None
    hosts = [host or address, "localhost", "127.0.0.1"] if host or is_loopback(address) else [address, "*"]
    flags += [f"--server.allowedHosts={name}" for name in hosts]
    # With this set, Streamlit doesn't ask an outside service for its own address.
    flags.append(f"--browser.serverAddress={hosts[0]}")
    if allow_public:
        os.environ["EPORA_ALLOW_PUBLIC"] = "1"
    if scheduler:
        os.environ["EPORA_SCHEDULER"] = scheduler
    command = [sys.executable, "-P", str(ROOT / "pages/components/shell/serve.py"), "run", str(ROOT / "app.py"), *flags]
    # Streamlit's own welcome is turned off.
    print(f"Epora is starting at http://{hosts[0]}:{port}. Press Ctrl-C to stop it.", flush=True)
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)


def _read(path: Path) -> dict[str, Any]:
    try:
        refuse_marked_secrets(path)
        return tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, UnicodeError, tomllib.TOMLDecodeError) as error:
        raise bad_input(
            "secrets_unreadable", f"It can't be read ({error}).", "See docs/deployment.md.", str(path)
        ) from None
