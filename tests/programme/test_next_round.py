import io
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

import epora_core
from epora_core.auditing.planned import Comparison
from epora_core.programme.next_round import next_round
from epora_core.programme.running import Programme
from epora_core.reporting.audit import sentences
from epora_core.reporting.exporting import export_files
from epora_core.scenario.last_round import Tally
from epora_core.storage.archive import pack
from tests.auditing.building import audit, scenario, table
from tests.cases import refusal
from tests.intake.building import source
from tests.programme.building import filled_in
from tests.programme.building import scenario as two_towns

OLD = Path(__file__).parents[1] / "inputs" / "rounds"
TWO_SITES = "location,capacity\nAlder,100\nBirch,100\n"
ROUND = {"supply": 100, "demand": {"A": 200, "B": 200}}


def after(given, a, b, **choices):
    return next_round(epora_core.solve(given), source(table("served", A=a, B=b)), **choices).scenario


def state(given):
    instance = epora_core.solve(given).instance
    return instance.group_before.tolist(), instance.supply_total, pytest.approx(instance.demand_total)


def test_the_record_and_the_unused_stock_are_carried():
    second = after(scenario(**ROUND), 30, 10, period_left=0.5)
    assert state(second) == ([30, 10], 60, 200)
    assert epora_core.solve(second).plan.by_group == pytest.approx([20, 40])
    assert state(after(second, 5, 20)) == state(after(second, 35, 30, running_total=True)) == ([35, 30], 35, 400)


@pytest.mark.parametrize("setting", [None, 0.5])
def test_the_floor_is_promised_once_a_period(setting):
    first = scenario({"A": 1000, "B": 0}, **ROUND, floor=setting)

    def planned(given):
        return pytest.approx(epora_core.solve(given).plan.by_group.tolist(), abs=0.01)

    # The floor keeps 25 for A in all, however many updates there are.
    second = after(first, 10, 10, period_left=0.8)
    third = after(second, 15, 10, period_left=0.5)
    assert (planned(first), planned(second), planned(third)) == ([25, 75], [15, 65], [0, 55])
    assert after(third, 0, 15).settings.floor == setting
    assert after(third.changed(floor=0.9), 0, 15).settings.floor == 0.9


def test_scarcity_and_what_ifs_are_not_applied_twice():
    change = {"location": "Town", "change": 20}
    first = scenario(**ROUND, scarcity=3, supply_factor=0.8, supply_changes=[change], turnout={"B": 2})
    assert state(first)[1:] == (100, 450)
    assert state(after(after(first, 30, 10), 1, 1)) == ([31, 11], 58, 450)


def test_the_reserve_neither_ships_itself_nor_vanishes():
    terms, counts = {"stock": 105, "pack": 10, "hold_back": 0.2}, source(table("served", A=30, B=10))
    found = next_round(epora_core.solve(scenario(demand=ROUND["demand"], shipping=terms)), counts)
    assert (found.on_hand, found.unsent, found.scenario.shipping.pack) == (40, 25, {"": 10})
    assert epora_core.solve(found.scenario).instance.supply_total == 40
    second = epora_core.solve(found.scenario.but(shipping=terms))
    assert next_round(second, counts).unsent == 50
    assert next_round(second, counts, send_reserve=True).scenario.shipping.stock == {"": 50}


def test_a_week_like_an_earlier_one_is_added_and_the_record_itself_is_not():
    second = after(scenario({"A": 7, "B": 1}, **ROUND), 30, 10)
    found = next_round(epora_core.solve(second), source("Group;Location;Served\r\nB;Town;10\r\nA;Town;30\r\n"))
    assert found.record == 88 and "same counts as an earlier round" in found.warnings[0]
    assert refusal(lambda: next_round(epora_core.solve(second), second.files["served"])).code == "counted_already"
    assert refusal(lambda: after(second, 37, 11, running_total=True)).code == "nobody_added"
    assert refusal(lambda: after(second, 35, 10, running_total=True)).values == {"fewer": 3}


def test_a_corrected_week_replaces_itself_and_gives_its_stock_back():
    given = after(after(scenario(**ROUND), 30, 10, counted_to=date(2021, 3, 1)), 5, 15, counted_to=date(2021, 3, 8))
    corrected = after(given, 20, 10, counted_to=date(2021, 3, 1))
    assert (state(given), state(corrected)) == (([35, 25], 40, 400), ([25, 25], 50, 400))
    assert [each.served.tolist() for each in epora_core.audit(corrected).audit.trend.standings] == [[20, 10], [25, 25]]


def test_one_undated_week_leaves_the_others_their_dates():
    dated = after(after(scenario({"A": 1, "B": 1}, **ROUND), 30, 10, counted_to=date(2021, 3, 1)), 5, 15)
    assert [each.total for each in epora_core.audit(dated).audit.trend.standings] == [2, 42, 62]


