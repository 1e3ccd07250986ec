"""People are counted once, and groups that only happen to add up are left alone."""

import random

import pytest

from epora_core.intake.records.rows.unnamed_totals import Screen
from epora_core.problems import InputError
from tests.intake.building import answered, as_text, aside, capacities, demands, problem, read, source, warned

COUNTIES = (27003, 27037, 27053, 27123, 27139)


def table(header, labels, total=None, seed=0):
    """Random parts in five counties, each with a row made by `total`, and the parts' sum."""
    generator, rows, expected = random.Random(seed), [header], 0
    for county in COUNTIES:
        parts = [generator.randrange(60, 900) for _ in labels]
        rows += [[county, label, part] for label, part in zip(labels, parts, strict=True)]
        rows += [[county, *total(county, sum(parts))]] if total else []
        expected += sum(parts)
    return rows, expected


@pytest.mark.parametrize("name", ["Gesamt", "0", "999", "Any"])
@pytest.mark.parametrize("off", [0, 1, -1])
def test_a_total_under_any_name_even_if_rounded(name, off):
    rows, expected = table(["location", "group", "demand"], "ABC", lambda _, total: (name, total + off))
    dataset = read(demand=as_text(rows))
    assert (dataset.types.demand.sum(), aside(dataset, "demand")) == (expected, {"total": expected + 5 * off})


def test_a_total_beside_suppressed_cells():
    rows, expected = table(["location", "group", "demand"], "AB", lambda _, total: ("Any", total + 7))
    assert read(demand=as_text(rows + [[county, "C", "<10"] for county in COUNTIES])).types.demand.sum() == expected


def test_a_total_that_only_some_places_have():
    rows, expected = table(["location", "group", "demand"], "ABC", lambda _, total: ("Any", total))
    rows = [row for row in rows if row[1] != "Any" or row[0] < 27040]
    assert read(demand=as_text(rows)).types.demand.sum() == expected


@pytest.mark.parametrize("header", ["site", "resource", "channel"])
def test_supply_totals_under_a_name_of_their_own(header):
    name = (lambda county: f"County {county}") if header == "site" else (lambda _: "Combined")
    rows, expected = table(["location", header, "capacity"], "XYZ", lambda county, total: (name(county), total))
    assert read(as_text(rows)).sites.capacity.sum() == expected


def test_coded_totals_in_two_columns_at_once():
    cells = {(1, 1): 11, (1, 2): 23, (2, 1): 47, (2, 2): 90}
    rows = [
        [county, origin, sex, sum(n + at for (o, s), n in cells.items() if origin in (0, o) and sex in (0, s))]
        for at, county in enumerate(COUNTIES)
        for origin in range(3)
        for sex in range(3)
    ]
    text = as_text([["location", "ORIGIN", "SEX", "demand"], *rows])
    assert (
        read(demand=text, targets="attribute,group,target\nsex,1,0.5\nsex,2,0.5\n").types.demand.sum()
        == 5 * 171 + 4 * 10
    )


def test_one_agreeing_place_is_asked_about():
    text = "location,group,demand\n27053,A,1234\n27053,B,567\n27053,Any,1801\n"
    assert answered("yes", demand=text).types.demand.sum() == 1801
    assert answered("no", demand=text).types.demand.sum() == 3602


@pytest.mark.parametrize("seed", range(25))
def test_parts_with_no_total_are_all_kept(seed):
    generator = random.Random(seed)
    rows = [[c, label, 50 * generator.randint(1, 6)] for c in COUNTIES for label in "ABC"]
    expected = sum(row[2] for row in rows)
    files = (as_text([["location", *names], *rows]) for names in (("site", "capacity"), ("group", "demand")))
    dataset = read(*files)
    assert (dataset.sites.capacity.sum(), dataset.types.demand.sum()) == (expected, expected)


def test_a_split_with_one_half_is_no_total():
    shares = {"X": 0.5, "Y": 0.3, "Z": 0.2}
    rows = [[c, name, round((c - 26000) * share)] for c in COUNTIES for name, share in shares.items()]
    assert read(as_text([["location", "resource", "capacity"], *rows])).sites.capacity.sum() == sum(r[2] for r in rows)


