"""What the maps of a result show: one number a place, for a policy or the plan, and a group or everyone."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from epora_core.model import Floats, Instance, ratio, totals
from epora_core.policies import policy_label
from epora_core.reporting.maps.local import PLAN, Local, local
from epora_core.reporting.maps.shading import Shading, Worst, shade
from epora_core.result import Result

if TYPE_CHECKING:
    from epora_core.simulation.estimates import Outcome

__all__ = ["PLAN"]
# A share served with a wider 95% margin than this is marked as unsure.
WIDEST_MARGIN = 0.1
UNSURE = f"Hatched locations have too few people to know their chance within {WIDEST_MARGIN * 100:.0f} points."
_SPREAD = "with the group's target spread over locations by its demand"


class Measure(NamedTuple):
    title: str
    meaning: str
    style: str
    worst: Worst
    centre: float | None = None
    # The shortest scale.
    least: float = 1


MEASURES = {
    "served": Measure(
        "Chance of service", "Of the people who come from each location, the share served.", ".0%", "low"
    ),
    "asr": Measure(
        "Local coverage (ASR)",
        f"People served from each location over its part of the target, {_SPREAD}. 1 meets the target.",
        ".2f",
        "low",
    ),
    "rsr": Measure(
        "Local fairness (RSR)",
        f"People served from each location over its fair part of all those served, {_SPREAD}. 100% is its share.",
        ".0%",
        "low",
        1,
        0.5,
    ),
    "unserved": Measure(
        "Unserved people", "People from each location who come and are turned away.", ",.0f", "high", least=10
    ),
    "out_of_reach": Measure(
        "No site in reach",
        "Of the people who come from each location, the share who can reach no site that has supply.",
        ".0%",
        "high",
        least=0.1,
    ),
    "left": Measure(
        "Supply left", "Supply unused at each location's sites when the period ends.", ",.0f", "high", least=10
    ),
    "flows": Measure(
        "Planned flows",
        "Where the plan sends people outside their own location. Shading is people coming in less people going "
        "out, and arrows point to where they are served.",
        "+,.0f",
        "low",
        0,
        10,
    ),
}


class MapGroup(NamedTuple):
    # The part of each type that is in the group.
    members: Floats
    target: float
    # Its people served before this round: in all, and in each place as far as that is known.
    before: float
    before_by_place: Floats


def policy_outcomes(result: Result) -> "dict[str, Outcome]":
    """Today's policy is always there, whichever were chosen."""
    return result.trial.with_baseline if result.trial else {}


def source_title(source: str) -> str:
    return "The plan" if source == PLAN else policy_label(source)


def group_names(instance: Instance) -> list[str]:
    watched = instance.watched.names if instance.watched else ()
    return [*instance.groups.names, *(f"{name} (watched)" for name in watched)]


def first_view(result: Result) -> tuple[list[str], str | None]:
    """Today's policy with the recommended one beside it, and the group that is worst off today."""
    instance, verdict = result.instance, result.verdict
    sources = list(dict.fromkeys((verdict.baseline, verdict.recommended))) if verdict else [PLAN]
    behind = (
        verdict.shares[0].under_served if verdict else np.argsort(instance.kappa)[: int(instance.kappa.min() < 0.99)]
    )
    if not len(behind):
        return sources, None
    # A group of places, or one that lives in few, would leave most of the map grey.
    has_group = instance.by_place(instance.groups.members[[behind[0]]].toarray()[0] * instance.types.demand) > 0
    is_wide = has_group.sum() > 0.75 * (instance.by_place(instance.types.demand) > 0).sum()
    return sources, instance.groups.names[behind[0]] if is_wide else None


def shading(
    result: Result,
    measure: str,
    sources: Sequence[str],
    group: str | None = None,
    difference: bool = False,
    outcome: "Outcome | None" = None,
    first_come: bool = True,
) -> Shading:
    """`sources` are policies or PLAN, or the title of an `outcome` (see `local`). A difference is second less first."""
    title, _, style, worst, centre, least = MEASURES[measure]
    title += f": {group}" if group and measure != "left" else ""
    # Who can reach a site doesn't depend on the policy.
    names = [title] if measure == "out_of_reach" else sources if outcome else map(source_title, sources)
    found = {
        name: local_values(result, measure, local(result, source, outcome, first_come), group)
        for name, source in zip(names, sources, strict=False)
    }
    if difference and len(found) == 2:
        first, second = found.values()
        name = " − ".join(reversed(found))
        found = {name: (second[0] - first[0], np.hypot(first[1], second[1]), np.maximum(first[2], second[2]))}
        style, centre, least = "+" + style.lstrip("+"), 0, least if least > 1 else 0.2
    values, margins, doubt = ({name: each[part] for name, each in found.items()} for part in range(3))
    unsure = {name: each > WIDEST_MARGIN for name, each in doubt.items()}
    return shade(title, values, style, centre, worst, least, margins, unsure)


