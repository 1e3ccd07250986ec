"""The paper's instance: sites, demand types, the graph between them, and groups with targets."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from epora_core.model.folding import fold

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Labels = tuple[str, ...]
# Folded resource -> attribute -> the labels that may use it. A resource that isn't listed is for anyone.
Eligibility = Mapping[str, Mapping[str, frozenset[str]]]


@dataclass(frozen=True, eq=False)
class Places:
    """The locations that sites and types refer to. Unknown coordinates are NaN."""

    kind: Literal["counties", "states", "boundaries", "points", "labels"]
    keys: Labels
    names: Labels
    lon: Floats
    lat: Floats
    # The user's own polygons (shapely, WGS 84), one a place. County shapes are looked up by key instead.
    shapes: tuple[Any, ...] | None = None
    # For places that keep the files' own labels: the FIPS code of each one's county or state, or "".
    codes: Labels = ()

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def index(self) -> dict[str, int]:
        return {key: at for at, key in enumerate(self.keys)}


@dataclass(frozen=True, eq=False)
class Sites:
    """Location × site × resource. Capacity is in people; an absent name or resource is ''."""

    place: Ints
    names: Labels
    resources: Labels
    capacity: Ints
    lon: Floats
    lat: Floats
    # The most that each site can hold, in people: infinite where it has no limit, and None if none has.
    storage: Floats | None = None
    # A shipment's terms, in people, and the day (from 1970) on which the stock on hand expires. Each is NaN for a
    # site that doesn't say, and None if none does.
    order: Floats | None = None
    minimum: Floats | None = None
    committed: Floats | None = None
    expires: Floats | None = None
    # Each site's stock on hand as pairs of a day on which some expires (NaN if none is given) and its people.
    lots: tuple[tuple[tuple[float, float], ...], ...] | None = None

    def __len__(self) -> int:
        return len(self.place)

    @classmethod
    def at(cls, places: Places, place: Ints, names: Labels = (), resources: Labels = ()) -> "Sites":
        """Sites with nothing on hand, at the centres of some locations."""
        blank, nothing = ("",) * len(place), np.zeros(len(place), np.int64)
        return cls(place, names or blank, resources or blank, nothing, places.lon[place], places.lat[place])

    def take(self, chosen: Ints | Bools) -> "Sites":
        """Some of the sites, by index or by mask, with every column."""
        index = np.arange(len(self))[chosen]
        given = {column.name: own for column in fields(self) if (own := getattr(self, column.name)) is not None}
        taken: dict[str, Any] = {
            name: tuple(own[at] for at in index) if isinstance(own, tuple) else own[index]
            for name, own in given.items()
        }
        return Sites(**taken)

    def extended(self, more: "Sites") -> "Sites":
        """These and then `more`, which get blanks in any optional column that they lack."""
        joined: dict[str, Any] = {}
        for name in (column.name for column in fields(self) if getattr(self, column.name) is not None):
            own, added = getattr(self, name), getattr(more, name)
            if added is None and name == "lots":
                added = ((),) * len(more)
            elif added is None:
                added = np.full(len(more), np.inf if name == "storage" else np.nan)
            joined[name] = own + added if isinstance(own, tuple) else np.append(own, added)
        return Sites(**joined)


@dataclass(frozen=True, eq=False)
class Types:
    """Location × attribute values. Demand is the expected number of arrivals in the period."""

    place: Ints
    attributes: Mapping[str, Labels]
    demand: Floats
    lon: Floats
    lat: Floats
    # Where an area's people are spread over its shape: which location × attribute values each type is a part of.
    whole: Ints | None = None

    def __len__(self) -> int:
        return len(self.place)

    @cached_property
    def wholes(self) -> Ints:
        """The first type of each location × attribute values."""
        return np.arange(len(self)) if self.whole is None else np.unique(self.whole, return_index=True)[1]

    def by_whole(self, amounts: NDArray[Any]) -> Floats:
        return amounts if self.whole is None else totals(self.whole, amounts, 0)

    def fitting(self, rule: Mapping[str, frozenset[str]]) -> Bools:
        """The types that have one of the labels listed for each attribute."""
        fits = np.ones(len(self), bool)
        for name, labels in rule.items():
            fits &= np.array([label in labels for label in self.attributes[name]], bool)
        return fits


@dataclass(frozen=True, eq=False)
class Groups:
    """Targeted groups, which may overlap. `members` is a groups × types matrix of ones (float)."""

    names: Labels
    attributes: Labels
    target: Floats
    members: csr_array
    # Each group's folded values of its attribute.
    labels: tuple[frozenset[str], ...] = ()

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class History:
    """People served before this round. The total counts those of no group, or of no known place."""

    total: float
    by_group: Floats
    by_watched: Floats
    by_place: Floats


@dataclass(frozen=True, eq=False)
class Instance:
    """`reach` is a types × sites boolean matrix with sorted indices: one entry an edge."""

    places: Places
    sites: Sites
    types: Types
    groups: Groups
    reach: csr_array
    history: History | None = None
    # Each type is planned at least this share of an equal chance, as far as reach allows.
    floor: float = 0.0
    # Reported like `groups`, but no decision may depend on them.
    watched: Groups | None = None
    # Folded resource -> the types that may use it. One that isn't listed is for anyone. `reach` already obeys this.
    eligible: Mapping[str, Bools] = field(default_factory=dict)
    # Who could get to each site, whether or not they may use its resource. None if that is `reach`.
    in_range: csr_array | None = None

    def __post_init__(self) -> None:
        demand, capacity, target = self.types.demand, self.sites.capacity, self.groups.target
        checks = {
            "reach must be types × sites": self.reach.shape == (len(self.types), len(self.sites)),
            "reach must be sorted, with no repeats": self.reach.has_canonical_format,
            "members must be groups × types": self.groups.members.shape == (len(target), len(demand)),
            "demand must be finite and not negative": np.isfinite(demand).all() and (demand >= 0).all(),
            "there must be some demand": demand.sum() > 0,
            "there must be a site": len(capacity) > 0,
            "capacity must be whole and not negative": capacity.dtype == np.int64 and (capacity >= 0).all(),
            "there must be a group": len(target) > 0,
            "targets must be finite and positive": np.isfinite(target).all() and (target > 0).all(),
        }
        if failed := [message for message, holds in checks.items() if not holds]:
            raise ValueError("; ".join(failed))

    @cached_property
    def demand_total(self) -> float:
        return float(self.types.demand.sum())

    @cached_property
    def supply_total(self) -> int:
        return int(self.sites.capacity.sum())

    @cached_property
    def group_demand(self) -> Floats:
        return self.groups.members @ self.types.demand

    @property
    def total_before(self) -> float:
        return self.history.total if self.history else 0.0

    @property
    def group_before(self) -> Floats:
        return self.history.by_group if self.history else np.zeros(len(self.groups))

    @cached_property
    def group_need(self) -> Floats:
        """(H + λ)·μ_g: how many of each group must be served for an ASR of 1, counting those served before."""
        return (self.total_before + self.demand_total) * self.groups.target

    @cached_property
    def kappa(self) -> Floats:
        """Each group's share of arrivals over its target: its ASR if all who come are served."""
        return (self.group_before + self.group_demand) / self.group_need

    @property
    def watched_before(self) -> Floats:
        return self.history.by_watched if self.history else np.zeros(len(self.watched or ()))

    @cached_property
    def watched_need(self) -> Floats:
        return (self.total_before + self.demand_total) * self.watched.target if self.watched else np.empty(0)

    @cached_property
    def edge_type(self) -> Ints:
        return np.repeat(np.arange(len(self.types)), np.diff(self.reach.indptr))

    @property
    def edge_site(self) -> Ints:
        return self.reach.indices

    @cached_property
    def edge_is_away(self) -> Bools:
        return self.types.place[self.edge_type] != self.sites.place[self.edge_site]

    @cached_property
    def has_supply_in_reach(self) -> Bools:
        return self.reach @ (self.sites.capacity > 0)

    def with_demand(self, demand: Floats) -> "Instance":
        return replace(self, types=replace(self.types, demand=demand))

    def with_sites(self, sites: Sites, like: Ints) -> "Instance":
        """Other sites, each standing where the present site `like` does, and open to those who may use its resource."""
        in_range = csr_array((self.reach if self.in_range is None else self.in_range)[:, like]).sorted_indices()
        reach = only_eligible(in_range, sites, self.eligible)
        return replace(self, sites=sites, reach=reach, in_range=in_range if self.eligible else None)

    def by_place(self, type_amounts: NDArray[Any]) -> Floats:
        return totals(self.types.place, type_amounts, len(self.places))

    def scaled_demand(self, group_factors: Floats) -> Floats:
        """Demand with each group's multiplied by its factor. A type in several groups gets them all."""
        members, demand = self.groups.members, self.types.demand.copy()
        np.multiply.at(demand, members.indices, np.repeat(group_factors, np.diff(members.indptr)))
        return demand


