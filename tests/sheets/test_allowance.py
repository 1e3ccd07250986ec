import json
import random

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import poisson

from benchmarks.allowances import chicago
from benchmarks.instances import generated, instance_of
from epora_core import example, run, solve
from epora_core.planning.plan import balanced_plan, paper_plan
from epora_core.policies.allowance import Allowance, allowance_lines
from epora_core.policies.allowance.lines import Routes, follow
from epora_core.policies.allowance.rehearsal import rehearse
from epora_core.policies.base import ArrivalBlock
from epora_core.progress import Cancelled, Progress
from epora_core.reporting.sheets.content import sheets_of
from epora_core.reporting.sheets.tables import lines_table
from tests.cases import random_instance, seeds, trial
from tests.intake.building import scenario, source
from tests.sheets.following import SCENARIOS, follow_lines, one_period


@pytest.mark.slow
def test_following_the_exported_lines_gives_the_simulated_result(minnesota):
    result = run(minnesota.changed(scarcity=2, policies=["allowance"], runs=1))
    lines = json.loads(json.dumps(result.to_dict()))["policies"]["allowance"]["lines"]
    ((block, chosen),) = result.trial.experiment.decisions(0)
    by_hand = follow_lines(lines, result.instance.sites.capacity, block.types.tolist())
    assert by_hand == chosen["allowance"].tolist()
    assert sum(site >= 0 for site in by_hand) == result.outcomes["allowance"].means.total > 9_800


@settings(max_examples=25)
@given(seeds)
def test_lines_keep_to_reach_and_leave_nobody_without_a_chance(seed):
    instance = random_instance(seed)
    plan = (balanced_plan if seed % 3 else paper_plan)(instance)
    lines, reach = allowance_lines(plan).to_list(), instance.reach.toarray()
    assert all(reach[np.ix_(line["types"], line["sites"])].all() and line["limit"] > 0 for line in lines)
    for kind, has_supply in enumerate(instance.has_supply_in_reach):
        doors = {line["walk_in_site"] for line in lines if kind in line["types"]}
        assert any(follow_lines(lines, instance.sites.capacity, [(kind, door)])[0] >= 0 for door in doors) == has_supply
    people, sites = one_period(plan, seed, busier=1.5)
    assert follow_lines(lines, instance.sites.capacity, people) == sites


@settings(max_examples=25)
@given(seeds)
def test_every_stocked_site_takes_walk_ins_from_its_own_location(seed):
    instance = random_instance(seed)
    lines = [line for line in allowance_lines(balanced_plan(instance)).to_list() if not line["is_note"]]
    is_local = instance.reach.toarray() & (instance.types.place[:, None] == instance.sites.place)
    for site in np.flatnonzero(is_local.any(axis=0) & (instance.sites.capacity > 0)):
        assert any(site in line["sites"] and is_local[line["types"], site].any() for line in lines)


def test_a_site_that_the_plan_gives_to_a_neighbour_keeps_a_quarter_for_its_own_people():
    # P1 is the nearest stock to P0, whose people would use all of it.
    reach, spots = [[0, 1, 1], [0, 1, 1]], [(0, 0), (0.1, 0), (0.1, 0.01)]
    plan = balanced_plan(instance_of([0, 1000, 1000], [9000, 9000], reach, {"G": (1, [0, 1])}, spots=spots))
    own = [line for line in allowance_lines(plan).to_list() if line["sites"] == [1] and 1 in line["types"]]
    assert sum(line["limit"] for line in own if not line["is_note"]) >= 250


def test_someone_whose_note_finds_no_stock_is_not_sent_on_again():
    routes = Routes(np.array([0, 2, 3]), np.array([1, 2, 0]), np.array([0, 0, 1]), np.array([False, True, True]))
    state = routes.start[:-1].copy(), np.array([1, 1, 5]), np.array([1, 5])
    # A walk-in takes the first shelf's only unit. One note goes there in vain, and the next goes to the second shelf.
    assert follow(np.array([1, 0, 0], np.int32), routes, np.arange(3), np.arange(2), *state).tolist() == [0, -1, 1]


