"""Applies the settings to a dataset."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from epora_core import limits
from epora_core.diagnostics import Diagnostics
from epora_core.geography.joins import check_join
from epora_core.geography.reach import reach_matrix
from epora_core.instances.edits import (
    edited_sites,
    edited_targets,
    edited_turnout,
    scaled_sites,
    weighted,
    with_own_shares,
)
from epora_core.model import History, Instance, Sites, Types, totals
from epora_core.model.dataset import Dataset, Record, missing_table
from epora_core.model.instance import only_eligible
from epora_core.model.membership import is_untargeted
from epora_core.phrases import counted, listed, people
from epora_core.problems import InputError, Problem
from epora_core.scenario import Settings

USUAL_FLOOR = 0.5


def build_instance(
    dataset: Dataset, settings: Settings, stock: float | None = None
) -> tuple[Instance, tuple[str, ...]]:
    """The instance, and warnings beyond the dataset's own. `stock` is the people's worth still to be shipped."""
    diagnostics = Diagnostics()
    places, sites, types, groups, record = dataset.places, dataset.sites, dataset.types, dataset.groups, dataset.record
    if not dataset.can_plan:
        sizes = ("supply", len(sites)), ("demand", len(types))
        raise InputError(missing_table(role) for role, size in sizes if not size)
    check_join(dataset, settings.reach)
    # A site that is waiting for a shipment isn't small for having little on hand.
    if stock is None and (small := sites.capacity < settings.min_capacity).any():
        diagnostics.warn(
            f"Dropped {counted(int(small.sum()), 'site')} with a capacity under {settings.min_capacity:,}, "
            f"holding {sites.capacity[small].sum():,} in all."
        )
        sites = sites.take(~small)
    supply = sites.capacity.sum() + (stock or 0)
    if not len(sites):
        largest = dataset.sites.capacity.max()
        message = f"No site has a capacity of {settings.min_capacity:,} or more; the largest has {largest:,}."
        diagnostics.problem(
            Problem(message, "Lower the minimum capacity (--min-capacity).", code="no_site_large_enough")
        )
    elif settings.scarcity and not supply:
        diagnostics.problem(
            Problem("There is no supply to scale demand to.", "Add supply, or leave scarcity unset.", code="no_supply")
        )
    if types.demand.sum() < 1e-12:
        diagnostics.problem(
            Problem(
                "There is no demand: every amount is zero.", "Check the demand file's amount column.", code="no_demand"
            )
        )
    diagnostics.stop_on_problems()
    scale = settings.scarcity * supply / types.demand.sum() if settings.scarcity else settings.demand_factor
    types = replace(types, demand=types.demand * scale * settings.period_left * settings.demand_change)
    groups = weighted(groups, settings.weights, diagnostics)
    if dataset.untargeted and settings.untargeted == "share":
        groups, record = with_own_shares(types, groups, record)
        diagnostics.warn(f"{listed(dataset.untargeted)} had no target, and each was given its share of arrivals.")
    groups = edited_targets(groups, settings.targets, diagnostics)
    types = edited_turnout(types, groups, settings.turnout, diagnostics)
    sites = scaled_sites(sites, settings.supply_factor)
    existing = len(sites)
    sites = edited_sites(sites, places, settings.supply_changes, diagnostics)
    if types.demand.sum() < 1e-12:
        diagnostics.problem(
            Problem("With this turnout there is no demand.", "Raise some group's turnout.", code="no_turnout")
        )
    if max(types.demand.sum(), sites.capacity.sum(dtype=float)) > limits.AMOUNT:
        message = f"These settings take demand or supply over the limit of {limits.AMOUNT:,.0f}."
        diagnostics.problem(Problem(message, "Lower the scarcity, turnout or added supply.", code="over_limit"))
    diagnostics.stop_on_problems()
    reach = reach_matrix(places, sites, types, settings.reach, dataset.pairs, dataset.minutes)
    if dataset.pairs and len(sites) > existing:
        reach = _with_own_location(reach, sites, types, existing)
    history = None if record is None else _history(record, len(places))
    usual_floor = 0.0 if history is None and stock is None else USUAL_FLOOR
    floor = usual_floor if settings.floor is None else settings.floor
    eligible = {resource: types.fitting(rule) for resource, rule in dataset.eligibility.items()}
    in_range, reach = reach if eligible else None, only_eligible(reach, sites, eligible)
    instance = Instance(places, sites, types, groups, reach, history, floor, dataset.watched, eligible, in_range)
    _warn_of_gaps(instance, dataset, diagnostics, is_supplied=stock is None)
    return instance, diagnostics.warnings


def _with_own_location(reach: csr_array, sites: Sites, types: Types, first_new: int) -> csr_array:
    """An edges file can't list a site that a what-if opens, which serves its own location in any case."""
    who, new = np.nonzero(types.place[:, None] == sites.place[first_new:])
    joined = csr_array(reach + csr_array((np.ones(len(who), bool), (who, new + first_new)), reach.shape))
    joined.sum_duplicates()
    return joined


