"""The people served so far, against the targets: in all, by place and over time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from epora_core.auditing.standing import GroupCounter, Standing
from epora_core.diagnostics import Diagnostics
from epora_core.instances.edits import edited_targets, weighted
from epora_core.model import Floats, Ints, ratio, totals
from epora_core.model.dataset import Dataset, Record
from epora_core.model.markers import EVERYONE
from epora_core.scenario import Settings

MOST_DATES = 60
Basis = Literal["demand", "residents", "served"]


@dataclass(frozen=True, eq=False)
class Trend:
    """The standing of everyone served up to each of some days, which are counted from 1970."""

    days: Floats
    standings: list[Standing]


@dataclass(frozen=True, eq=False)
class PlaceGaps:
    """One group by place. The target is split among places as the `basis` is."""

    served: Floats
    due: Floats
    basis: Basis

    @property
    def gap(self) -> Floats:
        return self.due - self.served


@dataclass(frozen=True)
class Untargeted:
    """Known groups with no target: their share of those served, and the share that the targets leave for them."""

    labels: list[str]
    share: float
    room: float


@dataclass(frozen=True, eq=False)
class Audit:
    dataset: Dataset
    record: Record
    counter: GroupCounter
    is_watched: bool = False

    @cached_property
    def standing(self) -> Standing:
        return self.counter.standing(self.record.served)

    @cached_property
    def watching(self) -> "Audit | None":
        """The same audit, of the watched groups."""
        groups, members = self.dataset.watched, self.record.watched_members
        if self.is_watched or not groups or members is None:
            return None
        return Audit(self.dataset, self.record, GroupCounter(groups, members, self.record), is_watched=True)

    @property
    def watched(self) -> Standing | None:
        return self.watching.standing if self.watching else None

    @property
    def parts(self) -> list["Audit"]:
        """The audits worth reporting. Where every attribute is watched, the one targeted group is everyone."""
        if not self.watching:
            return [self]
        return [self.watching] if self.counter.groups.names == (EVERYONE,) else [self, self.watching]

    def untargeted(self, group: int) -> Untargeted:
        """Among the values of this group's attribute."""
        counter, record, groups = self.counter, self.record, self.counter.groups
        attribute = counter.attribute_of_group[group]
        entries = np.flatnonzero(counter.is_known[attribute] & ~counter.is_targeted[attribute] & (record.served != 0))
        labels = sorted({record.attributes[groups.attributes[group]][at] for at in entries})
        room = max(1 - groups.target[counter.attribute_of_group == attribute].sum(), 0)
        return Untargeted(labels, float(ratio(record.served[entries].sum(), self.standing.known[group], 0)), room)

    @property
    def unlisted(self) -> Ints:
        """Groups that the served file has no row for, though it gives their attribute. It may not record them."""
        return np.flatnonzero((np.diff(self.counter.members.indptr) == 0) & (self.standing.known > 0))

    @property
    def unplaced(self) -> float:
        return float(self.record.served[self.record.place < 0].sum())

    @property
    def has_places(self) -> bool:
        return bool((self.record.place >= 0).any())

    @property
    def place_names(self) -> dict[str, str]:
        return dict(zip(self.dataset.places.keys, self.dataset.places.names, strict=True))

    @cached_property
    def trend(self) -> Trend | None:
        """Entries with no date count as served before the first."""
        day = self.record.day
        if day is None or len(days := np.unique(day[~np.isnan(day)])) < 2:
            return None
        days = days[np.unique(np.linspace(0, len(days) - 1, MOST_DATES).round().astype(int))]
        return Trend(days, [self.counter.standing(self.record.served * ~(day > last)) for last in days])

    def by_place(self, amounts: Floats) -> Floats:
        placed = self.record.place >= 0
        return totals(self.record.place[placed], amounts[placed], len(self.dataset.places))

    def place_gaps(self, group: int) -> PlaceGaps:
        """They add up to the group's gap among the people whose place is known."""
        counter, dataset, served = self.counter, self.dataset, self.record.served
        own = self.by_place(counter.members[[group]].toarray()[0] * served)
        known = self.by_place(counter.is_known[counter.attribute_of_group[group]] * served)
        groups, before = (counter.groups, len(dataset.groups)) if self.is_watched else (dataset.groups, 0)
        demand = groups.members[[group]].toarray()[0] * dataset.types.demand
        bases: dict[Basis, Floats] = {
            "demand": totals(dataset.types.place, demand, len(own)),
            "residents": own * 0 if dataset.residents is None else dataset.residents[before + group],
            # A group of places, such as a band, is due nothing in the places outside it.
            "served": own if own.any() and np.allclose(own[own > 0], known[own > 0]) else known,
        }
        basis: Basis = next((name for name, weights in bases.items() if weights.any()), "served")
        return PlaceGaps(
            own, counter.groups.target[group] * known.sum() * ratio(bases[basis], bases[basis].sum(), 0), basis
        )


def audit_of(dataset: Dataset, settings: Settings) -> Audit | None:
    if (record := dataset.record) is None:
        return None
    diagnostics = Diagnostics()
    groups = weighted(dataset.groups, settings.weights, diagnostics)
    diagnostics.stop_on_problems()
    # A what-if may also name a group that only the plan has, such as one given its share of arrivals.
    groups = edited_targets(groups, settings.targets, Diagnostics())
    return Audit(dataset, record, GroupCounter(groups, record.members, record))
