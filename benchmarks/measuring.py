"""Timing, peak memory, and tables of them."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path

# Agencies' real files, which sit beside the checkout.
PUBLISHED = Path(__file__).resolve().parents[2] / "shared" / "data" / "published"
Row = dict[str, str]
Tables = Iterator[tuple[str, list[Row]]]


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(works: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The works take turns, so that a slow spell on the machine falls on all of them."""
    rounds = [{name: seconds(work) for name, work in works.items()} for _ in range(repeats)]
    return {name: statistics.median(times[name] for times in rounds) for name in works}


def command(*arguments: object) -> tuple[float, float]:
    """Seconds and peak megabytes of one `epora` command, in a process of its own."""
    # A new process would inherit this one's peak memory as its own, so a small go-between starts it.
    go_between = (
        "import resource, subprocess, sys, time; started = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
        "print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", go_between, sys.executable, "-m", "epora_core", *map(str, arguments)]
    done = subprocess.run(line, env=installed_environment(), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    took, peak = map(float, done.stdout.split())
    return took, peak / (2**20 if sys.platform == "darwin" else 2**10)


def installed_environment() -> dict[str, str]:
    """Bytecode is kept between commands, as it is for an installed package."""
    environment = os.environ | {"PYTHONPYCACHEPREFIX": _bytecode_folder().name}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return environment


def verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else 'MISSED'}"


def print_table(title: str, rows: list[Row]) -> None:
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [headings, ["---"] * len(headings), *([row.get(heading, "") for heading in headings] for row in rows)]
    print(f"\n### {title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


@cache
def _bytecode_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()