def _history(record: Record, places: int) -> History:
    served, placed = record.served, record.place >= 0
    watched = np.zeros(0) if record.watched_members is None else record.watched_members @ served
    return History(
        float(served.sum()), record.members @ served, watched, totals(record.place[placed], served[placed], places)
    )


def _warn_of_gaps(instance: Instance, dataset: Dataset, diagnostics: Diagnostics, is_supplied: bool) -> None:
    types, sites, names = instance.types, instance.sites, instance.places.names

    def share(amount: float) -> str:
        return f"{people(amount)} expected arrivals, {amount / instance.demand_total:.1%} of demand"

    if (left := is_untargeted(types, instance.groups)).any():
        diagnostics.warn(
            f"There is no target for {listed(dataset.untargeted)} ({share(types.demand[left].sum())}). "
            "Untargeted people get only what is left over, which may be nothing. To give each such group its "
            "share of arrivals as a target, change the choice for untargeted groups (--untargeted share)."
        )
    if absent := [
        name for name, demand in zip(instance.groups.names, instance.group_demand, strict=True) if not demand
    ]:
        is_zero = not instance.kappa.all()
        effect = "the best possible equity (s*) is 0" if is_zero else "no plan can add to the number served"
        diagnostics.warn(f"There is a target but no demand for {listed(absent)}, so {effect}.")
    in_range = instance.reach if instance.in_range is None else instance.in_range
    is_open, has_demand = (sites.capacity > 0) | (not is_supplied), types.demand > 0
    is_near = in_range @ is_open
    if is_supplied and (barred := is_near & ~instance.has_supply_in_reach & has_demand).any():
        ruled = sorted({name for rule in dataset.eligibility.values() for name in rule})
        who = listed(
            sorted({" / ".join(types.attributes[name][at] for name in ruled) for at in np.flatnonzero(barred)})
        )
        diagnostics.warn(
            f"Some people of {who} aren't eligible for any supply in reach ({share(types.demand[barred].sum())})."
        )
    if (cut_off := ~is_near & has_demand).any():
        where = listed(names[at] for at in np.unique(types.place[cut_off]))
        hint = (
            " An edges file must pair a location with itself too, if it may use its own supply."
            if dataset.pairs
            else ""
        )
        whose = "Some demand" if np.isin(types.place[is_near & has_demand], types.place[cut_off]).any() else "Demand"
        diagnostics.warn(f"{whose} in {where} has no supply in reach ({share(types.demand[cut_off].sum())}).{hint}")
    if (idle := ~(has_demand @ instance.reach) & (sites.capacity > 0)).any():
        where = listed(names[at] for at in np.unique(sites.place[idle]))
        who = "Nobody who is eligible" if instance.eligible else "Nobody"
        diagnostics.warn(f"{who} can reach the supply in {where} ({sites.capacity[idle].sum():,} in all).")
