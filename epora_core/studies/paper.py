"""The experiments of Xu and Xu (2022): Table 1, Figures 2 to 7 and the instances of Appendix C."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epora_core.pipeline import run
from epora_core.progress import Progress
from epora_core.public import Result
from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.plan import charts
from epora_core.reporting.plan.comparisons import sweep_rows, wide_table
from epora_core.scenario import Scenario, Source

SCARCITIES = 1, 1.5, 2, 2.5, 3
MIN_CAPACITIES = 1, 3, 5, 7, 9, 11
KAPPAS = 0.5, 0.6, 0.7, 0.8, 0.9, 1.0
PAPER_POLICIES = "samp", "greedy", "uniform", "ranking"


@dataclass(frozen=True, eq=False)
class Exhibit:
    key: str
    title: str
    table: pd.DataFrame
    drawn: tuple[charts.Chart, ...] = ()

    def records(self) -> list[dict[str, Any]]:
        return list(json.loads(self.table.to_json(orient="records", double_precision=15)))


def reproduce(
    base: Scenario, progress: Progress, scheduler: str | None = None, threads: int | None = None
) -> list[Exhibit]:
    """`base` gives the data for Figures 2 to 6, and the plan, runs and seed for all."""
    simulation = base.simulation
    chosen = [name for name in simulation.policies or PAPER_POLICIES if name != "samp-s"] or ["samp"]
    base = base.changed(policies=chosen)
    shared = {"runs": simulation.runs, "seed": simulation.seed, "plan": base.settings.plan}
    points = [base.changed(scarcity=scarcity) for scarcity in SCARCITIES]
    points += [base.changed(scarcity=2, min_capacity=least) for least in MIN_CAPACITIES]
    points += [appendix_c(kappa, simulation.seed).changed(policies=["samp-s", *chosen], **shared) for kappa in KAPPAS]
    results = []
    for index, point in enumerate(points):
        progress.part(index, len(points))
        results.append(run(point, scheduler=scheduler, threads=threads, progress=progress))
    by_scarcity, by_kappa = results[: len(SCARCITIES)], results[-len(KAPPAS) :]
    by_capacity = results[len(SCARCITIES) : -len(KAPPAS)]
    s_star = [{"x": x, "series": "s*", "value": r.s_star} for x, r in zip(SCARCITIES, by_scarcity, strict=True)]

    def ratios(runs: list[Result], xs: tuple[float, ...]) -> list[dict[str, Any]]:
        return sweep_rows(runs, xs, "competitive_ratio")

    ratio = "Competitive ratio"
    return [
        Exhibit("table_1", "Table 1: the baseline instance", _statistics(by_scarcity[0])),
        _trend(2, ratios(by_scarcity, SCARCITIES), "Scarcity", ratio),
        _trend(3, s_star, "Scarcity", "Best possible equity (s*)"),
        _trend(4, ratios(by_capacity, MIN_CAPACITIES), "Minimum capacity", ratio),
        _by_group(5, by_scarcity[::2], "asr"),
        _by_group(6, by_scarcity[::2], "rsr"),
        _trend(7, ratios(by_kappa, KAPPAS), "Lowest turnout (κ) in synthetic data", ratio),
    ]


def exhibit_files(exhibits: list[Exhibit]) -> dict[str, Callable[[], bytes]]:
    files: dict[str, Callable[[], bytes]] = {}
    for exhibit in exhibits:
        files[f"{exhibit.key}.csv"] = partial(as_csv, exhibit.table)
        for letter, chart in zip("abc" if len(exhibit.drawn) > 1 else [""], exhibit.drawn, strict=False):
            files[f"{exhibit.key}{letter}.png"] = partial(charts.as_png, chart.properties(width=480))
    return files


def appendix_c(least_kappa: float, seed: int, size: int = 500) -> Scenario:
    """Sites of capacity 5, and single-type groups with ten sites in reach on average, at scarcity 2.

    The paper leaves the arrival rates open. Here targets are equal and rates follow κ, whose draws come in
    pairs that average 1, so the targets sum to 1 as Theorem 2 assumes.
    """
    rng = np.random.default_rng((seed, size))
    reach = rng.random((size, size)) < 10 / size
    reach[np.arange(size), rng.integers(size, size=size)] |= ~reach.any(axis=1)
    steps = round(10 * (1 - least_kappa))
    offsets = np.append(steps, rng.integers(-steps, steps + 1, size // 2 - 1))
    kappa = 1 + np.concatenate([offsets, -offsets]) / 10
    tables = {
        "supply": ["location,capacity", *(f"S{site},5" for site in range(size))],
        "demand": ["location,group,demand", *(f"D{j},T{j},{10 * k:g}" for j, k in enumerate(kappa))],
        "targets": ["group,target", *(f"T{j},{1 / size}" for j in range(size))],
        "edges": ["supply_location,demand_location", *(f"S{i},D{j}" for j, i in np.argwhere(reach))],
    }
    files = {role: Source(name=f"{role}.csv", data="\n".join(rows).encode()) for role, rows in tables.items()}
    return Scenario.checked(files=files, title=f"Appendix C, κ from {least_kappa:g}", note="Synthetic.")


def _trend(number: int, rows: list[dict[str, Any]], x_title: str, y_title: str) -> Exhibit:
    title = f"Figure {number}: {y_title[0].lower()}{y_title[1:]} by {x_title[0].lower()}{x_title[1:]}"
    return Exhibit(f"figure_{number}", title, wide_table(rows, x_title), (charts.trend(rows, x_title, y_title),))


def _by_group(number: int, results: list[Result], measure: str) -> Exhibit:
    frames, drawn = [], []
    for result in results:
        scarcity = result.scenario.settings.scarcity
        # As in the paper, UNIFORM and RANKING are left out for being so like GREEDY.
        shown = [name for name in result.outcomes if name not in ("uniform", "ranking")] or list(result.outcomes)
        values = {name.upper(): getattr(result.outcomes[name], measure).by_group for name in shown}
        frames.append(pd.DataFrame({"Scarcity": scarcity, "Group": result.instance.groups.names, **values}))
        drawn.append(charts.group_bars(result, measure, shown).properties(title=f"Scarcity {scarcity:g}"))
    title = f"Figure {number}: {measure.upper()} by group"
    return Exhibit(f"figure_{number}", title, pd.concat(frames, ignore_index=True), tuple(drawn))


def _statistics(result: Result) -> pd.DataFrame:
    instance = result.instance
    capacity, demand = instance.sites.capacity, instance.types.demand
    rows = [
        ("Sites", 261, len(capacity)),
        ("Demand types", 435, len(demand)),
        ("Edges", 8483, instance.reach.nnz),
        ("Smallest capacity", 1, capacity.min()),
        ("Largest capacity", 1822, capacity.max()),
        ("Mean capacity", 38.3, capacity.mean()),
        ("Smallest arrival rate", 0.01, demand.min()),
        ("Largest arrival rate", 2580, demand.max()),
        ("Mean arrival rate", 23, demand.mean()),
    ]
    return pd.DataFrame(rows, columns=["Statistic", "The paper", "Epora"]).round(2)
