"""The record and the stock as files, for a round that stands alone. A programme hands over a `Balance` instead."""

import csv
import hashlib
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from epora_core.instances.balance import record_of
from epora_core.model import Instance, Ints
from epora_core.model.dataset import Dataset, Record
from epora_core.model.markers import UNKNOWN_GROUP
from epora_core.pipeline import on_hand, read
from epora_core.result import Result
from epora_core.scenario import Scenario, Source
from epora_core.scenario.balance import Served

# What these did to the supply is in the stock that is carried over.
SPENT: dict[str, Any] = {
    "supply_total": None,
    "supply_each": None,
    "supply_factor": 1,
    "supply_changes": (),
    "min_capacity": 0,
}


class Entry(NamedTuple):
    location: str
    # Attribute and label. Unknown ones are left out, so that files with different columns agree.
    labels: tuple[tuple[str, str], ...]
    day: date | None


@dataclass(frozen=True)
class Entries:
    """People served, free of any one dataset's numbering of places."""

    served: dict[Entry, float]

    @classmethod
    def of(cls, amounts: Iterable[tuple[Entry, float]]) -> "Entries":
        served: dict[Entry, float] = defaultdict(float)
        for entry, amount in amounts:
            served[entry] += amount
        return cls({entry: amount for entry, amount in served.items() if abs(amount) > 1e-9})

    @property
    def total(self) -> float:
        return math.fsum(self.served.values())

    @property
    def taken_back(self) -> float:
        return -math.fsum(amount for amount in self.served.values() if amount < 0)

    @property
    def is_dated(self) -> bool:
        return all(entry.day for entry in self.served)

    @property
    def checksum(self) -> str:
        """The same however the file was saved or sorted."""
        return hashlib.sha256("".join(sorted(map(repr, self.served.items()))).encode()).hexdigest()

    def undated(self) -> "Entries":
        return Entries.of((entry._replace(day=None), amount) for entry, amount in self.served.items())

    def dated(self, day: date | None) -> "Entries":
        return Entries.of((entry._replace(day=entry.day or day), amount) for entry, amount in self.served.items())

    @property
    def days(self) -> set[date]:
        return {entry.day for entry in self.served if entry.day}

    def plus(self, other: "Entries", sign: int = 1) -> "Entries":
        """People who are taken back come off the latest days on which the same people were served."""
        both = Entries.of([*self.served.items(), *((entry, sign * n) for entry, n in other.served.items())]).served
        owed, kept = defaultdict[Entry, float](float), {}
        for entry in sorted(both, key=lambda entry: entry.day or date.min, reverse=True):
            left = both[entry] + owed[people := entry._replace(day=None)]
            kept[entry], owed[people] = max(left, 0), min(left, 0)
        return Entries.of((entry, kept[entry]) for entry in both)

    def less(self, earlier: "Entries") -> "Entries":
        """The people since, in no more detail than these entries have."""
        kept = self.attributes().keys()
        taken = (
            (entry._replace(labels=tuple(pair for pair in entry.labels if pair[0] in kept)), -amount)
            for entry, amount in earlier.served.items()
        )
        return Entries.of([*self.served.items(), *taken]).undated()

    def replaced_by(self, later: "Entries") -> "Entries":
        """Those of a location and day that `later` gives again."""
        given = {(entry.location, entry.day) for entry in later.served if entry.day}
        return Entries({entry: n for entry, n in self.served.items() if (entry.location, entry.day) in given})

    def as_record(self, dataset: Dataset) -> Record:
        return record_of(dataset, [Served(*entry[:2], amount) for entry, amount in self.served.items()])

    def attributes(self) -> dict[str, tuple[str, ...]]:
        labels = [dict(entry.labels) for entry in self.served]
        return {name: tuple(own.get(name, UNKNOWN_GROUP) for own in labels) for name in sorted(set().union(*labels))}


def entries_of(dataset: Dataset, record: Record | None) -> Entries:
    return Entries.of(zip(_entries(dataset, record), record.served.tolist(), strict=True) if record else ())


def served_file(record: Entries, of_places: Sequence[str] = ()) -> Source:
    """The attributes `of_places` are left out, since they are worked out afresh from each location."""
    entries = list(record.served)
    attributes = {name: labels for name, labels in record.attributes().items() if name not in of_places}
    columns: dict[str, Sequence[object]] = {"location": [entry.location for entry in entries], **attributes}
    if record.is_dated:
        columns["date"] = [entry.day for entry in entries]
    columns["served"] = [f"{amount:.6f}".rstrip("0").rstrip(".") for amount in record.served.values()]
    source = _file("record so far.csv", columns, {f"attribute:{name}": name for name in attributes})
    return source.but(cumulative=False, filters={"date": "*"} if record.is_dated else {})


def supply_file(instance: Instance, capacity: Ints) -> Source:
    sites, places = instance.sites, instance.places
    columns: dict[str, Sequence[object]] = {"location": [places.keys[at] for at in sites.place]}
    columns |= {name: labels for name, labels in (("site", sites.names), ("resource", sites.resources)) if any(labels)}
    columns["capacity"] = capacity.tolist()
    numbers = {name: own for name in ("storage", "order", "minimum") if (own := getattr(sites, name)) is not None}
    at_centres = np.array_equal([sites.lon, sites.lat], [places.lon[sites.place], places.lat[sites.place]], True)
    if places.kind == "points" or not at_centres:
        numbers |= {"lat": sites.lat, "lon": sites.lon}
    columns |= {name: [n if math.isfinite(n) else "" for n in values.tolist()] for name, values in numbers.items()}
    return _file("stock left.csv", columns, {})


def _entries(dataset: Dataset, record: Record) -> list[Entry]:
    # A place of -1 takes the last key.
    keys, names = (*dataset.places.keys, UNKNOWN_GROUP), sorted(record.attributes)
    return [
        Entry(
            keys[place],
            tuple((name, label) for name in names if (label := record.attributes[name][at]) != UNKNOWN_GROUP),
            None if record.day is None else date(1970, 1, 1) + timedelta(int(record.day[at])),
        )
        for at, place in enumerate(record.place.tolist())
    ]


def _file(name: str, columns: dict[str, Sequence[object]], chosen: dict[str, str]) -> Source:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
    return Source(name=name, data=text.getvalue().encode(), columns=chosen, encoding="utf-8", decimal="point")


def demand_factor_of(given: Scenario | Result) -> float:
    """Scarcity ties demand to supply, and the forecast mustn't shrink as the stock does."""
    scenario = given if isinstance(given, Scenario) else given.scenario
    settings, dataset = scenario.settings, read(scenario)
    if not settings.scarcity:
        return settings.demand_factor
    plain = scenario.changed(turnout={}, period_left=1, demand_change=1)
    return on_hand(plain, dataset)[0].demand_total / float(dataset.types.demand.sum())
