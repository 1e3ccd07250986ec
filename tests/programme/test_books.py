import numpy as np
import pytest

from epora_core import pipeline
from epora_core.programme.expiry import expiring
from epora_core.programme.hindsight import against_issue
from epora_core.programme.running import Programme
from epora_core.reporting.programme import blocks
from epora_core.storage.archive import unpack
from tests.cases import refusal
from tests.programme.building import WEEKS, by_round, file, issue, on_hand, record, scenario, shown, started

BOTH = "location,served\nAlder,{}\nBirch,{}\n"
CLINICS = "location,site,capacity\nAlder,North,50\nAlder,South,50\nBirch,East,100\n"


@pytest.fixture
def programme(tmp_path):
    found = started(tmp_path)
    assert issue(found, 0, 200) == {"Alder": 100, "Birch": 100}
    return found


def test_a_correction_replaces_its_week_and_an_equal_week_is_added(programme):
    record(programme, 0, BOTH.format(80, 60))
    issue(programme, 1, 200)
    record(programme, 1, BOTH.format(80, 60))
    before = on_hand(programme)
    changes = record(programme, 0, "location,served\nAlder,70\n").changes
    assert [change[1:] for change in changes] == [("Alder", "served", 80, 70)]
    assert (by_round(programme, "served"), by_round(programme, "shipped")) == ([130, 140], [200, 200])
    assert on_hand(programme) == {"Alder": before["Alder"] + 10, "Birch": before["Birch"]}
    assert by_round(programme, "date") == ["2026-03-02", "2026-03-09"]


def test_the_same_report_twice_adds_no_entry(programme):
    record(programme, 0, BOTH.format(80, 60))
    assert not record(programme, 0, "Served;Location\r\n60;birch\r\n80;ALDER\r\n").changes
    assert len(shown(programme)["entries"]) == 3


def test_a_blank_is_not_a_zero(programme):
    record(programme, 0, BOTH.format(12, ""))
    assert (by_round(programme, "not_reported"), on_hand(programme)) == ([["Birch"]], {"Alder": 88, "Birch": 100})
    record(programme, 0, BOTH.format("", 40))
    assert (by_round(programme, "not_reported"), by_round(programme, "served")) == ([[]], [52])
    record(programme, 0, BOTH.format("", 0))
    assert (by_round(programme, "not_reported"), by_round(programme, "served")) == ([[]], [12])


def test_columns_are_replaced_one_by_one_and_waste_stays_with_its_site(programme):
    record(programme, 0, "location,group,served\nAlder,Red,30\nAlder,Blue,20\nBirch,Red,90\n")
    record(programme, 0, "location,wasted\nAlder,5\n")
    assert on_hand(programme) == {"Alder": 45, "Birch": 10}
    record(programme, 0, "location,group,served\nAlder,Red,31\n")
    assert (on_hand(programme), by_round(programme, "wasted")) == ({"Alder": 64, "Birch": 10}, [5])


def test_a_count_above_a_sites_stock_is_queried_by_name_and_taken_from_no_other(tmp_path):
    programme = started(tmp_path, supply=CLINICS)
    (query,) = record(programme, 0, "location,site,served\nAlder,North,500\nAlder,South,10\n").queries
    assert (query.site, query.code) == ("North, Alder", "above_stock")
    assert on_hand(programme) == {"North": 0, "South": 40, "East": 100}
    assert shown(programme)["balance"]["adjustment"] == -450


def test_a_count_above_a_lines_limit_is_queried(tmp_path):
    demand, terms = "location,group,demand\nAlder,Red,900\nAlder,Blue,100\n", {"stock": 0, "door": "allowance"}
    programme = started(tmp_path, demand=demand, shipping=terms, floor=0)
    issue(programme, 0, 160)
    assert not record(programme, 0, "location,group,served\nAlder,Red,60\nAlder,Blue,60\n").queries
    assert [
        query.code for query in record(programme, 0, "location,group,served\nAlder,Red,150\nAlder,Blue,0\n").queries
    ] == ["above_limit"]


