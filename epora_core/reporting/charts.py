"""Altair charts for pages and reports. Users' labels go only in the data, never in a field or expression."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np

from epora_core.model import Floats, Ints, ratio
from epora_core.phrases import decimal
from epora_core.reporting.palette import NEUTRAL, group_colours, policy_colours
from epora_core.result import Result

Chart = Any
MOST_GROUPS = 12
MEASURES = {"asr": "Share of target met (ASR)", "rsr": "Fair share (RSR)"}
_LEGEND = alt.Legend(title=None, orient="top", columns=4, labelLimit=220, symbolStrokeWidth=0)
_LABELS = alt.Axis(title=None, labelLimit=190, ticks=False, domain=False, labelOverlap=False)


def values(rows: Iterable[Mapping[str, Any]]) -> alt.InlineData:
    """Rows as chart data, free of Altair's row limit. NaN becomes null."""

    def plain(value: Any) -> Any:
        return (float(value) if math.isfinite(value) else None) if isinstance(value, float) else value

    return alt.InlineData(values=[{key: plain(value) for key, value in row.items()} for row in rows])


def shown_groups(worst_first: Floats) -> Ints:
    """Every group in its own order or, when there are too many, the worst off."""
    if len(worst_first) <= MOST_GROUPS:
        return np.arange(len(worst_first))
    return np.argsort(worst_first, kind="stable")[:MOST_GROUPS]


def group_bars(result: Result, measure: str, policies: Sequence[str]) -> Chart:
    """ASR or RSR by group and policy, with 95% intervals and the target line."""
    assert result.trial
    names, ratios = result.instance.groups.names, {p: getattr(result.outcomes[p], measure) for p in policies}
    groups = shown_groups(np.min([each.by_group for each in ratios.values()], axis=0))
    rows = [
        {"group": names[at], "policy": policy.upper(), "served": result.outcomes[policy].group_means[at]}
        | {"value": each.by_group[at], "low": each.low[at], "high": each.high[at]}
        for at in groups
        for policy, each in ratios.items()
    ]
    labels = [policy.upper() for policy in policies]
    base = alt.Chart(values(rows)).encode(
        y=alt.Y("group:N", sort=None, axis=_LABELS, scale=alt.Scale(paddingInner=0.25)),
        yOffset=alt.YOffset("policy:N", sort=labels, scale=alt.Scale(paddingInner=0.1)),
        tooltip=_tips(group="Group", policy="Policy", value=measure.upper(), low="95% from", high="95% to"),
    )
    x = alt.X("value:Q", title=MEASURES[measure], axis=alt.Axis(tickCount=6))
    # Streamlit's theme narrows bars, which pushes them out of line with their whiskers.
    bars = base.mark_bar(height=alt.RelativeBandSize(1)).encode(x=x, color=_policy_colour(labels))
    whiskers = base.mark_rule(color="#69707a", strokeWidth=2).encode(x="low:Q", x2="high:Q")
    lines = [_line_at(1, "Target")]
    if measure == "asr" and abs(result.trial.s_star - 1) > 1e-3:
        lines.append(_line_at(result.trial.s_star, "s*", dash=[2, 3], left=result.trial.s_star < 1))
    height = len(groups) * (14 + max(13 * len(labels), 20)) + 20
    return alt.layer(bars, whiskers, *lines).properties(height=height)


def group_spread(result: Result, measure: str, policies: Sequence[str]) -> Chart:
    """Every group from worst off to best off, for when there are too many for bars."""
    rows = [
        {"policy": policy.upper(), "rank": rank, "value": value}
        for policy in policies
        for rank, value in enumerate(np.sort(getattr(result.outcomes[policy], measure).by_group), 1)
    ]
    lines = alt.Chart(values(rows), height=220).mark_line()
    return lines.encode(
        x=alt.X("rank:Q", title="Groups, from worst off to best off"),
        y=alt.Y("value:Q", title=MEASURES[measure]),
        color=_policy_colour([policy.upper() for policy in policies]),
    )


def competitive_ratios(result: Result) -> Chart:
    rows = [
        {"policy": name.upper(), "value": each.competitive_ratio, "guarantee": each.guarantee}
        | {"label": f"{name.upper()} {decimal(each.competitive_ratio)}"}
        for name, each in result.outcomes.items()
    ]
    base = alt.Chart(values(rows)).encode(
        y=alt.Y("label:N", sort=[str(row["label"]) for row in rows], axis=_LABELS),
        tooltip=_tips(policy="Policy", value="Competitive ratio", guarantee="Guarantee"),
    )
    x = alt.X("value:Q", title="Competitive ratio (worst-off group's ASR ÷ s*)", axis=alt.Axis(tickCount=6))
    colour = _policy_colour([name.upper() for name in result.outcomes], legend=False)
    words = base.mark_text(align="right", dx=-4, color="white", fontWeight="bold", text="guarantee")
    layers = [
        base.mark_bar(size=20).encode(x=x, color=colour),
        base.mark_tick(color="white", opacity=1, thickness=2, size=20).encode(x="guarantee:Q"),
        words.encode(x="guarantee:Q"),
        _line_at(1, "Best possible (s*)", left=True),
    ]
    return alt.layer(*layers).properties(height=26 * len(rows) + 10)


