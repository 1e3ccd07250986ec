"""Plain versions of a person with a pencil, and scenarios to follow."""

import io
import itertools
from pathlib import Path

import numpy as np
import openpyxl

from epora_core.policies.allowance import Allowance
from epora_core.scenario import Source
from epora_core.simulation.arrivals import PoissonArrivals
from tests.intake.building import scenario, source

# A scenario, its people served by site, two logs of `Live` and a filled-in workbook, as release 1.1.0 wrote them.
# Never regenerate them.
RELEASED = Path(__file__).with_name("version_1_1")


def follow_lines(lines, capacity, people):
    """The contract, on the JSON's lines alone: each person's site, or -1.

    A person is a type, or a type and the site where they walk in. The first is enough where there is only one.
    """
    left, stock, chosen = [line["limit"] for line in lines], list(capacity), []
    listed = [set(line["types"]) for line in lines]
    for person in people:
        (kind, door), site = person if isinstance(person, tuple) else (person, None), -1
        for at, line in enumerate(lines):
            if kind in listed[at] and left[at] and door in (None, line["walk_in_site"]):
                site = next((own for own in line["sites"] if stock[own]), -1)
                if site >= 0 or line["is_note"]:
                    left[at] -= 1
                    break
        if site >= 0:
            stock[site] -= 1
        chosen.append(site)
    return chosen


def one_period(plan, seed=0, busier=1.0, travel=1):
    """Each arrival's type with the site where they walk in, and the site that the simulator gives them."""
    policy, people, chosen = Allowance(plan, travel), [], []
    decide, layout = policy.start((seed,)), policy.lines.layout
    desk = layout.queue_desk[layout.streams.queue]
    doors = np.append(np.tile(layout.sites[layout.site_start[np.searchsorted(layout.desk, desk)]], 2), -1)
    for block in PoissonArrivals(plan.instance.types.demand * busier + 0.05).blocks((seed,)):
        people += zip(block.types.tolist(), doors[policy.streams(block)].tolist(), strict=True)
        chosen += decide(block).tolist()
    return people, chosen


def filled_in(workbook, **figures):
    """Each of `figures`, such as `turned_away`, gives a yellow cell's number from its row's cells by header."""
    book = openpyxl.load_workbook(io.BytesIO(workbook))
    for sheet in book:
        headers, *rows = sheet.rows
        for row in rows:
            cells = {top.value: cell for top, cell in zip(headers, row, strict=True)}
            for name, value in figures.items():
                if (cell := cells.get(name.replace("_", " "))) and cell.fill.fill_type:
                    cell.value = value({key: each.value for key, each in cells.items()})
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


def _age_limits():
    """Anyone may have Pfizer, and only adults Moderna."""
    plain = _towns(4, RACES | {"age": ["Adult", "Teen"]}, 9)
    targets = source(table("attribute,group,target", [("race", race, 1 / 3) for race in RACES["race"]]))
    rules = source("resource,attribute,group\nModerna,age,Adult\n", "eligibility.csv")
    return plain.but(files=plain.files | {"targets": targets, "eligibility": rules})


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
    "age limits": _age_limits,
    "unknown race": lambda: _towns(1, {"race": [*RACES["race"], "Unknown"]}, 12),
    "three attributes": lambda: _towns(2, RACES | {"age": ["18-44", "45-64", "65+"], "sex": ["Female", "Male"]}, 6),
}
