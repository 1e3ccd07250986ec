"""The dashboard's programmes: a file each, in a folder for their owner beside the library of scenarios."""

import hashlib
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from urllib.parse import quote, unquote

from epora_core.problems import bad_input
from epora_core.programme.ledger import LedgerFile
from epora_core.programme.running import Programme
from epora_core.storage.library import Library

FOLDER, SUFFIX = "programmes", ".programme"
_LONGEST = 200


@dataclass(frozen=True)
class Programmes:
    library: Library
    author: str = ""

    @property
    def folder(self) -> Path:
        owner = self.library.owner
        own = owner if owner == "local" else hashlib.sha256(owner.encode()).hexdigest()[:32]
        return self.library.path.parent / FOLDER / own

    def names(self) -> list[str]:
        """The one that changed last comes first."""
        files = [(stat.st_mtime, path) for path in self.folder.glob(f"*{SUFFIX}") if (stat := path.stat()).st_size]
        return [unquote(path.stem) for _, path in sorted(files, reverse=True)]

    def open(self, name: str) -> Programme:
        return Programme(self._path(name), self.author)

    def new_path(self, name: str) -> Path:
        if not (name := name.strip()) or len(self._path(name).name) > _LONGEST:
            raise bad_input("bad_programme_name", "A programme needs a name, and a short one.", "Type one.")
        if name.casefold() in map(str.casefold, self.names()):
            raise bad_input(
                "programme_exists", f"There is already a programme called '{name}'.", "Choose another name."
            )
        self.library.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return self._path(name)

    def add(self, name: str, data: bytes) -> None:
        self.build(name, lambda path: path.write_bytes(data))

    def build(self, name: str, make: Callable[[Path], object]) -> None:
        """Keeps the file that `make` writes, once it is whole and only if it opens."""
        with tempfile.TemporaryDirectory(dir=self.new_path(name).parent) as folder:
            make(copy := Path(folder, self._path(name).name))
            Programme(copy).state().balance(date.max)
            LedgerFile(copy).copy(self.new_path(name))

    def contents(self, name: str) -> bytes:
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            LedgerFile(self._path(name)).copy(copy := Path(folder, "copy"))
            return copy.read_bytes()

    def delete(self, name: str) -> None:
        self._path(name).unlink(missing_ok=True)

    def _path(self, name: str) -> Path:
        # With every other character escaped, no name can lead out of the folder.
        return self.folder / (quote(name, safe=" ").replace(".", "%2E") + SUFFIX)


def back_up_programmes(library: Path, backup: Path) -> Path | None:
    """Copies every programme into a folder beside `backup`, and gives that folder. None if there are none."""
    source, target = library.parent / FOLDER, backup.with_name(f"{backup.name}.{FOLDER}")
    if not (paths := [path for path in source.glob(f"*/*{SUFFIX}") if path.stat().st_size]):
        return None
    try:
        target.mkdir(mode=0o700)
        for path in paths:
            (copy := target / path.relative_to(source)).parent.mkdir(exist_ok=True)
            LedgerFile(path).copy(copy)
    except OSError as error:
        message, remedy = (
            f"The programmes can't be copied ({error.strerror}).",
            "Give the backup another name or folder.",
        )
        raise bad_input("backup_failed", message, remedy, str(target)) from None
    return target