def test_notes_go_to_those_who_will_travel_and_never_outnumber_the_places():
    plan = balanced_plan(instance_of([100, 300], [4000, 4000], [[1, 1], [0, 1]], {"A": (0.5, [0]), "B": (0.5, [1])}))
    (notes,) = (line["limit"] for line in allowance_lines(plan).to_list() if line["is_note"])
    assert notes == pytest.approx(100, abs=15)
    for travel, served in (1, 200), (0.5, 200), (0, 100):
        outcome = trial(plan, policies=("allowance",), runs=20, travel=travel).outcomes["allowance"]
        assert (outcome.group_means[0], outcome.means.away) == pytest.approx((served, served - 100), abs=6)


@pytest.mark.slow
def test_chicagos_sheets_send_few_people_on(shared_data):
    for reach in "2mi", "1mi":
        result = solve(chicago(shared_data).changed(reach=reach))
        lines, sheets = allowance_lines(result.plan), sheets_of(result.plan).sheets
        assert all(any(not line.senders for line in sheet.lines) for sheet in sheets)
        # So even if half of those who take a note never use it, under 5% are lost.
        assert lines.limit[lines.is_note].sum() < 0.1 * result.plan.flow.sum()
        served = Allowance(result.plan).steady_means(result.instance.types.demand).by_type
        assert (result.instance.groups.members @ served / result.instance.group_need).min() > 0.97 * result.s_star


@pytest.mark.slow
@pytest.mark.parametrize("scarcity", [1.5, 2, 3])
def test_minnesota_meets_its_targets(minnesota, scarcity):
    result = run(minnesota.changed(scarcity=scarcity, policies=["allowance"], runs=1000))
    instance, outcome, lines = result.instance, result.outcomes["allowance"], allowance_lines(result.plan)
    assert outcome.competitive_ratio >= 0.97
    assert outcome.utilization >= 0.98
    assert lines.shares.sum(axis=0)[instance.has_supply_in_reach].all()
    group_rate = (outcome.group_means / instance.group_demand) @ instance.groups.members
    large = instance.types.demand > 5
    assert (outcome.means.by_type >= 0.8 * group_rate * instance.types.demand)[large].all()
    assert np.bincount(lines.desk[~lines.is_note]).max() <= 8
    at_home = trial(result.plan, policies=("allowance",), runs=300, travel=0).outcomes["allowance"]
    assert at_home.competitive_ratio >= 0.97 and at_home.means.away == 0


def test_a_place_that_expects_a_tenth_of_a_person_serves_the_one_who_comes():
    plan = balanced_plan(instance_of([20], [60, 0.1], [[1], [1]], {"A": (0.995, [0]), "B": (0.005, [1])}, [0], [0, 0]))
    # Even as the last of the period.
    people = np.array([0] * 60 + [1], np.int32)
    sites = Allowance(plan).start((0,))(ArrivalBlock(people, np.zeros(61), np.zeros(61)))
    assert sites.tolist() == [0] * 19 + [-1] * 41 + [0]


def test_two_crowded_groups_split_the_stock_by_their_targets_whoever_comes_first():
    plan = balanced_plan(instance_of([100], [400, 90], [[1], [1]], {"A": (0.7, [0]), "B": (0.3, [1])}, [0], [0, 0]))
    served = np.array(follow_lines(allowance_lines(plan).to_list(), [100], [0] * 400 + [1] * 90)) >= 0
    assert (served[:400].sum(), served[400:].sum()) == (70, 30)


def test_ample_stock_gives_one_line_for_anyone():
    result = solve(scenario(supply="location,capacity\n27053,3000\n27123,3000\n27003,3000\n", reach="same"))
    lines = lines_table(result)
    assert lines.who.tolist() == [
        "Anyone from Anoka County",
        "Anyone from Hennepin County",
        "Anyone from Ramsey County",
    ]
    assert set(lines.limit) == {3000}


@pytest.mark.parametrize("scarcity", [0.02, 0.05])
def test_with_ample_stock_a_group_that_isnt_expected_is_not_singled_out(scarcity):
    result = solve(example("minnesota").changed(scarcity=scarcity))
    types = result.instance.types
    assert (types.demand == 0).any()
    for line in allowance_lines(result.plan).to_list():
        assert line["types"] == np.flatnonzero(np.isin(types.place, types.place[line["types"]])).tolist()


