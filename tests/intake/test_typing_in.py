"""Uploading and typing over tables that are in use: nothing is lost, and no setting changes unsaid."""

import io

import pandas as pd
import pytest

from epora_core import Scenario, Source, example, pipeline
from epora_core.drafts import decisions, drafting, typing_in
from epora_core.drafts.census_drafts import state_counties
from epora_core.drafts.workspace import Workspace
from epora_core.geography.counties import adults
from epora_core.intake import read_outline
from epora_core.storage.library import Library
from epora_core.studies.examples import from_census, state_groups
from tests.cases import refusal
from tests.intake.building import capacities, demands, scenario, shares, source

SERVED = "location,group,served,date\n27053,A,200,2021-03-01\n27053,B,45,2021-03-01\n27123,A,1000,2021-03-08\n"


@pytest.fixture
def workspace(tmp_path):
    return Workspace(Library(tmp_path / "library.sqlite3", "ann"), "laptop")


@pytest.fixture
def ohio(workspace):
    turnout = dict.fromkeys(state_groups("OH"), 1.0)
    typing_in.start_from_census(workspace, "OH", from_census("OH", 10_000, dict.fromkeys(turnout, 0.01)), turnout)
    return workspace


def grid(workspace, role):
    return typing_in.grid_of(workspace.current, role, read_outline(workspace.current))


def typed(workspace, role, cells):
    """`cells` maps a row and a column to what is typed or pasted there."""
    before = grid(workspace, role)
    shown = [list(row) for row in before.rows]
    for (row, column), text in cells.items():
        shown[row][column] = text
    typing_in.type_rows(workspace, role, before, typing_in.matched_by_name(before, shown))
    return workspace


def read(workspace):
    return pipeline.read(workspace.scenario)


def as_workbook(text):
    pd.read_csv(io.StringIO(text)).to_excel(data := io.BytesIO(), index=False)
    return Source(name="table.xlsx", data=data.getvalue())


def test_a_table_is_typed_from_nothing(workspace):
    workspace.start(scenario(supply=None))
    assert [row[0] for row in grid(workspace, "supply").rows] == [
        f"{name} County, MN" for name in ("Anoka", "Hennepin", "Ramsey")
    ]
    dataset = read(typed(workspace, "supply", {(2, 1): "1,200"}))
    assert (capacities(dataset), dataset.typed) == ({"27123": 1200}, {"supply": ("Ramsey County, MN: 1,200",)})
    assert workspace.last_step.name == "Type Ramsey County, MN: 1,200 in “Supply”"
    assert capacities(read(typed(workspace, "supply", {(2, 1): "5"}))) == {"27123": 1200, "27053": 5}


@pytest.mark.parametrize(
    "file", [Source(name="a.pdf", data=b"%PDF-1.7\x00"), source("location,capacity\n27053,lots\n")]
)
def test_a_refused_file_leaves_the_typed_table(workspace, file):
    workspace.start(scenario(supply=None))
    before = typed(workspace, "supply", {(0, 1): "12"}).scenario
    assert not drafting.take_file(workspace, "supply", file, "card")
    assert (workspace.scenario, workspace.refusals["card"][0].file) == (before, file.name)


@pytest.mark.parametrize(
    ("role", "text"),
    [("targets", "group,target\nYoung,0.5\nOld,0.5\n"), ("supply", "location,first,second\n27053,1,2\n")],
)
def test_a_file_that_needs_an_answer_or_another_table_is_taken(workspace, role, text):
    workspace.start(scenario())
    assert drafting.take_file(workspace, role, source(text))
    assert decisions.check(workspace.scenario).problems


@pytest.mark.parametrize("targets", [source("group,population\nA,600\nB,400\n"), None])
def test_typing_one_target_keeps_the_others_and_takes_a_percentage(workspace, targets):
    workspace.start(scenario(targets=targets, targets_from=None if targets else "equal"))
    other = 0.4 if targets else 0.5
    assert grid(workspace, "targets").rows[1][1:] == ["B", f"{100 * other:g}%"]
    assert shares(read(typed(workspace, "targets", {(0, 2): "20"}))) == pytest.approx({"A": 0.2, "B": other})


@pytest.mark.parametrize("make", [source, as_workbook])
def test_typing_one_cell_of_the_record_keeps_the_rest_and_its_dates(workspace, make):
    workspace.start(scenario())
    drafting.take_file(workspace, "served", make(SERVED))
    before, shown = read(workspace).record, grid(workspace, "served")
    at = [row[shown.amount] for row in shown.rows].index("45")
    after = read(typed(workspace, "served", {(at, shown.amount): "245"})).record
    assert (sorted(after.served), sorted(after.day)) == ([200, 245, 1000], sorted(before.day))


def test_typing_in_a_workbooks_supply_keeps_its_sites(workspace):
    text = "location,site,capacity,storage,lat,lon\n27053,Hall,10,50,44.9,-93.3\n27053,Mall,20,,45.0,-93.4\n"
    workspace.start(scenario(as_workbook(text)))
    sites = read(typed(workspace, "supply", {(0, -1): "11"})).sites
    assert (sites.names, list(sites.capacity), sites.storage[0], list(sites.lat)) == (
        ("Hall", "Mall"),
        [11, 20],
        50,
        [44.9, 45],
    )


def test_typing_changes_no_setting(ohio):
    ohio.change(lambda old: old.changed(scarcity=3, supply_factor=1.1))
    settings = ohio.scenario.settings
    assert (typed(ohio, "supply", {(0, 1): "77"}).scenario.settings, ohio.notes) == (settings, [])
    assert read(ohio).estimates["supply"].endswith("Changed by hand: 'Adams County, OH: 77'.")


