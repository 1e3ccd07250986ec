"""The options side by side, what is said of them, and the ways out: the command, the tables and the supply."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import epora_core
from epora_core.cli.commands import cli
from epora_core.drafts.stocks import Product, products_of, with_list_as_supply, with_products
from epora_core.problems import InputError
from epora_core.reporting.shipments import blocks, sentences, tables
from tests.cases import refusal
from tests.shipping.building import Case, random_case, reasons, sent, table

EQUAL = {"X": 0.5, "Y": 0.5}
APART = {"North": {"Y": 1000}, "South": {"X": 3000}}


def shipped(case, **choices):
    return epora_core.ship(case.scenario().changed(**{"runs": 30} | choices))


def test_each_option_by_hand():
    result = shipped(Case(APART, EQUAL, {"stock": 800, "pack": 10, "set_aside": 0.1}, on_hand={"South": 100}))
    options = result.to_dict()["options"]
    served = {name: [group["served"] for group in each["groups"].values()] for name, each in options.items()}
    # The set-aside gives North 80, and a quarter of the other 720. Every site runs out in every run.
    expected = {"own_supply": [100, 0], "pro_rata": [700, 200], "set_aside": [640, 260], "open": [450, 450]}
    assert served == expected | {"allowance": [450, 450]}
    assert options["pro_rata"]["groups"]["Y"]["asr"] == pytest.approx(200 / 2000)
    assert options["pro_rata"]["groups"]["Y"]["rsr"] == pytest.approx(200 / 450)
    assert (options["open"]["utilization"], options["open"]["share_served_away"]) == (1, 0)
    assert sentences.summary(result) == [
        "Ship 800 units to 2 locations, in packs of 10.",
        "With sites serving whoever comes, the worst-off group gets 100% of its target share, against 44% under pro "
        "rata.",
        "Beside pro rata, that serves 250 more in Y; and 250 fewer in X.",
    ]
    assert reasons(result)["North"] == "More: its people are in the Y group, which pro rata leaves behind."


def test_spillover_with_no_randomness_is_what_the_simulator_finds_in_a_crowd():
    case = random_case(3, 12, 60_000, travelling=True)
    options = shipped(case, runs=5).shipping.options.by_name
    for option in options.values():
        expected, simulated = option.expected, option.outcome
        assert simulated.runs == 5
        assert simulated.group_means == pytest.approx(expected.group_means, rel=0.02)
    steered = options["open"]
    assert steered.outcome.share_away == pytest.approx(steered.expected.share_away, abs=0.01)
    assert steered.expected.share_away > 0.02


def test_the_summary_agrees_with_the_table_to_the_person():
    demand, telling = {"North": {"Y": 900, "X": 130}, "South": {"X": 2900, "Y": 170}}, 0
    for seed in range(20):
        result = shipped(Case(demand, EQUAL, {"stock": 800}), seed=seed, runs=7)
        usual, own = (result.to_dict()["options"][name]["groups"]["Y"]["served"] for name in ("pro_rata", "open"))
        assert f"serves {round(own) - round(usual)} more in Y" in sentences.summary(result)[-1]
        telling += round(own - usual) != round(own) - round(usual)
    assert telling


def test_where_pro_rata_is_fair_no_gain_is_claimed():
    demand = {f"Zq{at}": {"X": 100 + 9 * at, "Y": 163 - 9 * at} for at in range(8)}
    result = shipped(Case(demand, {"X": 0.504, "Y": 0.496}, {"stock": 400}))
    assert sent(result) != dict.fromkeys(demand, 50)
    assert sentences.summary(result)[1:] == [
        "Pro rata is already about as fair to the groups, so you could keep to it."
    ]
    assert set(tables.options(result.shipping)["worst_group"]) == {"None stands out"}
    alike = shipped(Case({place: {"X": 50, "Y": 150} for place in demand}, EQUAL, {"stock": 400}))
    assert "the same as pro rata" in sentences.summary(alike)[1]
    assert "makes no difference" in sentences.floor_finding(alike.shipping.floor_curve())


def test_a_pin_shows_its_cost_and_a_list_worse_than_pro_rata_is_not_recommended():
    result = shipped(Case(APART, EQUAL, {"stock": 800, "pack": 50, "pins": {"north": 100}}))
    cost = "The worst-off group's coverage is 5.0%, against 20.0% unpinned: 300 fewer served in the Y group."
    assert tables.pins(result.shipping).to_numpy().tolist() == [["North", 100, cost]]
    assert reasons(result) == {"North": "Pinned by you.", "South": "More: pinned locations take less than pro rata."}
    assert any("does worse under Epora's list than under pro rata" in warning for warning in result.warnings)
    assert sentences.summary(result)[0].startswith("Epora doesn't recommend this list")
    assert sentences.next_steps(result)[0].startswith("Remove or change the pins, or ship pro rata")
    free = shipped(Case(APART, EQUAL, {"stock": 800, "pack": 50, "pins": {"North": 400}}))
    assert tables.pins(free.shipping)["cost"].tolist() == ["No cost to the worst-off group."]
    assert not any("does worse" in warning for warning in free.warnings)
    assert sentences.next_steps(free)[0].startswith("Send the shipping list")


def test_a_list_that_helps_only_if_people_stay_home_is_not_called_better():
    # Where everyone goes on, the two places run out together whatever they are sent.
    case = Case(APART, EQUAL, {"stock": 800, "pack": 50}, near=[("North", "South"), ("South", "North")])
    result = shipped(case)
    own, usual = (result.to_dict()["options"][name] for name in ("open", "pro_rata"))
    assert own["asr"] == pytest.approx(usual["asr"])
    assert (own["stay_home"], usual["stay_home"]) == ({"asr": 0.2, "served": 800}, {"asr": 0.1, "served": 800})
    assert result.to_dict()["shipping"]["against_pro_rata"] == "level"
    assert sentences.summary(result)[1].startswith("Pro rata is already about as fair to the groups if people travel")
    assert "gets 100% of its target share, against 50% under pro rata" in sentences.robustness(result)[0]
    assert not sentences.next_steps(result)[0].startswith("Send")
    half, none = (shipped(case, travel=travel).to_dict() for travel in (0.5, 0))
    assert own["asr"] < half["options"]["open"]["asr"] < none["options"]["open"]["asr"] == 0.2
    assert (none["shipping"]["against_pro_rata"], none["shipments"]) == ("better", result.to_dict()["shipments"])


def test_turnout_a_quarter_off_and_stock_on_the_shelf_by_hand():
    demand = {"North": {"Y": 400}, "South": {"X": 3600}}
    result = shipped(Case(demand, EQUAL, {"stock": 800, "pack": 50}, floor=0))
    fewer, more = result.to_dict()["shipping"]["turnout"]
    # North is sent 400, and only 300 come. Pro rata's 100 and 700 are all used.
    assert fewer == pytest.approx(
        {"turnout": 0.75, "asr": 0.2, "served": 700, "pro_rata_asr": 100 / 1500, "pro_rata_served": 800}
    )
    assert (more["asr"], more["served"]) == pytest.approx((400 / 2500, 800))
    assert (
        "86% of its target share, against 25% under pro rata, and 100 units would go unused"
        in sentences.robustness(result)[2]
    )
    # A Poisson count with a mean of 400 falls short of it by 8 on average.
    assert result.to_dict()["options"]["open"]["unused_if_people_stay_home"] == pytest.approx(8, abs=5)
    assert result.to_dict()["options"]["pro_rata"]["unused_if_people_stay_home"] == 0


def test_the_agencys_own_list_is_compared_as_it_is():
    scenario = Case(APART, EQUAL, {"stock": 800, "pack": 100}).scenario()
    supply = table(
        "supply", "location,site,capacity", [("North", "Hall", 0), ("North", "Van", 0), ("South", "Hall", 0)]
    )

    def with_draft(*rows):
        draft = table("own_list", "location,site,units", rows)
        return epora_core.solve(scenario.but(files=scenario.files | {"supply": supply, "own_list": draft}))

    result = with_draft(("North", "Van", 125), ("South", "", 700))
    groups = result.to_dict()["options"]["own_list"]["groups"]
    assert (groups["Y"]["served"], groups["X"]["served"]) == pytest.approx((125, 700))
    assert sent(result) == {"North": 400, "South": 400}
    assert "825 units where Epora's sends 800, the worst-off group would get 30%" in sentences.robustness(result)[-1]
    assert any("sends 825 units and Epora's sends 800" in warning for warning in result.warnings)
    supply = table("supply", "location,site,capacity", [("North", "Hall", 0)])
    assert refusal(lambda: with_draft(("South", "", 5))).code == "own_list_site"


def test_pro_rata_by_population_follows_the_census_and_not_the_demand():
    # Hennepin has a little under a million adults, and Ramsey about 430,000.
    demand = table("demand", "location,race,demand", [("27053", "X", 1000), ("27123", "Y", 1000)])
    scenario = epora_core.load(demand=demand, targets_from="equal", reach="same", shipping={"stock": 1000})
    options = epora_core.solve(scenario).to_dict()["options"]
    assert options["pro_rata"]["groups"]["X"]["served"] == 500
    assert options["by_population"]["groups"]["X"]["served"] == pytest.approx(700, abs=10)


def test_the_locations_that_get_nothing_are_named():
    demand = {"Town": {"X": 2000, "Y": 2000}, "Hamlet": {"X": 20}, "Farm": {"Y": 9}}
    shipments = Case(demand, EQUAL, {"stock": 1000, "pack": 100}).solved().shipping
    assert sentences.passed_over(shipments)[:3] == [
        "Nothing goes to 2 locations this round: Hamlet and Farm.",
        "Pro rata would send nothing there either.",
        "Unless they travel, 29 people will find no supply, as under pro rata.",
    ]
    stocked = Case(APART, EQUAL, {"stock": 400}, on_hand={"South": 900}).solved().shipping
    assert sentences.passed_over(stocked)[1:3] == [
        "There is stock on hand in that location.",
        "Pro rata would ship to that location.",
    ]
    assert not sentences.with_sheets(Case(APART, EQUAL, {"stock": 800}).solved().shipping)
    mixed = Case({"Town": {"X": 3000, "Y": 1000}}, EQUAL, {"stock": 800}).solved().shipping
    assert "would get 100% of its target share" in sentences.with_sheets(mixed)[0]
    assert not sentences.passed_over(Case(APART, EQUAL, {"stock": 800}).solved().shipping)


def test_entering_a_stock_leaves_the_people_expected_as_they_were():
    scenario = epora_core.example("minnesota")
    products = products_of(scenario)
    assert len(products) == 3 and all(each.name and each.stock is None for each in products)
    stocked = with_products(scenario, [products[0]._replace(stock=8100, pack=100), *products[1:]])
    assert stocked.shipping.stock == {products[0].name: 8100}
    before, after = (epora_core.solve(each).instance for each in (scenario, stocked))
    assert after.demand_total == pytest.approx(before.demand_total)
    assert after.supply_total == before.supply_total + 8100
    assert refusal(lambda: with_products(scenario, [Product("", 5), Product("B", 5)])).code == "stock_row_incomplete"
    assert refusal(lambda: with_products(scenario, products)).code == "no_stock"


def test_a_wrong_forecast_that_makes_the_list_worse_is_reported():
    # The list fills North, where stock then idles, and leaves South short.
    demand = {"North": {"Y": 400}, "South": {"X": 1000, "Y": 600}}
    case = Case(demand, {"X": 0.2, "Y": 0.8}, {"stock": 1000})
    assert not any("does worse" in warning for warning in shipped(case).warnings)
    result = shipped(case, forecast_error={"Y": -0.7, "X": -0.3})
    assert result.to_dict()["shipping"]["against_pro_rata"] == "worse"
    assert any("The list is chosen for the forecast" in warning for warning in result.warnings)


def test_the_floor_curve_by_hand():
    curve = Case(APART, EQUAL, {"stock": 800}).solved().shipping.floor_curve()
    # South's floor is 600 × the floor, and North gets the rest, up to half.
    served = {floor: choice.worst * 2000 for floor, choice in curve.items()}
    assert served == pytest.approx({0: 400, 0.25: 400, 0.5: 400, 0.75: 350, 1: 200})


def test_an_unknown_group_for_the_set_aside_is_refused():
    assert refusal(Case(APART, EQUAL, {"stock": 800, "set_aside_for": "Z"}).solved).code == "unknown_set_aside_group"


@pytest.mark.parametrize("scenario", [epora_core.example("by-place"), random_case(2, 6, 40, True).scenario()])
def test_the_list_becomes_the_supply_with_the_same_plan(scenario):
    result = epora_core.solve(scenario.changed(scarcity=2.5))
    adopted = epora_core.solve(with_list_as_supply(result))
    supplies = [np.bincount(each.instance.sites.place, each.instance.sites.capacity) for each in (result, adopted)]
    assert adopted.shipping is None
    assert supplies[0].tolist() == supplies[1].tolist()
    assert adopted.plan.by_group == pytest.approx(result.plan.by_group)


@pytest.fixture
def command(tmp_path):
    flags = []
    for role, source in Case(APART, EQUAL, {"stock": 0}).scenario().files.items():
        (tmp_path / source.name).write_bytes(source.data)
        flags += [f"--{role}", str(tmp_path / source.name)]
    return lambda *more: CliRunner().invoke(cli, ["ship", *flags, "--reach", "same", "--runs", "3", *more])


def test_the_command_takes_resources_and_exports_the_list(command, tmp_path):
    terms = "--stock A=1,000 --stock B=330 --pack 100 --pack B=10 --hold-back 0.1 --pin North=590 --door allowance"
    done = command(*terms.split(), "--json", "--out", str(tmp_path / "out"), "--formats", "csv,epora")
    found = json.loads(done.stdout)
    assert found["held_back"] == 140
    assert sum(row["units"] for row in found["shipments"] if row["name"] == "North") == 590
    lines = next(tmp_path.rglob("shipments.csv")).read_text("utf-8-sig").splitlines()
    assert lines[0] == "location,name,site,resource,packs,units"
    assert lines[1:] == [",".join(map(str, row.values())) for row in found["shipments"]]
    again = CliRunner().invoke(cli, ["ship", "--scenario", str(next(tmp_path.rglob("*.epora"))), "--json"])
    assert json.loads(again.stdout)["shipments"] == found["shipments"]
    assert "Pinned by you." in command(*terms.split()).stdout


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("", "no_stock"),
        ("--stock 1.5", "not_a_whole_number"),
        ("--stock 5 --stock 6", "flag_repeated"),
        ("--stock 5 --pack 0", "bad_setting"),
        ("--stock 5 --hold-back 10", "bad_setting"),
        ("--stock 5 --door shut", "bad_setting"),
    ],
)
def test_the_command_refuses_bad_terms(command, flags, code):
    error = command(*flags.split()).exception
    assert isinstance(error, InputError)
    assert error.problems[0].code == code


def test_the_brief_holds_the_whole_list_and_leads_with_the_largest_differences(monkeypatch):
    monkeypatch.setattr(blocks, "_figures", lambda _: [])
    result = epora_core.solve(epora_core.example("by-place"))
    differing, whole = blocks.blocks(result)[:2]
    listed = {row[at]: row[at + 1] for row in whole.rows[1:] for at in (0, 2, 4) if row[at]}
    assert listed == {name: f"{units:,}" for name, units in sent(result).items()}
    sizes = [abs(int(row[1].replace(",", "")) - int(row[2].replace(",", ""))) for row in differing.rows[1:]]
    assert sizes == sorted(sizes, reverse=True) and sizes[-1] > 0
