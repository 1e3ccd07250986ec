"""Time and peak memory of whole commands at 1× and 10× the rows, the edges and the arrivals."""

import io
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from benchmarks.measuring import Row, Tables, command, verdict
from epora_core import example, load, solve

NATIONAL = "--example", "national"


def measure() -> Tables:
    command("run", "--example", "minnesota")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = _pair("demand rows", {count: ("solve", *flags) for count, flags in (_rows(folder, n) for n in (1, 10))})
        rows += _pair("edges", {count: ("solve", *flags) for count, flags in (_edges(folder, n) for n in (1, 10))})
    one_run = {n * 10**7: ("run", *NATIONAL, "--runs", 1, "--scarcity", n / 5) for n in (1, 10)}
    rows += _pair("arrivals in one run of five policies", one_run)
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
    tables = _national_tables()
    tables["demand"] = pd.concat([tables["demand"].assign(demand=tables["demand"]["demand"] / copies)] * copies)
    return len(tables["demand"]), _flags(_write(folder / f"rows {copies}", tables))


def _edges(folder: Path, times: int) -> tuple[int, list[object]]:
    """The national example with more sites in each county, which gives that many times the edges."""
    tables = _national_tables()
    share = tables["supply"].assign(capacity=tables["supply"]["capacity"] // times + 1)
    tables["supply"] = pd.concat([share.assign(site=f"Clinic {site}") for site in range(times)])
    paths = _write(folder / f"edges {times}", tables)
    return solve(load(**paths)).instance.reach.nnz, _flags(paths)


def _national_tables() -> dict[str, pd.DataFrame]:
    files = example("national").files
    return {role: pd.read_csv(io.BytesIO(source.data), dtype={"location": str}) for role, source in files.items()}


def _write(folder: Path, tables: dict[str, pd.DataFrame]) -> dict[str, Path]:
    folder.mkdir()
    for role, frame in tables.items():
        frame.to_csv(folder / f"{role}.csv", index=False)
    return {role: folder / f"{role}.csv" for role in tables}


def _flags(paths: dict[str, Path]) -> list[object]:
    return [part for role, path in paths.items() for part in (f"--{role}", path)]
