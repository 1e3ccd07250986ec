"""What the settings change: targets, turnout and supply."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from epora_core import limits
from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import find_counties
from epora_core.model import Groups, Places, Sites, Types, apportion
from epora_core.model.dataset import Record
from epora_core.model.folding import fold
from epora_core.model.membership import membership, untargeted_labels
from epora_core.phrases import listed, quoted
from epora_core.problems import Problem, bad_input
from epora_core.scenario import SupplyChange


def scaled_sites(sites: Sites, factor: float) -> Sites:
    if factor == 1:
        return sites
    return replace(sites, capacity=apportion(sites.capacity.astype(float), round(factor * int(sites.capacity.sum()))))


def weighted(groups: Groups, weights: dict[str, float], diagnostics: Diagnostics) -> Groups:
    """Each target times its weight, with each attribute's targets then scaled back to their earlier sum."""
    factor = np.ones(len(groups))
    for name, weight in weights.items():
        if (at := _group(groups, name, diagnostics)) is not None:
            factor[at] = weight
    attribute, target = np.unique(groups.attributes, return_inverse=True)[1], groups.target * factor
    return replace(
        groups, target=target * (np.bincount(attribute, groups.target) / np.bincount(attribute, target))[attribute]
    )


def edited_targets(groups: Groups, targets: dict[str, float], diagnostics: Diagnostics) -> Groups:
    target = groups.target.copy()
    for name, share in targets.items():
        if (at := _group(groups, name, diagnostics)) is not None:
            target[at] = share
    return replace(groups, target=target)


def edited_turnout(types: Types, groups: Groups, turnout: dict[str, float], diagnostics: Diagnostics) -> Types:
    demand, members = types.demand.copy(), groups.members
    for name, factor in sorted(turnout.items()):
        if (at := _group(groups, name, diagnostics)) is not None:
            demand[members.indices[members.indptr[at] : members.indptr[at + 1]]] *= factor
    return replace(types, demand=demand)


def edited_sites(sites: Sites, places: Places, changes: Sequence[SupplyChange], diagnostics: Diagnostics) -> Sites:
    if not changes:
        return sites
    keys = zip(sites.place.tolist(), map(fold, sites.names), map(fold, sites.resources), strict=True)
    index, capacity = {key: at for at, key in enumerate(keys)}, sites.capacity.tolist()
    named = {fold(label): at for labels in (places.names, places.keys) for at, label in enumerate(labels)}
    for change in changes:
        place = named.get(fold(change.location))
        if place is None and places.kind == "counties":
            found = [named[code] for code in find_counties(change.location) if code in named]
            place = found[0] if len(found) == 1 else None
        if place is None:
            message = f"Supply can't be changed at {quoted(change.location)}, which isn't one of the locations."
            diagnostics.problem(
                Problem(message, f"Use a location such as {listed(places.names[:3])}.", code="no_such_location")
            )
            continue
        key = (place, fold(change.site), fold(change.resource))
        if key not in index and change.change < 0:
            diagnostics.warn(f"No supply was taken from {quoted(change.location)}: it has no such site and resource.")
            continue
        if key not in index:
            index[key] = len(capacity)
            capacity.append(0)
            sites = sites.extended(Sites.at(places, np.array([place]), (change.site,), (change.resource,)))
        capacity[index[key]] = max(0, capacity[index[key]] + change.change)
    return replace(sites, capacity=np.array(capacity, np.int64))


def _group(groups: Groups, name: str, diagnostics: Diagnostics) -> int | None:
    for at, own in enumerate(groups.names):
        if fold(own) == fold(name):
            return at
    diagnostics.problem(
        Problem(
            f"There is no targeted group {quoted(name)}.",
            f"Use one of {listed(groups.names, 12)}.",
            code="no_such_group",
            values={"group": name},
        )
    )
    return None


def with_own_shares(types: Types, groups: Groups, record: Record | None) -> tuple[Groups, Record | None]:
    """Add each untargeted group, with its share of arrivals as its target, to the groups and to the record."""
    extra = untargeted_labels(types, groups)
    if len(groups) + len(extra) > limits.GROUPS:
        message = f"With the untargeted groups there are more than the limit of {limits.GROUPS:,} groups."
        raise bad_input(
            "too_many_groups", message, "Merge some groups, or give them what is left over (--untargeted leftover)."
        )
    keys = [(attribute, frozenset([fold(label)])) for attribute, label in extra.values()]
    members = membership(types, keys)
    if record is not None:
        record = replace(record, members=csr_array(vstack([record.members, membership(record, keys)], "csr")))
    groups = Groups(
        groups.names + tuple(extra),
        groups.attributes + tuple(attribute for attribute, _ in extra.values()),
        np.concatenate([groups.target, np.maximum(members @ types.demand / types.demand.sum(), 1e-12)]),
        csr_array(vstack([groups.members, members], "csr")),
        groups.labels + tuple(labels for _, labels in keys),
    )
    return groups, record
