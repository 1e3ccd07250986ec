"""A map's marks as an Altair chart, for the brief."""

from typing import Any

import altair as alt
import numpy as np

from epora_core.model import Places
from epora_core.reporting.blocks import Block
from epora_core.reporting.formats.chart_marks import Chart, as_png
from epora_core.reporting.maps.marks import DOT_RADIUS, LABEL_SIZE, Mark, marks
from epora_core.reporting.maps.projection import MapFrame, map_frame
from epora_core.reporting.maps.shading import Shading

_WIDTH, _INK = 620, "#141820"


def map_block(places: Places, shaded: Shading, caption: str, height: int = 260) -> Block | None:
    """The map as a figure, whose caption goes on to name the numbered places. None if there is nothing to draw."""
    if (chart := map_chart(places, shaded, height)) is None:
        return None
    alt_text = shaded.description(places)
    findings = alt_text.removeprefix(f"Map. {shaded.title}. ")
    return Block("figure", f"{caption} {findings}", png=as_png(chart), alt=alt_text)


def map_chart(places: Places, shaded: Shading, height: int = 260, width: int = _WIDTH) -> Chart | None:
    """The panels side by side over one legend. None if no place has a shape or coordinates."""
    if not (frame := map_frame(places)):
        return None
    size = width // len(shaded.panels), height
    panels = [_panel(frame, places, shaded, panel, size) for panel in shaded.panels]
    stops = np.linspace(shaded.low, shaded.high, len(shaded.ramp)).tolist()
    ramp = alt.Scale(domain=stops, range=list(shaded.ramp), interpolate="rgb")
    has_grey = frame.backdrop or np.isnan(list(shaded.panels.values())).any()
    notes = "; ".join(["grey: no data"] * bool(has_grey) + ["hatched: too few to be sure"] * shaded.has_unsure)
    legend = alt.Legend(
        title=[shaded.title, notes.capitalize()] if notes else shaded.title,
        orient="bottom",
        format=shaded.style,
        titleLimit=width,
        gradientLength=min(260, width - 40),
        gradientOpacity=1,
    )
    key = alt.Chart({"values": [{"value": shaded.low}]}, width=1, height=1).mark_point(size=0)
    return alt.hconcat(*panels, key.encode(fill=alt.Fill("value:Q", scale=ramp, legend=legend)), spacing=8)


def _panel(frame: MapFrame, places: Places, shaded: Shading, panel: str, size: tuple[int, int]) -> Chart:
    drawn, scale = marks(frame, places, shaded, panel, size), frame.scale(size)
    width, height = size[0], round(scale * frame.height) + 10

    def shapes(kind: str, own: list[Mark], points: str) -> Chart:
        rows = [
            {"type": "Feature", "geometry": {"type": kind, "coordinates": mark[points]}, "colour": _hex(mark)}
            for mark in own
        ]
        return alt.Chart({"values": rows})

    def spots(own: list[Mark], point: str = "xy") -> Chart:
        rows = [
            {"x": width / 2 + scale * mark[point][0], "y": height / 2 - scale * mark[point][1]}
            | {"text": mark.get("text"), "colour": _hex(mark)}
            for mark in own
        ]
        return alt.Chart({"values": rows}).encode(
            x=alt.X("x:Q", scale=None, axis=None), y=alt.Y("y:Q", scale=None, axis=None)
        )

    fill, words = {"color": alt.Color("colour:N", scale=None)}, {"text": "text:N"}
    edge: dict[str, Any] = {"stroke": "#5a606a", "strokeWidth": 0.1 if len(drawn.areas) > 1000 else 0.4}
    names = spots(drawn.towns, "label").encode(**words)
    layers = alt.layer(
        shapes("Polygon", drawn.areas, "rings").mark_geoshape(**edge).encode(**fill),
        spots(drawn.dots).mark_circle(size=3 * DOT_RADIUS**2, opacity=1, **edge).encode(**fill),
        shapes("LineString", drawn.hatching, "path").mark_geoshape(filled=False, strokeWidth=0.6).encode(**fill),
        spots(drawn.towns).mark_circle(size=18, opacity=1, color="white", stroke=_INK, strokeWidth=0.8),
        names.mark_text(fontSize=LABEL_SIZE - 2, stroke="white", strokeWidth=2.5, strokeJoin="round"),
        names.mark_text(fontSize=LABEL_SIZE - 2, color=_INK),
        spots(drawn.numbers).mark_circle(size=200, opacity=1, color=_INK, stroke="white", strokeWidth=0.8),
        spots(drawn.numbers).mark_text(fontSize=LABEL_SIZE - 2, color="white", fontWeight="bold").encode(**words),
    )
    sized = layers.properties(width=width, height=height, title="" if panel == shaded.title else panel)
    return sized.project("identity", reflectY=True, scale=scale, translate=[width / 2, height / 2])


def _hex(mark: Mark) -> str:
    return "#" + bytes(mark.get("colour", [0, 0, 0])).hex()
