"""Maps on the page, with their legend and the details of a clicked place."""

import html
from functools import partial

import streamlit as st

from epora_core.reporting.map_frame import MapFrame
from epora_core.reporting.map_marks import deck, flow_arrows, marks, outline
from epora_core.reporting.map_values import Shading, place_flows
from epora_core.reporting.palette import NO_DATA
from epora_core.reporting.tables import place_details
from epora_core.result import Result
from pages.components.text import show_table

_PICKED = "picked place"
_MEASURE_WIDTH = """
export default function ({ data, parentElement, setStateValue }) {
  const box = parentElement.querySelector("div");
  const observer = new ResizeObserver(() => {
    const width = box.clientWidth;
    if (width && Math.abs(width - data.known) > 40) setStateValue("width", width);
  });
  observer.observe(box);
  return () => observer.disconnect();
}"""


def page_width() -> int:
    """The browser's own measure, so that a map fits a tablet as well as a laptop."""
    known: int = (st.session_state.get("ruler") or {}).get("width") or 1150
    ruler = st.components.v2.component("ruler", html="<div></div>", js=_MEASURE_WIDTH)
    ruler(key="ruler", data={"known": known}, on_width_change=lambda: None)
    return known


def show_maps(result: Result, frame: MapFrame, shaded: Shading, flows_of: tuple[str | None] | None) -> None:
    places, count = result.instance.places, len(shaded.panels)
    _legend(shaded)
    width = page_width()
    # Below this width Streamlit stacks the columns.
    width = width if width < 580 else width // count - 10
    height = int(min(max(width * frame.height / frame.width, 260), 520))
    lines = flow_arrows(frame, places, place_flows(result, *flows_of)) if flows_of else []
    if (picked := st.session_state.get(_PICKED)) in places.keys:
        lines += outline(frame, places, places.keys.index(picked))
    for at, (panel, column) in enumerate(zip(shaded.panels, st.columns(count), strict=True)):
        # The key changes with the frame, since a map keeps its view otherwise.
        key = f"map {at} {width} {frame.width} {frame.height}"
        column.markdown(f"**{panel}**")
        drawn = deck(frame, marks(frame, places, shaded, panel), (width, height), lines)
        column.pydeck_chart(drawn, height=height, key=key, on_select=partial(_pick, key, places.keys))


def show_place(result: Result) -> None:
    places = result.instance.places
    names = dict(zip(places.keys, places.names, strict=True))
    if st.session_state.get(_PICKED) not in names:
        st.session_state[_PICKED] = None
    key = st.selectbox(
        "Click a place on the map, or choose one, to see its groups and sites",
        list(names),
        None,
        names.__getitem__,
        key=_PICKED,
        width=480,
    )
    if key:
        for frame in place_details(result, key):
            show_table(frame)


def _pick(key: str, place_keys: tuple[str, ...]) -> None:
    for objects in st.session_state[key]["selection"]["objects"].values():
        if objects and 0 <= objects[0]["place"] < len(place_keys):
            st.session_state[_PICKED] = place_keys[objects[0]["place"]]


def _legend(shaded: Shading) -> None:
    ticks = "".join(f"<span>{html.escape(tick)}</span>" for tick in shaded.ticks)
    st.html(
        f"""<div class="legend" style="display:flex;flex-wrap:wrap;gap:.3rem 1.5rem;font-size:.875rem">
        <b>{html.escape(shaded.title)}</b>
        <div style="width:17rem">
          <div style="height:.9rem;background:linear-gradient(90deg,{",".join(shaded.ramp)})"></div>
          <div style="display:flex;justify-content:space-between">{ticks}</div></div>
        <div><span style="display:inline-block;width:.9rem;height:.9rem;background:{NO_DATA}"></span> No data</div>
        </div>"""
    )
