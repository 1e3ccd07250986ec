"""The shapes that charts are drawn in. Users' labels go only in the data, never in a field or expression.

Every series is named beside its bar or has a shape of its own, so nothing is told by colour alone. A chart's
`description` is its alt text.
"""

import math
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import altair as alt

from epora_core.phrases import decimal, percent

Chart = Any
# The page's own colour of text, in either theme.
INK = "currentColor"
LABELS = alt.Axis(title=None, ticks=False, domain=False, labelOverlap=False, labelColor=INK)
_ROW = 17
NOT_DRAWN = (
    "The chart that belongs here couldn't be drawn, because this computer caps virtual memory (ulimit -v) below "
    "what the renderer reserves. Lift the cap and export again. The workbook has its numbers."
)
_TRIAL = "import vl_convert; vl_convert.vegalite_to_png({'mark': 'point'}, allowed_base_urls=[])"


class Bar(NamedTuple):
    """Neighbouring bars with the same heading are drawn under it."""

    heading: str
    label: str
    value: float
    colour: str
    low: float = math.nan
    high: float = math.nan


def values(rows: Iterable[Mapping[str, Any]]) -> alt.InlineData:
    """Rows as chart data, free of Altair's row limit. NaN becomes null."""

    def plain(value: Any) -> Any:
        return (float(value) if math.isfinite(value) else None) if isinstance(value, float) else value

    return alt.InlineData(values=[{key: plain(value) for key, value in row.items()} for row in rows])


def named_bars(
    bars: Sequence[Bar], title: str, lines: Sequence[Chart], finding: str, as_percent: bool = False
) -> Chart:
    rows: list[dict[str, Any]] = []
    marks = [line.data.values[0]["at"] for line in lines]
    for at, bar in enumerate(bars):
        if bar.heading and (not at or bar.heading != bars[at - 1].heading):
            rows.append({"row": f"{len(rows)}|", "heading": bar.heading})
        interval = f" (95% interval {decimal(bar.low)} to {decimal(bar.high)})" if bar.low < bar.high else ""
        words = f"{', '.join(filter(None, (bar.heading, bar.label)))}: {decimal(bar.value)}{interval}"
        end = max((each for each in (bar.value, bar.high) if math.isfinite(each)), default=0.0)
        rows.append(
            {"row": f"{len(rows)}|{bar.label}", "value": bar.value, "colour": bar.colour, "words": words}
            | {"number": percent(bar.value, 0) if as_percent else decimal(bar.value, 2), "end": clear_of(end, marks)}
            | ({"low": bar.low, "high": bar.high} if interval else {})
        )
    # A row's key is its number, since labels repeat, and then the label to show.
    axis = LABELS.copy()
    axis.labelExpr, axis.aria = "substring(datum.value, indexof(datum.value, '|') + 1)", False
    scale = alt.Scale(domain=[row["row"] for row in rows], paddingInner=0.2)
    base = alt.Chart(values(rows)).encode(y=alt.Y("row:N", axis=axis, scale=scale))
    # Room on the right for the numbers.
    widest = 1.2 * max(1.0, *(row.get("end", 0) for row in rows))
    x = alt.X(
        "value:Q",
        title=title,
        axis=number_axis(format=".0%" if as_percent else "~g"),
        scale=alt.Scale(domain=[0, widest], nice=False),
    )
    # Streamlit's theme narrows bars, which pushes them out of line with their whiskers.
    drawn = base.mark_bar(height=alt.RelativeBandSize(1)).encode(
        x=x, color=alt.Color("colour:N", scale=None), tooltip=alt.Tooltip("words:N", title=title), description="words:N"
    )
    text: dict[str, Any] = {"color": INK, "aria": False, "fontSize": 11}
    numbers = base.mark_text(dx=5, align="left", **text).encode(x="end:Q", text="number:N")
    headings = base.mark_text(x=2, dy=1, align="left", fontWeight="bold", limit=alt.expr("width"), **text).encode(
        text="heading:N"
    )
    whiskers = base.mark_rule(color=INK, strokeWidth=1.5, aria=False).encode(x="low:Q", x2="high:Q")
    layers = (
        drawn,
        whiskers,
        *lines,
        numbers.transform_filter("isValid(datum.number)"),
        headings.transform_filter("isValid(datum.heading)"),
    )
    return alt.layer(*layers).properties(height=_ROW * len(rows), description=finding)


def clear_of(end: float, lines: Iterable[float]) -> float:
    """Where a bar's figure starts: at the bar's end, or past any line that would cut through it."""
    for line in sorted(lines):
        end = line if line - 0.12 < end < line else end
    return end if math.isfinite(end) else 0.0


def number_axis(**options: Any) -> alt.Axis:
    return alt.Axis(tickCount=5, labelColor=INK, titleColor=INK, **options)


def line_at(x: float, label: str, dash: Sequence[int] = (6, 3), align: Any = "center", lift: int = 0) -> Chart:
    base = alt.Chart(values([{"at": float(x)}])).encode(x="at:Q")
    text = base.mark_text(text=label, y=0, dy=-7 - 12 * lift, align=align, color=INK, aria=False)
    return base.mark_rule(color=INK, opacity=0.55, strokeDash=list(dash), strokeWidth=1.5, aria=False) + text


def key(series: Sequence[str]) -> alt.Legend:
    """In as many columns as fit. The symbols have no outline, which a line's dashes would break up."""
    columns = alt.ExprRef(f"max(1, floor(width / {40 + 6.5 * max(map(len, series), default=0)}))")
    style: dict[str, Any] = {"labelLimit": 260, "labelColor": INK, "symbolSize": 130, "symbolStrokeWidth": 0}
    return alt.Legend(title=None, orient="bottom", columns=columns, **style)


def as_png(chart: Chart) -> bytes:
    """Empty where the renderer can't run: it ends the whole process when it can't reserve address space."""
    import vl_convert

    chart = chart.configure_view(stroke=None).configure_axis(labelFontSize=11, labelLimit=260, gridColor="#e8e8e8")
    spec = chart.to_dict(validate=False)
    return vl_convert.vegalite_to_png(spec, scale=2.5, allowed_base_urls=[]) if _renderer_runs() else b""


@cache
def _renderer_runs() -> bool:
    if sys.platform == "win32":
        return True
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    if cap == resource.RLIM_INFINITY:
        return True
    # The trial gets less room than there is, since this process has already taken some.
    less = f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({max(cap - 2**32, 2**28)},) * 2); "
    return subprocess.run([sys.executable, "-P", "-c", less + _TRIAL], capture_output=True).returncode == 0