def plan_shares(result: Result) -> Chart:
    """Each group's arrivals and planned people against its target. Ratios keep small groups readable."""
    instance, names = result.instance, result.instance.groups.names
    shares = {
        "Share of arrivals": instance.group_demand / instance.demand_total,
        "Planned share": ratio(result.plan.by_group, result.plan.by_type.sum()),
    }
    groups, target = shown_groups(instance.kappa), instance.groups.target
    rows = [
        {
            "group": names[at],
            "kind": kind,
            "value": share[at] / target[at],
            "colour": group_colours(names)[at],
        }
        | {"label": f"{kind} {share[at]:.1%}" if math.isfinite(share[at]) else "Nobody planned"}
        for at in groups
        for kind, share in shares.items()
    ]
    base = alt.Chart(values(rows)).encode(
        x=alt.X("value:Q", title="Share ÷ target share", axis=alt.Axis(tickCount=6)),
        y=alt.Y("group:N", sort=None, axis=_LABELS, scale=alt.Scale(paddingInner=0.25)),
        yOffset=alt.YOffset("kind:N", sort=list(shares)),
        tooltip=_tips(group="Group", label="Share", value="÷ target"),
    )
    legend = alt.Legend(title=None, orient="top", symbolFillColor=NEUTRAL, symbolType="square")
    bars = base.mark_bar().encode(
        color=alt.Color("colour:N", scale=None),
        opacity=alt.Opacity("kind:N", scale=alt.Scale(domain=list(shares), range=[0.4, 1]), legend=legend),
    )
    return alt.layer(bars, _line_at(1, "Target")).properties(height=44 * len(groups) + 20)


def comparison_bars(rows: Sequence[Mapping[str, Any]], title: str) -> Chart:
    """Rows have a group, its colour, a scenario and a value. The first scenario is drawn palest."""
    scenarios = list(dict.fromkeys(row["scenario"] for row in rows))
    fades = np.linspace(0.4, 1, len(scenarios)).tolist()
    legend = alt.Legend(title=None, orient="top", symbolFillColor=NEUTRAL, symbolType="square")
    bars = alt.Chart(values(rows)).mark_bar()
    bars = bars.encode(
        x=alt.X("value:Q", title=title, axis=alt.Axis(tickCount=6)),
        y=alt.Y("group:N", sort=None, axis=_LABELS, scale=alt.Scale(paddingInner=0.25)),
        yOffset=alt.YOffset("scenario:N", sort=None),
        color=alt.Color("colour:N", scale=None),
        opacity=alt.Opacity("scenario:N", scale=alt.Scale(domain=scenarios, range=fades), legend=legend),
        tooltip=_tips(group="Group", scenario="Scenario", value="ASR"),
    )
    return alt.layer(bars, _line_at(1, "Target")).properties(height=20 * len(rows) + 30)


def trend(rows: Sequence[Mapping[str, Any]], x_title: str, y_title: str) -> Chart:
    """Rows have an x, a series and a value. Series that aren't policies are bounds, drawn grey and dashed."""
    series = list(dict.fromkeys(row["series"] for row in rows))
    colours, points = policy_colours(series), list(dict.fromkeys(row["x"] for row in rows))
    dashes = [[3 + 3 * (at % 2), 3] if colour == NEUTRAL else [1, 0] for at, colour in enumerate(colours)]
    if any(isinstance(point, str) for point in points):
        x = alt.X("x:N", title=x_title, sort=None, axis=alt.Axis(labelAngle=0))
    else:
        axis = alt.Axis(values=points, format=".6~g")
        x = alt.X("x:Q", title=x_title, axis=axis, scale=alt.Scale(zero=False, nice=False, padding=12))
    base = alt.Chart(values(rows)).encode(
        x=x,
        y=alt.Y("value:Q", title=y_title),
        color=alt.Color("series:N", scale=alt.Scale(domain=series, range=colours), legend=_LEGEND),
        tooltip=_tips(series="Series", x="Setting", value="Value"),
    )
    dash = alt.StrokeDash("series:N", scale=alt.Scale(domain=series, range=dashes), legend=None)
    lines = base.mark_line().encode(strokeDash=dash)
    return alt.layer(base.mark_point(filled=True, opacity=1, size=45), lines).properties(height=280)


def as_png(chart: Chart) -> bytes:
    import vl_convert

    chart = chart.configure_view(stroke=None).configure_axis(labelFontSize=11, gridColor="#e8e8e8")
    return vl_convert.vegalite_to_png(chart.to_dict(validate=False), scale=2.5, allowed_base_urls=[])


def _policy_colour(labels: list[str], legend: bool = True) -> alt.Color:
    key = (
        alt.Legend(title=None, orient="top", columns=5 if len(labels) <= 5 else 3, columnPadding=8) if legend else None
    )
    return alt.Color("policy:N", scale=alt.Scale(domain=labels, range=policy_colours(labels)), legend=key)


def _line_at(x: float, label: str, dash: Sequence[int] = (6, 3), left: bool = False) -> Chart:
    base = alt.Chart(values([{"at": float(x)}])).encode(x="at:Q")
    text = base.mark_text(text=label, y=0, dy=-7, align="right" if left else "center", color=NEUTRAL)
    return base.mark_rule(color=NEUTRAL, strokeDash=list(dash), strokeWidth=1.5) + text


def _tips(**titles: str) -> list[alt.Tooltip]:
    numbers = {"value", "low", "high", "guarantee"}
    return [
        alt.Tooltip(f"{field}:Q", title=title, format=".3f")
        if field in numbers
        else alt.Tooltip(f"{field}:N", title=title)
        for field, title in titles.items()
    ]