def test_a_group_left_blank_is_queried_and_a_zero_is_not(programme):
    (query,) = record(
        programme, 0, "location,group,served\nAlder,Red,70\nAlder,Blue,\nBirch,Red,9\nBirch,Blue,0\n"
    ).queries
    assert (query.site, query.code, "for Blue" in query.text) == ("Alder", "group_left_blank", True)


def test_a_locations_count_gets_one_query_however_many_sites_it_has(tmp_path):
    found = record(started(tmp_path, supply=CLINICS), 0, "location,served,left\nAlder,60,0\nBirch,101,\n")
    assert [(query.site, query.code) for query in found.queries] == [
        ("Birch", "above_stock"),
        ("Alder", "count_differs"),
    ]


def test_withdrawing_the_round_that_filled_the_reserve_raises_a_query(tmp_path):
    programme = started(tmp_path)
    issue(programme, 0, 100, hold_back=0.5)
    issue(programme, 1, 0, from_reserve=50)
    assert not shown(programme)["queries"]
    programme.withdraw(WEEKS[0])
    assert [query["code"] for query in shown(programme)["queries"]] == ["above_depot"]
    programme.undo()
    assert by_round(programme, "received") == [100, 0]


def test_a_date_that_makes_a_new_round_is_queried(programme):
    found = programme.preview([file("date,location,served\n2025-03-02,Alder,10\n")])
    assert [query.code for query in found.queries] == ["round_not_issued"]


def test_a_site_that_is_no_longer_listed_keeps_its_stock_and_is_sent_no_more(tmp_path):
    programme = started(tmp_path, supply=CLINICS)
    new, gone = programme.change(scenario(supply=CLINICS.replace("South", "West")))
    issue(programme, 0, 200)
    assert "West" in new and "South" in gone and on_hand(programme)["South"] == 50 < on_hand(programme)["West"] + 1


def test_open_doors_are_compared_with_what_their_own_sites_were_to_serve(tmp_path):
    programme = started(tmp_path, reach="all")
    issue(programme, 0, 200, pins={"Alder": 150})
    state = record(programme, 0, BOTH.format(10, 50)).after
    (said,) = blocks.against_plan(state)
    assert "behind the rest: Alder (10 of 150)" in said.text and "ahead of the rest: Birch (50 of 50)" in said.text


def test_a_count_of_stock_forces_an_adjustment_only_where_it_differs(programme):
    found = record(programme, 0, "location,served,left\nAlder,60,35\nBirch,60,40\n")
    assert [(query.site, query.code) for query in found.queries] == [("Alder", "count_differs")]
    assert (on_hand(programme), by_round(programme, "adjustment")) == ({"Alder": 35, "Birch": 40}, [5])


def test_a_locations_figure_is_shared_by_its_sites_stock(tmp_path):
    programme = started(tmp_path, supply="location,site,resource,capacity\nAlder,N,A,30\nAlder,N,B,10\nAlder,S,A,60\n")
    record(programme, 0, "location,served\nAlder,50\n")
    assert on_hand(programme) == {"N A": 15, "N B": 5, "S A": 30}
    record(programme, 0, "site,served\nN,20\nS,0\n")
    assert on_hand(programme) == {"N A": 15, "N B": 5, "S A": 60}


def test_the_reserve_stays_until_it_is_sent(tmp_path):
    programme = started(tmp_path, shipping={"stock": 0, "pack": 10, "hold_back": 0.2})
    assert [sum(issue(programme, week, 105).values()) for week in (0, 1)] == [80, 80]
    assert shown(programme)["reserve"] == 50
    assert refusal(lambda: issue(programme, 2, 0, from_reserve=51)).code == "reserve_too_small"
    assert sum(issue(programme, 2, 0, from_reserve=50, hold_back=0).values()) == 50
    assert (shown(programme)["reserve"], by_round(programme, "received")) == (0, [105, 105, 0])


