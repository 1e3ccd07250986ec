"""The record's charts. Users' labels go only in the data."""

from typing import Any

import altair as alt
import numpy as np

from epora_core.auditing import Audit
from epora_core.auditing.audit import Trend
from epora_core.auditing.standing import Standing
from epora_core.phrases import percent
from epora_core.reporting.audit.sentences import as_date
from epora_core.reporting.formats.chart_marks import INK, clear_of
from epora_core.reporting.palette import NEUTRAL, group_colours
from epora_core.reporting.plan.charts import LONGEST, Chart, shown_groups, values, with_cut_note

SHARES_CAPTION = "Each bar is a group's share of the people served, over its target share. At 100% it is on target."
TREND_CAPTION = "Each group's share of everyone served up to each date, over its target share."
MOST_LINES = 6
_TITLE = "Fairness (RSR): share served ÷ target share"


def shares(standing: Standing) -> Chart:
    names, target, colours = standing.groups.names, standing.groups.target, group_colours(standing.groups.names)
    rows: list[dict[str, Any]] = [
        {"group": names[at], "value": min(round(standing.rsr[at], 3), LONGEST), "colour": colours[at]}
        | {"label": f"{percent(standing.share[at])} against {percent(target[at])}"}
        | {"number": percent(standing.rsr[at], 0), "end": clear_of(min(standing.rsr[at], LONGEST), [1])}
        for at in shown_groups(standing.rsr)
    ]
    base = alt.Chart(values(rows)).encode(
        y=alt.Y("group:N", sort=None, axis=alt.Axis(title=None, labelLimit=190, ticks=False, labelOverlap=False))
    )
    # Room on the right for the numbers.
    scale = alt.Scale(domain=[0, 1.15 * max(1, *(row["end"] for row in rows))], nice=False)
    numbers = base.mark_text(dx=5, align="left", color=INK, aria=False).encode(x="end:Q", text="number:N")
    bars = base.mark_bar(size=20).encode(
        x=alt.X("value:Q", title=with_cut_note(_TITLE, rows), axis=alt.Axis(format=".0%", tickCount=6), scale=scale),
        color=alt.Color("colour:N", scale=None),
        tooltip=[alt.Tooltip("group:N", title="Group"), alt.Tooltip("label:N", title="Share")],
    )
    line = alt.Chart(values([{"at": 1.0}])).encode(x="at:Q")
    label = line.mark_text(text="Target", y=0, dy=-7, color=NEUTRAL)
    return alt.layer(bars, line.mark_rule(color=NEUTRAL, strokeDash=[6, 3]), label, numbers).properties(
        height=30 * len(rows)
    )


def trend(audit: Audit, found: Trend, focus: int) -> Chart:
    """The chosen group, with those furthest behind. Each line has a dash of its own as well as a colour."""
    names = audit.standing.groups.names
    shown = list(dict.fromkeys([focus, *np.argsort(audit.standing.rsr, kind="stable").tolist()]))[:MOST_LINES]
    labels = [names[at] for at in shown]
    colours = [group_colours(names)[at] for at in shown] if len(names) <= MOST_LINES else group_colours(labels)
    rows = [
        {"date": as_date(day).isoformat(), "group": names[at], "value": round(each.rsr[at], 3)}
        for day, each in zip(found.days, found.standings, strict=True)
        for at in shown
    ]
    legend = alt.Legend(title=None, orient="top", columns=1, labelLimit=200, symbolType="stroke", symbolSize=500)
    dashes = [[1, 0], [8, 3], [2, 2], [10, 3, 2, 3], [4, 4], [14, 4]][: len(shown)]
    axis = alt.Axis(title=None, format="%-d %b %Y", tickCount=min(4, len(found.days)), labelOverlap=True)
    lines = alt.Chart(values(rows)).mark_line()
    lines = lines.encode(
        x=alt.X("date:T", scale=alt.Scale(type="utc"), axis=axis),
        y=alt.Y("value:Q", title=_TITLE, axis=alt.Axis(format=".0%")),
        color=alt.Color("group:N", scale=alt.Scale(domain=labels, range=colours), legend=legend),
        strokeDash=alt.StrokeDash("group:N", scale=alt.Scale(domain=labels, range=dashes), legend=legend),
        tooltip=[alt.Tooltip("group:N", title="Group"), alt.Tooltip("value:Q", title="Of target", format=".0%")],
    )
    target = alt.Chart(values([{"at": 1.0}])).mark_rule(color=NEUTRAL).encode(y="at:Q")
    return alt.layer(target, lines).properties(height=260)
