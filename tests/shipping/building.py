"""Small shipping scenarios, written as the files that a user would give."""

import csv
import io
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

import epora_core
from epora_core.scenario import Shipping, Source


def table(name, header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header.split(","), *rows])
    return Source(name=f"{name}.csv", data=text.getvalue().encode())


@dataclass
class Case:
    """`demand` and `served` are place -> group -> people. `near` is the pairs (home, other place in reach)."""

    demand: dict
    targets: dict
    terms: dict
    floor: float = 0.5
    on_hand: dict = field(default_factory=dict)
    storage: dict = field(default_factory=dict)
    served: dict = field(default_factory=dict)
    near: list = field(default_factory=list)

    def scenario(self, order=list):
        def by_group(role, people):
            rows = [(place, group, count) for place, own in people.items() for group, count in own.items()]
            return table(role, f"location,race,{role}", order(rows))

        files = {"demand": by_group("demand", self.demand)}
        files["targets"] = table("targets", "group,target", order(list(self.targets.items())))
        if self.on_hand or self.storage:
            places = sorted({*self.on_hand, *self.storage})
            rows = [(place, self.on_hand.get(place, 0), self.storage.get(place, "")) for place in places]
            files["supply"] = table("supply", "location,capacity,storage", order(rows))
        if self.served:
            files["served"] = by_group("served", self.served)
        if self.near:
            pairs = [*self.near, *((place, place) for place in self.demand)]
            files["edges"] = table("edges", "demand_location,supply_location", order(pairs))
        return epora_core.load(**files, reach="same", floor=self.floor).but(shipping=Shipping(**self.terms))

    def solved(self):
        return epora_core.solve(self.scenario())


def sent(result):
    """Units by place name, from the JSON."""
    units = Counter()
    for row in result.to_dict()["shipments"]:
        units[row["name"]] += row["units"]
    return units


def reasons(result):
    return {row["name"]: row["reason"] for row in result.to_dict()["shipping"]["locations"]}


def random_case(seed, places, packs, travelling=False, door="open", floor=None):
    """Uneven places, with stock on hand, storage limits and a record in some cases."""
    random = np.random.default_rng(seed)
    names, groups = [f"Zq{at:03}" for at in range(places)], ["Rx0", "Rx1", "Rx2"][: random.integers(2, 4)]
    pack = int(random.choice([1, 5, 20]))
    size = random.lognormal(0, 0.8, places)
    size *= pack * packs * random.uniform(1.2, 3) / size.sum()
    mixes = random.dirichlet(np.ones(len(groups)), places)
    demand = {
        name: dict(zip(groups, (size[at] * mixes[at] + 0.1).round(2), strict=True)) for at, name in enumerate(names)
    }
    targets = dict(zip(groups, (random.dirichlet(np.full(len(groups), 6)) * 0.99).round(3), strict=True))
    terms = {"stock": pack * packs + int(random.integers(pack)), "pack": pack, "door": door}
    case = Case(demand, targets, terms, random.choice([0, 0.5, 0.9]) if floor is None else floor)
    if random.random() < 0.5:
        case.on_hand = {name: int(random.uniform(0, 0.6) * size[at]) for at, name in enumerate(names) if at % 2}
    if random.random() < 0.4:
        case.storage = {names[0]: pack * int(random.integers(1, 4)) + 1}
    if travelling:
        case.near = [
            (home, other) for home in names for other in names if home != other and random.random() < 1.5 / places
        ]
    return case