def test_people_planned_in_full_fall_back_on_a_neighbours_spare_stock():
    plan = balanced_plan(instance_of([10, 500], [10, 5], [[1, 1], [0, 1]], {"A": (1, [0, 1])}))
    at_home = poisson.sf(np.arange(10), 10).sum()
    means = trial(plan, policies=("allowance",), runs=2000).outcomes["allowance"].means
    assert means.by_type.tolist() == means.arrived.tolist()
    assert means.by_site[0] == pytest.approx(at_home, abs=0.12)


def test_a_group_that_is_ahead_keeps_its_floor_while_the_other_catches_up():
    plain = scenario("location,capacity\nX,100\n", "location,group,demand\nX,A,200\nX,B,200\n", reach="same")
    behind = plain.but(files=plain.files | {"served": source("location,group,served\nX,A,1000\n")})
    # An equal chance is a quarter, so a floor of 0.5 is 25 of A's 200. With none, A is shut out.
    for floor, to_a in (0.5, 25), (0, 0):
        lines = allowance_lines(solve(behind.changed(floor=floor)).plan).to_list()
        served = np.array(follow_lines(lines, [100], [0, 1] * 200)) >= 0
        assert (served[::2].sum(), served.sum()) == (to_a, 100)


@pytest.mark.parametrize("family", ["single types", "tiny sites", "overlapping groups"])
def test_it_is_above_samp_where_counts_are_small(family):
    outcomes = trial(balanced_plan(generated(family, 100)), policies=("allowance", "samp"), runs=3000).outcomes
    assert outcomes["allowance"].asr.worst > outcomes["samp"].asr.worst


@pytest.mark.parametrize("name", ["points", "three attributes"])
def test_the_order_of_rows_and_the_seed_change_no_line(name):
    def shuffled(file):
        header, *rows = file.data.decode().splitlines()
        random.Random(1).shuffle(rows)
        return source("\n".join([header, *rows]), file.name)

    given = SCENARIOS[name]()
    other = given.but(files={role: shuffled(file) for role, file in given.files.items()}).changed(seed=99)
    assert lines_table(solve(given)).equals(lines_table(solve(other)))


def test_a_watched_attribute_changes_no_line():
    supply, targets = "location,capacity\n27053,60\n27123,40\n", "group,target\nA,0.6\nB,0.4\n"
    plain = scenario(supply, "location,group,demand\n27053,A,100\n27053,B,20\n27123,A,50\n27123,B,30\n", targets)
    rows = ["27053,A,F,70", "27053,A,M,30", "27053,B,M,20", "27123,A,F,50", "27123,B,F,1", "27123,B,M,29"]
    watching = scenario(supply, "\n".join(["location,group,sex,demand", *rows]), targets, watch=("sex",))
    assert solve(watching).instance.watched
    assert lines_table(solve(watching)).equals(lines_table(solve(plain)))


def test_tracing_a_change_agrees_with_making_it():
    lines = allowance_lines(balanced_plan(generated("out of step", 1, places=12)))
    layout, routes = lines.layout, lines.routes
    demand, desks = layout.streams.rate, np.arange(len(layout.stock) + 1)
    cells = np.random.default_rng(0).choice(len(demand), round(demand.sum()), p=demand / demand.sum()).astype(np.int32)

    def served(limit):
        state = routes.start[:-1].copy(), limit.copy(), layout.stock.copy()
        sites = follow(cells, routes, desks, desks, *state)
        return np.bincount(cells[sites >= 0], minlength=len(demand))

    counts, _, winners, losers, *_ = rehearse(cells, np.array([0, len(cells)]), routes, lines.limit, layout.stock)
    assert counts.tolist() == served(lines.limit).tolist()
    agrees, each = [], np.arange(len(demand))
    for change in range(2 * len(lines)):
        made = served(lines.limit + (np.arange(len(lines)) == change // 2) * (-1) ** change) - counts
        if (traced := (each == winners[change, 0]) * 1 - (each == losers[change, 0])).any() or made.any():
            agrees.append((made == traced).all())
    # It traces a winner and a loser apart, and now and then their paths cross.
    assert len(agrees) > 20 and np.mean(agrees) > 0.8


def test_setting_the_numbers_can_be_cancelled():
    plan, progress = balanced_plan(generated("tiny sites", 0)), Progress()
    progress.cancel()
    with progress.watching(), pytest.raises(Cancelled):
        Allowance(plan)
