"""Plain versions of a person with a pencil, and scenarios to follow."""

import io
import itertools
from collections import Counter

import numpy as np
import openpyxl

from epora_core.policies.allowance import Allowance
from epora_core.scenario import Source
from epora_core.simulation.arrivals import PoissonArrivals
from tests.intake.building import scenario, source


def follow_lines(lines, capacity, people):
    """The contract, on the JSON's lines alone: each person's site, or -1."""
    left, stock, chosen = [line["limit"] for line in lines], list(capacity), []
    listed = [set(line["types"]) for line in lines]
    for kind in people:
        open_sites = (
            (at, site)
            for at, line in enumerate(lines)
            if kind in listed[at] and left[at]
            for site in line["sites"]
            if stock[site]
        )
        at, site = next(open_sites, (None, -1))
        if site >= 0:
            left[at] -= 1
            stock[site] -= 1
        chosen.append(site)
    return chosen


def one_period(plan, seed=0, busier=1.0):
    """Each arrival's type, and the site that the simulator gives them."""
    decide = Allowance(plan).start((seed,))
    blocks = list(PoissonArrivals(plan.instance.types.demand * busier + 0.05).blocks((seed,)))
    return [int(k) for block in blocks for k in block.types], [int(s) for block in blocks for s in decide(block)]


def filled_in(workbook, served, stock=None):
    """`served` and `stock` give a row's number from its cells by header."""
    book = openpyxl.load_workbook(io.BytesIO(workbook))
    for name, header, value in ("served", "served", served), ("supply", "capacity", stock):
        headers, *rows = book[name].rows
        for row in rows if value else ():
            cells = {top.value: cell for top, cell in zip(headers, row, strict=True)}
            if name == "supply" or cells["site"].value != "Earlier rounds":
                cells[header].value = value({key: cell.value for key, cell in cells.items()})
    book.save(saved := io.BytesIO())
    return Source(name="counts.xlsx", data=saved.getvalue())


def rows_of(workbook, name):
    headers, *rows = openpyxl.load_workbook(io.BytesIO(workbook))[name].values
    return [dict(zip(headers, row, strict=True)) for row in rows]


def table(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header.split(","), *rows]) + "\n"


def _towns(seed, attributes, size, **settings):
    rng, towns = np.random.default_rng(seed), ["Ash", "Birch", "Cedar", "Dale"]
    kinds = list(itertools.product(*attributes.values()))
    demand = [(town, *kind, round(size * rng.lognormal(), 2)) for town in towns for kind in kinds]
    stock = round(size * len(kinds))
    supply = [("Ash", "Library", "Pfizer", stock), ("Ash", "Library", "Moderna", stock // 3)]
    supply += [
        ("Ash", "School", "Pfizer", stock),
        ("Birch", "Hall", "Pfizer", stock // 4),
        ("Cedar", "Gym", "Pfizer", 0),
    ]
    targets = []
    for name, labels in attributes.items():
        known = [label for label in labels if label != "Unknown"]
        targets += [(name, label, 1 / len(known)) for label in known]
    edges = [(town, town) for town in towns] + [("Ash", "Birch"), ("Ash", "Cedar"), ("Birch", "Cedar")]
    return scenario(
        table("location,site,resource,capacity", supply),
        table(f"location,{','.join(attributes)},demand", demand),
        table("attribute,group,target", targets),
        table("supply_location,demand_location", edges),
        **settings,
    )


def _points():
    rng = np.random.default_rng(3)
    sites = [(f"Pantry {n}", 44 + rng.random() / 5, -93 + rng.random() / 5, rng.integers(5, 60)) for n in range(5)]
    homes = [(f"Block {n}", 44 + rng.random() / 5, -93 + rng.random() / 5) for n in range(14)]
    demand = [(*home, group, round(rng.uniform(1, size), 1)) for home in homes for group, size in (("A", 25), ("B", 6))]
    return scenario(table("site,lat,lon,capacity", sites), table("location,lat,lon,group,demand", demand), reach="15km")


def _with_record():
    plain = scenario()
    return plain.but(files=plain.files | {"served": source("location,group,served\n27053,A,90\n27123,B,5\n")})


RACES = {"race": ["Asian", "Black", "White"]}
SCENARIOS = {
    "counties": scenario,
    "a record": _with_record,
    "a record, no floor": lambda: _with_record().changed(floor=0),
    "points": _points,
    "unknown race": lambda: _towns(1, {"race": [*RACES["race"], "Unknown"]}, 12),
    "three attributes": lambda: _towns(2, RACES | {"age": ["18-44", "45-64", "65+"], "sex": ["Female", "Male"]}, 6),
}


def counts_by_kind(instance, people, sites):
    """People served, by their place's key and their labels."""
    types = instance.types
    return Counter(
        (instance.places.keys[types.place[kind]], *(types.attributes[name][kind] for name in sorted(types.attributes)))
        for kind, site in zip(people, sites, strict=True)
        if site >= 0
    )
