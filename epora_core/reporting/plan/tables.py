"""The result as tables for spreadsheets. `columns.py` explains each column."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from epora_core.advice.bottleneck import unserved_by_place
from epora_core.advice.remedies import Remedy
from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.model.dataset import Dataset
from epora_core.planning.quotas import whole_quotas
from epora_core.problems import InputError, Problem
from epora_core.reporting.columns import PARTS
from epora_core.result import Result, Review


def table(result: Review, name: str) -> pd.DataFrame:
    """One of the tables that `export` writes, such as "groups" or "operating_rules"."""
    if name not in (builders := _builders(result)):
        raise InputError(Problem(f"This result has no table '{name}'.", f"Choose from {', '.join(builders)}."))
    return builders[name]()


def table_names(result: Review) -> list[str]:
    return list(_builders(result))


def _builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    found: dict[str, Callable[[], pd.DataFrame]] = {}
    if isinstance(result, Result):
        absent = {"policies", "decisions"} if not result.trial else set() if result.dataset.log else {"decisions"}
        absent |= set() if result.instance.watched else {"watched", "location_watched"}
        found = {name: partial(build, result) for name, build in _OF_THE_PLAN.items() if name not in absent}
    for part in PARTS:
        found |= part.builders(result)
    if any(account.choices for account in result.dataset.reconciliation.values()):
        found["reading_choices"] = lambda: choices_table(result.dataset)
    return found | {"reconciliation": lambda: reconciliation_table(result.dataset)}


def most_unserved(result: Result) -> pd.DataFrame:
    """The locations where more than rounding error goes unserved, the most first."""
    places = _locations(result)
    places = places[places["planned"] < places["demand"] * (1 - 1e-6)]
    return places.iloc[(places["planned"] - places["demand"]).argsort(kind="stable")]


def place_details(result: Result, key: str) -> list[pd.DataFrame]:
    """One place's groups and its sites, where it has any."""
    names = [name for name in ("location_groups", "location_watched", "sites") if name in table_names(result)]
    frames = (frame[frame["location"] == key] for frame in (table(result, name) for name in names))
    return [_without_blanks(frame.drop(columns=["location", "name"])) for frame in frames if len(frame)]


def remedy_table(result: Result, remedy: Remedy) -> pd.DataFrame:
    names = dict(zip(result.instance.places.keys, result.instance.places.names, strict=True))
    rows = [(names[each.location], each.site, each.resource, each.change) for each in remedy.supply_changes]
    return _without_blanks(pd.DataFrame(rows, columns=["name", "site", "resource", "change"]))


