"""Writing an export into a folder: all of it or none, and nothing of an earlier export left behind."""

import csv
import hashlib
import json
import tempfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

from epora_core.problems import InputError, Problem

Files = Mapping[str, Callable[[], bytes]]
# What Epora wrote here last, by checksum. A file that isn't listed, or has been edited, is the user's.
LISTING = ".epora-export.json"
_UNLISTED = "about.csv", "columns.csv", "report.pdf", "report.html", "report.xlsx", "locations.geojson", "result.json"


def write_files(files: Files, folder: str | Path, inputs: Collection[str] = ()) -> list[Path]:
    """`inputs` are the checksums of files that were read, which an export neither replaces nor removes."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        own = _written_before(folder)
        for name in files.keys() - own:
            if (folder / name).is_file() and _checksum(folder / name) in inputs:
                message = "The export would replace this file, which is one of its inputs."
                raise InputError(
                    Problem(message, "Choose another folder.", str(folder / name), code="export_over_input")
                )
        stale = {name for name in own - files.keys() if _checksum(folder / name) not in inputs}
        with tempfile.TemporaryDirectory(prefix=".epora-", dir=folder) as name:
            new, old = Path(name, "new"), Path(name, "old")
            new.mkdir()
            old.mkdir()
            for name, build in files.items():
                (new / name).write_bytes(build())
            (new / LISTING).write_text(json.dumps({name: _checksum(new / name) for name in files}))
            _swap(folder, new, old, [*files, LISTING], stale)
    except OSError as error:
        message = f"It can't be written ({error.strerror}), so the folder was left as it was."
        culprit = folder / name if (name := Path(error.filename or "").name) in files else folder
        raise InputError(
            Problem(message, "Close it, free some space, or choose another folder.", str(culprit), code="cannot_write")
        ) from None
    return [folder / name for name in files]


def _swap(folder: Path, new: Path, old: Path, names: list[str], stale: set[str]) -> None:
    moves = [(folder / name, old / name) for name in (*names, *stale) if (folder / name).is_file()]
    moves += [(new / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _written_before(folder: Path) -> set[str]:
    present = {path.name for path in folder.iterdir() if path.is_file()}
    with suppress(OSError, ValueError, AttributeError, KeyError, csv.Error):
        if LISTING in present:
            listed = json.loads((folder / LISTING).read_bytes()).items()
            return {name for name, checksum in listed if name in present and _checksum(folder / name) == checksum}
        if present >= {*_UNLISTED}:
            # Release 1.0 kept no listing, but its guide to the columns names its tables.
            guide = csv.DictReader((folder / "columns.csv").read_text("utf-8-sig").splitlines())
            return present & {*_UNLISTED, "scenario.epora", *(f"{row['table']}.csv" for row in guide)}
    return set()


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
