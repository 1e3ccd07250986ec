"""Applies the settings to a dataset."""

from dataclasses import replace

import numpy as np

from epora_core import limits
from epora_core.findings import Findings, counted, figure, listed
from epora_core.geography.reach import reach_matrix
from epora_core.instances.edits import edited_sites, edited_targets, edited_turnout, some_sites
from epora_core.instances.untargeted import with_own_shares
from epora_core.model import Instance
from epora_core.model.dataset import Dataset
from epora_core.model.membership import is_untargeted
from epora_core.problems import Problem
from epora_core.scenario import Settings


def build_instance(dataset: Dataset, settings: Settings) -> tuple[Instance, tuple[str, ...]]:
    """The instance, and warnings beyond the dataset's own."""
    findings = Findings()
    places, sites, types, groups = dataset.places, dataset.sites, dataset.types, dataset.groups
    if (small := sites.capacity < settings.min_capacity).any():
        findings.warn(
            f"Dropped {counted(int(small.sum()), 'site')} with a capacity under {settings.min_capacity:,}, "
            f"holding {sites.capacity[small].sum():,} in all."
        )
        sites = some_sites(sites, ~small)
    if not len(sites):
        largest = dataset.sites.capacity.max()
        message = f"No site has a capacity of {settings.min_capacity:,} or more; the largest has {largest:,}."
        findings.problem(Problem(message, "Lower the minimum capacity (--min-capacity)."))
    elif settings.scarcity and not sites.capacity.any():
        findings.problem(Problem("There is no supply to scale demand to.", "Add supply, or leave scarcity unset."))
    if types.demand.sum() < 1e-12:
        findings.problem(Problem("There is no demand: every amount is zero.", "Check the demand file's amount column."))
    findings.stop_on_problems()
    if settings.scarcity:
        types = replace(types, demand=types.demand * (settings.scarcity * sites.capacity.sum() / types.demand.sum()))
    if dataset.untargeted and settings.untargeted == "share":
        groups = with_own_shares(types, groups)
        findings.warn(f"{listed(dataset.untargeted)} had no target, and each was given its share of arrivals.")
    groups = edited_targets(groups, settings.targets, findings)
    types = edited_turnout(types, groups, settings.turnout, findings)
    sites = edited_sites(sites, places, settings.supply_changes, findings)
    if types.demand.sum() < 1e-12:
        findings.problem(Problem("With this turnout there is no demand.", "Raise some group's turnout."))
    if max(types.demand.sum(), sites.capacity.sum(dtype=float)) > limits.AMOUNT:
        message = f"These settings take demand or supply over the limit of {limits.AMOUNT:,.0f}."
        findings.problem(Problem(message, "Lower the scarcity, turnout or added supply."))
    findings.stop_on_problems()
    reach = reach_matrix(places, sites, types, dataset.pairs or settings.reach)
    instance = Instance(places, sites, types, groups, reach)
    _warn_of_gaps(instance, dataset, findings)
    return instance, findings.warnings


def _warn_of_gaps(instance: Instance, dataset: Dataset, findings: Findings) -> None:
    types, sites, names = instance.types, instance.sites, instance.places.names

    def share(amount: float) -> str:
        return f"{figure(amount)} expected arrivals, {amount / instance.demand_total:.1%} of demand"

    if (left := is_untargeted(types, instance.groups)).any():
        findings.warn(
            f"There is no target for {listed(dataset.untargeted)} ({share(types.demand[left].sum())}). "
            "Untargeted people get only what is left over, which may be nothing. To give each such group its "
            "share of arrivals as a target, change the choice for untargeted groups (--untargeted share)."
        )
    if absent := [
        name for name, demand in zip(instance.groups.names, instance.group_demand, strict=True) if not demand
    ]:
        findings.warn(f"There is a target but no demand for {listed(absent)}, so the best possible equity (s*) is 0.")
    if (cut_off := ~instance.has_supply_in_reach & (types.demand > 0)).any():
        where = listed(names[at] for at in np.unique(types.place[cut_off]))
        hint = (
            " An edges file must pair a location with itself too, if it may use its own supply."
            if dataset.pairs
            else ""
        )
        findings.warn(f"Demand in {where} has no supply in reach ({share(types.demand[cut_off].sum())}).{hint}")
    if (idle := ~((types.demand > 0) @ instance.reach) & (sites.capacity > 0)).any():
        where = listed(names[at] for at in np.unique(sites.place[idle]))
        findings.warn(f"Nobody can reach the supply in {where} ({sites.capacity[idle].sum():,} in all).")
