"""What a reader must know before any finding: what the figures rest on, and how many can be served."""

from epora_core.model import Instance, ratio
from epora_core.phrases import counted, joined, people, percent, persons, rounded
from epora_core.reporting.maps import out_of_reach
from epora_core.result import Result, Review
from epora_core.scenario import Scenario
from epora_core.scenario.differences import what_if_changes

_MOST_EDITS = 3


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
    edits = what_if_changes(result.scenario) + (forecast_errors(result.scenario) if simulated else [])
    if not (edits := list(dict.fromkeys(edits))) or not isinstance(result, Result):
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
    return lines + what_bands_mean(result)


def unusable_supply(result: Review) -> list[str]:
    if not (isinstance(result, Result) and result.instance.eligible):
        return []
    found = result.bottleneck
    short = f" The worst off are short of {joined(filter(None, found.short_resources))}." * any(found.short_resources)
    return [
        f"Not everyone may use every resource. At best, {persons(found.refused)} would be turned away while supply for "
        f"{people(rounded(found.idle))} goes unused, because they may not use it or can't reach it.{short}"
    ] * (min(found.idle, found.refused) >= 1)


def what_bands_mean(result: Review) -> list[str]:
    meanings = [f"{name} is {meaning}" for name, meaning in result.dataset.meanings.items()]
    weights = [f"{name} by {factor:g}" for name, factor in result.scenario.settings.weights.items() if factor != 1]
    lines = [f"The bands are groups of locations: {'; '.join(meanings)}."] * bool(meanings)
    return lines + [f"Targets are weighted: {joined(weights)}."] * bool(weights)


def stocked_sites(instance: Instance) -> str:
    """A site with several resources is still one site."""
    sites = instance.sites
    return counted(len({(sites.place[at], sites.names[at]) for at in sites.capacity.nonzero()[0]}), "site")


def coverage(result: Result) -> list[str]:
    """How many can be served, whoever they are."""
    instance = result.actual
    supply, demand = instance.supply_total, instance.demand_total
    come = "in the arrival log" if result.trial and result.dataset.log else "expected"
    share = "enough in all for everyone" if supply >= demand else f"enough for {percent(float(ratio(supply, demand)))}"
    share += ", if anyone could use any of it" * bool(instance.eligible)
    sites = stocked_sites(instance)
    lines = [f"There is supply for {persons(supply)} at {sites}, against {persons(demand)} {come}: {share}."]
    return lines + list(filter(None, [out_of_reach.sentence(result) if supply else None]))