def test_shipped_replaces_the_list_and_the_rest_stays_at_the_depot(programme):
    record(programme, 0, "location,shipped\nAlder,70\n")
    assert (on_hand(programme), shown(programme)["reserve"]) == ({"Alder": 70, "Birch": 100}, 30)


def test_committed_units_are_sent_once_and_stay_outside_the_books_of_the_round(tmp_path):
    programme = started(tmp_path, supply="location,capacity,committed\nAlder,0,40\nBirch,0,0\n")
    assert (issue(programme, 0, 140), on_hand(programme)) == ({"Alder": 90, "Birch": 50}, {"Alder": 50, "Birch": 50})
    assert issue(programme, 1, 100) == {"Alder": 50, "Birch": 50} and shown(programme)["balance"]["committed"] == 40


def test_undo_withdraw_and_redo(programme):
    record(programme, 0, BOTH.format(80, 60))
    record(programme, 0, BOTH.format(8, 6))
    assert programme.undo().number == 4 and by_round(programme, "served") == [140]
    assert refusal(lambda: issue(programme, 0, 50)).code == "issued_already"
    programme.withdraw(WEEKS[0])
    issue(programme, 0, 300)
    assert (by_round(programme, "received"), on_hand(programme)) == ([300], {"Alder": 70, "Birch": 90})
    assert refusal(lambda: programme.undo(6)).code == "issued_already"
    programme.undo(5)
    assert by_round(programme, "served") == [14]
    assert refusal(lambda: programme.undo(1)).code == "nothing_to_undo"


def test_a_round_is_planned_from_the_rounds_before_it_only(programme):
    record(programme, 0, "location,group,served\nAlder,Red,70\nAlder,Blue,20\n")
    record(programme, 2, "location,group,shipped,served\nBirch,Blue,500,400\n")
    instance = pipeline.solve(programme.plan(WEEKS[1], 0).scenario).instance
    assert (instance.group_before.tolist(), instance.sites.capacity.tolist()) == ([20, 70], [10, 100])


def test_a_silent_sites_stock_may_be_assumed_used(programme):
    record(programme, 0, BOTH.format(100, ""))
    held, used = (programme.plan(WEEKS[1], 200, assume_used=choice) for choice in (False, True))
    assert "Birch" in held.warnings[1] and pipeline.read(held.scenario).sites.capacity.tolist() == [0, 100]
    dataset = pipeline.read(used.scenario)
    assert (dataset.sites.capacity.tolist(), dataset.record.served.sum()) == ([0, 0], 200)


def test_a_scenario_with_a_record_is_the_starting_balance(tmp_path):
    programme = started(tmp_path, supply=CLINICS, served="location,group,served\nAlder,Red,400\nBirch,Blue,100\n")
    record(programme, 0, "site,group,served\nEast,Blue,30\n")
    instance = pipeline.solve(programme.plan(WEEKS[1], 0).scenario).instance
    assert (instance.group_before.tolist(), instance.supply_total) == ([130, 400], 170)
    assert [row["gap"] for row in shown(programme)["gaps"]] == [135, -135]


def test_what_ifs_and_scarcity_are_applied_once(tmp_path):
    programme = started(tmp_path, supply=CLINICS, supply_factor=0.5, scarcity=3, turnout={"Blue": 2})
    issue(programme, 0, 100)
    instance = programme.issue(WEEKS[1], 1000, documents=False).instance
    assert (instance.supply_total, instance.group_demand.tolist()) == (1200, pytest.approx([600, 300]))


def test_the_earliest_stock_is_used_first_and_expired_stock_is_not_counted_on(tmp_path):
    programme = started(tmp_path, shelf_life=14)
    for week, served in enumerate([(10, 100), (50, 0)]):
        issue(programme, week, 200, pins={"Alder": 100})
        record(programme, week, BOTH.format(*served))
    # Alder's 50 came out of its first 90, so 40 of those expire, and its second 100 are whole.
    assert pipeline.read(programme.plan(WEEKS[2], 0).scenario).sites.capacity.tolist() == [100, 100]
    issue(programme, 2, 0)
    assert by_round(programme, "wasted") == by_round(programme, "expired") == [0, 0, 40]


