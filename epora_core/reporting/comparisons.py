"""Several results side by side: a what-if against its baseline, saved scenarios, the points of a sweep."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from epora_core.phrases import decimal, people, percent
from epora_core.reporting.charts import MEASURES, Chart, comparison_bars, shown_groups, trend
from epora_core.reporting.palette import group_colours
from epora_core.result import Result

LIMITS = {"arrivals": "Too few arrivals", "supply": "Too little supply", "reach": "Supply out of reach"}
SWEEP_MEASURES = {
    "asr": "Worst-off group's share of target (ASR)",
    "competitive_ratio": "Competitive ratio",
    "rsr": "Worst-off group's fair share (RSR)",
    "utilization": "Share of supply used",
    "share_away": "Share served away from home",
}


def side_by_side(results: Mapping[str, Result], policy: str) -> pd.DataFrame:
    columns = {}
    for name, result in results.items():
        outcome, label = result.outcomes[policy], policy.upper()
        columns[name] = {
            "Best possible equity (s*)": decimal(result.s_star),
            "What limits it": LIMITS[result.bottleneck.limit],
            "Supply": people(result.instance.supply_total),
            "Expected arrivals": people(result.instance.demand_total),
            f"{label}: worst-off group": result.instance.groups.names[outcome.asr.worst_group or 0],
            f"{label}: its share of target (ASR)": decimal(outcome.asr.worst),
            f"{label}: people served": people(outcome.means.total),
            f"{label}: supply used": percent(outcome.utilization),
            f"{label}: served away from home": percent(outcome.share_away),
        }
    return pd.DataFrame(columns)


def shared_policies(results: Mapping[str, Result]) -> list[str]:
    first, *others = results.values()
    return [name for name in first.outcomes if all(name in other.outcomes for other in others)]


def groups_compared(results: Mapping[str, Result], policy: str) -> Chart:
    rows = []
    for scenario, result in results.items():
        names, asr = result.instance.groups.names, result.outcomes[policy].asr.by_group
        first = next(iter(results.values()))
        lead = first if first.instance.groups.names == names else result
        rows += [
            {"group": names[at], "colour": group_colours(names)[at], "scenario": scenario, "value": asr[at]}
            for at in shown_groups(lead.outcomes[policy].asr.by_group)
        ]
    return comparison_bars(rows, f"{MEASURES['asr']} under {policy.upper()}")


def sweep_rows(results: Sequence[Result], points: Sequence[Any], measure: str) -> list[dict[str, Any]]:
    """Each policy at each point, with the bound that belongs to the measure."""
    rows = []
    for point, result in zip(points, results, strict=True):
        assert result.trial
        series: dict[str, float] = {}
        for name, outcome in result.outcomes.items():
            value = getattr(outcome, measure)
            series[name.upper()] = getattr(value, "worst", value)
        if measure == "asr":
            series["Best possible (s*)"] = result.trial.s_star
        if measure == "competitive_ratio":
            outcomes = result.outcomes.items()
            series |= {f"{name.upper()}'s guarantee": o.guarantee for name, o in outcomes if o.guarantee}
        rows += [{"x": point, "series": name, "value": float(value)} for name, value in series.items()]
    return rows


def sweep_chart(rows: Sequence[Mapping[str, Any]], x_title: str, measure: str) -> Chart:
    return trend(rows, x_title, SWEEP_MEASURES[measure])


def wide_table(rows: Sequence[Mapping[str, Any]], x_title: str) -> pd.DataFrame:
    by_point: dict[Any, dict[str, Any]] = {}
    for row in rows:
        by_point.setdefault(row["x"], {x_title: row["x"]})[row["series"]] = row["value"]
    return pd.DataFrame(by_point.values())
