"""Charts of the options and of the floor. Users' labels go only in the data."""

from typing import TYPE_CHECKING

import altair as alt
import numpy as np

from epora_core.reporting.palette import NEUTRAL, policy_colours
from epora_core.reporting.plan.charts import LONGEST, Chart, shown_groups, values, with_cut_note
from epora_core.reporting.shipments.sentences import OPTIONS
from epora_core.reporting.shipments.tables import group_rows

if TYPE_CHECKING:
    from epora_core.shipping import Shipments

OPTIONS_CAPTION = (
    "Each group's share of everyone served, over its target share. At 100% it is on target. Unlike the overview, this "
    "counts any people of unknown group among everyone."
)
FLOOR_CAPTION = "The worst-off group under Epora's list as the floor moves, with no randomness."
_COLOURS = dict(zip(OPTIONS, policy_colours(list(OPTIONS)), strict=True))


def options(shipments: "Shipments", watched: bool = False) -> Chart:
    found = {name: group_rows(shipments, each.outcome, watched) for name, each in shipments.options.by_name.items()}
    usual = found["pro_rata"]
    groups = [list(usual)[at] for at in shown_groups(np.array([row["asr"] or 0 for row in usual.values()]))]
    rows = [
        {"group": group, "option": OPTIONS[name], "colour": _COLOURS[name], "value": min(round(share, 3), LONGEST)}
        | {"label": f"{OPTIONS[name]} {share:.0%}", "people": round(each[group]["served"])}
        for group in groups
        for name, each in found.items()
        for share in [each[group]["rsr"] or 0.0]
    ]
    base = alt.Chart(values(rows)).encode(
        y=alt.Y("group:N", sort=None, title=None, axis=alt.Axis(labelLimit=110, ticks=False, labelOverlap=False)),
        yOffset=alt.YOffset("option:N", sort=None),
    )
    x = alt.X("value:Q", title=with_cut_note("Fairness (RSR)", rows), axis=alt.Axis(format=".0%", tickCount=5))
    tips = [alt.Tooltip("group:N", title="Group"), alt.Tooltip("label:N", title="Fairness")]
    bars = base.mark_bar(height=alt.RelativeBandSize(0.9), opacity=0.45).encode(
        x=x,
        color=alt.Color("colour:N", scale=None),
        tooltip=[*tips, alt.Tooltip("people:Q", title="People", format=",")],
    )
    words = base.mark_text(align="left", x=4, dy=2, fontSize=11, aria=False, color=alt.expr("'currentColor'")).encode(
        text="label:N"
    )
    line = alt.Chart(values([{"at": 1.0}])).encode(x="at:Q")
    target = line.mark_rule(color=NEUTRAL, strokeDash=[6, 3]) + line.mark_text(text="Target", y=0, dy=-7, color=NEUTRAL)
    return alt.layer(bars, target, words).properties(height=len(groups) * (15 * len(found) + 14))


def floor_curve(shipments: "Shipments") -> Chart:
    rows = [
        {"floor": floor, "value": round(worst, 5), "series": series}
        for floor, choice in shipments.floor_curve().items()
        for series, worst in (("Epora's list", choice.worst), ("Pro rata", shipments.usual.expected.asr.worst))
    ]
    series, legend = ["Epora's list", "Pro rata"], alt.Legend(title=None, orient="top", symbolType="stroke")
    colours = [_COLOURS[shipments.shipping.door], NEUTRAL]
    base = alt.Chart(values(rows)).encode(
        x=alt.X("floor:Q", title="Floor", axis=alt.Axis(format=".0%", values=[0, 0.25, 0.5, 0.75, 1])),
        y=alt.Y("value:Q", title="Coverage (ASR)", axis=alt.Axis(format=".3~p", tickCount=5)),
        color=alt.Color("series:N", scale=alt.Scale(domain=series, range=colours), legend=legend),
    )
    dash = alt.StrokeDash("series:N", scale=alt.Scale(domain=series, range=[[1, 0], [6, 3]]), legend=legend)
    tips = [alt.Tooltip("floor:Q", title="Floor", format=".0%"), alt.Tooltip("value:Q", title="Coverage", format=".2%")]
    points = base.mark_point(filled=True, opacity=1, size=50).encode(tooltip=tips)
    own = points.transform_filter(alt.datum.series == series[0])
    return alt.layer(base.mark_line().encode(strokeDash=dash), own).properties(height=220)
