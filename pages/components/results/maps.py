"""Maps on the page, with their legend and the details of a clicked place."""

import html
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from epora_core.model import Places
from epora_core.reporting.findings.first_screen import Option
from epora_core.reporting.maps.deck import deck
from epora_core.reporting.maps.details import group_figures, site_figures
from epora_core.reporting.maps.local import Local, local
from epora_core.reporting.maps.marks import flow_arrows, marks, outline
from epora_core.reporting.maps.projection import MapFrame, map_frame, states_in
from epora_core.reporting.maps.shading import Shading
from epora_core.reporting.maps.values import MEASURES, shading, source_title
from epora_core.reporting.palette import NO_DATA
from epora_core.result import Result
from pages.components.shell.text import plain

if TYPE_CHECKING:
    pass

_PICKED = "picked place"
_FIRST = {"low": "lowest", "high": "highest", None: "largest"}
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


def page_width(key: str, usual: int = 1150) -> int:
    """The browser's own measure, so that a map fits a tablet as well as a laptop."""
    known: int = (st.session_state.get(f"ruler {key}") or {}).get("width") or usual
    ruler = st.components.v2.component("ruler", html="<div></div>", js=_MEASURE_WIDTH)
    ruler(key=f"ruler {key}", data={"known": known}, on_width_change=lambda: None)
    return known


def show_map(places: Places, shaded: Shading, key: str = "map") -> None:
    """Any number by place: the map, and its numbers with the worst first."""
    draw_map(places, shaded, key)
    show_numbers(places, shaded)


def draw_map(
    places: Places, shaded: Shading, key: str = "map", flows: pd.DataFrame | None = None, can_pick: bool = False
) -> None:
    """`key` tells a page's maps apart. A place that can be picked is shown by `show_place`."""
    states = {"": "Everywhere"} | (states_in(places) if places.kind != "states" else {})
    area = st.container()
    state = (
        area.selectbox("Area", states, 0, states.__getitem__, key=f"{key} area", width=240) if len(states) > 2 else ""
    )
    with st.container():
        if frame := map_frame(places, state or None):
            _panels(places, frame, shaded, key, flows, can_pick)
            if not state and not frame.is_drawn.all():
                st.caption("Some locations have no shape or coordinates, and are only in the table.")
        else:
            st.info(
                "These locations have no shapes or coordinates. For a map, use US counties or states, or add lat "
                "and lon columns or a boundaries file on the Data page."
            )


def compact_map(result: Result, option: Option, group: str | None, measure: str, height: int) -> None:
    """One map under a slim legend, fitted to its column. A click on a location opens its figures."""
    places, title, key = result.instance.places, option.titles[-1], "overview map"
    shaded = shading(result, measure, [title], group, outcome=option.outcome, first_come=option.is_first_come)
    heading = f"**{MEASURES[measure].title}. {plain(group or 'Everyone')}: {plain(title[0].lower() + title[1:])}.**"
    if len(places) < 2 or not (frame := map_frame(places)):
        st.caption(f"{heading} The lowest locations are first.")
        _numbers(places, shaded, height)
        return
    numbered = " The lowest are numbered." * bool(shaded.leaders(title))
    st.caption(f"{heading} Click a location.{numbered} The bars count people, so populous locations weigh most.")
    # A map reports a click only when its selection changes, so each click is followed by a fresh map.
    clicks, clicked = f"{key} clicks", f"{key} clicked"
    with st.container(gap=None):
        _legend(shaded, is_slim=True)
        size = page_width(key, 500), height
        own = f"{key} {st.session_state.get(clicks, 0)} {size} {frame.width} {frame.height}"
        st.pydeck_chart(
            deck(frame, marks(frame, places, shaded, title, size), size, []),
            height=height,
            key=own,
            on_select=partial(_pick, own, places.keys, clicked),
            alt=shaded.description(places, title),
        )
    if (picked := st.session_state.pop(clicked, None)) in places.keys:
        st.session_state[clicks] = st.session_state.get(clicks, 0) + 1
        at = places.keys.index(picked)
        dialog = st.dialog(plain(places.names[at]), width="large", on_dismiss="rerun")
        found = local(result, title, option.outcome, option.is_first_come)
        # Pro rata has other supply at the sites, which this option doesn't carry.
        usual = {} if result.shipping else {option.titles[0]: local(result, "", option.sides.outcomes[0])}
        placed = replace(found.instance, sites=option.sites or found.instance.sites)
        dialog(_figures)(result, at, {**usual, title: replace(found, instance=placed)})


def show_numbers(places: Places, shaded: Shading) -> None:
    by = f", by the first map ({plain(next(iter(shaded.panels)))})" * (len(shaded.panels) > 1)
    st.markdown(f"**The same numbers, {_FIRST[shaded.worst]} first**" + by)
    _numbers(places, shaded, 280)


