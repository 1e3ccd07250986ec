"""What a reader must know before any finding: what the figures rest on, and how many can be served."""

from epora_core.model import ratio
from epora_core.phrases import counted, joined, percent, persons
from epora_core.result import Result, Review
from epora_core.scenario import Scenario

_MOST_EDITS = 3


def edits_in_words(scenario: Scenario) -> list[str]:
    settings, lines = scenario.settings, []
    if (factor := settings.supply_factor) != 1:
        lines.append(f"All supply was {'cut' if factor < 1 else 'raised'} by {100 * abs(factor - 1):.4g}%.")
    if changes := [change.change for change in settings.supply_changes]:
        added, taken = sum(c for c in changes if c > 0), -sum(c for c in changes if c < 0)
        lines.append(f"Supply was edited: {added:,} added and {taken:,} taken away.")
    lines += [
        f"Arrivals in the {name} group were multiplied by {times:.4g}." for name, times in settings.turnout.items()
    ]
    return lines + [f"The target of {name} was changed to {share:.2%}." for name, share in settings.targets.items()]


def forecast_errors(scenario: Scenario) -> list[str]:
    simulation = scenario.simulation
    lines = [
        f"Arrivals in the {name} group differ from the forecast by {error:+.0%}."
        for name, error in simulation.forecast_error.items()
        if error
    ]
    return lines + ["Over-represented groups come early."] * bool(simulation.early)


def what_if(result: Review) -> list[str]:
    simulated = isinstance(result, Result) and result.trial
    edits = edits_in_words(result.scenario) + (forecast_errors(result.scenario) if simulated else [])
    if not edits or not isinstance(result, Result):
        return []
    if len(edits) > _MOST_EDITS + 1:
        edits[_MOST_EDITS:] = [f"There are {len(edits) - _MOST_EDITS:,} more changes."]
    return [f"This is a what-if, not the data as given. {' '.join(edits)}"]


def basis(result: Review) -> list[str]:
    """What is estimated or assumed, and not counted."""
    scenario, lines = result.scenario, []
    if estimates := result.dataset.estimates:
        lines.append(f"This rests on estimates of {joined(estimates)}.")
    lines += [scenario.note] if scenario.note else []
    if isinstance(result, Result) and (settings := scenario.settings).scarcity:
        edited = " before it was changed" * bool(settings.supply_factor != 1 or settings.supply_changes)
        left = f", with {percent(settings.period_left, 0)} of it still to come" * (settings.period_left < 1)
        lines.append(f"Demand is assumed to be {settings.scarcity:.4g} times the supply{edited}{left}.")
    return lines


def coverage(result: Result) -> str:
    """How many can be served, whoever they are."""
    instance = result.actual
    supply, demand = instance.supply_total, instance.demand_total
    come = "in the arrival log" if result.trial and result.dataset.log else "expected"
    share = "enough in all for everyone" if supply >= demand else f"enough for {percent(float(ratio(supply, demand)))}"
    stranded = float(instance.types.demand[~instance.has_supply_in_reach].sum())
    return (
        f"There is supply for {persons(supply)} at {counted(int((instance.sites.capacity > 0).sum()), 'site')}, "
        f"against {persons(demand)} {come}: {share}."
        + (f" No supply is in reach of {persons(stranded)}." if stranded >= 0.5 else "")
    )
