"""Sums, filters, running totals and every kind of place, on damaged tables: a sound reading or an InputError."""

import gzip
import random

import pytest

from epora_core.problems import InputError
from tests.intake.building import as_text, read, scenario, source
from tests.intake.test_fuzz import SCALE, SETTINGS, mutated_cells, survives

PLACES = [
    ["Hennepin", "Ramsey", "Anoka", "Minnesota", "27999"],
    ["Illinois", "Chicago", "Texas*", "US", "LTC"],
    ["New York City", "Bronx", "Kings", "Nassau", "Citywide"],
    ["09003", "09110", "09120", "02063", "02261"],
    ["27053000101", "1400000US27053000102", "6001400100", "27123"],
    ["10001", "10003", "55401", "North"],
]
DATES = ["2021-03-01", "2021-03-08", "2021-03-15"]
AMOUNTS = ["a", "a + b", "b - a", "cumulative", "a - cumulative", "*", "* + *", "a +"]
FILTERS = ["*", DATES[1], f"{DATES[1]}..", f"..{DATES[1]}", f"{DATES[2]}..{DATES[0]}", tuple(DATES[:2]), "2021-03"]


def table(generator, places):
    rows = [["location", "date", "race", "a", "b", "cumulative"]]
    for place in generator.sample(places, generator.randint(2, len(places))):
        for week, date in enumerate(DATES, 1):
            parts = [[generator.randint(-2, 90), generator.randint(0, 90), week * size] for size in (40, 7)]
            parts.append([sum(pair) for pair in zip(*parts, strict=True)])
            rows += [[place, date, race, *own] for race, own in zip(("White", "Black", "0"), parts, strict=True)]
    return as_text(rows).encode()


def chosen(generator, data, field, part):
    data = mutated_cells(data, generator) if generator.random() < 0.4 else data
    return source(
        gzip.compress(data) if generator.random() < 0.1 else data,
        f"{field}.csv",
        columns={generator.choice([field, field, f"{part}:X"]): generator.choice(AMOUNTS[: generator.choice([4, 8])])},
        filters={"date": generator.choice(FILTERS)},
        exclusions=generator.choice([{}, {}, {"race": "0"}, {"date": DATES[0]}, {"a": "..10"}]),
        cumulative=generator.choice([None, None, True, False]),
    )


@pytest.mark.slow
def test_choices():
    readings = 0
    for seed in range(80 * SCALE):
        generator = random.Random(seed)
        own, other = generator.choice(PLACES), generator.choice(PLACES)
        files = {"demand": chosen(generator, table(generator, own), "demand", "group"), "targets": None}
        files["supply"] = chosen(
            generator, table(generator, generator.choice([own, own, other])), "capacity", "resource"
        )
        if generator.random() < 0.2:
            files["served"] = chosen(generator, table(generator, own), "served", "group")
        settings = {name: generator.choice(SETTINGS[name]) for name in ("reach", "skip_unmatched", "suppressed")}
        settings["targets_from"] = generator.choice(["demand", "equal", "census"])
        settings["place_matches"] = {"New York City": generator.choice(["one place", "five boroughs", "NYC"])}
        if generator.random() < 0.2:
            times = [["from", "to", "minutes"], *([a, b, generator.randint(0, 60)] for a in own for b in own)]
            files["edges"], settings["reach"] = mutated_cells(as_text(times).encode(), generator), "30min"
        survives(scenario(**files, **settings), generator.choice(["supply", "demand"]), generator)
        try:
            dataset = read(**files, **settings)
        except InputError:
            continue
        readings += 1
        assert dataset.types.demand.min() >= 0 and dataset.sites.capacity.min() >= 0
        assert dataset.types.demand.sum() == pytest.approx(dataset.reconciliation["demand"].total_used)
    assert readings > 8 * SCALE
