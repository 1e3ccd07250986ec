"""Lists against brute force, hand-solved cases and Minnesota's published figures."""

import pytest

import epora_core
from epora_core.scenario import Shipping
from tests.shipping import reference
from tests.shipping.building import Case, random_case, sent


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("travelling", [False, True])
def test_the_open_door_agrees_with_brute_force(seed, travelling):
    case = random_case(seed, 4, 7, travelling)
    if seed % 4 == 0:
        case.served = {place: {"Rx0": 2 * sum(own.values())} for place, own in case.demand.items()}
    if seed % 5 == 0:
        case.terms["pins"], case.floor = {"Zq001": case.terms["pack"]}, 0
    result = case.solved()
    best = reference.best_levels(case, reference.open_levels)
    assert reference.open_levels(case, reference.with_list(case, sent(result))) == pytest.approx(best, rel=1e-6)
    assert sorted(result.shipping.choice.levels) == pytest.approx(best, rel=1e-6)
    assert result.shipping.choice.gap < 1e-5


@pytest.mark.parametrize("seed", range(10))
def test_allowances_agree_with_brute_force(seed):
    case = random_case(seed, 3, 5, travelling=seed % 2, door="allowance", floor=0)
    result = case.solved()
    assert [result.s_star] == pytest.approx(reference.best_levels(case, reference.allowance_levels), rel=1e-5)
    assert result.shipping.choice.gap < 1e-4


@pytest.mark.parametrize("seed", range(6))
def test_too_many_lists_to_try_are_still_judged_by_where_people_go(seed):
    case = random_case(seed, 30, 400, travelling=True)
    result = case.solved()
    choice, options = result.shipping.choice, result.to_dict()["options"]
    levels = reference.open_levels(case, reference.with_list(case, sent(result)))
    assert sorted(choice.levels) == pytest.approx(levels, rel=1e-6)
    assert options["pro_rata"]["asr"] < choice.worst <= choice.bound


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
    assert sent(case.solved()) == {"Aq": 10, "Bq": 100, "Cq": 100}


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


def test_neighbours_take_what_a_place_cannot_store():
    demand = {"Aq": {"X": 100}, "Bq": {"Y": 10}, "Cq": {"Y": 10}}
    terms = {"stock": 120, "door": "allowance"}
    case = Case(demand, {"X": 0.8, "Y": 0.2}, terms, storage={"Aq": 20}, near=[("Aq", "Bq")])
    assert sent(case.solved()) == {"Aq": 20, "Bq": 90, "Cq": 10}


@pytest.mark.parametrize(
    ("door", "floor", "figure"), [("open", 0.5, 0.344), ("open", 0, 0.382), ("allowance", 0.5, 0.500)]
)
def test_minnesota(minnesota, door, floor, figure):
    files = {role: minnesota.files[role] for role in ("demand", "targets")}
    scenario = minnesota.but(files=files, shipping=Shipping(stock=10_019, door=door))
    found = epora_core.solve(scenario.changed(scarcity=2, reach="same", floor=floor)).to_dict()
    assert found["options"][door]["asr"] == pytest.approx(figure, rel=0.01)
    assert found["options"]["pro_rata"]["asr"] == pytest.approx(0.293, rel=0.01)
    assert found["shipping"]["gap"] < 0.002
