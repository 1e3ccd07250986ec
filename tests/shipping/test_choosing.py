"""Lists against brute force, hand-solved cases and Minnesota's published figures, and on many varied inputs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import epora_core
from benchmarks.shipping_cases import best_possible, moved, state_case
from epora_core import pipeline
from epora_core.scenario import Shipping
from epora_core.shipping import program
from epora_core.shipping.best_list import Chooser, quick_list
from epora_core.shipping.moving import moved_supply
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.terms import set_terms
from tests.shipping import reference
from tests.shipping.building import Case, random_case, sent, table

INPUTS = Path(__file__).parents[1] / "inputs" / "shipping"


def stored(name, **choices):
    return epora_core.load(**{file.stem: file for file in (INPUTS / name).glob("*.csv")}, **choices)


def chosen(instance, terms):
    """The list, and the worst-off group's ASR under pro rata."""
    chooser = Chooser(Receivers(instance, terms))
    choice = chooser.choose(set_terms(chooser.receivers, {}, instance.floor), terms.door)
    assert choice.packs.sum() == terms.packs_of("")
    return choice, chooser.judged(chooser.pro_rata, "open", 0).worst


@pytest.mark.parametrize("seed", range(24))
def test_the_open_door_comes_near_brute_force(seed):
    case = random_case(seed, 4, 7)
    if seed % 4 == 0:
        case.served = {place: {"Rx0": 2 * sum(own.values())} for place, own in case.demand.items()}
    if seed % 5 == 0:
        case.terms["pins"], case.floor = {"Zq001": case.terms["pack"]}, 0
    result = case.solved()
    choice, best = result.shipping.choice, reference.best_levels(case, reference.open_levels)[0]
    assert sorted(choice.levels) == pytest.approx(reference.open_levels(case, reference.with_list(case, sent(result))))
    assert 0.97 * best <= choice.worst <= best * (1 + 1e-9) <= choice.bound * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_allowances_come_near_brute_force(seed):
    case = random_case(seed, 3, 5, travelling=seed % 2, door="allowance", floor=0)
    result = case.solved()
    choice, [best] = result.shipping.choice, reference.best_levels(case, reference.allowance_levels)
    assert [choice.worst] == pytest.approx(reference.allowance_levels(case, reference.with_list(case, sent(result))))
    assert 0.97 * best <= choice.worst <= choice.bound * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_list_is_chosen_for_home_and_is_no_worse_than_pro_rata_either_way(seed):
    case = random_case(seed, 30, 400, travelling=True)
    result = case.solved()
    options, supply = result.to_dict()["options"], reference.with_list(case, sent(result))
    own, usual = options["open"], options["pro_rata"]
    assert own["asr"] == pytest.approx(reference.open_levels(case, supply, travel=True)[0])
    assert own["stay_home"]["asr"] == pytest.approx(reference.open_levels(case, supply)[0])
    assert own["asr"] > usual["asr"] and own["stay_home"]["asr"] > usual["stay_home"]["asr"]
    assert sent(result) == sent(replace(case, near=[]).solved())


def test_a_small_group_whose_counties_would_be_drained_by_neighbours_is_guarded():
    # Left alone, South Dakota's list gives American Indian people a fifth less than pro rata's worst off, with travel.
    instance, terms = state_case(41)
    chooser = Chooser(Receivers(instance, terms.but(stock=10_000)))
    choice = chooser.choose(set_terms(chooser.receivers, {}, 0.5), "open")
    own, usual = (chooser.flow(1).means(chooser.receivers.capacity(each)) for each in (choice.packs, chooser.pro_rata))
    worst = [(instance.groups.members @ each.by_type / instance.group_need).min() for each in (own, usual)]
    assert worst[0] >= worst[1] and choice.gap < 0.03


def test_no_county_is_flooded_and_one_more_pack_moves_little():
    first, second = (
        epora_core.solve(stored("one-more-pack", shipping={"stock": stock, "pack": 100})) for stock in (40_000, 40_100)
    )
    found = first.to_dict()
    assert all(row["units"] < row["demand"] + 100 for row in found["shipping"]["locations"])
    assert found["options"]["open"]["stay_home"]["asr"] > 1.1 * found["options"]["pro_rata"]["stay_home"]["asr"]
    assert moved(first.instance, second.instance) <= 0.005
    assert second.shipping.choice.worst >= max(first.shipping.choice.worst, 0.3272)


