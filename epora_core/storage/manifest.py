"""A scenario as JSON plus its files by checksum. The scenario file and the library both store this."""

import json
from collections.abc import Callable
from typing import Any

from epora_core.problems import InputError, bad_input
from epora_core.scenario import Scenario, Source
from epora_core.version import __version__

FORMAT = "epora-scenario"
FORMAT_VERSION = 3
# Each format only adds files and settings. These are the ones whose default isn't what formats 1 and 2 meant.
_EARLIER_READING = {"centres": "geometric", "unknown_share": True}


def to_manifest(scenario: Scenario) -> dict[str, Any]:
    manifest = scenario.model_dump(mode="json")
    for role, source in scenario.files.items():
        manifest["files"][role]["sha256"] = source.sha256
    return {"format": FORMAT, "format_version": FORMAT_VERSION, "epora_version": __version__, **manifest}


def from_manifest(text: str | bytes, fetch: Callable[[str, dict[str, Any]], bytes], name: str) -> Scenario:
    """`fetch` gives a file's bytes from its role and its entry. `name` is what to call this in a message."""
    try:
        manifest = json.loads(text)
        if manifest.pop("format") != FORMAT:
            raise ValueError
        if (version := manifest.pop("format_version")) > FORMAT_VERSION:
            message = f"It was saved by a newer Epora (format {version}; this one reads {FORMAT_VERSION})."
            raise bad_input("newer_format", message, "Upgrade Epora to open it.", name)
        manifest.pop("epora_version", None)
        if version < 3:
            manifest["reading"] = _EARLIER_READING | manifest.get("reading", {})
        for role, entry in manifest["files"].items():
            data, checksum = fetch(role, entry), entry.pop("sha256")
            manifest["files"][role] = source = Source(data=data, **entry)
            if source.sha256 != checksum:
                raise damaged(name, f"its {role} file no longer matches its checksum")
        return Scenario(**manifest)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise damaged(name, "its settings or files are missing or can't be read") from None


def damaged(name: str, how: str) -> InputError:
    return bad_input(
        "damaged_scenario",
        f"This scenario is damaged: {how}.",
        "Use another copy, or export it again.",
        name,
        values={"how": how},
    )
