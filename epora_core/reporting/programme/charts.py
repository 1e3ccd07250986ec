"""Each group's gap over time. Users' labels go only in the data."""

import altair as alt

from epora_core.programme.state import State
from epora_core.reporting.formats.chart_marks import INK, Chart, values
from epora_core.reporting.palette import NEUTRAL, group_colours

MOST_LINES = 6
_DASHES = [1, 0], [8, 3], [2, 2], [10, 3, 2, 3], [4, 4], [14, 4]
CAPTION = "How many people each group is short of its target share, after each round. Below zero, it is ahead."


def gaps(state: State) -> Chart | None:
    """The groups that are furthest from their targets now. Each line has a dash of its own as well as a colour."""
    standings = [
        (each.date, own) for each, own in zip(state.rounds, state.standings(), strict=True) if each.served.any()
    ]
    if not standings:
        return None
    last = standings[-1][1]
    shown = sorted(abs(last.gap).argsort(kind="stable")[-MOST_LINES:].tolist())
    labels = [last.groups.names[at] for at in shown]
    rows = [
        {"date": str(day), "group": own.groups.names[at], "gap": round(own.gap[at])}
        for day, own in standings
        for at in shown
    ]
    legend = alt.Legend(title=None, orient="top", columns=2, labelLimit=170, symbolType="stroke", symbolSize=500)
    colour = alt.Color("group:N", scale=alt.Scale(domain=labels, range=group_colours(labels)), legend=legend)
    base = alt.Chart(values(rows)).encode(
        x=alt.X("date:O", axis=alt.Axis(title=None, labelAngle=0, labelOverlap=True, labelColor=INK)),
        y=alt.Y("gap:Q", title="Gap (people short)", axis=alt.Axis(labelColor=INK, titleColor=INK)),
        tooltip=[alt.Tooltip("group:N", title="Group"), alt.Tooltip("gap:Q", title="Gap", format=",")],
    )
    dash = alt.StrokeDash("group:N", scale=alt.Scale(domain=labels, range=_DASHES[: len(labels)]), legend=legend)
    zero = alt.Chart(values([{"at": 0}])).mark_rule(color=NEUTRAL).encode(y="at:Q")
    worst = last.gap.argmax()
    finding = f"{last.groups.names[worst]} is furthest short, by {last.gap[worst]:,.0f} people."
    layers = alt.layer(zero, base.mark_line(point=len(standings) == 1).encode(color=colour, strokeDash=dash))
    description = f"{CAPTION} {finding if last.gap[worst] >= 1 else 'No group is short.'}"
    return layers.properties(height=220, description=description)