def place_flows(result: Result, group: str | None) -> pd.DataFrame:
    """People planned between places, by index, largest first."""
    instance = result.instance
    flow = result.plan.flow * instance.edge_is_away * map_group(result, group).members[instance.edge_type]
    edges = np.flatnonzero(flow)
    ends = instance.types.place[instance.edge_type[edges]], instance.sites.place[instance.edge_site[edges]]
    pairs = pd.DataFrame({"home": ends[0], "site": ends[1], "people": flow[edges]})
    return pairs.groupby(["home", "site"], as_index=False).sum().sort_values("people", ascending=False)


def flows_table(result: Result, group: str | None) -> pd.DataFrame:
    flows, names = place_flows(result, group), np.array(result.instance.places.names, object)
    return pd.DataFrame({"name": names[flows["home"]], "to_name": names[flows["site"]], "planned": flows["people"]})


def local_values(result: Result, measure: str, found: Local, name: str | None) -> tuple[Floats, Floats, Floats]:
    """A group's value in each location, its margin, and the margin of the chance of service that it rests on."""
    instance, count = found.instance, len(result.instance.places)
    if measure == "flows":
        flows = place_flows(result, name)
        come, go = (totals(flows[end].to_numpy(), flows["people"].to_numpy(), count) for end in ("site", "home"))
        return come - go, np.zeros(count), np.zeros(count)
    if measure == "left":
        left = totals(instance.sites.place, np.maximum(instance.sites.capacity - found.by_site, 0), count)
        return np.where(np.isin(np.arange(count), instance.sites.place), left, np.nan), np.zeros(count), np.zeros(count)
    group = map_group(result, name)
    demand = instance.by_place(instance.types.demand * group.members)
    if measure == "out_of_reach":
        cut_off = instance.by_place(instance.types.demand * group.members * ~instance.has_supply_in_reach)
        return ratio(cut_off, demand), np.zeros(count), np.zeros(count)
    share, margin = found.chance(group.members)
    if measure == "served":
        return share, margin, margin
    if measure == "unserved":
        # A wide margin on a handful of people is still a handful.
        return (1 - share).clip(0) * demand, margin * demand, np.zeros(count)
    whole = instance.total_before + (instance.demand_total if measure == "asr" else found.served.sum())
    claim = instance.by_place(_claims(instance)) if name is None else demand
    part = ratio(claim, claim.sum())
    known = np.where(demand > 0, group.before_by_place, 0)
    before, due = known + (group.before - known.sum()) * part, whole * group.target * part
    served = np.where(np.isnan(share), np.nan, instance.by_place(found.served * group.members))
    return ratio(before + served, due), ratio(margin * demand, due), margin


def _claims(instance: Instance) -> Floats:
    """By type, its part of its groups' targets. So a location that is meant to get more isn't shown as favoured."""
    members = instance.groups.members
    weight = ratio(instance.groups.target * instance.demand_total, instance.group_demand, 0)
    return instance.types.demand * ratio(weight @ members, members.sum(axis=0), 1)


def map_group(result: Result, name: str | None) -> MapGroup:
    instance, record, history = result.instance, result.dataset.record, result.instance.history
    nobody = np.zeros(len(instance.places))
    if name is None:
        return MapGroup(np.ones(len(instance.types)), 1, instance.total_before, history.by_place if history else nobody)
    at = group_names(instance).index(name)
    is_watched = at >= len(instance.groups)
    groups = instance.watched if instance.watched and is_watched else instance.groups
    at -= len(instance.groups) * is_watched
    members, target = groups.members[[at]].toarray()[0], groups.target[at]
    if not (history and record):
        return MapGroup(members, target, 0, nobody)
    listed, rows = (
        (result.dataset.watched, record.watched_members) if is_watched else (result.dataset.groups, record.members)
    )
    by_place = nobody
    if listed and rows is not None and groups.names[at] in listed.names:
        served = rows[[listed.names.index(groups.names[at])]].toarray()[0] * record.served
        by_place = totals(record.place[record.place >= 0], served[record.place >= 0], len(nobody))
    return MapGroup(members, target, (history.by_watched if is_watched else history.by_group)[at], by_place)
