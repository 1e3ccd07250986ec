"""What-if edits to targets, turnout and supply."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import find_counties
from epora_core.model import Bools, Groups, Places, Sites, Types, apportion
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import Problem
from epora_core.scenario import SupplyChange


def some_sites(sites: Sites, kept: Bools) -> Sites:
    names, resources = (
        tuple(label for label, keep in zip(labels, kept, strict=True) if keep)
        for labels in (sites.names, sites.resources)
    )
    storage = None if sites.storage is None else sites.storage[kept]
    return Sites(sites.place[kept], names, resources, sites.capacity[kept], sites.lon[kept], sites.lat[kept], storage)


def scaled_sites(sites: Sites, factor: float) -> Sites:
    if factor == 1:
        return sites
    return replace(sites, capacity=apportion(sites.capacity.astype(float), round(factor * int(sites.capacity.sum()))))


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
    rows = [
        list(row)
        for row in zip(
            sites.place.tolist(),
            sites.names,
            sites.resources,
            sites.capacity.tolist(),
            sites.lon,
            sites.lat,
            strict=True,
        )
    ]
    index = {(row[0], fold(row[1]), fold(row[2])): row for row in rows}
    named = {fold(label): at for labels in (places.names, places.keys) for at, label in enumerate(labels)}
    for change in changes:
        place = named.get(fold(change.location))
        if place is None and places.kind == "counties":
            found = [named[code] for code in find_counties(change.location) if code in named]
            place = found[0] if len(found) == 1 else None
        if place is None:
            message = f"Supply can't be changed at {quoted(change.location)}, which isn't one of the locations."
            diagnostics.problem(Problem(message, f"Use a location such as {listed(places.names[:3])}."))
            continue
        key = (place, fold(change.site), fold(change.resource))
        if key not in index and change.change < 0:
            diagnostics.warn(f"No supply was taken from {quoted(change.location)}: it has no such site and resource.")
            continue
        if key not in index:
            index[key] = [place, change.site, change.resource, 0, places.lon[place], places.lat[place]]
            rows.append(index[key])
        index[key][3] = max(0, index[key][3] + change.change)
    at, names, resources, capacity, lon, lat = zip(*rows, strict=True)
    storage = None if sites.storage is None else np.append(sites.storage, np.full(len(rows) - len(sites), np.inf))
    return Sites(
        np.array(at, np.int64), names, resources, np.array(capacity, np.int64), np.array(lon), np.array(lat), storage
    )


def _group(groups: Groups, name: str, diagnostics: Diagnostics) -> int | None:
    for at, own in enumerate(groups.names):
        if fold(own) == fold(name):
            return at
    diagnostics.problem(
        Problem(f"There is no targeted group {quoted(name)}.", f"Use one of {listed(groups.names, 12)}.")
    )
    return None
