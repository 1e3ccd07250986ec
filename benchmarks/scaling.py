"""Time and peak memory of whole commands at 1× and 10× the rows, the edges and the arrivals."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from benchmarks.large_files import example_tables, flags, write
from benchmarks.measuring import Row, Tables, command, verdict
from epora_core import load, solve
from epora_core.advice.evidence import LEAST_RUNS

NATIONAL = "--example", "national"


def measure() -> Tables:
    command("run", "--example", "minnesota")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = _pair("demand rows", {count: ("solve", *line) for count, line in (_rows(folder, n) for n in (1, 10))})
        rows += _pair("edges", {count: ("solve", *line) for count, line in (_edges(folder, n) for n in (1, 10))})
    long_runs = {n * 10**7: ("run", *NATIONAL, "--runs", LEAST_RUNS, "--scarcity", n / 5) for n in (1, 10)}
    rows += _pair("arrivals a run, for seven policies", long_runs)
    rows[-1]["target"] = verdict("under 1 GB", float(rows[-1]["peak MB"]) < 1000)
    rows += _pair("runs of Minnesota", {n: ("run", "--example", "minnesota", "--runs", n) for n in (1000, 10_000)})
    yield "Growth", rows


def _pair(what: str, lines: Mapping[int, tuple[object, ...]]) -> list[Row]:
    measured = {count: command(*line) for count, line in lines.items()}
    first_time, first_peak = next(iter(measured.values()))
    return [
        {"size": f"{count:,} {what}", "seconds": f"{time:.1f}", "peak MB": f"{peak:.0f}"}
        | {"against 1×": f"{time / first_time:.1f}× the time, {peak / first_peak:.1f}× the memory" if at else ""}
        for at, (count, (time, peak)) in enumerate(measured.items())
    ]


def _rows(folder: Path, copies: int) -> tuple[int, list[object]]:
    """The national example with each demand row split into several, which are added up again."""
    tables = example_tables("national")
    tables["demand"] = pd.concat([tables["demand"].assign(demand=tables["demand"]["demand"] / copies)] * copies)
    return len(tables["demand"]), flags(write(folder / f"rows {copies}", tables))


def _edges(folder: Path, times: int) -> tuple[int, list[object]]:
    """The national example with more sites in each county, which gives that many times the edges."""
    tables = example_tables("national")
    share = tables["supply"].assign(capacity=tables["supply"]["capacity"] // times + 1)
    tables["supply"] = pd.concat([share.assign(site=f"Clinic {site}") for site in range(times)])
    paths = write(folder / f"edges {times}", tables)
    return solve(load(**paths)).instance.reach.nnz, flags(paths)
