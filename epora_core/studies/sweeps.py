"""One scenario run again over a range of settings."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from epora_core.phrases import quoted
from epora_core.pipeline import run
from epora_core.problems import InputError, bad_input
from epora_core.progress import Progress
from epora_core.public import Result
from epora_core.scenario import Scenario

MOST_POINTS = 200
# These are written "turnout:Hispanic".
BY_GROUP = ("forecast_error", "turnout")


class Typed(NamedTuple):
    """How a variable is typed on a page: the setting is `offset` plus `scale` times the number."""

    title: str
    usual: str
    scale: float = 1
    offset: float = 0


# What can be varied.
TYPED = {
    "scarcity": Typed("Scarcity (people for each unit of supply)", "1, 1.5, 2, 2.5, 3"),
    "supply_factor": Typed("Change in all supply (%)", "-40, -20, 0, 20, 40", 0.01, 1),
    "min_capacity": Typed("Smallest site kept", "1, 3, 5, 7, 9, 11"),
    "reach": Typed("Reach", "same, adjacent, all"),
    "forecast_error": Typed("Arrivals above the forecast (%)", "-30, -15, 0, 15, 30", 0.01),
    "turnout": Typed("Turnout (% of forecast)", "80, 100, 120, 150", 0.01),
    "early": Typed("How early over-represented groups come (%)", "0, 50, 100", 0.01),
}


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
    scenario: Scenario, variable: str, values: Mapping[str, Any], scheduler: str | None, progress: Progress
) -> tuple[dict[str, list[dict[str, Any]]], list[str]]:
    """Each measure's rows for a chart, and the warnings: far less to hold on to than the results.

    `values` is from `typed_values`.
    """
    from epora_core.reporting.plan.comparisons import SWEEP_MEASURES, sweep_rows

    curves: dict[str, list[dict[str, Any]]] = {measure: [] for measure in SWEEP_MEASURES}
    warnings: list[str] = []
    results = _results(scenario, {variable: list(values.values())}, scheduler, None, progress)
    for typed, result in zip(values, results, strict=True):
        warnings += result.warnings
        for measure, rows in curves.items():
            rows += sweep_rows([result], [typed if variable == "reach" else float(typed)], measure)
    return curves, warnings


def typed_values(scenario: Scenario, variable: str, text: str) -> dict[str, Any]:
    """Each value as typed, and the setting that it stands for. "1 to 3" is five even steps."""
    typed, cells = TYPED[_parse(variable)[0]], [cell.rstrip("% ") for cell in split_values(text)]
    if span := re.fullmatch(r"([-+]?\d*\.?\d+)\s*%?\s*(?:to|\.\.|–|-)\s*([-+]?\d*\.?\d+)\s*%?", text.strip()):
        steps = (float(span[1]) + at * (float(span[2]) - float(span[1])) / 4 for at in range(5))
        cells = [f"{round(step) if variable == 'min_capacity' else step:.10g}" for step in steps]
    values: dict[str, Any] = {}
    for cell in cells or [""]:
        try:
            values[cell] = cell if variable == "reach" else round(typed.offset + typed.scale * float(cell), 10)
            _point(scenario, {variable: values[cell]})
        except ValueError as error:
            if isinstance(error, InputError) and error.problems[0].code == "reach_set_by_edges":
                raise
            message = f"{typed.title} can't be {quoted(cell) if cell else 'left empty'}."
            remedy = f"Type values such as {typed.usual}."
            raise bad_input("bad_sweep_value", message, remedy, values={"value": cell}) from None
    return values


def typed_title(variable: str) -> str:
    name, group = _parse(variable)
    return f"{TYPED[name].title}: {group}" if group else TYPED[name].title


def varied_value(scenario: Scenario, variable: str) -> Any:
    name, group = _parse(variable)
    value = scenario.flat_settings()[name]
    return value[group] if group else value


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
    if name not in TYPED or bool(group) != (name in BY_GROUP):
        choices = (f"{key}:GROUP" if key in BY_GROUP else key for key in TYPED)
        raise bad_input("cannot_vary", f"'{variable}' can't be varied.", f"Choose from {', '.join(choices)}.")
    return name, group