@pytest.mark.parametrize("stock", [10_000, 20_000])
def test_a_guarded_list_of_few_packs_is_steady_too(stock):
    scenario = stored("one-more-pack", shipping={"stock": stock, "pack": 100})
    instance, terms = pipeline.on_hand(scenario, pipeline.read(scenario))[0], scenario.shipping
    first = quick_list(instance, terms)
    for seed in range(3):
        demand = instance.types.demand * np.random.default_rng(seed).uniform(0.99, 1.01, len(instance.types))
        assert moved(first, quick_list(instance.with_demand(demand), terms)) <= 0.02


@pytest.mark.parametrize(
    ("name", "stock", "pack", "reach"),
    [
        ("ship-infeasible", 80_000, 100, "same"),
        ("ship-infeasible-adjacent", 39_000, 100, "adjacent"),
        ("ship-infeasible-groups", 45_000, 10, "same"),
    ],
)
def test_inputs_whose_levels_tie_within_a_solvers_tolerance_get_a_list(name, stock, pack, reach):
    options = epora_core.solve(stored(name, reach=reach, shipping={"stock": stock, "pack": pack})).shipping.options
    for door in "open", "allowance":
        assert options.by_name[door].instance.supply_total == stock
        assert options.by_name[door].stay_home.asr.worst >= options.by_name["pro_rata"].stay_home.asr.worst


@pytest.mark.slow
def test_hundreds_of_varied_states_all_get_a_list_from_the_solver(monkeypatch):
    solved, failures = program._solved, []
    monkeypatch.setattr(program, "_solved", lambda *given: failures.append((x := solved(*given)) is None) or x)
    for seed in range(204):
        random = np.random.default_rng(seed)
        instance, terms = state_case(seed, "allowance" if seed % 5 == 0 else "open")
        size, pack = 10 ** random.uniform(-1.5, 2), int(random.choice([1, 10, 100, 975]))
        demand = instance.types.demand * size * random.lognormal(0, 0.5, len(instance.types))
        instance = replace(instance.with_demand(demand), floor=random.choice([0, 0.5, 0.9, 1]))
        stock = int(demand.sum() * random.choice([0.02, 0.3, 0.6, 0.97, 1.3])) + pack
        failures.clear()
        choice, usual = chosen(instance, terms.but(stock=stock, pack=pack))
        assert choice.worst >= usual * (1 - 1e-6), seed
        # Only the solves after these two, which guard against travel, may find no list.
        assert failures[:2] == [False, False], seed


@pytest.mark.slow
def test_two_thousand_groups_get_a_list_for_each_door():
    random, groups = np.random.default_rng(0), [f"Dialect {at}" for at in range(2000)]
    demand = {f"Town {at}": {} for at in range(60)}
    for group in groups:
        for town in random.choice(60, 3, replace=False):
            demand[f"Town {town}"][group] = int(random.integers(5, 60))
    options = Case(demand, dict.fromkeys(groups, 1 / 2000), {"stock": 90_000, "pack": 10}).solved().shipping.options
    worst = {name: each.stay_home.asr.worst for name, each in options.by_name.items()}
    assert worst["allowance"] > worst["open"] > 1.1 * worst["pro_rata"]
    assert all(each.instance.supply_total == 90_000 for each in options.by_name.values())


@pytest.mark.parametrize("state", [4, 23, 33])
def test_a_state_is_near_the_best_possible_and_steady(state):
    instance, terms = state_case(state)
    assert chosen(instance, terms)[0].worst >= 0.97 * best_possible(instance, terms)
    demand = instance.types.demand * np.random.default_rng(0).uniform(0.99, 1.01, len(instance.types))
    assert moved(quick_list(instance, terms), quick_list(instance.with_demand(demand), terms)) <= 0.02


def test_if_the_solver_fails_the_list_is_the_even_one(monkeypatch):
    monkeypatch.setattr(program, "_solved", lambda *_: None)
    monkeypatch.setattr(program, "best_whole", lambda *_, **__: type("Nothing", (), {"x": None}))
    choice, usual = chosen(*state_case(0))
    assert choice.worst == pytest.approx(usual, rel=0.01)


def test_two_places_by_hand():
    # Y gains most from North, so North gets all the packs that leave Y level with X: 80 of each are served.
    demand = {"North": {"X": 20, "Y": 80}, "South": {"X": 240, "Y": 60}}
    case = Case(demand, {"X": 0.5, "Y": 0.5}, {"stock": 160, "pack": 10}, floor=0)
    assert sent(case.solved()) == {"North": 80, "South": 80}
    # A floor of 0.9 keeps 108 for South, which is 100 in whole packs.
    case.floor = 0.9
    assert sent(case.solved()) == {"North": 60, "South": 100}


def test_the_next_worst_is_raised_when_the_worst_cannot_be():
    demand = {"Aq": {"X": 10}, "Bq": {"Y": 200}, "Cq": {"Z": 600}}
    case = Case(demand, {"X": 0.4, "Y": 0.3, "Z": 0.3}, {"stock": 210}, floor=0)
    assert sent(case.solved()) == pytest.approx({"Aq": 10, "Bq": 100, "Cq": 100}, abs=2)


