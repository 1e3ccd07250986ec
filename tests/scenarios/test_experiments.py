import pytest

from epora_core import InputError, example, run, solve, sweep
from epora_core.drafts import editing
from epora_core.progress import Progress
from epora_core.reporting.plan.comparisons import comparison_table
from epora_core.studies.paper import reproduce
from epora_core.studies.sweeps import typed_values
from tests.cases import refusal
from tests.intake.building import scenario

# 150 places for 180 of A and 70 of B, whose targets are 0.6 and 0.4.
SMALL = scenario(reach="all", runs=5)


@pytest.mark.parametrize(
    ("vary", "s_stars"),
    [
        ({"scarcity": [1, 2, 3]}, [0.7, 1 / 2, 1 / 3]),
        ({"min-capacity": ["0", "51"]}, [0.6, 0.4]),
        ({"supply-factor": [0.8, 1]}, [0.48, 0.6]),
        ({"reach": ["same", "all"]}, [0.3, 0.6]),
        ({"turnout:B": [0.5, 1]}, [35 / 215 / 0.4, 0.6]),
        ({"forecast-error:B": [-0.5, 0]}, [35 / 215 / 0.4, 0.6]),
        ({"scarcity": [2, 3], "reach": ["all", "adjacent"]}, [1 / 2, 1 / 2, 1 / 3, 1 / 3]),
    ],
)
def test_sweeps_by_hand(vary, s_stars):
    assert [result.to_dict()["s_star_actual"] for result in sweep(SMALL, vary)] == pytest.approx(s_stars)


def test_a_point_of_a_sweep_equals_a_run_by_itself():
    assert sweep(SMALL, {"scarcity": [1, 2]})[1].to_dict() == run(SMALL.changed(scarcity=2)).to_dict()


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"seed": [1]}, "can't be varied"),
        ({"turnout": [1]}, "turnout:GROUP"),
        ({"scarcity": [1, "lots"]}, "lots"),
        ({"scarcity": []}, "0 points"),
        ({"turnout:Z": [1]}, "'Z'"),
    ],
)
def test_a_bad_sweep_is_refused(vary, cause):
    with pytest.raises(InputError, match=cause):
        sweep(SMALL, vary)


def test_what_if_edits_build_on_each_other():
    more = solve(editing.with_site_edits(solve(SMALL), {0: {"capacity": 110}}))
    assert more.s_star == pytest.approx(160 / 250)
    again = solve(editing.with_site_edits(more, {0: {"capacity": 75}}))
    assert again.s_star == pytest.approx(125 / 250)
    edited = solve(editing.with_group_edits(again, {0: {"target": 20}, 1: {"turnout": 200}}))
    assert edited.s_star == pytest.approx(125 / (320 * 0.6))


def test_the_other_targets_rebalance():
    edited = solve(editing.with_group_edits(solve(SMALL), {0: {"target": 75}}, rebalance=True))
    assert list(edited.instance.groups.target) == pytest.approx([0.75, 0.25])
    assert refusal(lambda: editing.with_group_edits(edited, {0: {"target": 100}}, True)).code == "no_share_left"


def test_a_fifth_less_supply_leaves_demand_alone_and_the_comparison_says_so():
    base = SMALL.changed(scarcity=2, policies=["samp"])
    less = base.changed(supply_factor=0.8)
    rows = comparison_table({"Baseline": run(base), "Less": run(less)}).groupby("scenario")
    assert dict(rows["supply"].first()) == {"Baseline": 150, "Less": 120}
    assert dict(rows["demand"].sum()) == pytest.approx({"Baseline": 300, "Less": 300})
    assert dict(rows["s_star"].first()) == pytest.approx({"Baseline": 0.5, "Less": 0.4})


@pytest.mark.parametrize(
    ("edit", "column", "there", "back"),
    [
        (editing.with_group_edits, "turnout", 50, 100),
        (lambda *given: editing.with_group_edits(*given, rebalance=True), "target", 75, 60),
        (editing.with_site_edits, "capacity", 7, 100),
    ],
)
def test_a_figure_that_is_put_back_is_no_edit(edit, column, there, back):
    edited = edit(solve(SMALL), {0: {column: there}})
    assert edited != SMALL
    assert edit(solve(edited), {0: {column: back}}) == SMALL


@pytest.mark.parametrize(
    ("variable", "text", "values"),
    [
        ("scarcity", "1 to 3", [1, 1.5, 2, 2.5, 3]),
        ("min_capacity", "1-3", [1, 2, 3]),
        ("supply_factor", "-20%, 0, 10", [0.8, 1, 1.1]),
        ("supply_factor", "-40 to 40", [0.6, 0.8, 1, 1.2, 1.4]),
        ("turnout:B", "50, 120", [0.5, 1.2]),
        ("reach", "same, 25 miles", ["same", "25 miles"]),
    ],
)
def test_a_sweep_is_typed_as_a_person_would(variable, text, values):
    assert list(typed_values(SMALL, variable, text).values()) == values


@pytest.mark.parametrize(("text", "value"), [("2, many", "many"), ("0, 1", "0"), ("", ""), ("nan", "nan")])
def test_a_typed_sweep_is_refused_by_its_value(text, value):
    problem = refusal(lambda: typed_values(SMALL, "scarcity", text))
    assert (problem.code, problem.values) == ("bad_sweep_value", {"value": value})


@pytest.mark.slow
def test_the_papers_experiments():
    exhibits = {each.key: each.table for each in reproduce(example("minnesota").changed(runs=20), Progress())}
    assert list(exhibits) == ["table_1", *(f"figure_{number}" for number in range(2, 8))]
    assert list(exhibits["table_1"]["Epora"][:3]) == [261, 435, 7965]
    assert list(exhibits["figure_3"]["s*"]) == pytest.approx([0.586, 0.586, 1 / 2, 1 / 2.5, 1 / 3], abs=1e-4)
    for table in exhibits["figure_2"], exhibits["figure_4"]:
        assert (table["SAMP"] >= table["SAMP's guarantee"]).all()
        assert (table["SAMP"] > table["GREEDY"])[1:].all()
    synthetic = exhibits["figure_7"]
    assert list(synthetic["SAMP"]) == pytest.approx([0.825] * 6, abs=0.001)
    assert list(synthetic["SAMP-S"] > synthetic["SAMP"]) == [False, False, True, True, True, True]
    assert synthetic["SAMP-S"].iloc[-1] == pytest.approx(0.99, abs=0.005)