def test_each_lot_of_the_opening_stock_keeps_its_own_date(tmp_path):
    supply = "location,capacity,expires\nAlder,50,2026-03-02\nAlder,950,2026-06-01\nBirch,7,\n"
    programme = started(tmp_path, supply=supply)
    record(programme, 0, "location,served\nAlder,20\n")
    assert pipeline.read(programme.plan(WEEKS[1], 0).scenario).sites.capacity.tolist() == [950, 7]


def test_stock_that_will_expire_is_pointed_to_where_it_is_needed(tmp_path):
    programme = started(tmp_path, supply="location,capacity,expires\nAlder,350,2026-03-08\nBirch,80,2027-01-01\n")
    issue(programme, 0, 0)
    assert expiring(programme.state()) == [("Alder", 150, WEEKS[0].replace(day=8), (("Birch", 120),))]
    quiet = started(tmp_path / "other", shelf_life=7)
    issue(quiet, 0, 400)
    assert blocks.attention(quiet.state()) == []


def test_the_floor_is_owed_once_a_period(tmp_path):
    demand = "location,group,demand\nAlder,Red,200\nAlder,Blue,200\n"
    programme = started(tmp_path, demand=demand, served="location,group,served\nAlder,Red,1000\nAlder,Blue,0\n")
    issue(programme, 0, 100)
    assert shown(programme)["floor_owed"] == pytest.approx({"Blue": 25, "Red": 25})
    record(programme, 0, "location,group,served\nAlder,Red,10\nAlder,Blue,10\n")
    programme.overrule(None)
    update = programme.issue("2026-03-04", 0, documents=False, period_left=0.8)
    assert update.plan.by_group == pytest.approx([65, 15], abs=0.05)


def test_watched_groups_are_counted_and_change_no_list(tmp_path):
    demand = "location,group,age,demand\nAlder,Red,Old,150\nAlder,Blue,Young,50\nBirch,Red,Old,50\nBirch,Blue,Old,150\n"
    lists = []
    for folder, age in ("a", "Old"), ("b", "Young"):
        programme = started(tmp_path / folder, demand=demand, watch=("age",))
        issue(programme, 0, 200)
        record(programme, 0, f"location,group,age,served\nAlder,Red,{age},70\nBirch,Blue,Old,30\n")
        lists.append(issue(programme, 1, 200))
    assert lists[0] == lists[1]
    assert programme.state().standings(watched=True)[0].served.tolist() == [30, 70]
    assert refusal(lambda: programme.overrule(5, group="Old")).code == "unknown_group"


def forecast(programme):
    state = programme.state()
    return state.inputs.instance.by_place(state.forecast.demand)


def test_the_forecast_learns_from_what_each_count_can_tell(tmp_path):
    demand = "location,demand\n" + "".join(f"{name},200\n" for name in ("Out", "Counted", "Quiet", "Silent", "Unsent"))
    programme = started(tmp_path, demand=demand, targets=None, targets_from="demand", shelf_life=7)
    rows = "Out,100,100,\nCounted,100,100,300\nQuiet,100,50,\nSilent,100,,\nUnsent,0,0,\n"
    for week in range(4):
        record(programme, week, "location,shipped,served,turned_away\n" + rows)
    counted, out, quiet, silent, unsent = forecast(programme)
    assert (counted, quiet) == (pytest.approx(400, rel=0.1), pytest.approx(50, rel=0.15))
    assert out > 150 and silent == pytest.approx(unsent) and unsent > 100


def test_people_who_are_served_once_leave_the_demand(tmp_path):
    programme = started(tmp_path, once=True)
    record(programme, 0, "location,shipped,served,turned_away\nAlder,150,150,50\nBirch,50,50,150\n")
    assert forecast(programme) == pytest.approx([50, 150], rel=0.1)