def test_typed_counties_outlast_a_new_total_and_a_new_turnout(ohio):
    typed(typed(ohio, "supply", {(0, 1): "700", (1, 1): "300"}), "demand", {(0, 2): "55"})
    typing_in.share_drafted_supply(ohio, 21_000)
    typing_in.draft_demand(ohio, state_counties("OH"), dict.fromkeys(state_groups("OH"), 2.0))
    supply, demand, (first, second, *_) = capacities(read(ohio)), demands(read(ohio)), state_groups("OH")
    assert (supply["39001"], supply["39003"], sum(supply.values())) == (700, 300, 21_000)
    assert (demand["39001", first], demand["39001", second]) == (55, pytest.approx(adults()["39001"][second] / 50))
    assert refusal(lambda: typing_in.share_drafted_supply(ohio, 999)).values == {"typed": 1000}


def test_pasted_figures_go_to_the_counties_that_they_name(ohio):
    before = capacities(read(ohio))
    typed(ohio, "supply", {(0, 0): "Franklin", (0, 1): "5000", (1, 0): "Cuyahoga", (1, 1): "4000"})
    assert capacities(read(ohio)) == before | {"39049": 5000, "39035": 4000}
    assert refusal(lambda: typed(ohio, "supply", {(0, 1): "Franklin"})).code == "not_a_number"
    typed(ohio, "supply", {(0, 0): "Frankln", (0, 1): "9"})
    assert grid(ohio, "supply").figures().items() >= {"Adams County, OH": str(before["39001"]), "Frankln": "9"}.items()


def test_an_upload_over_an_example_says_what_else_it_changed(workspace):
    workspace.start(example("minnesota").changed(turnout={"White": 2}))
    drafting.take_file(workspace, "demand", source("location,group,demand\n27053,White,9\n"))
    assert workspace.notes == [
        "Scarcity is no longer set, where it was 2.",
        "Turnout in the White group was left as given (before, raised by 100%).",
    ]
    workspace.change(lambda old: old.changed(scarcity=3))
    assert len(workspace.notes) == 1


@pytest.mark.parametrize(
    ("rows", "reach"),
    [("27053,50\n27123,50\n27003,50\n", "180mi"), ("27053,50\n27123,50\nMobile van,5\n", "all")],
)
def test_the_reach_is_asked_about_and_never_changed_unasked(workspace, rows, reach):
    workspace.start(example("minnesota"))
    drafting.take_file(workspace, "supply", source("location,capacity\n" + rows))
    (decision,) = decisions.still_open(decisions.check(workspace.scenario), workspace.memo)
    assert (workspace.scenario.settings.reach, decision.about) == ("adjacent", reach)
    for answer, expected in zip(decision.answers, (reach, "adjacent"), strict=True):
        decisions.decide(workspace, decision, answer)
        found = decisions.check(workspace.scenario)
        assert (workspace.scenario.settings.reach, decisions.still_open(found, workspace.memo)) == (expected, ())
        assert found.dataset
        workspace.undo()


def test_the_reach_is_asked_about_before_there_is_any_supply():
    found = decisions.check(scenario(None, "location,group,demand\nAlder,A,5\nBirch,B,6\n"))
    assert (found.problems, [each.about for each in found.decisions]) == ((), ["same"])


def test_a_table_that_is_taken_back_is_no_longer_a_draft(workspace):
    workspace.start(scenario())
    workspace.pin()
    typing_in.draft_demand(workspace, state_counties("DE"), {"White": 1})
    assert workspace.memo["drafted demand"]
    workspace.back_to_baseline()
    assert "drafted demand" not in workspace.memo


@pytest.mark.parametrize(("column", "asked"), [("people", ["file twice"]), ("doses", [])])
def test_the_same_figures_as_supply_and_demand_are_asked_about(column, asked):
    file = source("location,group,people,doses\n27053,A,50,9\n27123,B,60,9\n")
    given = scenario(file.but(columns={"capacity": column}), file.but(columns={"demand": "people"}))
    assert [each.setting for each in decisions.check(given).decisions] == asked


def test_a_renamed_band_keeps_its_weight():
    files = scenario(targets=None).files | {"places": source("location,svi\n27053,0.1\n27123,0.9\n27003,0.2\n")}
    old = Scenario(files=files).changed(bands={"svi": "0.5"}, band_names={"svi": "Low,High"}, targets_from="equal")
    old = old.changed(weights={"High": 2, "A": 3})
    new = drafting.renaming_groups(old, old.changed(band_names={"svi": "Safer,At risk"}))
    assert new.settings.weights == {"At risk": 2, "A": 3}


def test_people_with_no_target_are_asked_about_first():
    given = scenario(targets="group,target\nA,0.6\n")
    (decision,) = decisions.check(given).decisions
    assert (decision.setting, decision.why) == ("untargeted", "There is no target for B (70 people).")
    assert not decisions.check(given, is_as_opened=True).decisions
    assert not decisions.check(scenario()).decisions
    assert decisions.check(Scenario()) == decisions.Checked(None)


def test_a_large_new_demand_table_gets_fewer_runs_and_says_so(workspace):
    workspace.start(scenario())
    drafting.take_file(workspace, "demand", source("location,group,demand\n27053,A,15e6\n27123,B,5e6\n"))
    assert decisions.suit_the_runs(workspace, read(workspace))
    assert workspace.notes == ["The number of runs is 5, where it was 100. That suits 20,000,000 people."]
    workspace.change(lambda old: old.changed(runs=70))
    assert not decisions.suit_the_runs(workspace, read(workspace))
    workspace.undo()
    workspace.undo()
    assert (workspace.scenario, workspace.notes) == (scenario(), [])
