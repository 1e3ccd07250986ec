import io
from datetime import date

import numpy as np
import pytest
from openpyxl import load_workbook

import epora_core
from epora_core.auditing.planned import Comparison
from epora_core.problems import InputError
from epora_core.reporting.audit import sentences
from epora_core.reporting.sheets.workbook import EARLIER, sheets_workbook
from epora_core.scenario.last_round import Tally
from epora_core.storage.archive import pack
from epora_core.studies.rounds import next_round
from tests.auditing.building import audit, scenario, table
from tests.intake.building import source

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


def test_a_stock_is_shipped_once():
    first = scenario(demand=ROUND["demand"], shipping={"stock": 105, "pack": 10, "hold_back": 0.2})
    found = next_round(epora_core.solve(first), source(table("served", A=30, B=10)))
    assert (found.on_hand, found.unsent, found.scenario.shipping.pack) == (40, 25, {"": 10})


def test_nobody_is_counted_twice():
    second = after(scenario({"A": 7, "B": 1}, **ROUND), 30, 10)
    third = after(second, 1, 2)
    resaved = source("Group;Location;Served\r\nB;Town;10\r\nA;Town;30\r\n")
    for counts in resaved, third.files["served"]:
        with pytest.raises(InputError, match="in the record already"):
            next_round(epora_core.solve(third), counts)
    with pytest.raises(InputError, match="adds nobody"):
        after(third, 38, 13, running_total=True)
    with pytest.raises(InputError, match="3 fewer people"):
        after(third, 37, 11, running_total=True)


def test_dated_counts_make_a_trend_and_may_not_overlap():
    given = after(after(scenario(**ROUND), 30, 10, counted_to=date(2021, 3, 1)), 5, 15, counted_to=date(2021, 3, 8))
    result = epora_core.audit(given)
    assert [each.served.tolist() for each in result.audit.trend.standings] == [[30, 10], [35, 25]]
    with pytest.raises(InputError, match="2021-03-08"):
        next_round(result, source("date,location,group,served\n2021-03-08,Town,A,5\n2021-03-15,Town,A,9\n"))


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


def filled_in(result, each_line, stock_left=None):
    book, data = load_workbook(io.BytesIO(sheets_workbook(result))), io.BytesIO()
    for name, header, value in ("served", "served", each_line), ("supply", "capacity", stock_left):
        headers, *rows = book[name].rows
        for row in (dict(zip((cell.value for cell in headers), row, strict=True)) for row in rows):
            if value is not None and not (name == "served" and row["site"].value == EARLIER):
                row[header].value = value
    book.save(data)
    return source(data.getvalue(), "sheets.xlsx")


def test_the_sheets_workbook_may_come_back_again_and_again():
    served = "location,group,age,date,served\nTown,A,Old,2021-03-01,400\nTown,B,Young,2021-03-01,100\n"
    demand = "location,group,age,demand\nTown,A,Old,200\nTown,B,Young,200\n"
    first = epora_core.solve(scenario(served, supply=100, demand=demand, watch=("age",)))
    early, later = filled_in(first, 5), filled_in(first, 8, stock_left=70)
    added = next_round(first, filled_in(first, 1)).served
    second = epora_core.solve(next_round(first, early, counted_to=date(2021, 3, 8)).scenario)
    assert (second.instance.total_before, second.instance.supply_total) == (500 + 5 * added, 100 - 5 * added)
    assert (second.audit.watched.served.tolist(), len(second.audit.trend.days)) == ([400, 100], 2)
    with pytest.raises(InputError, match="adds nobody"):
        next_round(second, early)
    third = next_round(second, later)
    assert (third.record, third.on_hand) == (500 + 8 * added, 70)
