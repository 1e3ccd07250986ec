"""Altair charts for pages and reports. Each one's `description` gives its finding, as alt text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import numpy as np

from epora_core.model import Floats, Groups, Ints, ratio
from epora_core.phrases import decimal, percent
from epora_core.policies import BASELINE, POLICIES, policy_label
from epora_core.reporting.findings.first_screen import Option
from epora_core.reporting.findings.people_table import WATCHED, shown
from epora_core.reporting.formats.chart_marks import (
    INK,
    LABELS,
    Bar,
    Chart,
    as_png,
    clear_of,
    key,
    line_at,
    named_bars,
    number_axis,
    values,
)
from epora_core.reporting.palette import NEUTRAL, NO_DATA, PLAN, policy_colours
from epora_core.result import Result
from epora_core.simulation.estimates import Standing

__all__ = ["Chart", "as_png", "values"]

MOST_GROUPS = 12
# With watched groups too, the overview has room for this many of each kind.
_ROWS_EACH = 4
# One group far over its target share would leave the others too close to read.
LONGEST = 2.0
MEASURES = {"asr": "Coverage (ASR)", "rsr": "Fairness (RSR)"}
AT_ONE = {"asr": "Full coverage", "rsr": "Target share"}
_SHAPES = "circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left", "triangle-right"
_DASHES = [1, 0], [8, 3], [2, 2], [8, 3, 2, 3], [4, 4], [12, 3], [1, 4], [5, 2, 1, 2, 1, 2]


def shown_groups(worst_first: Floats) -> Ints:
    """The groups that a chart has room for, the worst off first."""
    return np.argsort(worst_first, kind="stable")[:MOST_GROUPS]


def only_some(result: Result) -> str:
    count = len(result.instance.groups)
    return f" These are the {MOST_GROUPS} worst off of {count:,} groups." * (count > MOST_GROUPS)


def group_bars(result: Result, measure: str, policies: Sequence[str]) -> Chart:
    """ASR or RSR by group and policy, with 95% intervals. Watched groups follow the targeted ones."""
    assert result.trial
    outcomes = {name: result.trial.with_baseline[name] for name in policies}
    bars = _bars(result.instance.groups, "", outcomes, measure)
    lowest = lowest_bars(bars)
    if result.instance.watched:
        watched = {name: each.watched for name, each in outcomes.items() if each.watched}
        bars += _bars(result.instance.watched, WATCHED, watched, measure)
    lines, s_star = [line_at(1, AT_ONE[measure], align="right")], result.trial.s_star
    if measure == "asr":
        lines.append(line_at(s_star, "s*", dash=[2, 3], lift=1))
    return named_bars(bars, MEASURES[measure], lines, f"{MEASURES[measure]} by group. {lowest}", measure == "rsr")


def _bars(groups: Groups, suffix: str, standings: Mapping[str, Standing], measure: str) -> list[Bar]:
    ratios = {name: getattr(standing, measure) for name, standing in standings.items()}
    return [
        Bar(groups.names[at] + suffix, POLICIES[name].title, each.by_group[at], colour, each.low[at], each.high[at])
        for at in shown_groups(np.min([each.by_group for each in ratios.values()], axis=0))
        for (name, each), colour in zip(ratios.items(), policy_colours(list(ratios)), strict=True)
    ]


def lowest_bars(bars: Sequence[Bar]) -> str:
    """Each series' shortest bar, in words."""
    least: dict[str, Bar] = {}
    for bar in sorted((bar for bar in bars if math.isfinite(bar.value)), key=lambda bar: bar.value):
        least.setdefault(bar.label, bar)
    return " ".join(f"{label}: lowest for {bar.heading}, at {decimal(bar.value, 2)}." for label, bar in least.items())


def with_cut_note(title: str, rows: Sequence[dict[str, Any]]) -> str | list[str]:
    """The note has a line of its own, to fit a phone."""
    return [title, f"(drawn up to {LONGEST:.0%})"] if any(row["value"] == LONGEST for row in rows) else title


