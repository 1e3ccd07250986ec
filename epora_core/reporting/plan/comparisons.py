"""Several results side by side: a what-if against its baseline, saved scenarios, the points of a sweep."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from epora_core.phrases import decimal, people, percent, rounded
from epora_core.policies import policy_label
from epora_core.reporting.formats.blocks import Block, text_table
from epora_core.reporting.formats.chart_marks import Bar, Chart, line_at, named_bars
from epora_core.reporting.palette import group_colours
from epora_core.reporting.plan.charts import AT_ONE, MEASURES, lowest_bars, series_title, shown_groups, trend
from epora_core.reporting.plan.limits import limit_title
from epora_core.result import Result
from epora_core.scenario.differences import what_if_changes

SWEEP_MEASURES = {
    "asr": "Worst-off group's coverage (ASR)",
    "competitive_ratio": "Competitive ratio",
    "rsr": "Worst-off group's fairness (RSR)",
    "utilization": "Share of supply used",
    "share_away": "Share served away from home",
}


def side_by_side(results: Mapping[str, Result], policy: str) -> Block:
    """For a reader: how many are served, then who, then what limits it."""
    columns = {}
    for name, result in results.items():
        outcome, instance = result.outcomes[policy], result.actual
        served = outcome.means.total
        columns[name] = {
            "Supply": people(instance.supply_total),
            "People expected": people(instance.demand_total),
            "People served": people(rounded(served)),
            "Share of those who come that are served": percent(served / instance.demand_total),
            "Served away from home": percent(outcome.share_away),
            "Lowest fairness of any group (RSR)": percent(outcome.rsr.worst),
            "Lowest coverage of any group (ASR)": percent(outcome.asr.worst),
            "Best possible equity (s*)": decimal(result.s_star),
            "What limits it": limit_title(result),
        } | {
            f"People served: {instance.groups.names[at]}": people(rounded(outcome.group_means[at]))
            for at in _shown(results, result, policy)
        }
    rows = map(list, pd.DataFrame(columns).fillna("n/a").to_records().tolist())
    return text_table(f"Each scenario under {policy_label(policy)}.", ["Measure", *columns], rows)


def comparison_table(results: Mapping[str, Result]) -> pd.DataFrame:
    """For a spreadsheet: a row for each scenario, policy and group."""
    frames = []
    for scenario, result in results.items():
        instance = result.actual
        for policy, outcome in result.outcomes.items():
            for groups, standing in (instance.groups, outcome), (instance.watched, outcome.watched):
                if groups and standing:
                    columns = {"scenario": scenario, "policy": policy, "group": groups.names}
                    figures = {
                        "watched": "yes" if groups is instance.watched else "no",
                        "target": groups.target,
                        "demand": groups.members @ instance.types.demand,
                        "served": standing.group_means,
                        "asr": standing.asr.by_group,
                        "asr_low": standing.asr.low,
                        "asr_high": standing.asr.high,
                        "rsr": standing.rsr.by_group,
                        "s_star": result.s_star,
                        "supply": instance.supply_total,
                        "changes": " ".join(what_if_changes(result.scenario)),
                    }
                    frames.append(pd.DataFrame(columns | figures))
    return pd.concat(frames, ignore_index=True)


def _shown(results: Mapping[str, Result], result: Result, policy: str) -> Iterable[int]:
    """The same groups for every scenario that has the first one's."""
    first = next(iter(results.values()))
    lead = first if first.instance.groups.names == result.instance.groups.names else result
    return shown_groups(lead.outcomes[policy].asr.by_group)


def shared_policies(results: Mapping[str, Result]) -> list[str]:
    first, *others = results.values()
    return [name for name in first.outcomes if all(name in other.outcomes for other in others)]


def groups_compared(results: Mapping[str, Result], policy: str) -> Chart:
    by_group: dict[str, list[Bar]] = {}
    for scenario, result in results.items():
        names, asr = result.instance.groups.names, result.outcomes[policy].asr.by_group
        for at in _shown(results, result, policy):
            by_group.setdefault(names[at], []).append(Bar(names[at], scenario, asr[at], group_colours(names)[at]))
    bars, title = [bar for own in by_group.values() for bar in own], MEASURES["asr"]
    return named_bars(bars, title, [line_at(1, AT_ONE["asr"], align="right")], f"{title}. {lowest_bars(bars)}")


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


def sweep_finding(rows: Sequence[Mapping[str, Any]], x_title: str, measure: str) -> str:
    """How the first value and the last differ, today and under the policies that can be recommended."""
    ends = [f"{row['x']:g}" if isinstance(row["x"], float) else row["x"] for row in (rows[0], rows[-1])]
    by_series: dict[str, list[str]] = {}
    for row in rows:
        by_series.setdefault(row["series"], []).append(percent(row["value"], 0))
    parts = []
    for name in [name for name in by_series if name in ("NEAREST", "ALLOWANCE")] or [rows[0]["series"]]:
        own = by_series[name]
        change = f"stays at {own[0]}" if len(set(own)) == 1 else f"starts at {own[0]} and ends at {own[-1]}"
        parts.append(f"Under {series_title(name)}, it {change}.")
    span = f"at {ends[0]}" if ends[0] == ends[1] else f"from {ends[0]} to {ends[1]}"
    return f"{SWEEP_MEASURES[measure]}, with “{x_title}” {span}. {' '.join(parts)}"


def sweep_chart(rows: Sequence[Mapping[str, Any]], x_title: str, measure: str) -> Chart:
    return trend(rows, x_title, SWEEP_MEASURES[measure])


def wide_table(rows: Sequence[Mapping[str, Any]], x_title: str) -> pd.DataFrame:
    by_point: dict[Any, dict[str, Any]] = {}
    for row in rows:
        by_point.setdefault(row["x"], {x_title: row["x"]})[row["series"]] = row["value"]
    return pd.DataFrame(by_point.values())
