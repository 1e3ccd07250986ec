"""Writing an export into a folder: all of it or none, and nothing of an earlier export left behind."""

import csv
import hashlib
import json
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from epora_core.machine import out_of_room
from epora_core.problems import bad_input

Files = Mapping[str, Callable[[], bytes]]
# What Epora wrote here last, by checksum. A file that isn't listed, or has been edited, is the user's.
LISTING = ".epora-export.json"
_STAGE = ".epora-"
_UNLISTED = "about.csv", "columns.csv", "report.pdf", "report.html", "report.xlsx", "locations.geojson", "result.json"


def write_files(files: Files, folder: str | Path, inputs: Collection[str] = ()) -> list[Path]:
    """`inputs` are the checksums of files that were read, which an export neither replaces nor removes."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        own = _written_before(folder)
        for name in files.keys() - own:
            if (folder / name).is_file() and _checksum(folder / name) in inputs:
                message = "The export would replace this file, which is one of its inputs."
                raise bad_input("export_over_input", message, "Choose another folder.", str(folder / name))
        stale = {name for name in own - files.keys() if _checksum(folder / name) not in inputs}
        with _staging(folder) as (new, old):
            for name, build in files.items():
                (new / name).write_bytes(build())
            (new / LISTING).write_text(json.dumps({name: _checksum(new / name) for name in files}))
            _swap(folder, new, old, [*files, LISTING], stale)
    except OSError as error:
        if out_of_room(error):
            raise
        message = f"It can't be written ({error.strerror}), so the folder was left as it was."
        culprit = folder / name if (name := Path(error.filename or "").name) in files else folder
        raise bad_input("cannot_write", message, "Close it, or choose another folder.", str(culprit)) from None
    return [folder / name for name in files]


@contextmanager
def _staging(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Hidden folders for the new files and the old. A lock tells other exports that they are in use."""
    # Not a TemporaryDirectory: on Windows that is private to its owner, and files moved out of it stay so.
    stage = folder / f"{_STAGE}{secrets.token_hex(4)}"
    stage.mkdir()
    try:
        with FileLock(stage / "lock"):
            for name in "new", "old":
                (stage / name).mkdir()
            yield stage / "new", stage / "old"
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _clear_abandoned(folder: Path) -> None:
    """Remove what a killed export left. If it died while swapping the files, finish the swap, so that none is lost."""
    for new in folder.glob(f"{_STAGE}????????/new"):
        with suppress(OSError):
            with FileLock(new.parent / "lock", timeout=0):
                had_begun = any((new.parent / "old").glob("*"))
                for path in sorted(new.iterdir(), key=lambda each: each.name == LISTING) if had_begun else ():
                    path.replace(folder / path.name)
            shutil.rmtree(new.parent)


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