def test_a_count_above_a_locations_stock_takes_none_from_the_others():
    first = epora_core.solve(two_towns(supply=TWO_SITES))
    found = next_round(first, source("location,group,served\nAlder,Red,500\nBirch,Red,10\n"))
    assert found.on_hand == 90 and "stock for at Alder" in found.warnings[0]


def test_people_of_no_known_place_use_stock_too(minnesota):
    first = epora_core.solve(minnesota)
    counts = "county,group,served\nHennepin,White,300\nCook,Hispanic,1\nUnknown,White,40\nRamsey,Unknown,9\n"
    found = next_round(first, source(counts))
    second = epora_core.solve(found.scenario).instance
    assert (second.total_before, second.supply_total) == (350, first.instance.supply_total - 350)
    assert (second.reach != first.instance.reach).nnz == 0
    assert any("whose stock served 40" in warning for warning in found.warnings)


def test_a_finished_round_is_judged_against_its_own_plan(tmp_path):
    (tmp_path / "next.epora").write_bytes(pack(after(scenario({"A": 400, "B": 100}, **ROUND), 45, 35), {}))
    found = epora_core.audit(epora_core.open_scenario(tmp_path / "next.epora")).against_plan
    assert found.groups.planned == pytest.approx([20, 60])
    lines = sentences.against_the_plan(found, {})
    assert lines[0] == "The last round served 80 people, where its plan had 100."
    assert "A (25 over)" in lines[1]


@pytest.mark.parametrize(("served", "flagged"), [((55, 45), False), ((70, 30), True)])
def test_a_record_is_judged_against_a_plan_made_without_it(served, flagged):
    found = audit(dict(zip("AB", served, strict=True)), **ROUND).against_plan
    assert (found.groups.planned.tolist(), found.groups.is_flagged.tolist()) == (pytest.approx([50, 50]), [flagged] * 2)


def test_part_way_through_the_stock_used_is_put_back():
    found = audit({"A": 30, "B": 10}, supply=60, demand={"A": 200, "B": 25}, period_left=0.6).against_plan
    assert (found.planned, found.groups.planned.tolist()) == (pytest.approx(100), pytest.approx([30, 10]))


def test_chance_alone_is_seldom_flagged():
    rng, alarms = np.random.default_rng(0), 0
    shares = rng.dirichlet(np.ones(100))
    for counts in rng.multinomial(5000, shares, 400):
        tallies = {
            str(at): Tally(count, 5000, share) for at, (count, share) in enumerate(zip(counts, shares, strict=True))
        }
        alarms += Comparison.of(tallies, 100).is_flagged.any()
    assert alarms <= 20


def test_sites_copies_are_combined_whether_they_come_together_late_or_corrected():
    first = epora_core.solve(two_towns(supply=TWO_SITES))
    workbook = export_files(first)["site-sheets.xlsx"]()
    alder, birch = filled_in(workbook, "Alder", served=12, wasted=3), filled_in(workbook, "Birch", served=40)
    together = next_round(first, [alder, birch])
    assert (together.record, together.on_hand) == (52, 145)
    found = next_round(first, alder)
    assert "reported for Birch" in found.warnings[-1]
    for copy, expected in (birch, (52, 145)), (birch, (52, 145)), (filled_in(workbook, "Alder", served=2), (42, 155)):
        found = next_round(epora_core.solve(found.scenario), copy)
        assert (found.record, found.on_hand) == expected
    assert epora_core.audit(found.scenario).against_plan.served == 42


@pytest.mark.parametrize("path", sorted(OLD.glob("*.xlsx")), ids=lambda path: path.stem)
def test_a_workbook_of_release_1_1_survives_edits(path, tmp_path):
    given = epora_core.open_scenario(OLD / "week2.epora")
    found = next_round(epora_core.solve(given), epora_core.Source.from_path(path))
    assert (found.served, found.record, found.on_hand, found.warnings) == (733, 1198, 2802, ())
    programme = Programme.start(tmp_path / "p", given)
    state = programme.record([path], "2026-03-09").after
    assert (state.standings()[0].total, state.books.on_hand.sum()) == (1198, 2802)


def test_untouched_cells_of_an_old_workbook_are_not_reports():
    book, data = load_workbook(OLD / "0-untouched.xlsx"), io.BytesIO()
    for site, _, _, served in list(book["served"].rows)[1:]:
        served.value = 0 if site.value.startswith("Birch") else served.value
    for title, _, start, left in list(book["supply"].rows)[1:]:
        left.value = 600 if title.value == "Alder" else start.value
    book.save(data)
    found = next_round(
        epora_core.solve(epora_core.open_scenario(OLD / "week2.epora")), source(data.getvalue(), "a.xlsx")
    )
    # Alder lost 72 more than it served, Birch didn't report its 186, and the other two used what they served.
    assert (found.served, found.on_hand) == (733 - 186, 2802 - 72 + 186)
    assert [("Alder" in warning, "Birch" in warning) for warning in found.warnings] == [(True, False), (False, True)]