def test_a_targeted_group_is_never_a_total():
    rows, expected = table(["location", "group", "demand"], "BC", lambda _, total: ("A", total))
    assert read(demand=as_text(rows)).types.demand.sum() == 2 * expected


def test_a_label_can_be_declared_a_total_or_not():
    text = "location,site,capacity\n27053,All,5\n27053,North,2\n"
    assert capacities(read(source(text, is_total={"all": False}))) == {"27053": 7}
    assert capacities(read(source(text, is_total={"All": False, "North": True}))) == {"27053": 5}


@pytest.mark.parametrize(
    ("rows", "targeted", "kept"),
    [
        ("0-17,4;18-64,5;65+,2;18+,7", ("18-64", "65+"), {"0-17", "18-64", "65+"}),
        ("0-17,4;18-64,5;65+,2;18+,7", ("0-17", "18+"), {"0-17", "18+"}),
        ("A alone,4;A alone or in combination,5;B alone,9", ("A alone", "B alone"), {"A alone", "B alone"}),
        (
            "A alone,4;A alone or in combination,5;B,8",
            ("A alone or in combination", "B"),
            {"A alone or in combination", "B"},
        ),
    ],
)
def test_of_nested_groups_the_targeted_ones_are_kept(rows, targeted, kept):
    text = "location,group,demand\n" + "".join(f"27053,{row}\n" for row in rows.split(";"))
    dataset = read(demand=text, targets="group,target\n" + "".join(f"{label},0.5\n" for label in targeted))
    assert {label for _, label in demands(dataset)} == kept
    assert warned(dataset, "counted in another group")


TABLE = "county,capacity\nAnoka,100\nDakota,200\nRamsey,300\n"


@pytest.mark.parametrize(
    "below",
    [
        "\ncounty,capacity\nRamsey,300\n",
        "\nLargest counties\nRamsey,300\nDakota,200\n",
        "\n\nRamsey,300\n",
        "\nSummary\nRegion,Doses,Share\nMetro,500,83%\nOther,100,17%\n",
        "Average,200\nMax,300\n",
    ],
)
def test_a_summary_under_the_table_is_left_out(below):
    dataset = read(TABLE + below)
    assert dataset.sites.capacity.sum() == 600
    assert warned(dataset, "row")


def test_further_pages_are_part_of_the_table():
    assert read(TABLE + "\n\ncounty,capacity\nScott,50\n").sites.capacity.sum() == 650
    pages = "county,year,capacity\nAnoka,2020,1\nDakota,2020,2\n\ncounty,year,capacity\nAnoka,2021,4\n"
    assert answered("2021", pages).sites.capacity.sum() == 4


def test_a_second_block_as_long_as_the_first_is_asked_about():
    assert problem(f"{TABLE}\n{TABLE}").code == "maybe_summary"
    assert [answered(answer, f"{TABLE}\n{TABLE}").sites.capacity.sum() for answer in ("yes", "no")] == [600, 1200]


def test_the_quick_screen_hides_no_total(monkeypatch):
    def outcome(text):
        try:
            dataset = read(demand=text)
        except InputError as error:
            return str(error)
        return dataset.warnings, dataset.types.demand.sum()

    texts = []
    for seed in range(150):
        generator, rows = random.Random(seed), [["location", "group", "demand"]]
        scale, noise = generator.choice([3, 40, 5000]), generator.choice([0, 0, 1, 30])
        for place in ("27053", "27123", "27003", "27037")[: generator.randint(1, 4)]:
            parts = [generator.randrange(scale) for _ in range(3)]
            cells = [generator.choice([part] * 9 + ["*"]) for part in parts]
            whole = max(sum(parts) + generator.randint(-noise, noise), 0)
            rows += [[place, *pair] for pair in zip("ABCZ", [*cells, whole], strict=True)]
        texts.append(as_text(rows))
    screened = list(map(outcome, texts))
    assert 30 < sum("'Z' in 'group'" in str(each) for each in screened) < 140
    monkeypatch.setattr(Screen, "passes", lambda *_, **__: True)
    assert list(map(outcome, texts)) == screened
