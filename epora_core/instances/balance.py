"""Puts a programme's stock, people served and forecast into a dataset."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from epora_core.model import Groups, Sites, Types, ratio, totals
from epora_core.model.dataset import Dataset, Record
from epora_core.model.folding import fold
from epora_core.model.markers import UNKNOWN_GROUP
from epora_core.model.membership import membership
from epora_core.scenario import Scenario
from epora_core.scenario.balance import Balance, Expected, Held, Served


def with_balance(dataset: Dataset, scenario: Scenario) -> Dataset:
    if (balance := scenario.balance) is None:
        return dataset
    own = checksums(scenario)
    swapped = [role for role in own if balance.files.get(role, "") != own[role]]
    warnings = tuple(
        f"The {role} file isn't the programme's, so it is used as it stands, in place of the ledger's figures."
        for role in swapped
    )
    if "supply" not in swapped:
        estimates = {role: text for role, text in dataset.estimates.items() if role != "supply"}
        dataset = replace(dataset, sites=_stocked(dataset, balance), estimates=estimates)
    if balance.demand and "demand" not in swapped:
        dataset = replace(dataset, types=_forecast(dataset, balance.demand))
        if balance.note:
            dataset = replace(dataset, estimates={**dataset.estimates, "demand": balance.note})
    if balance.served:
        dataset = replace(dataset, record=_joined(dataset.record, record_of(dataset, balance.served)))
    return replace(dataset, warnings=dataset.warnings + warnings)


def checksums(scenario: Scenario) -> dict[str, str]:
    return {role: scenario.files[role].sha256 if role in scenario.files else "" for role in ("supply", "demand")}


def type_keys(dataset: Dataset) -> list[tuple[str, tuple[tuple[str, str], ...]]]:
    """Each demand type's location and labels, as a balance and a ledger name it."""
    types, names = dataset.types, sorted(dataset.types.attributes)
    return [
        (dataset.places.keys[place], tuple(zip(names, labels, strict=True)))
        for place, *labels in zip(types.place.tolist(), *(types.attributes[name] for name in names), strict=True)
    ]


def record_of(dataset: Dataset, served: Sequence[Served]) -> Record:
    """These people alone, in the dataset's groups."""
    types, given = dataset.types, [dict(row.labels) for row in served]
    place = np.array([dataset.places.index.get(row.location, -1) for row in served], np.int64)
    attributes = {}
    for name, labels in dataset.labels.items():
        if name in dataset.place_attributes and name in types.attributes:
            of_place = dict(zip(types.place.tolist(), types.attributes[name], strict=True))
            attributes[name] = tuple(of_place.get(at, UNKNOWN_GROUP) for at in place.tolist())
        else:
            otherwise = labels[0] if len(labels) == 1 else UNKNOWN_GROUP
            attributes[name] = tuple(own.get(name, otherwise) for own in given)
    record = Record(place, attributes, np.array([row.people for row in served], float), csr_array((0, len(place))))

    def members(groups: Groups) -> csr_array:
        return membership(record, list(zip(groups.attributes, groups.labels, strict=True)))

    watched = None if dataset.watched is None else members(dataset.watched)
    return replace(record, members=members(dataset.groups), watched_members=watched)


def site_key(location: str, site: str, resource: str) -> tuple[str, str, str]:
    return location, fold(site), fold(resource)


def _stocked(dataset: Dataset, balance: Balance) -> Sites:
    sites, places = dataset.sites, dataset.places
    held: dict[tuple[str, str, str], Held] = {site_key(*row[:3]): row for row in balance.stock}
    keys = [
        site_key(places.keys[place], name, resource)
        for place, name, resource in zip(sites.place.tolist(), sites.names, sites.resources, strict=True)
    ]
    capacity = np.array([held[key].units if key in held else 0 for key in keys], np.int64)
    known = set(keys)
    new = [row for key, row in held.items() if key not in known and row.location in places.index]
    place = np.array([places.index[row.location] for row in new], np.int64)
    more = Sites.at(places, place, tuple(row.site for row in new), tuple(row.resource for row in new))
    # A further resource at a known site is where that site is.
    spot = {key[:2]: (sites.lon[at], sites.lat[at]) for at, key in enumerate(keys)}
    for at, row in enumerate(new):
        more.capacity[at] = row.units
        given = (more.lon[at], more.lat[at]) if row.lon is None or row.lat is None else (row.lon, row.lat)
        more.lon[at], more.lat[at] = spot.get(site_key(*row[:3])[:2], given)
    sites = replace(sites, capacity=capacity, expires=None, lots=None)
    if balance.committed_sent:
        sites = replace(sites, committed=None)
    if any(row.is_dropped for row in new):
        sites = sites if sites.order is not None else replace(sites, order=np.full(len(sites), np.nan))
        more = replace(more, order=np.array([0 if row.is_dropped else np.nan for row in new]))
    sites = sites.extended(more)
    # A location stands in for its sites only until the ledger knows some by name.
    is_named = np.array([bool(name) for name in sites.names], bool)
    return sites.take(is_named | (sites.capacity > 0) | ~np.isin(sites.place, sites.place[is_named]))


def _forecast(dataset: Dataset, demand: Sequence[Expected]) -> Types:
    """Where a type is spread over its area in parts, each part keeps its share."""
    expected, parts = {row[:2]: row.people for row in demand}, defaultdict(list)
    for at, key in enumerate(keys := type_keys(dataset)):
        parts[key].append(at)
    whole, old = np.array([parts[key][0] for key in keys]), dataset.types.demand
    sums = totals(whole, old, len(old))[whole]
    share = np.where(sums > 0, ratio(old, sums), 1 / np.bincount(whole)[whole])
    return replace(dataset.types, demand=share * [expected.get(key, sums[at]) for at, key in enumerate(keys)])


def _joined(earlier: Record | None, later: Record) -> Record:
    if earlier is None:
        return later
    unknown = (UNKNOWN_GROUP,) * len(earlier)
    watched = [record.watched_members for record in (earlier, later) if record.watched_members is not None]
    return Record(
        np.append(earlier.place, later.place),
        {name: earlier.attributes.get(name, unknown) + labels for name, labels in later.attributes.items()},
        np.append(earlier.served, later.served),
        csr_array(hstack([earlier.members, later.members], format="csr")),
        csr_array(hstack(watched, format="csr")) if len(watched) == 2 else None,
    )
