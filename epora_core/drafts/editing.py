"""A scenario's numbers as tables to edit, and the scenario that the edits make."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from epora_core.model import Groups
from epora_core.phrases import joined
from epora_core.problems import bad_input
from epora_core.reporting.plan.rows import site_labels
from epora_core.result import Result
from epora_core.scenario import Scenario, SupplyChange

# Row number -> column -> new value.
Edits = Mapping[int, Mapping[str, Any]]
# A target within this much of the table's own is the table's own, since the page shows it rounded.
_SAME_TARGET = 5e-5


def group_sheet(result: Result) -> pd.DataFrame:
    """Both columns are percentages."""
    groups, turnout = result.instance.groups, result.scenario.settings.turnout
    turnouts = [100.0 * turnout.get(name, 1) for name in groups.names]
    return pd.DataFrame({"group": groups.names, "target": groups.target * 100, "turnout": turnouts})


def with_group_edits(result: Result, edits: Edits, rebalance: bool = False) -> Scenario:
    """A figure that is put back as the tables give it is no longer an edit."""
    settings, names = result.scenario.settings, result.instance.groups.names
    targets, turnout = (
        {names[row]: round(_filled(cells[column]) / 100, 10) for row, cells in edits.items() if column in cells}
        for column in ("target", "turnout")
    )
    if rebalance:
        targets |= _rebalanced(result.instance.groups, targets)
    targets, given = settings.targets | targets, dict(zip(names, result.dataset.groups.target, strict=False))
    as_given = set() if settings.weights else {n for n in targets if abs(targets[n] - given.get(n, 2)) <= _SAME_TARGET}
    return result.scenario.changed(
        targets={name: share for name, share in targets.items() if name not in as_given},
        turnout={name: times for name, times in (settings.turnout | turnout).items() if times != 1},
    )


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


def site_sheet(result: Result) -> pd.DataFrame:
    sheet = pd.DataFrame(site_labels(result.instance) | {"capacity": result.instance.sites.capacity})
    return sheet.drop(columns=["location", *(name for name in ("site", "resource") if not any(sheet[name]))])


def with_site_edits(result: Result, edits: Edits) -> Scenario:
    sites, keys = result.instance.sites, result.instance.places.keys
    net = Counter[tuple[str, str, str]]()
    for each in result.scenario.settings.supply_changes:
        net[each.location, each.site, each.resource] += each.change
    for row, cells in edits.items():
        site = keys[sites.place[row]], sites.names[row], sites.resources[row]
        net[site] += int(_filled(cells["capacity"])) - int(sites.capacity[row])
    return result.scenario.changed(
        supply_changes=[
            SupplyChange.checked(location=location, site=site, resource=resource, change=change)
            for (location, site, resource), change in net.items()
            if change
        ]
    )


def error_sheet(result: Result) -> pd.DataFrame:
    names, errors = result.instance.groups.names, result.scenario.simulation.forecast_error
    return pd.DataFrame({"group": names, "error": [100.0 * errors.get(name, 0) for name in names]})


def with_error_edits(result: Result, edits: Edits) -> Scenario:
    names = result.instance.groups.names
    errors = result.scenario.simulation.forecast_error | {
        names[row]: (cells["error"] or 0) / 100 for row, cells in edits.items()
    }
    return result.scenario.changed(forecast_error={name: error for name, error in errors.items() if error})


def _filled(value: float | None) -> float:
    if value is None:
        raise bad_input("no_figure", "That cell can't be empty.", "Type a number.")
    return value