@pytest.mark.parametrize("door", ["open", "allowance"])
@pytest.mark.parametrize("places", [5, 120])
def test_where_places_are_alike_the_list_is_pro_rata(door, places):
    demand = {f"Zq{at:03}": {"X": 30 * (at + 1), "Y": 70 * (at + 1)} for at in range(places)}
    stock = 20 * places * (places + 1)
    result = Case(demand, {"X": 0.5, "Y": 0.5}, {"stock": stock, "pack": 10, "door": door}).solved()
    assert sent(result) == {place: 0.4 * sum(own.values()) for place, own in demand.items()}


def test_like_places_move_by_like_shares():
    sizes = {f"Zq{at:03}": 5000 + 700 * at for at in range(60)}
    demand = {place: {"XY"[at % 2]: size} for at, (place, size) in enumerate(sizes.items())}
    units = sent(Case(demand, {"X": 0.6, "Y": 0.4}, {"stock": sum(sizes.values()) // 2}).solved())
    for group in "XY":
        shares = [units[place] / sizes[place] for place in sizes if group in demand[place]]
        assert max(shares) - min(shares) < 0.02


def test_stock_goes_where_it_is_used_even_by_people_in_no_group():
    demand = {"Aq": {"X": 30}, "Bq": {"Y": 30}, "Cq": {"Other": 200}}
    case = Case(demand, {"X": 0.5, "Y": 0.5}, {"stock": 100}, floor=0, on_hand={"Aq": 25})
    assert sent(case.solved()) == {"Aq": 5, "Bq": 30, "Cq": 65}


def test_people_with_no_site_count_at_the_nearest_and_people_with_one_do_not():
    demand = {"Aq": {"X": 100}, "Bq": {"Y": 100}, "Cq": {"Y": 200}}
    scenario = Case(demand, {"X": 0.25, "Y": 0.75}, {"stock": 200}, near=[("Aq", "Bq"), ("Cq", "Bq")]).scenario()
    supply = table("supply", "location,site,capacity", [("Bq", "Hall", 0), ("Cq", "Van", 0)])
    assert sent(epora_core.solve(scenario.but(files=scenario.files | {"supply": supply}))) == {"Bq": 100, "Cq": 100}


def test_moving_the_same_supply_by_hand():
    scenario = Case({"North": {"Y": 1000}, "South": {"X": 3000}}, {"X": 0.5, "Y": 0.5}, {"stock": 0}).scenario()
    rows = [
        ("North", "Hall", "A", 50),
        ("North", "Van", "A", 150),
        ("South", "Hall", "A", 600),
        ("South", "Hall", "B", 20),
    ]
    supply = table("supply", "location,site,resource,capacity", rows)
    scenario = scenario.but(files=scenario.files | {"supply": supply}, shipping=None)
    found = moved_supply(epora_core.solve(scenario).instance)
    # Each should have 410. B can't move, since North doesn't list it, and North's sites keep their proportions.
    assert found.instance.sites.capacity.tolist() == pytest.approx([102.5, 307.5, 390, 20], abs=4.2)
    assert (found.instance.supply_total, found.units) == (820, found.instance.sites.capacity[:2].sum() - 200)
    applied = epora_core.solve(scenario.changed(supply_changes=found.changes)).instance
    assert applied.sites.capacity.tolist() == found.instance.sites.capacity.tolist()


def test_supply_that_is_fairly_placed_is_not_moved():
    demand = {"North": {"X": 100, "Y": 300}, "South": {"X": 200, "Y": 600}}
    case = Case(demand, {"X": 0.5, "Y": 0.5}, {"stock": 0}, on_hand={"North": 300, "South": 100})
    assert moved_supply(epora_core.solve(case.scenario().but(shipping=None)).instance).changes == ()


@pytest.mark.parametrize(
    ("door", "floor", "figure"), [("open", 0.5, 0.344), ("open", 0, 0.382), ("allowance", 0.5, 0.500)]
)
def test_minnesota(minnesota, door, floor, figure):
    files = {role: minnesota.files[role] for role in ("demand", "targets")}
    scenario = minnesota.but(files=files, shipping=Shipping(stock=10_019, door=door))
    found = epora_core.solve(scenario.changed(scarcity=2, reach="same", floor=floor)).to_dict()
    assert found["options"][door]["asr"] == pytest.approx(figure, rel=0.015)
    assert found["options"]["pro_rata"]["asr"] == pytest.approx(0.293, rel=0.01)
    assert found["shipping"]["gap"] < 0.015