def only_eligible(in_range: csr_array, sites: Sites, eligible: Mapping[str, Bools]) -> csr_array:
    """The types × sites matrix without the edges from a type to a resource that it may not use."""
    if not eligible:
        return in_range
    index = {resource: at for at, resource in enumerate(eligible)}
    rule = np.array([index.get(fold(resource), -1) for resource in sites.resources], np.int32)
    allowed = np.array([*eligible.values(), np.ones(in_range.shape[0], bool)])
    reach = in_range.copy()
    reach.data = allowed[rule[reach.indices], np.repeat(np.arange(reach.shape[0]), np.diff(reach.indptr))]
    reach.eliminate_zeros()
    return reach


def totals(index: Ints, amounts: NDArray[Any], size: int) -> Floats:
    """Sum `amounts` by `index`. Unlike `bincount`, it gives floats for empty input too."""
    return np.bincount(index, amounts, size).astype(np.float64, copy=False)


def ratio(top: Any, bottom: Any, otherwise: float = np.nan) -> Floats:
    """Divide element by element, giving `otherwise` where the bottom is zero."""
    result = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=np.float64)
    return np.divide(top, bottom, out=result, where=np.asarray(bottom) != 0)


def apportion(weights: Floats, total: int) -> Ints:
    """Whole numbers in proportion to `weights` that sum to `total`, by largest remainder."""
    exact = weights * ratio(total, weights.sum(), 0)
    whole = np.floor(exact).astype(np.int64)
    whole.flat[np.argsort(whole - exact, axis=None, kind="stable")[: total - whole.sum()]] += 1
    return whole