def against_target(option: Option, measure: str, s_star: float, group: str | None = None, height: int = 260) -> Chart:
    """Each group the usual way and with the option, worst off first. The chosen group is always there, and marked.

    Fairness is as the findings have it, among the people whose group is known.
    """
    rows: list[dict[str, Any]] = []
    sides, marks = option.sides, [1.0, *[s_star] * (measure == "asr" and 0 < s_star < LONGEST)]
    colours = policy_colours([BASELINE, option.name])
    for kind, series in enumerate(filter(None, (sides.shares, sides.watched))):
        names = [name + WATCHED * kind for name in series[0].groups.names]
        room = len(shown(series[0])) if not sides.watched else _ROWS_EACH
        chosen = dict.fromkeys([*shown(series[0])[:room].tolist(), *([names.index(group)] if group in names else [])])
        for title, colour, shares, whole in zip(option.titles, colours, series, sides.outcomes, strict=False):
            ratios = (
                (whole.watched if kind and whole.watched else whole).asr.by_group
                if measure == "asr"
                else shares.fairness
            )
            rows += [
                {"group": names[at], "series": title, "colour": colour, "value": min(ratios[at], LONGEST)}
                | {"number": (number := written(measure, ratios[at])), "words": f"{names[at]}, {title}: {number}"}
                | {"end": clear_of(min(ratios[at], LONGEST), marks)}
                for at in chosen
            ]
    order = list(dict.fromkeys(row["group"] for row in rows))
    widest = 1.16 * max(marks + [row["value"] for row in rows if math.isfinite(row["value"])])
    labels, chosen_at = LABELS.copy(), order.index(group) if group in order else -1
    labels.labelFontSize = 13
    labels.labelFontWeight = alt.ExprRef(f"round(datum.index * {len(order) - 1}) == {chosen_at} ? 700 : 400")
    # Few groups would have very fat bars.
    height = min(height, 34 * len(rows))
    base = alt.Chart(values(rows)).encode(
        y=alt.Y("group:N", sort=order, axis=labels, scale=alt.Scale(paddingInner=0.25))
    )
    # The figures stand beside the bars, so the axis has nothing to add.
    bare = alt.Axis(title=None, labels=False, ticks=False, grid=False, domain=False, aria=False)
    x = alt.X("value:Q", axis=bare, scale=alt.Scale(domain=[0, widest], nice=False))
    placed = base.encode(
        x=x, yOffset=alt.YOffset("series:N", sort=list(option.titles), scale=alt.Scale(paddingInner=0.08))
    )
    hues = alt.Scale(domain=list(option.titles), range=colours[: len(option.titles)])
    legend = key(option.titles)
    legend.labelFontSize, legend.offset = 12, 6
    # A long title breaks after its first comma, to fit a phone.
    legend.labelExpr = "length(datum.label) > 26 ? split(replace(datum.label, ', ', ',|'), '|') : datum.label"
    bars = placed.mark_bar(height=alt.RelativeBandSize(1), cornerRadiusEnd=2).encode(
        color=alt.Color("series:N", scale=hues, legend=legend),
        tooltip=alt.Tooltip("words:N", title=MEASURES[measure]),
        description="words:N",
    )
    size = 12 if height / len(rows) >= 16 else 10
    numbers = placed.mark_text(align="left", dx=4, fontSize=size, color=INK, aria=False).encode(
        x="end:Q", text="number:N"
    )
    lines = [line_at(1, AT_ONE[measure])]
    lines += [line_at(s_star, "s*", dash=[2, 3], lift=abs(s_star - 1) < 0.3)] * (len(marks) > 1)
    lowest = {
        title: min((r for r in rows if r["series"] == title), key=lambda r: r["value"]) for title in option.titles
    }
    finding = " ".join(f"{title}: lowest for {row['group']}, at {row['number']}." for title, row in lowest.items())
    return alt.layer(*lines, bars, numbers).properties(
        height=height, description=f"{MEASURES[measure]} by group. {finding}"
    )


def written(measure: str, value: float) -> str:
    """Coverage reads like s*, and fairness as a percentage of the target share."""
    return percent(value, 0) if measure == "rsr" else decimal(value, 2)


def group_spread(result: Result, measure: str, policies: Sequence[str]) -> Chart:
    """Every group from worst off to best off, for when there are too many for bars."""
    assert result.trial
    titles = [POLICIES[name].title for name in policies]
    ranked = [np.sort(getattr(result.trial.with_baseline[name], measure).by_group) for name in policies]
    rows = [
        {"series": title, "rank": rank, "value": value}
        for title, ratios in zip(titles, ranked, strict=True)
        for rank, value in enumerate(ratios, 1)
    ]
    spans = [f"{t}: from {decimal(r[0], 2)} to {decimal(r[-1], 2)}." for t, r in zip(titles, ranked, strict=True)]
    legend = key(titles)
    legend.symbolType, legend.symbolSize, legend.symbolStrokeWidth = "stroke", 500, 2
    lines = alt.Chart(values(rows), height=220, description=f"{MEASURES[measure]} of all groups. {' '.join(spans)}")
    return lines.mark_line(aria=False).encode(
        x=alt.X("rank:Q", title="Groups, from worst off to best off", axis=number_axis()),
        y=alt.Y("value:Q", title=MEASURES[measure], axis=number_axis()),
        color=alt.Color("series:N", scale=alt.Scale(domain=titles, range=policy_colours(policies)), legend=legend),
        strokeDash=alt.StrokeDash("series:N", scale=alt.Scale(domain=titles, range=list(_DASHES)), legend=legend),
    )


