"""One scenario run again over a range of settings."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from epora_core.pipeline import run
from epora_core.problems import bad_input
from epora_core.progress import Progress
from epora_core.public import Result
from epora_core.scenario import Scenario

MOST_POINTS = 200
# What can be varied, with its name on screen. Those in BY_GROUP are written "turnout:Hispanic".
VARIABLES = {
    "scarcity": "Scarcity (demand ÷ supply)",
    "supply_factor": "Supply (× what there is)",
    "min_capacity": "Minimum site capacity",
    "reach": "Reach",
    "forecast_error": "Forecast error",
    "turnout": "Turnout (× the forecast)",
    "early": "How early over-represented groups come",
}
BY_GROUP = ("forecast_error", "turnout")


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    *,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """A result for each combination of the values, in order, with the last setting changing fastest."""
    return list(_results(scenario, vary, scheduler, threads, progress or Progress()))


def _results(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    scheduler: str | None,
    threads: int | None,
    progress: Progress,
) -> Iterator[Result]:
    if not 0 < (count := math.prod(map(len, vary.values()))) <= MOST_POINTS:
        raise bad_input("sweep_size", f"This sweep has {count:,} points.", f"Give from 1 to {MOST_POINTS}.")
    # Every point is checked before any is run.
    points = [_point(scenario, dict(zip(vary, values, strict=True))) for values in product(*vary.values())]
    for index, point in enumerate(points):
        progress.part(index, count)
        yield run(point, scheduler=scheduler, threads=threads, progress=progress)


def sweep_curves(
    scenario: Scenario, variable: str, values: Sequence[Any], scheduler: str | None, progress: Progress
) -> tuple[dict[str, list[dict[str, Any]]], list[str]]:
    """Each measure's rows for a chart, and the warnings: far less to hold on to than the results."""
    from epora_core.reporting.plan.comparisons import SWEEP_MEASURES, sweep_rows

    curves: dict[str, list[dict[str, Any]]] = {measure: [] for measure in SWEEP_MEASURES}
    warnings: list[str] = []
    for result in _results(scenario, {variable: values}, scheduler, None, progress):
        warnings += result.warnings
        for measure, rows in curves.items():
            rows += sweep_rows([result], [varied_value(result.scenario, variable)], measure)
    return curves, warnings


def varied_value(scenario: Scenario, variable: str) -> Any:
    name, group = _parse(variable)
    value = scenario.flat_settings()[name]
    return value[group] if group else value


def variable_title(variable: str) -> str:
    name, group = _parse(variable)
    return f"{VARIABLES[name]}: {group}" if group else VARIABLES[name]


def split_values(text: str) -> list[str]:
    return [value.strip() for value in text.split(",") if value.strip()]


def _point(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    for variable, value in values.items():
        name, group = _parse(variable)
        if name == "reach" and "edges" in scenario.files and not str(value).rstrip("utes").endswith("min"):
            raise bad_input(
                "reach_set_by_edges",
                "The edges file sets the reach.",
                "Remove that file, or vary its minutes, such as 15min, 30min.",
            )
        scenario = scenario.changed(**{name: scenario.flat_settings()[name] | {group: value} if group else value})
    return scenario


def _parse(variable: str) -> tuple[str, str]:
    name, _, group = (part.strip() for part in variable.partition(":"))
    name = name.lower().replace("-", "_")
    if name not in VARIABLES or bool(group) != (name in BY_GROUP):
        choices = (f"{key}:GROUP" if key in BY_GROUP else key for key in VARIABLES)
        raise bad_input("cannot_vary", f"'{variable}' can't be varied.", f"Choose from {', '.join(choices)}.")
    return name, group
