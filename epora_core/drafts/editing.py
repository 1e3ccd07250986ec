"""A scenario's numbers as tables to edit, and the scenario that the edits make."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from epora_core.model import Groups
from epora_core.phrases import joined
from epora_core.pipeline import read
from epora_core.problems import bad_input
from epora_core.reporting.plan.rows import site_labels
from epora_core.result import Result
from epora_core.scenario import Scenario, Simulation, SupplyChange

# Row number -> column -> new value.
Edits = Mapping[int, Mapping[str, Any]]
ARRIVALS_WORTH_WAITING_FOR = 1e8
NO_EDITS: dict[str, Any] = {
    "targets": {},
    "turnout": {},
    "demand_factor": 1,
    "supply_factor": 1,
    "supply_changes": (),
    "forecast_error": {},
}


def group_sheet(result: Result) -> pd.DataFrame:
    groups, turnout = result.instance.groups, result.scenario.settings.turnout
    return pd.DataFrame(
        {"group": groups.names, "target": groups.target * 100, "turnout": [turnout.get(g, 1.0) for g in groups.names]}
    )


def with_group_edits(result: Result, edits: Edits, rebalance: bool = False) -> Scenario:
    settings, names = result.scenario.settings, result.instance.groups.names
    targets = {names[row]: _filled(cells["target"]) / 100 for row, cells in edits.items() if "target" in cells}
    if rebalance:
        targets |= _rebalanced(result.instance.groups, targets)
    turnout = {names[row]: _filled(cells["turnout"]) for row, cells in edits.items() if "turnout" in cells}
    return result.scenario.changed(targets=settings.targets | targets, turnout=settings.turnout | turnout)


def _rebalanced(groups: Groups, edited: Mapping[str, float]) -> dict[str, float]:
    """The other targets of each edited attribute, scaled so that its total stays as it was."""
    others: dict[str, float] = {}
    for attribute in {own for name, own in zip(groups.names, groups.attributes, strict=True) if name in edited}:
        shares = {
            name: float(groups.target[at]) for at, name in enumerate(groups.names) if groups.attributes[at] == attribute
        }
        rest = {name: share for name, share in shares.items() if name not in edited}
        left = sum(shares.values()) - sum(edited.get(name, 0) for name in shares)
        if rest and left < 1e-6:
            message = f"That leaves no share for {joined(rest)}: these targets add up to {sum(shares.values()):.1%}."
            raise bad_input("no_share_left", message, "Type a smaller target, or turn rebalancing off.")
        others |= {name: share * left / sum(rest.values()) for name, share in rest.items()}
    return others


def supply_change_percent(scenario: Scenario) -> float:
    return round(100 * (scenario.settings.supply_factor - 1), 6)


def with_supply_change(scenario: Scenario, percent: float) -> Scenario:
    return scenario.changed(supply_factor=round(1 + percent / 100, 8))


def site_sheet(result: Result) -> pd.DataFrame:
    sheet = pd.DataFrame(site_labels(result.instance) | {"capacity": result.instance.sites.capacity})
    return sheet.drop(columns=["location", *(name for name in ("site", "resource") if not any(sheet[name]))])


def with_site_edits(result: Result, edits: Edits) -> Scenario:
    sites, keys = result.instance.sites, result.instance.places.keys
    changes = tuple(
        SupplyChange.checked(
            location=keys[sites.place[row]],
            site=sites.names[row],
            resource=sites.resources[row],
            change=int(_filled(cells["capacity"])) - int(sites.capacity[row]),
        )
        for row, cells in edits.items()
    )
    return result.scenario.changed(supply_changes=result.scenario.settings.supply_changes + changes)


def error_sheet(result: Result) -> pd.DataFrame:
    names, errors = result.instance.groups.names, result.scenario.simulation.forecast_error
    return pd.DataFrame({"group": names, "error": [100.0 * errors.get(name, 0) for name in names]})


def with_error_edits(result: Result, edits: Edits) -> Scenario:
    names = result.instance.groups.names
    errors = result.scenario.simulation.forecast_error | {
        names[row]: (cells["error"] or 0) / 100 for row, cells in edits.items()
    }
    return result.scenario.changed(forecast_error={name: error for name, error in errors.items() if error})


def with_suited_runs(scenario: Scenario, earlier: Scenario | None = None) -> Scenario:
    """For a new demand file, fewer runs if it is large: a few then give narrow intervals, and 100 take minutes."""
    dataset = read(scenario)
    if not dataset.can_plan or (earlier and earlier.files.get("demand") == scenario.files.get("demand")):
        return scenario
    runs = ARRIVALS_WORTH_WAITING_FOR / dataset.types.demand.sum()
    return scenario.changed(runs=int(min(max(runs, 2), Simulation().runs)))


def _filled(value: float | None) -> float:
    if value is None:
        raise bad_input("no_figure", "That cell can't be empty.", "Type a number.")
    return value