def competitive_ratios(result: Result) -> Chart:
    assert result.trial
    outcomes, s_star = result.trial.with_baseline, result.trial.s_star
    bars = []
    for (name, each), colour in zip(outcomes.items(), policy_colours(list(outcomes)), strict=True):
        low, high = ratio([each.asr.worst_low, each.asr.worst_high], s_star)
        bars.append(Bar("", POLICIES[name].title, each.competitive_ratio, colour, low, high))
        bars += [Bar("", "(its guarantee)", each.guarantee, NO_DATA)] if each.guarantee else []
    finding = " ".join(f"{bar.label}: {decimal(bar.value, 2)}." for bar in bars)
    lines = [line_at(1, "Best possible (s*)", align="right")]
    return named_bars(bars, "Competitive ratio", lines, f"The worst-off group's coverage as a share of s*. {finding}")


def plan_shares(result: Result) -> Chart:
    """Each group's share of arrivals and of the plan, over its target share. Ratios keep small groups readable."""
    instance, planned, bars = result.instance, result.plan.by_type, []
    kinds = (instance.groups, "", instance.group_before), (instance.watched, WATCHED, instance.watched_before)
    for groups, suffix, before in kinds:
        if groups:
            come, served = (
                ratio(before + groups.members @ people, (instance.total_before + people.sum()) * groups.target)
                for people in (instance.types.demand, planned)
            )
            for at in shown_groups(come):
                heading = groups.names[at] + suffix
                bars += [Bar(heading, "Who comes", come[at], NEUTRAL), Bar(heading, "The plan", served[at], PLAN)]
    finding = f"Each group's share over its target share. {lowest_bars(bars)}"
    return named_bars(bars, "Share ÷ target share", [line_at(1, "Target share")], finding, as_percent=True)


def series_title(series: str) -> str:
    """A sweep's columns keep the paper's names, such as "SAMP's guarantee". A reader gets the plain name first."""
    name, *rest = series.partition("'")
    return policy_label(name.lower()) + "".join(rest) if name.lower() in POLICIES else series


def trend(rows: Sequence[Mapping[str, Any]], x_title: str, y_title: str) -> Chart:
    """Rows have an x, a series and a value. Series that aren't policies are bounds, drawn grey and dashed."""
    rows = [{**row, "series": series_title(row["series"])} for row in rows]
    series = list(dict.fromkeys(row["series"] for row in rows))
    colours, points = policy_colours(series), list(dict.fromkeys(row["x"] for row in rows))
    dashes = [_DASHES[1 + at % 4] if colour == NEUTRAL else _DASHES[0] for at, colour in enumerate(colours)]
    if any(isinstance(point, str) for point in points):
        x = alt.X("x:N", title=x_title, sort=None, axis=alt.Axis(labelAngle=0, labelColor=INK, titleColor=INK))
    else:
        axis = number_axis(values=points, format=".6~g")
        x = alt.X("x:Q", title=x_title, axis=axis, scale=alt.Scale(zero=False, nice=False, padding=12))

    def place(row: Mapping[str, Any]) -> str:
        return f"{decimal(row['value'])} at {row['x'] if isinstance(row['x'], str) else format(row['x'], '.6g')}"

    base = alt.Chart(values({**row, "words": f"{row['series']}: {place(row)}"} for row in rows)).encode(
        x=x,
        y=alt.Y("value:Q", title=y_title, axis=number_axis()),
        color=alt.Color("series:N", scale=alt.Scale(domain=series, range=colours), legend=key(series)),
    )
    dots = base.mark_point(filled=True, opacity=1, size=70).encode(
        shape=alt.Shape("series:N", scale=alt.Scale(domain=series, range=list(_SHAPES)), legend=key(series)),
        tooltip=alt.Tooltip("words:N", title=y_title),
        description="words:N",
    )
    dash = alt.StrokeDash("series:N", scale=alt.Scale(domain=series, range=dashes), legend=None)
    first, last = ({row["series"]: row for row in order} for order in (rows[::-1], rows))
    finding = " ".join(f"{name}: from {place(first[name])} to {place(last[name])}." for name in series)
    return alt.layer(dots, base.mark_line(aria=False).encode(strokeDash=dash)).properties(
        height=280, description=f"{y_title} by {x_title}. {finding}"
    )
