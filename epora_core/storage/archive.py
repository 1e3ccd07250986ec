"""`scenario.epora`: a zip of the settings as JSON, the files as given, and the tables as read."""

import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epora_core import limits
from epora_core.problems import InputError, bad_input
from epora_core.scenario import Scenario
from epora_core.schema import TABLES
from epora_core.storage.manifest import damaged, from_manifest, to_manifest

MANIFEST = "scenario.json"
_UNREADABLE = zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError, ValueError


def pack(scenario: Scenario, tables: Mapping[str, bytes] | None = None) -> bytes:
    """`tables` are plain CSVs for people and other programs. Epora reads only the files as given."""
    from epora_core.intake.counts import counts_only

    scenario = counts_only(scenario)
    members = {MANIFEST: json.dumps(to_manifest(scenario), indent=2).encode()}
    members |= {_member(role, source.name): source.data for role, source in scenario.files.items()}
    members |= {f"tables/{name}": data for name, data in (tables or {}).items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in members.items():
            # A bare ZipInfo has a fixed date, so the same scenario always gives the same bytes.
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unpack(data: bytes | Path, name: str) -> Scenario:
    try:
        with zipfile.ZipFile(io.BytesIO(data) if isinstance(data, bytes) else data) as archive:
            if MANIFEST not in archive.namelist():
                raise _not_a_scenario(name)

            def member(path: str) -> bytes:
                if (size := archive.getinfo(path).file_size) > limits.UPLOAD_BYTES:
                    message = f"It unpacks to a file over the limit of {limits.UPLOAD_BYTES >> 20} MB."
                    raise bad_input("file_too_large", message, "Export it again from smaller files.", name)
                with archive.open(path) as file:
                    return file.read(size + 1)

            def fetch(role: str, entry: dict[str, Any]) -> bytes:
                if role not in TABLES:
                    raise KeyError(role)
                return member(_member(role, entry["name"]))

            return from_manifest(member(MANIFEST), fetch, name)
    except InputError:
        raise
    except _UNREADABLE:
        raise damaged(name, "it isn't a whole zip file (or it isn't a scenario)") from None


def open_scenario(path: str | Path) -> Scenario:
    """Read a `scenario.epora` file."""
    path = Path(path)
    if not path.is_file():
        raise bad_input("no_such_file", "There is no such file.", "Check the path.", str(path))
    return unpack(path, path.name)


def _member(role: str, file_name: str) -> str:
    suffix = re.search(r"\.[A-Za-z0-9]{1,8}\Z", file_name)
    return f"inputs/{role}{suffix[0] if suffix else ''}"


def _not_a_scenario(name: str) -> InputError:
    return bad_input(
        "not_a_scenario", "This isn't a scenario file.", "Choose a .epora file from the Export page.", name
    )
