"""A map's marks as a pydeck chart, for the pages."""

import json
import math
from typing import Any

import pydeck

from epora_core.reporting.maps.marks import DOT_RADIUS, LABEL_SIZE, Mark, Marks
from epora_core.reporting.maps.projection import MapFrame

_OUTLINE, _INK, _PAPER = [90, 96, 106], [20, 24, 32], [255, 255, 255]
# After a click Streamlit fades the other marks to 40%, which would falsify the scale. This opacity cancels that.
_UNFADED = 8
# A press redraws every pickable layer, and deck.gl drops the click if that takes 250 ms. Without a graphics card
# lines are that slow, so borders are never pickable, and arrows only up to this many.
_MOST_PICKABLE_LINES = 400
_PIXELS = "'pixels'"


class _Deck(pydeck.Deck):
    def to_json(self) -> str:
        """pydeck's own indents every coordinate, which makes a national map several times the size."""
        return json.dumps(self, default=pydeck.bindings.json_tools.default_serialize, separators=(",", ":"))


def deck(frame: MapFrame, drawn: Marks, size: tuple[int, int], lines: list[Mark]) -> pydeck.Deck:
    """With no base map, the flat coordinates can stand in for degrees at the equator, where nothing is bent."""
    shaded = {"get_fill_color": "colour", "pickable": True, "auto_highlight": True}
    edged = {"stroked": True, "get_line_color": _OUTLINE, "get_line_width": 0.8, "line_width_units": _PIXELS}
    spots = {"get_position": "xy", "radius_units": _PIXELS}
    paths = {"get_path": "path", "get_color": "colour", "width_units": _PIXELS}
    text = {"get_text": "text", "get_size": LABEL_SIZE, "font_family": "'sans-serif'", "character_set": "'auto'"}
    # Glyphs are drawn at about the size shown, since shrinking large ones leaves them ragged.
    text |= {"font_settings": {"fontSize": 2 * LABEL_SIZE}}
    label = {"background": True, "get_background_color": [*_PAPER, 215], "background_padding": [2, 0]}
    # With thousands of areas, their outlines would hide their colours.
    borders = [{"rings": area["rings"]} for area in drawn.areas] if len(drawn.areas) < 1000 else []
    is_few = len(lines) <= _MOST_PICKABLE_LINES
    layers = [
        _layer("areas", "Polygon", drawn.areas, get_polygon="rings", stroked=False, **shaded),
        _layer("borders", "Polygon", borders, get_polygon="rings", filled=False, **edged),
        _layer("dots", "Scatterplot", drawn.dots, get_radius=DOT_RADIUS, **spots, **shaded, **edged),
        _layer("hatching", "Path", drawn.hatching, get_width=0.8, **paths),
        _layer("lines", "Path", lines, get_width="width", joint_rounded=True, pickable=is_few, **paths),
        _layer("towns", "Scatterplot", drawn.towns, get_radius=2.5, get_fill_color=_PAPER, **spots, **edged),
        _layer("names", "Text", drawn.towns, get_position="label", get_color=_INK, **text, **label),
        _layer("badges", "Scatterplot", drawn.numbers, get_radius=8, get_fill_color=_INK, **spots),
        _layer("numbers", "Text", drawn.numbers, get_position="xy", get_color=_PAPER, font_weight=700, **text),
    ]
    view = pydeck.ViewState(longitude=0, latitude=0, zoom=math.log2(frame.scale(size) * 360 / 512))
    tooltip = {"text": "{tip}", "style": {"color": "white"}}
    return _Deck(layers, initial_view_state=view, map_provider=None, tooltip=tooltip)


def _layer(name: str, kind: str, data: list[Mark], **options: Any) -> pydeck.Layer:
    return pydeck.Layer(f"{kind}Layer", data, id=name, **{"pickable": False, "opacity": _UNFADED, **options})
