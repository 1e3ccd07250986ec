"""What every list honours: the stock, packs, storage, floors, pins and turns."""

import random
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epora_core
from epora_core.problems import InputError
from epora_core.scenario import Shipping
from tests.shipping import reference
from tests.shipping.building import Case, random_case, reasons, sent, table

cases = st.builds(
    random_case,
    st.integers(0, 10**6),
    st.sampled_from([2, 6, 40]),
    st.sampled_from([3, 25, 700]),
    st.booleans(),
    st.sampled_from(["open", "allowance"]),
)
TWO = {"North": {"X": 100, "Y": 300}, "South": {"X": 500, "Y": 100}}
EQUAL = {"X": 0.5, "Y": 0.5}


@pytest.mark.slow
@settings(max_examples=30)
@given(cases, st.booleans())
def test_a_list_keeps_to_its_terms(case, pinned):
    pack, stock = case.terms["pack"], case.terms["stock"]
    if pinned:
        case.terms["pins"] = {"Zq001": 0}
    result = case.solved()
    units, found = sent(result), result.to_dict()
    room = sum(reference.most_packs(case, place) for place in case.demand if not (pinned and place == "Zq001"))
    assert units.total() == min(stock // pack, room) * pack
    assert units.total() + found["held_back"] == stock
    assert found["supply_total"] == units.total() + sum(case.on_hand.values())
    for place in case.demand:
        least, most = reference.least_packs(case, place), reference.most_packs(case, place)
        assert units[place] % pack == 0
        assert units[place] == 0 if pinned and place == "Zq001" else least <= units[place] // pack <= most
    assert found["shipping"]["asr"] <= found["shipping"]["bound"] * (1 + 1e-6)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([5, 40]))
def test_no_pack_goes_unused_while_another_place_could_use_it(seed, places):
    case = random_case(seed, places, 60, floor=0)
    case.storage, pack = {}, case.terms["pack"]
    units = sent(case.solved())
    spare = {place: have - sum(case.demand[place].values()) for place, have in reference.with_list(case, units).items()}
    assert min(spare.values()) >= 0 or all(spare[place] < pack for place in units)


@pytest.mark.slow
@settings(max_examples=12)
@given(cases)
def test_row_order_changes_nothing(case):
    # Twins tie, so only a rule that ignores the order of rows parts them the same way twice.
    case.demand["Zq001"] = case.demand["Zq000"]
    shuffled = case.scenario(lambda rows: random.Random(1).sample(rows, len(rows)))
    assert sent(epora_core.solve(shuffled)) == sent(case.solved())


@pytest.mark.slow
@settings(max_examples=10)
@given(cases)
def test_a_watched_attribute_changes_no_shipment(case):
    def watching(seed):
        draw, rows = random.Random(seed).random, []
        for place, own in case.demand.items():
            for group, people in own.items():
                rows += [(place, group, "F", part := people * draw()), (place, group, "M", people - part)]
        plain = case.scenario()
        files = plain.files | {"demand": table("demand", "location,race,sex,demand", rows)}
        return epora_core.solve(plain.but(files=files).changed(watch=("sex",)))

    first, second = watching(1), watching(2)
    assert sent(first) == sent(second) == sent(case.solved())
    watched = [result.to_dict()["options"]["open"]["watched"]["F"]["served"] for result in (first, second)]
    assert watched[0] != watched[1]