def _numbers(places: Places, shaded: Shading, height: int) -> None:
    table = shaded.table(places)
    # Aligned left, so that on a phone a long heading doesn't push the figures out of sight.
    style = f"%,.{shaded.decimals}f" + "%%" * ("%" in shaded.style)
    number = st.column_config.NumberColumn(format=style, alignment="left")
    margin: Any = {**number, "help": "The 95% margin of the figure to its left."}
    config = {name: margin if name.startswith("± ") else number for name in table.select_dtypes("number")}
    st.dataframe(
        table,
        column_config=config,
        hide_index=True,
        placeholder="No data",
        height=height if len(table) > 7 else "auto",
        alt=f"{shaded.title} in each location, {_FIRST[shaded.worst]} first.",
    )


def _panels(
    places: Places, frame: MapFrame, shaded: Shading, key: str, flows: pd.DataFrame | None, can_pick: bool
) -> None:
    _legend(shaded)
    width, count = page_width(key), len(shaded.panels)
    # Below this width Streamlit stacks the columns.
    width = width if width < 580 else width // count - 10
    size = width, int(min(max(width * frame.height / frame.width, 260), 520))
    lines = [] if flows is None else flow_arrows(frame, places, flows)
    if can_pick and (picked := st.session_state.get(_PICKED)) in places.keys:
        lines += outline(frame, places, places.keys.index(picked))
    for at, (panel, column) in enumerate(zip(shaded.panels, st.columns(count), strict=True)):
        # The key changes with the frame, since a map keeps its view otherwise.
        own = f"{key} {at} {width} {frame.width} {frame.height}"
        if panel != shaded.title:
            column.markdown(f"**{plain(panel)}**")
        column.pydeck_chart(
            deck(frame, marks(frame, places, shaded, panel, size), size, lines),
            height=size[1],
            key=own,
            on_select=partial(_pick, own, places.keys, _PICKED) if can_pick else "ignore",
            alt=shaded.description(places, panel),
        )
        column.markdown(plain(shaded.finding(panel, places)))


def show_place(result: Result, sources: list[str]) -> None:
    places = result.instance.places
    names = dict(zip(places.keys, places.names, strict=True))
    if st.session_state.get(_PICKED) not in names:
        st.session_state[_PICKED] = None
    key = st.selectbox(
        "Click a location on the map, or choose one, to see its groups and sites",
        list(names),
        None,
        names.__getitem__,
        key=_PICKED,
        width=480,
    )
    if key:
        _figures(result, places.keys.index(key), {source_title(source): local(result, source) for source in sources})


def _figures(result: Result, place: int, shown: Mapping[str, Local]) -> None:
    name = result.instance.places.names[place]
    for title, found in shown.items():
        st.markdown(f"**{plain(title)}**")
        for what, frame in ("People", group_figures(result, place, found)), ("Sites", site_figures(place, found)):
            if len(frame):
                st.dataframe(frame, hide_index=True, alt=f"{what} in {name}: {title}.")
    st.caption("People are averages over many rounds, rounded to whole people. The rates use the unrounded figures.")


def _pick(key: str, place_keys: tuple[str, ...], into: str) -> None:
    for objects in st.session_state[key]["selection"]["objects"].values():
        if objects and 0 <= objects[0]["place"] < len(place_keys):
            st.session_state[into] = place_keys[objects[0]["place"]]


def _legend(shaded: Shading, is_slim: bool = False) -> None:
    """A slim one takes a line, and leaves the title to the page."""
    low, middle, high = (f"<span>{html.escape(tick)}</span>" for tick in shaded.ticks)
    ramp = f"height:.9rem;background:linear-gradient(90deg,{','.join(shaded.ramp)})"
    hatch = "repeating-linear-gradient(135deg,#141820 0 1px,#fff 1px 4px)"
    keys = [(NO_DATA, "No data")] + [(hatch, "Unsure" if is_slim else "Too few people to be sure")] * shaded.has_unsure
    swatches = "".join(
        f'<div><span style="display:inline-block;width:.9rem;height:.9rem;vertical-align:-.1rem;background:{fill}">'
        f"</span> {meaning}</div>"
        for fill, meaning in keys
    )
    if is_slim:
        scale = (
            f'<div style="display:flex;align-items:center;gap:.3rem">{low}<div style="width:5rem;{ramp}"></div>{high}'
        )
    else:
        scale = f"""<b>{html.escape(shaded.title)}</b><div style="width:17rem;max-width:100%"><div style="{ramp}"></div>
        <div style="display:flex;justify-content:space-between">{low}{middle}{high}</div>"""
    layout = f"display:flex;flex-wrap:wrap;gap:.3rem {0.8 if is_slim else 1.5}rem;font-size:.875rem"
    st.html(f'<div class="legend" style="{layout}">{scale}</div>{swatches}</div>')
