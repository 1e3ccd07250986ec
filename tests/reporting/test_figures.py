import json
import re

import pytest

from epora_core import run
from epora_core.reporting.findings.first_screen import Option
from epora_core.reporting.findings.people_table import before_and_after
from epora_core.reporting.plan import charts
from epora_core.reporting.plan.comparisons import sweep_finding, sweep_rows, wide_table
from epora_core.studies.paper import appendix_c
from tests.intake.building import scenario


def bars(chart):
    """The rows behind a chart's marks, wherever Altair has put them."""
    found = (json.loads(row) for row in re.findall(r'\{[^{}]*"words": "[^{}]*\}', json.dumps(chart.to_dict())))
    return list({row["words"]: row for row in found}.values())


def test_a_policy_keeps_its_colour_whatever_else_is_shown_and_each_bar_is_named(example_result):
    def colours(policies):
        rows = bars(charts.group_bars(example_result, "asr", policies))
        return {row["row"].partition("|")[2]: row["colour"] for row in rows}

    everyone = colours(list(example_result.outcomes))
    assert len(set(everyone.values())) == len(example_result.outcomes)
    assert colours(["paced", "samp"]) == {name: everyone[name] for name in ("Paced booking", "Lottery")}


@pytest.mark.slow
def test_of_500_groups_the_bars_show_the_worst_off():
    result = run(appendix_c(0.5, 0).changed(policies=["samp-s"], runs=2))
    rows = bars(charts.group_bars(result, "asr", ["samp-s"]))
    assert [row["value"] for row in rows] == sorted(result.outcomes["samp-s"].asr.by_group)[:12]


def test_watched_groups_are_in_every_chart_and_table():
    # The lottery evens out the two areas, so the young, who are a quarter of one and half of the other, get 3/8.
    demand = "location,area,age,demand\nx,Town,Old,4500\nx,Town,Young,1500\ny,Farm,Old,1000\ny,Farm,Young,1000\n"
    targets = "attribute,group,target\narea,Town,.5\narea,Farm,.5\nage,Old,.5\nage,Young,.5\n"
    result = run(
        scenario("location,capacity\nx,4000\n", demand, targets, reach="all", watch=["age"], policies=["samp"])
    )
    sides, titles = result.verdict.sides, ("Today", "Recommended")
    drawn = (
        charts.group_bars(result, "rsr", ["samp"]),
        charts.plan_shares(result),
        charts.against_target(Option("samp", titles, sides), "rsr", 0.5),
    )
    for chart in drawn:
        young = [row["value"] for row in bars(chart) if row["words"].startswith("Young (watched)")]
        assert young[-1] == pytest.approx(0.75)
    row = next(row for row in before_and_after(sides, titles).rows if row[0] == "Young (watched)")
    assert row[3].endswith("(37.5%)")


def test_a_sweep_keeps_the_papers_names_in_its_table_and_gives_the_plain_ones_in_its_chart(example_result):
    rows = sweep_rows([example_result], [2], "competitive_ratio")
    assert {"SAMP", "SAMP's guarantee"} < set(wide_table(rows, "Scarcity"))
    drawn = {row["series"] for row in bars(charts.trend(rows, "Scarcity", "Ratio"))}
    assert {"Lottery (SAMP)", "Lottery (SAMP)'s guarantee"} < drawn


def test_a_ranges_sentence_says_what_moves_and_what_does_not():
    series = {"NEAREST": (0.6, 0.5, 0.2), "GREEDY": (0.1, 0.2, 0.3), "ALLOWANCE": (0.7, 0.7, 0.7)}
    rows = [{"x": at + 1.0, "series": name, "value": own[at]} for at in range(3) for name, own in series.items()]
    said = sweep_finding(rows, "Scarcity", "asr")
    assert "from 1 to 3" in said and "GREEDY" not in said
    assert "(NEAREST), it starts at 60% and ends at 20%" in said and "(ALLOWANCE), it stays at 70%" in said
