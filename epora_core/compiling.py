"""How the hot loops are compiled: serial, free of the GIL, and cached on disk."""

import hashlib
import inspect
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache

from epora_core.progress import Cancelled, checkpoint

_PACKAGE = Path(__file__).parent
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    return _compile(function, "never")


def inlined(function: Function) -> Function:
    return _compile(function, "always")


def _compile(function: Function, inline: Literal["never", "always"]) -> Function:
    # Numba notices a change to a function's own file but not to the files it calls into, and would go on
    # running stale code after an upgrade. So the cache is named for the function's file and
    # those that it imports from its part of Epora, or for their inlined code.
    config: Any = numba.config
    usual = config.CACHE_DIR
    config.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)), usual)
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", inline=inline)(function)
    try:
        if config.CACHE_DIR:
            dispatcher._cache = _ForgivingCache(function)
    except RuntimeError:
        pass  # There is nowhere to write, so it is compiled again in each process.
    finally:
        config.CACHE_DIR = usual
    dispatcher._compile_for_args = _cancellable(dispatcher._compile_for_args)
    return cast(Function, dispatcher)


class _Interrupt(BaseException):
    """Numba would take an ordinary exception for a fault in the code, and remember it."""


class _BetweenPasses(event.Listener):
    def on_start(self, _: Any) -> None:
        try:
            checkpoint()
        except Cancelled:
            raise _Interrupt from None

    def on_end(self, _: Any) -> None:
        pass


def _cancellable(compile_for: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        try:
            return compile_for(*arguments)
        except _Interrupt:
            raise Cancelled from None

    return attempt


event.register("numba:run_pass", _BetweenPasses())


class _ForgivingCache(FunctionCache):
    """A damaged file or a full disk costs a compilation, and nothing more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


@cache
def _cache_folder(file: Path, chosen: str) -> str:
    package, sources, pending = file.parent, {}, [file]
    part = _PACKAGE / file.relative_to(_PACKAGE).parts[0]
    while pending:
        path = pending.pop()
        sources[path] = path.read_bytes()
        for name in re.findall(r"^from epora_core\.([\w.]+) import", sources[path].decode(), re.MULTILINE):
            other = _PACKAGE.joinpath(*name.split(".")).with_suffix(".py")
            if (
                other not in sources
                and other.is_file()
                and (other.is_relative_to(part) or b"\n@inlined" in other.read_bytes())
            ):
                pending.append(other)
    digest = hashlib.sha256(b"".join(sources[path] for path in sorted(sources))).hexdigest()
    folders = [Path(chosen)] * bool(chosen) + [package / "__pycache__", platformdirs.user_cache_path("epora")]
    return next((str(folder / digest[:16]) for folder in folders if _is_writable(folder / digest[:16])), "")


def _is_writable(folder: Path) -> bool:
    """Found by trying. On Windows `os.access` ignores a folder's permissions, and Numba then retries for hours."""
    probe = folder / f"probe-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"")
        probe.unlink()
    except OSError:
        return False
    return True
