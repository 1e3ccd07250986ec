"""Whatever the bytes, the answer is an instance or an InputError. EPORA_FUZZ multiplies the cases."""

import contextlib
import csv
import io
import os
import random

import pytest

from epora_core.instances import build_instance
from epora_core.intake import TEMPLATES, preview, read_dataset
from epora_core.problems import InputError
from tests.intake.building import (
    as_ods,
    as_text,
    as_xls,
    as_xlsx,
    assert_balanced,
    read,
    scenario,
)
from tests.intake.test_boundaries import TABLES, saved, zipped
from tests.intake.test_layouts import LAYOUTS, RACES

SCALE = int(os.environ.get("EPORA_FUZZ", 1))
CELLS = [
    "",
    " ",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "٣",
    "²",
    "1,5",
    "1.234",
    "3.500",
    "50%",
    "<5",
    "*",
    "Total",
    "All",
    "Other",
    "Unknown",
    "North Total",
    "Texas",
    "Utah",
    "MN",
    "27000",
    "27053",
    "09110",
    "053",
    "Lake",
    "Baltimore",
    "location",
    "lat",
    "lon",
    "X",
    "Y",
    "state",
    "fips",
    "zip",
    "name",
    "site",
    "group",
    "race",
    "age",
    "date",
    "metric",
    "attribute",
    "demand",
    "capacity",
    "target",
    "time",
    "White",
    "Black",
    "Under 65",
    "18+",
    "2021-02-30",
    "2021-05-11",
    "0001-01-01",
    "May 4 2021 99:99",
    "25:61",
    '"',
    "\n",
    "İ",
    "Note: x",
    "45.1",
    "-93.2",
    "population",
    "Percent",
    "White doses",
    "Black doses",
]
SETTINGS = {
    "reach": ["same", "adjacent", "all", "40km"],
    "state": [None, None, "MN", "TX"],
    "skip_unmatched": [False, True],
    "suppressed": [None, 0, 3],
    "untargeted": ["leftover", "share"],
    "scarcity": [None, 2],
    "target_unit": [None, None, None, "count", "percent"],
}


def survives(given, role, generator):
    preview(role, given)
    for _ in range(3):
        try:
            dataset = read_dataset(given)
            assert_balanced(dataset)
            build_instance(dataset, given.settings)
            return
        except InputError as error:
            assert error.problems
            if not (questions := [found.question for found in error.problems if found.question]):
                return
            given = given.answered(questions[0], generator.choice(questions[0].options))


def mutated_cells(data, generator):
    rows = list(csv.reader(io.StringIO(data.decode())))
    for _ in range(generator.randint(1, 4)):
        row, move = generator.choice(rows), generator.randrange(7)
        at = generator.randrange(len(row) or 1)
        if move == 0:
            pool = generator.sample(CELLS, 2)
            rows = [[*each, generator.choice(pool if each is not rows[0] else CELLS)] for each in rows]
        elif move == 1:
            rows = [each[:at] + each[at + 1 :] for each in rows]
        elif move == 2:
            rows.insert(generator.randrange(len(rows) + 1), list(row))
        elif move == 3:
            rows = rows[: generator.randint(1, len(rows))]
        else:
            row[at : at + 1] = [generator.choice(CELLS)]
    return as_text(rows, generator.choice(",,;\t")).encode()


def mutated_bytes(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(len(data))
        data[at : at + generator.choice([1, 1, 1, 0, 9])] = generator.randbytes(1)
    return bytes(data)


@pytest.mark.parametrize(("mutate", "cases"), [(mutated_cells, 500), (mutated_bytes, 150)])
@pytest.mark.slow
def test_tables(mutate, cases):
    for seed in range(cases * SCALE):
        generator = random.Random(seed)
        files = {role: data for role, data in TEMPLATES.items() if role in TABLES or generator.random() < 0.3}
        for role in generator.sample(sorted(files), generator.choice([1, 1, 2])):
            files[role] = mutate(files[role], generator)
        settings = {name: generator.choice(values) for name, values in SETTINGS.items()}
        survives(scenario(**files, **settings), role, generator)


@pytest.mark.slow
def test_published_layouts():
    texts = [layout.encode() for layout in LAYOUTS.values() if isinstance(layout, str)]
    for seed in range(300 * SCALE):
        generator = random.Random(seed)
        role, data = generator.choice(["demand", "demand", "supply", "targets"]), generator.choice(texts)
        files = {"demand": data, "targets": RACES, role: mutated_cells(data, generator)}
        settings = {name: generator.choice(values) for name, values in SETTINGS.items()}
        survives(scenario(**files, **settings), role, generator)


@pytest.mark.parametrize("save", [lambda rows: as_xlsx({"S": rows}), as_xls, as_ods])
def test_workbooks(save):
    data, generator = save([["location", "capacity"], [27053, 5]]), random.Random(0)
    for _ in range(8 * SCALE):
        with contextlib.suppress(InputError):
            read(mutated_bytes(data, generator))


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
def test_boundaries(tmp_path, ending):
    files, generator = saved(tmp_path, ending), random.Random(0)
    for _ in range(20 * SCALE):
        name = generator.choice(sorted(files))
        data = mutated_bytes(files[name], generator)
        survives(
            scenario(**TABLES, boundaries=zipped({**files, name: data}) if ending == "shp" else data),
            "boundaries",
            generator,
        )
