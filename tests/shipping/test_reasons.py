"""Each place's reason is a claim, so its words and figures are checked against the plain reference."""

import re
from collections import Counter

import numpy as np
import pytest

from tests.shipping import reference
from tests.shipping.building import Case, random_case, reasons, sent

EQUAL = {"X": 0.5, "Y": 0.5}


def served(case, units):
    """Places × groups, with an open door."""
    chance = reference.open_door(case, reference.with_list(case, units))
    return np.array(
        [[chance[place] * own.get(group, 0) for group in case.targets] for place, own in case.demand.items()]
    )


def claims(case):
    """Checks every line, and counts the kinds of claim that it met."""
    rows, met = case.solved().to_dict()["shipping"]["locations"], Counter()
    units, usual = ({row["name"]: row[key] for row in rows} for key in ("units", "pro_rata"))
    places, groups, targets = list(case.demand), list(case.targets), np.array(list(case.targets.values()))
    demand = np.array([[own.get(group, 0) for group in groups] for own in case.demand.values()])
    now, before = served(case, units), served(case, usual)
    lead = before.sum(axis=0) / targets - before.sum() / targets.sum()

    for row in rows:
        line, place, change, at = row["reason"], row["name"], row["over_pro_rata"], places.index(row["name"])
        assert (line.startswith("More"), line.startswith("Less")) == (change > 0, change < 0)
        effect = (now - served(case, units | {place: usual[place]})) / (change or 1)
        group = groups.index(named[1]) if (named := re.search(r"the (\w+) group", line)) else None

        def says(pattern, line=line):
            found = re.search(pattern, line)
            met[pattern] += bool(found)
            return found

        def is_near(text, share):
            return abs(float(text) - 100 * share) <= 0.5001

        if says("leaves behind"):
            assert lead[group] < 0
        if says("puts ahead"):
            assert lead[group] > 0
        if found := says(r"([\d.]+)% of its people .*\(([\d.]+)% overall"):
            assert is_near(found[1], demand[at, group] / demand[at].sum())
            assert is_near(found[2], demand[:, group].sum() / demand.sum())
        if says(": its people are in"):
            assert demand[at, group] > 0.999 * demand[at].sum()
        if found := says(r"share by demand, ([\d,.]+), is (rounded|less)"):
            share = demand[at].sum() / demand.sum() * sum(usual.values())
            assert float(found[1].replace(",", "")) == pytest.approx(share, abs=0.051)
            assert abs(units[place] - share) < case.terms["pack"]
        if found := says(r"on hand is ([\d.]+)% of its demand, against ([\d.]+)%"):
            assert is_near(found[1], case.on_hand.get(place, 0) / demand[at].sum())
            assert change * (float(found[1]) - float(found[2])) < 0
        if says("too few to use"):
            assert effect.sum() <= 0.5 + 1e-6
        if says("down to its floor"):
            assert units[place] == reference.least_packs(case, place) * case.terms["pack"]
    return met


@pytest.mark.slow
def test_every_reason_is_borne_out_by_the_reference():
    met = Counter()
    for seed in range(12):
        case = random_case(seed, 14, (30, 120)[seed % 2], travelling=seed % 4)
        if seed % 3 == 0:
            # Groups of places: each place's people are all in one.
            case.demand = {
                place: {list(case.targets)[at % len(case.targets)]: sum(own.values())}
                for at, (place, own) in enumerate(case.demand.items())
            }
        met.update(claims(case))
    demand = {"Aq": {"X": 10}, "Bq": {"X": 300}, "Cq": {"X": 300, "Y": 20}}
    met.update(claims(Case(demand, EQUAL, {"stock": 600}, on_hand={"Aq": 9})))
    demand = {"Aq": {"X": 100, "Y": 100}} | {f"Zq{at}": {"X": 22, "Y": 22} for at in range(3)}
    met.update(claims(Case(demand, EQUAL, {"stock": 200, "pack": 100})))
    assert all(met.values()), met


def test_no_line_counts_on_people_crossing_to_a_neighbour():
    demand = {"Aq": {"X": 100}, "Bq": {"Y": 20}, "Cq": {"Y": 400}}
    case = Case(demand, EQUAL, {"stock": 100}, floor=0, near=[("Aq", "Bq"), ("Bq", "Aq"), ("Cq", "Aq")])
    cut = "Less: its people are in the Y group, which pro rata puts ahead."
    extra = "More: its people are in the X group, which pro rata leaves behind."
    assert reasons(case.solved()) == {"Aq": extra, "Bq": cut, "Cq": cut}


def test_where_nothing_binds_the_list_is_pro_rata_though_some_places_are_smaller_than_a_pack():
    sizes = [15_000, *[650] * 10, *[30] * 50]
    demand = {f"Zq{at:03}": {"X": size / 2, "Y": size / 2} for at, size in enumerate(sizes)}
    rows = Case(demand, EQUAL, {"stock": 4600, "pack": 100}).solved().to_dict()["shipping"]["locations"]
    assert not any(row["over_pro_rata"] for row in rows)
    assert rows[-1]["reason"] == "No share, as under pro rata: its share by demand, 6.0, is less than a pack."


def test_with_sheets_an_extra_goes_where_the_group_behind_can_use_it():
    demand = {"North": {"X": 20, "Y": 180}, "South": {"X": 780, "Y": 20}}
    result = Case(demand, EQUAL, {"stock": 300, "door": "allowance"}, floor=0).solved()
    # Y needs 150, of whom South has only 20.
    assert sent(result) == pytest.approx({"North": 130, "South": 170}, abs=2)
    assert reasons(result) == {
        "North": "More: 90% of its people are in the Y group (20% overall), which pro rata leaves behind.",
        "South": "Less: 98% of its people are in the X group (80% overall), which pro rata puts ahead.",
    }


@pytest.mark.parametrize("seed", range(3))
def test_no_two_moves_cancel_out(seed):
    # Only the first two places are linked. The rest are of one group, so a gain at one would undo a cut at another.
    sizes = np.random.default_rng(seed).integers(300, 3000, 30).tolist()
    demand = {"Aq": {"X": 4000}, "Bq": {"Y": 2000}} | {f"Zq{at:03}": {"Y": size} for at, size in enumerate(sizes)}
    case = Case(demand, {"X": 0.11, "Y": 0.89}, {"stock": 15_000, "pack": 10}, near=[("Aq", "Bq"), ("Bq", "Aq")])
    rows = case.solved().to_dict()["shipping"]["locations"]
    assert {np.sign(row["over_pro_rata"]) for row in rows[2:]} - {0} == {-1}


def test_what_a_pin_frees_is_not_put_down_to_packs():
    demand = {place: {"X": size, "Y": size} for place, size in (("Aq", 75), ("Bq", 45), ("Cq", 180))}
    case = Case(demand, EQUAL, {"stock": 300, "pins": {"Cq": 0}}, storage={"Aq": 4})
    assert reasons(case.solved())["Bq"] == "More: pinned locations take less than pro rata."
