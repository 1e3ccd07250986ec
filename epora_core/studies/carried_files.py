"""The record and the stock as files that the next round reads like any others."""

import csv
import hashlib
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Instance, Ints
from epora_core.model.dataset import Dataset, Record
from epora_core.model.folding import fold
from epora_core.model.membership import UNKNOWN_GROUP, membership
from epora_core.scenario import Source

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

    def plus(self, other: "Entries") -> "Entries":
        both = Entries.of([*self.served.items(), *other.served.items()])
        return both if both.is_dated else both.undated()

    def less(self, earlier: "Entries") -> "Entries":
        """The people since, in no more detail than these entries have."""
        kept = self.attributes().keys()
        taken = (
            (entry._replace(labels=tuple(pair for pair in entry.labels if pair[0] in kept)), -amount)
            for entry, amount in earlier.served.items()
        )
        return Entries.of([*self.served.items(), *taken]).undated()

    def first_day_shared(self, other: "Entries") -> date | None:
        return min((entry.day for entry in self.served.keys() & other.served.keys() if entry.day), default=None)

    def as_record_of(self, dataset: Dataset, counted: Dataset) -> Dataset:
        """`dataset` with these people as its record. Either dataset's own record tells which groups they are in."""
        labels: list[tuple[str, set[str]]] = [(attribute, set()) for attribute in dataset.groups.attributes]
        for record in filter(None, (dataset.record, counted.record)):
            for at, (attribute, own) in enumerate(labels):
                own.update(fold(record.attributes[attribute][entry]) for entry in record.members[[at]].indices)
        index = {key: at for at, key in enumerate(dataset.places.keys)}
        place = np.array([index.get(entry.location, -1) for entry in self.served])
        record = Record(place, self.attributes(), np.array(list(self.served.values())), csr_array((0, len(place))))
        return replace(dataset, record=replace(record, members=membership(record, labels)))

    def attributes(self) -> dict[str, tuple[str, ...]]:
        labels = [dict(entry.labels) for entry in self.served]
        return {name: tuple(own.get(name, UNKNOWN_GROUP) for own in labels) for name in sorted(set().union(*labels))}


def entries_of(dataset: Dataset) -> Entries:
    record = dataset.record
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
    numbers = {} if sites.storage is None else {"storage": sites.storage}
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