@pytest.mark.parametrize("places", [3, 50])
@pytest.mark.parametrize("door", ["open", "allowance"])
def test_several_resources_at_several_sites(places, door):
    case = random_case(places, places, 4000, floor=0.6)
    scale = round(case.terms["stock"] / 2)
    packs, stock = {"Alpha": 75, "Beta": 10}, {"Alpha": scale + 7, "Beta": scale}
    case.terms = {"stock": stock, "pack": packs, "hold_back": 0.1, "pins": {"Zq002": 245}, "door": door}
    limit = {"Clinic": 10**9, "Van": 95}
    rows = [(place, site, 3, limit[site]) for place in case.demand for site in limit]
    scenario = case.scenario()
    supply = table("supply", "location,site,capacity,storage", rows)
    result = epora_core.solve(scenario.but(files=scenario.files | {"supply": supply}))
    found, by_site, by_resource = result.to_dict(), Counter(), Counter()
    for row in found["shipments"]:
        assert row["units"] == row["packs"] * packs[row["resource"]]
        by_site[row["name"], row["site"]] += row["units"]
        by_resource[row["resource"]] += row["units"]
    assert all(units + 3 <= limit[site] for (_, site), units in by_site.items())
    assert by_resource == {name: stock[name] * 9 // 10 // pack * pack for name, pack in packs.items()}
    units, everyone = sent(result), sum(sum(own.values()) for own in case.demand.values())
    assert units.pop("Zq002") == 245
    for place in set(case.demand) - {"Zq002"}:
        assert units[place] + 6 > 0.6 * sum(case.demand[place].values()) / everyone * by_resource.total() - 10


def test_the_stock_is_accounted_for_to_the_unit():
    terms = {"stock": 1000, "pack": 60, "hold_back": 0.07}
    result = Case(TWO, EQUAL, terms, storage={"North": 130, "South": 600}).solved()
    account = {"stock": 1000, "shipped": 720, "reserve": 70, "loose": 30, "unplaced": 180}
    assert result.to_dict()["shipping"]["stock"] == {"": account}
    assert any("30 can't be shipped" in warning for warning in result.warnings)
    assert any("180 can't be shipped" in warning for warning in result.warnings)


@pytest.mark.parametrize("terms", [{"stock": 0}, {"stock": 99, "pack": 100}, {"stock": 50, "hold_back": 1}])
def test_nothing_to_send(terms):
    found = epora_core.ship(Case(TWO, EQUAL, terms).scenario().changed(runs=3)).to_dict()
    assert (found["shipments"], found["held_back"]) == ([], terms["stock"])


@pytest.mark.parametrize(
    ("pins", "code"),
    [
        ({"West": 100}, "pin_unknown"),
        ({"North": 150}, "pin_not_in_packs"),
        ({"North": 300}, "pin_too_large"),
        ({"South": 600}, "pins_over_stock"),
        ({"South": 100, "south": 200}, "pin_repeated"),
    ],
)
def test_a_pin_that_cannot_be_kept_is_refused(pins, code):
    with pytest.raises(InputError) as refused:
        Case(TWO, EQUAL, {"stock": 500, "pack": 100, "pins": pins}, storage={"North": 250}).solved()
    assert [problem.code for problem in refused.value.problems] == [code]


def test_a_list_of_sites_is_complete_and_says_whom_it_misses():
    scenario = Case(TWO, EQUAL, {"stock": 100}).scenario()
    supply = table("supply", "location,site,capacity", [("North", "Hall", 0), ("North", "Van", 20)])
    result = epora_core.solve(scenario.but(files=scenario.files | {"supply": supply}))
    assert [(row["site"], row["units"]) for row in result.to_dict()["shipments"]] == [("Hall", 60), ("Van", 40)]
    assert any("'South' has no supply in reach" in warning for warning in result.warnings)


def test_a_place_that_is_behind_catches_up():
    demand = {place: {"X": 500, "Y": 500} for place in ("North", "South")}
    result = Case(demand, EQUAL, {"stock": 600}, served={"North": {"X": 100, "Y": 100}}).solved()
    assert sent(result) == {"North": 200, "South": 400}
    assert reasons(result)["South"] == "More: those served so far are 0.0% of its demand, against 10.0% overall."


def test_small_places_take_turns_even_against_the_targets():
    # The villages hold only the group that is ahead, so equity alone would never send them anything.
    villages = {f"Village {name}": {"X": 60 + at} for at, name in enumerate("ABCDEFGH")}
    case = Case({"Town": {"X": 3000, "Y": 2000}} | villages, EQUAL, {"stock": 1000, "pack": 50})
    turns = []
    for _ in range(9):
        units = sent(case.solved())
        turns += [place for place in villages if units[place]]
        for place, count in units.items():
            own, so_far = case.demand[place], case.served.setdefault(place, Counter())
            so_far.update({group: count * people / sum(own.values()) for group, people in own.items()})
    assert sorted(turns) == sorted(villages)


@pytest.mark.parametrize("terms", [{"stock": {"": 5, "A": 5}}, {"stock": {"A": 5}, "pack": {"B": 2}}, {"stock": -1}])
def test_terms_that_make_no_sense_are_refused(terms):
    with pytest.raises(InputError):
        Shipping.checked(**terms)