def _without_blanks(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.loc[:, (frame != "").any()]


def _type_labels(instance: Instance) -> np.ndarray:
    return np.array([" × ".join(labels) for labels in zip(*instance.types.attributes.values(), strict=True)], object)


def site_labels(instance: Instance) -> dict[str, Any]:
    sites = instance.sites
    return _place(instance, sites.place) | {"site": sites.names, "resource": sites.resources}


def _groups(result: Result, watched: bool = False) -> pd.DataFrame:
    instance = result.instance
    groups, before, need = instance.groups, instance.group_before, instance.group_need
    if watched and instance.watched:
        groups, before, need = instance.watched, instance.watched_before, instance.watched_need
    demand, planned = groups.members @ instance.types.demand, groups.members @ result.plan.by_type
    columns = {
        "group": groups.names,
        "attribute": groups.attributes,
        "target": groups.target,
        **({"served_before": before} if instance.history else {}),
        "demand": demand,
        "share_of_arrivals": demand / instance.demand_total,
        "kappa": ratio(before + demand, need),
        "planned": planned,
        "planned_share": ratio(planned, result.plan.by_type.sum()),
        "planned_asr": ratio(before + planned, need),
    }
    for name, whole in result.outcomes.items():
        outcome = whole.watched if watched and whole.watched else whole
        columns[f"{name}_served"] = outcome.group_means
        for measure, ratios in ("asr", outcome.asr), ("rsr", outcome.rsr):
            prefix = f"{name}_{measure}"
            columns |= {prefix: ratios.by_group, f"{prefix}_low": ratios.low, f"{prefix}_high": ratios.high}
    return pd.DataFrame(columns)


def _policies(result: Result) -> pd.DataFrame:
    names = result.instance.groups.names
    return pd.DataFrame(
        {
            "policy": name,
            "worst_group": names[outcome.asr.worst_group or 0],
            "asr": outcome.asr.worst,
            "asr_low": outcome.asr.worst_low,
            "asr_high": outcome.asr.worst_high,
            "rsr": outcome.rsr.worst,
            "competitive_ratio": outcome.competitive_ratio,
            "guarantee": np.nan if outcome.guarantee is None else outcome.guarantee,
            "served": outcome.means.total,
            "utilization": outcome.utilization,
            "share_served_away": outcome.share_away,
            "basis": "exact formula" if outcome.is_exact else f"{outcome.runs:,} runs",
        }
        for name, outcome in result.outcomes.items()
    )


def _locations(result: Result) -> pd.DataFrame:
    instance = result.instance
    nothing_in_reach, rationed = unserved_by_place(instance, result.plan.by_type)
    return pd.DataFrame(
        _place(instance, np.arange(len(instance.places)))
        | {
            "capacity": totals(instance.sites.place, instance.sites.capacity, len(instance.places)).astype(int),
            "demand": instance.by_place(instance.types.demand),
            "planned": instance.by_place(result.plan.by_type),
            "nothing_in_reach": nothing_in_reach,
            "rationed": rationed,
        }
        | {f"{name}_served": instance.by_place(each.means.by_type) for name, each in result.outcomes.items()}
    )


def _location_groups(result: Result) -> pd.DataFrame:
    instance = result.instance
    return pd.DataFrame(
        _type(instance, np.arange(len(instance.types)))
        | {"demand": instance.types.demand, "planned": result.plan.by_type}
        | {f"{name}_served": each.means.by_type for name, each in result.outcomes.items()}
    )


def _location_watched(result: Result) -> pd.DataFrame:
    instance, watched = result.instance, result.instance.watched
    assert watched
    count = len(instance.types)
    places = csr_array((np.ones(count), (np.arange(count), instance.types.place)), (count, len(instance.places)))
    place, group = (watched.members @ places).T.tocsr().sorted_indices().nonzero()

    def spread(by_type: Floats) -> Floats:
        return (watched.members @ diags_array(by_type) @ places).toarray()[group, place]

    return pd.DataFrame(
        _place(instance, place)
        | {"group": _pick(watched.names, group)}
        | {"demand": spread(instance.types.demand), "planned": spread(result.plan.by_type)}
        | {f"{name}_served": spread(each.means.by_type) for name, each in result.outcomes.items()}
    )


def _sites(result: Result) -> pd.DataFrame:
    instance, sites = result.instance, result.instance.sites
    return pd.DataFrame(
        site_labels(instance)
        | {
            "capacity": sites.capacity,
            "planned": result.plan.by_site,
            "quota": totals(instance.edge_site, whole_quotas(result.plan), len(sites)).astype(int),
        }
        | {f"{name}_served": each.means.by_site for name, each in result.outcomes.items()}
    )


def _flows(result: Result) -> pd.DataFrame:
    instance, edges = result.instance, np.flatnonzero(result.plan.flow)
    return pd.DataFrame(
        _type(instance, instance.edge_type[edges])
        | _destination(instance, instance.edge_site[edges])
        | {"planned": result.plan.flow[edges], "quota": whole_quotas(result.plan)[edges]}
    )


def _operating_rules(result: Result) -> pd.DataFrame:
    """A row for each site that a location's group is sent to, and one with no site if it is sent nowhere."""
    instance, plan = result.instance, result.plan
    edges, quotas = np.flatnonzero(plan.flow), whole_quotas(plan)
    nowhere = np.flatnonzero(plan.by_type == 0)
    kind = np.append(instance.edge_type[edges], nowhere)
    site = np.append(instance.edge_site[edges], np.full(len(nowhere), -1))
    flow, quota = (np.pad(amounts[edges], (0, len(nowhere))) for amounts in (plan.flow, quotas))
    rules = pd.DataFrame(
        _type(instance, kind)
        | {
            "demand": instance.types.demand[kind],
            "share_to_admit": ratio(plan.by_type, instance.types.demand)[kind],
        }
        | _destination(instance, site)
        | {"share_sent_here": ratio(flow, plan.by_type[kind]), "quota": quota}
    )
    return rules.iloc[np.lexsort((-flow, kind))].reset_index(drop=True)


def _decisions(result: Result) -> pd.DataFrame:
    assert result.trial and result.dataset.log
    log, instance = result.dataset.log, result.instance
    blocks = [choices for _, choices in result.trial.experiment.decisions(0)]
    columns = {"row": log.row, "time": log.time_text} | _type(instance, log.type)
    for name in result.outcomes:
        site = np.concatenate([choices[name] for choices in blocks])
        columns[f"{name}_decision"] = np.where(site >= 0, "served", "turned away")
        columns |= {f"{name}_{key}": value for key, value in _destination(instance, site).items()}
    return pd.DataFrame(columns).sort_values("row", kind="stable", ignore_index=True)


def reconciliation_table(dataset: Dataset) -> pd.DataFrame:
    rows = []
    for role, account in dataset.reconciliation.items():
        parts = [
            ("read", account.rows_read, account.total_read, ""),
            ("used", account.rows_used, account.total_used, ""),
        ]
        parts += [(f"set aside: {p.reason}", p.rows, p.amount, "; ".join(p.examples)) for p in account.set_aside]
        rows += [(role, account.file, *part) for part in parts]
    return pd.DataFrame(rows, columns=["table", "file", "part", "rows", "amount", "examples"])


def choices_table(dataset: Dataset) -> pd.DataFrame:
    rows = [(role, each.file, choice) for role, each in dataset.reconciliation.items() for choice in each.choices]
    return pd.DataFrame(rows, columns=["table", "file", "choice"])


def _place(instance: Instance, places: Ints) -> dict[str, Any]:
    return {"location": _pick(instance.places.keys, places), "name": _pick(instance.places.names, places)}


def _type(instance: Instance, kinds: Ints) -> dict[str, Any]:
    return _place(instance, instance.types.place[kinds]) | {"group": _type_labels(instance)[kinds]}


def _destination(instance: Instance, site: Ints) -> dict[str, Any]:
    sites, place = instance.sites, np.append(instance.sites.place, -1)[site]
    columns = _place(instance, place) | {
        "site": _pick(sites.names, site),
        "resource": _pick(sites.resources, site),
    }
    return {f"to_{key}": value for key, value in columns.items()}


def _pick(labels: tuple[str, ...], index: Ints) -> np.ndarray:
    """The index -1 gives a blank."""
    return np.array([*labels, ""], object)[index]


_OF_THE_PLAN: dict[str, Callable[[Result], pd.DataFrame]] = {
    "groups": _groups,
    "watched": lambda result: _groups(result, watched=True),
    "policies": _policies,
    "locations": _locations,
    "location_groups": _location_groups,
    "location_watched": _location_watched,
    "sites": _sites,
    "flows": _flows,
    "operating_rules": _operating_rules,
    "decisions": _decisions,
}