def test_the_analyst_may_overrule_the_forecast(programme):
    record(programme, 0, BOTH.format(20, 20))
    learned = forecast(programme)
    programme.overrule(900, "birch")
    assert forecast(programme) == pytest.approx([learned[0], 900])
    assert pipeline.read(programme.plan(WEEKS[1], 0).scenario).types.demand.sum() == pytest.approx(learned[0] + 900)
    programme.overrule(None)
    assert forecast(programme) == pytest.approx([200, 200])
    programme.undo(), programme.undo()
    assert forecast(programme) == pytest.approx(learned)


def test_only_an_issued_round_and_its_reporting_locations_are_compared_with_a_plan(programme):
    record(programme, 0, "location,group,served\nAlder,Red,95\nAlder,Blue,5\n")
    record(programme, 1, BOTH.format(1, 1))
    state = programme.state()
    found, imported = (against_issue(state, each) for each in state.rounds)
    assert (found.planned, found.groups.is_flagged.all(), imported) == (pytest.approx(100), True, None)


@pytest.mark.slow
def test_sites_that_follow_their_sheets_are_not_flagged_half_way(tmp_path, minnesota):
    from epora_core.policies.allowance import Allowance
    from epora_core.policies.base import ArrivalBlock
    from epora_core.programme.report_tables import typed

    programme = Programme.start(tmp_path / "p", minnesota.but(shipping={"stock": 0, "door": "allowance"}))
    result = programme.issue(WEEKS[0], 0, documents=False)
    types, sites, keys = result.instance.types, result.instance.sites, result.instance.places.keys

    def flagged(seed, part, relabelled=""):
        random = np.random.default_rng(seed)
        people = random.permutation(np.repeat(np.arange(len(types)), random.poisson(part * types.demand)))
        at = Allowance(result.plan).start((0,))(ArrivalBlock(people.astype(np.int32), *[np.zeros(len(people))] * 2))
        rows = [{"location": key, "lives in": key, "group": "White", "served": 0} for key in keys] + [
            {
                "location": keys[sites.place[site]],
                "lives in": keys[types.place[who]],
                "group": "White" if (group := types.attributes["group"][who]) == relabelled else group,
                "served": 1,
            }
            for who, site in zip(people[at >= 0], at[at >= 0], strict=True)
        ]
        state = programme.preview([typed(rows)]).after
        found = against_issue(state, state.rounds[0])
        return found.groups.is_flagged.any() or found.places.is_flagged.any()

    assert sum(flagged(seed, 0.5) for seed in range(8)) <= 1
    assert not flagged(0, 0.2) and not flagged(0, 1) and flagged(0, 0.5, "Hispanic")


def test_a_rounds_scenario_stands_alone_and_starts_another_programme(programme, tmp_path):
    record(programme, 0, "location,group,served\nAlder,Red,70\nBirch,Blue,20\n")
    listed = issue(programme, 1, 100)
    frozen = unpack(programme.documents(WEEKS[1])["scenario.epora"](), "scenario.epora")
    assert pipeline.solve(frozen).shipping.units.tolist() == list(listed.values())
    other = Programme.start(tmp_path / "other", frozen)
    instance = pipeline.solve(other.plan(WEEKS[1], 0).scenario).instance
    assert (instance.group_before.tolist(), instance.sites.capacity.tolist()) == ([20, 70], [30, 80])


def test_changed_files_keep_the_ledgers_stock(programme):
    record(programme, 0, BOTH.format(100, 90))
    programme.change(scenario(supply="location,capacity,storage\nAlder,9,30\nBirch,9,500\n"))
    assert (on_hand(programme), issue(programme, 1, 100)) == ({"Alder": 0, "Birch": 10}, {"Alder": 30, "Birch": 70})
    without = scenario(demand="location,group,demand\nAlder,Red,1\nAlder,Blue,1\n")
    assert refusal(lambda: programme.change(without)).code == "locations_lost"
