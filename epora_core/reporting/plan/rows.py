"""The plan's and the policies' figures as named columns, which both the tables and the JSON are made from."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epora_core.advice.bottleneck import unserved_by_place
from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.reporting.maps.local import local
from epora_core.result import Result

Columns = dict[str, Any]


def groups(result: Result, watched: bool = False) -> Columns:
    instance = result.instance
    found, before, need = instance.groups, instance.group_before, instance.group_need
    if watched and instance.watched:
        found, before, need = instance.watched, instance.watched_before, instance.watched_need
    demand, planned = found.members @ instance.types.demand, found.members @ result.plan.by_type
    return {
        "group": found.names,
        "attribute": found.attributes,
        "target": found.target,
        **({"served_before": before} if instance.history else {}),
        "demand": demand,
        "share_of_arrivals": demand / instance.demand_total,
        "kappa": ratio(before + demand, need),
        "planned": planned,
        "planned_share": ratio(planned, result.plan.by_type.sum()),
        "planned_asr": ratio(before + planned, need),
    }


def locations(result: Result) -> Columns:
    instance = result.instance
    nothing_in_reach, rationed = unserved_by_place(instance, result.plan.by_type)
    return place_labels(instance, np.arange(len(instance.places))) | {
        "capacity": totals(instance.sites.place, instance.sites.capacity, len(instance.places)).astype(int),
        "demand": instance.by_place(instance.types.demand),
        "planned": instance.by_place(result.plan.by_type),
        "nothing_in_reach": nothing_in_reach,
        "rationed": rationed,
    }


def types(result: Result) -> Columns:
    """A row for each location and attribute values, with any parts of an area added up."""
    every = result.instance.types
    amounts = {"demand": every.by_whole(every.demand), "planned": every.by_whole(result.plan.by_type)}
    return type_labels(result.instance, every.wholes) | amounts


def flows(result: Result, *by_edge: Floats | Ints) -> tuple[Any, ...]:
    """The row of `types` and the site of each pair that the plan uses, then its people, and any other amounts."""
    instance, edges = result.instance, np.flatnonzero(result.plan.flow)
    kind = (
        instance.edge_type[edges] if instance.types.whole is None else instance.types.whole[instance.edge_type[edges]]
    )
    pairs, pair = np.unique(kind * len(instance.sites) + instance.edge_site[edges], return_inverse=True)
    amounts = (totals(pair, each[edges], len(pairs)).astype(each.dtype) for each in (result.plan.flow, *by_edge))
    return *np.divmod(pairs, len(instance.sites)), *amounts


def sites(result: Result) -> Columns:
    return site_labels(result.instance) | {"capacity": result.instance.sites.capacity, "planned": result.plan.by_site}


def policy(result: Result, name: str) -> dict[str, Any]:
    """One policy's row."""
    instance, outcome = result.instance, result.outcomes[name]
    asr = outcome.asr
    return {
        "policy": name,
        "worst_group": instance.groups.names[asr.worst_group or 0],
        "asr": asr.worst,
        "asr_low": asr.worst_low,
        "asr_high": asr.worst_high,
        "rsr": outcome.rsr.worst,
        "competitive_ratio": outcome.competitive_ratio,
        "guarantee": np.nan if outcome.guarantee is None else outcome.guarantee,
        "served": outcome.means.total,
        "utilization": outcome.utilization,
        "share_served_away": outcome.share_away,
        "basis": "exact formula" if outcome.is_exact else f"{outcome.runs:,} runs",
    }


def served(result: Result, amounts: Callable[[Floats], Floats]) -> Columns:
    """A column for each policy, from the people served by type as the maps have them."""
    return {f"{name}_served": amounts(local(result, name).served) for name in result.outcomes}


def place_labels(instance: Instance, places: Ints) -> Columns:
    return {"location": picked(instance.places.keys, places), "name": picked(instance.places.names, places)}


def site_labels(instance: Instance, chosen: Ints | None = None) -> Columns:
    """Of every site, unless some are chosen."""
    every = instance.sites
    chosen = np.arange(len(every)) if chosen is None else chosen
    labels = {"site": picked(every.names, chosen), "resource": picked(every.resources, chosen)}
    return place_labels(instance, np.append(every.place, -1)[chosen]) | labels


def type_labels(instance: Instance, kinds: Ints) -> Columns:
    names = tuple(" × ".join(labels) for labels in zip(*instance.types.attributes.values(), strict=True))
    return place_labels(instance, instance.types.place[kinds]) | {"group": picked(names, kinds)}


def picked(labels: tuple[str, ...], index: Ints) -> np.ndarray:
    """The index -1 gives a blank."""
    return np.array([*labels, ""], object)[index]
