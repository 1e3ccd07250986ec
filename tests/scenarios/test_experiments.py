import pytest

from epora_core import InputError, example, run, solve, sweep
from epora_core.drafts import editing
from epora_core.progress import Progress
from epora_core.reporting.plan.comparisons import comparison_table
from epora_core.studies.paper import reproduce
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
    edited = solve(editing.with_group_edits(again, {0: {"target": 20}, 1: {"turnout": 2}}))
    assert edited.s_star == pytest.approx(125 / (320 * 0.6))


def test_the_other_targets_rebalance():
    edited = solve(editing.with_group_edits(solve(SMALL), {0: {"target": 75}}, rebalance=True))
    assert list(edited.instance.groups.target) == pytest.approx([0.75, 0.25])
    with pytest.raises(InputError, match="leaves no share for B"):
        editing.with_group_edits(edited, {0: {"target": 100}}, rebalance=True)


def test_a_fifth_less_supply_leaves_demand_alone_and_the_comparison_says_so():
    base = SMALL.changed(scarcity=2, policies=["samp"])
    less = editing.with_supply_change(base, -20)
    assert editing.supply_change_percent(less) == -20
    rows = comparison_table({"Baseline": run(base), "Less": run(less)}).groupby("scenario")
    assert dict(rows["supply"].first()) == {"Baseline": 150, "Less": 120}
    assert dict(rows["demand"].sum()) == pytest.approx({"Baseline": 300, "Less": 300})
    assert dict(rows["s_star"].first()) == pytest.approx({"Baseline": 0.5, "Less": 0.4})


def test_a_large_new_demand_file_starts_with_fewer_runs():
    large = scenario(demand="location,group,demand\n27053,A,15e6\n27123,B,5e6\n")
    assert editing.with_suited_runs(large, SMALL).simulation.runs == 5
    assert editing.with_suited_runs(SMALL, large).simulation.runs == 100
    assert editing.with_suited_runs(large.changed(runs=7), large).simulation.runs == 7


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
