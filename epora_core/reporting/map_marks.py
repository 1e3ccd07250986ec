"""A shaded map as plain marks, which pydeck draws on the page and Altair in a report."""

import json
import math
from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
import pydeck

from epora_core.model import Places
from epora_core.reporting.charts import Chart
from epora_core.reporting.map_frame import MapFrame
from epora_core.reporting.map_values import MOST_FLOWS, Shading
from epora_core.reporting.palette import shades

_OUTLINE, _ARROW, _PICKED = [90, 96, 106], [20, 24, 32, 220], [230, 30, 100]
# After a click Streamlit fades the other marks to 40%, which would falsify the scale. This opacity cancels that.
_UNFADED = 8
# A press redraws every pickable layer, and deck.gl drops the click if that takes 250 ms. Without a graphics card
# lines are that slow, so borders are never pickable, and arrows only up to this many.
_MOST_PICKABLE_LINES = 400


@dataclass(frozen=True)
class Marks:
    """Each mark has a colour, a tooltip, and its place's index (-1 for the backdrop)."""

    areas: list[dict[str, Any]]
    dots: list[dict[str, Any]]


def marks(frame: MapFrame, places: Places, shaded: Shading, panel: str) -> Marks:
    grey = shades(np.array([np.nan]), 0, 1, shaded.ramp)[0].tolist()
    found = Marks([], [])
    for name, polygons in frame.backdrop:
        found.areas.extend({"rings": p, "colour": grey, "place": -1, "tip": f"{name}\nNo data"} for p in polygons)
    colours, numbers = shaded.colours(panel).tolist(), shaded.panels[panel]
    for at in np.flatnonzero(frame.is_drawn).tolist():
        # The invisible first character stops deck.gl from reading a name that starts with @@ as code.
        tip = f"\u2060{places.names[at]}\n{shaded.text(numbers[at])}"
        mark = {"colour": colours[at], "place": at, "tip": tip}
        found.areas.extend({"rings": polygon} | mark for polygon in frame.polygons[at])
        if not frame.polygons[at]:
            found.dots.append({"xy": frame.xy[at].tolist()} | mark)
    return found


class _Deck(pydeck.Deck):
    def to_json(self) -> str:
        """pydeck's own indents every coordinate, which makes a national map several times the size."""
        return json.dumps(self, default=pydeck.bindings.json_tools.default_serialize, separators=(",", ":"))


def deck(frame: MapFrame, drawn: Marks, size: tuple[int, int], lines: list[dict[str, Any]]) -> pydeck.Deck:
    """With no base map, the flat coordinates can stand in for degrees at the equator, where nothing is bent."""
    shared = {"get_fill_color": "colour", "pickable": True, "auto_highlight": True, "opacity": _UNFADED}
    edged = {"stroked": True, "get_line_color": _OUTLINE, "get_line_width": 0.8, "line_width_units": "'pixels'"}
    # With thousands of areas, their outlines would hide their colours.
    borders = [{"rings": area["rings"]} for area in drawn.areas] if len(drawn.areas) < 1000 else []
    layers = [
        pydeck.Layer("PolygonLayer", drawn.areas, id="areas", get_polygon="rings", stroked=False, **shared),
        pydeck.Layer("PolygonLayer", borders, id="borders", get_polygon="rings", filled=False, pickable=False, **edged),
        pydeck.Layer(
            "ScatterplotLayer",
            drawn.dots,
            id="dots",
            get_position="xy",
            get_radius=7,
            radius_units="'pixels'",
            **shared,
            **edged,
        ),
        pydeck.Layer(
            "PathLayer",
            lines,
            id="lines",
            get_path="path",
            get_width="width",
            width_units="'pixels'",
            get_color="colour",
            joint_rounded=True,
            opacity=_UNFADED,
            pickable=len(lines) <= _MOST_PICKABLE_LINES,
        ),
    ]
    pixels_per_degree = 0.96 * min(size[0] / frame.width, size[1] / frame.height)
    view = pydeck.ViewState(longitude=0, latitude=0, zoom=math.log2(pixels_per_degree * 360 / 512))
    return _Deck(
        layers, initial_view_state=view, map_provider=None, tooltip={"text": "{tip}", "style": {"color": "white"}}
    )


def outline(frame: MapFrame, places: Places, at: int) -> list[dict[str, Any]]:
    mark = {"width": 3, "colour": _PICKED, "tip": f"\u2060{places.names[at]}", "place": at}
    return [{"path": polygon[0]} | mark for polygon in frame.polygons[at]]


def flow_arrows(frame: MapFrame, places: Places, flows: pd.DataFrame) -> list[dict[str, Any]]:
    flows = flows[frame.is_drawn[flows["home"]] & frame.is_drawn[flows["site"]]].head(MOST_FLOWS)
    arrows, most = [], flows["people"].max()
    for home, site, count in flows.itertuples(index=False):
        tail, tip = (complex(*frame.xy[end]) for end in (home, site))
        left, right = (tip + 0.25 * (tail - tip) * np.exp(turn) for turn in (0.45j, -0.45j))
        path = [[round(point.real, 4), round(point.imag, 4)] for point in (tail, tip, left, tip, right)]
        label = f"From {places.names[home]}\nto {places.names[site]}: {count:,.1f} people"
        width = 0.8 + 3 * math.sqrt(count / most)
        arrows.append({"path": path, "width": width, "colour": _ARROW, "tip": label, "place": -1})
    return arrows


def map_chart(frame: MapFrame, places: Places, shaded: Shading, size: tuple[int, int]) -> Chart:
    """The panels side by side over one legend."""
    scale = 0.96 * min(size[0] / frame.width, size[1] / frame.height)
    height = round(scale * frame.height) + 10
    charts = []
    for panel in shaded.panels:
        drawn = marks(frame, places, shaded, panel)
        shapes = [("Polygon", mark["rings"], mark) for mark in drawn.areas]
        shapes += [("Point", mark["xy"], mark) for mark in drawn.dots]
        features = [
            {"type": "Feature", "geometry": {"type": kind, "coordinates": points}}
            | {"fill": "#" + bytes(mark["colour"]).hex()}
            for kind, points, mark in shapes
        ]
        chart = alt.Chart({"values": features}, title=panel, width=size[0], height=height)
        chart = chart.mark_geoshape(stroke="#5a606a", strokeWidth=0.1 if len(features) > 1000 else 0.4)
        chart = chart.project("identity", reflectY=True, scale=scale, translate=[size[0] / 2, height / 2])
        charts.append(chart.encode(color=alt.Color("fill:N", scale=None)))
    ramp = alt.Scale(
        domain=np.linspace(shaded.low, shaded.high, len(shaded.ramp)).tolist(),
        range=list(shaded.ramp),
        interpolate="rgb",
    )
    legend = alt.Legend(
        title=f"{shaded.title} (grey: no data)",
        orient="bottom",
        format=shaded.style,
        titleLimit=500,
        gradientLength=260,
        gradientOpacity=1,
    )
    key = alt.Chart({"values": [{"value": shaded.low}]}, width=1, height=1).mark_point(size=0)
    return alt.hconcat(*charts, key.encode(fill=alt.Fill("value:Q", scale=ramp, legend=legend)), spacing=8)
