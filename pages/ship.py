import streamlit as st

from epora_core import pipeline
from epora_core.drafts.stocks import with_list_as_supply
from epora_core.phrases import without_flags
from epora_core.problems import InputError
from epora_core.progress import Progress
from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.shipments import blocks, charts, sentences, tables
from epora_core.result import Result
from epora_core.scenario import Scenario
from epora_core.shipping import Shipments
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import need_data, scheduler
from pages.components.results.figures import draw
from pages.components.results.maps import show_map
from pages.components.settings import shipping as widgets
from pages.components.settings.controls import Controls
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, say, show_problems, show_table, show_warnings
from pages.components.shell.workspace import Workspace


def shipped(scenario: Scenario) -> Result:
    def work(progress: Progress) -> Result:
        return pipeline.ship(scenario, scheduler=scheduler(), progress=progress)

    return computed("shipments", scenario.fingerprint(), work).under(scenario)


def show_list(workspace: Workspace, result: Result, shipments: Shipments) -> None:
    st.subheader("The shipping list", anchor=False)
    widgets.show_locations(shipments, sentences.summary(result)[0])
    if (by_site := tables.shown_sites(shipments)) is not None:
        with st.expander("By site and resource"):
            show_table(by_site, height=320, alt="The list by site and resource.")
    say(filter(None, [" ".join([*sentences.band_meanings(result), *sentences.passed_over(shipments)])]))
    st.caption(plain(sentences.nearness(shipments)))
    with st.container(horizontal=True):
        data = as_csv(tables.shipping_list(shipments))
        st.download_button(
            "Download the list (CSV)", data, "shipments.csv", on_click="ignore", icon=":material/download:"
        )
        adopt = "The list joins the stock on hand, for the policies and the site sheets."
        if st.button("Make this list the supply", type="primary", help=adopt):
            workspace.start(with_list_as_supply(result))
            st.switch_page("pages/overview.py")


def show_pins(controls: Controls, shipments: Shipments) -> None:
    st.subheader("Pin a shipment", anchor=False)
    widgets.pin_controls(controls, shipments)
    if shipments.pins:
        costs = computed("pins", controls.scenario.fingerprint(), lambda _: tables.pins(shipments))
        bullets(f"{name}, pinned at {units:,}. {cost}" for name, units, cost in costs.itertuples(index=False))


def show_options(controls: Controls, shipments: Shipments) -> None:
    block_styles()
    show_blocks(blocks.side_by_side(shipments))
    widgets.set_aside_controls(controls, shipments)
    for watched in (False, True) if shipments.instance.watched else (False,):
        draw(charts.options(shipments, watched), blocks.options_alt(shipments, watched))
        st.caption(blocks.WATCHED_CAPTION if watched else charts.OPTIONS_CAPTION)


def show_floor(scenario: Scenario, shipments: Shipments) -> None:
    def work(progress: Progress) -> str:
        progress.stage("Trying other floors")
        return sentences.floor_finding(shipments.floor_curve())

    st.subheader("What the floor costs", anchor=False)
    finding = computed("floors", scenario.fingerprint(), work)
    say([finding])
    draw(charts.floor_curve(shipments), finding)
    st.caption(charts.FLOOR_CAPTION)


def show_shipments(controls: Controls, result: Result, shipments: Shipments) -> None:
    first, *rest = sentences.summary(result)
    st.container(key="findings").markdown(f"**{plain(first)}** {plain(' '.join(rest))}")
    with st.container():
        for warning in shipments.warnings:
            st.warning(plain(without_flags(warning)), icon=":material/warning:")
        show_warnings(warning for warning in result.warnings if warning not in shipments.warnings)
    if not shipments.packs.any() and not shipments.pins:
        return
    show_list(controls.workspace, result, shipments)
    show_pins(controls, shipments)
    st.subheader("On the map", anchor=False)
    views = {True: "Difference from pro rata", False: "Units shipped"}
    view = st.radio("Shade each location by", list(views), format_func=views.__getitem__, horizontal=True)
    show_map(shipments.instance.places, blocks.shading(shipments, view), key="shipments")
    show_options(controls, shipments)
    show_floor(controls.scenario, shipments)


with page("Where to ship") as workspace:
    scenario = need_data(workspace, "This page shares a stock out among your locations, in whole packs.")
    controls = Controls(workspace, "scenario", scenario)
    if not scenario.shipping:
        widgets.ask_for_stock(controls)
    else:
        widgets.stock_controls(controls, scenario.shipping)
        try:
            result = shipped(scenario)
        except InputError as error:
            show_problems(error.problems)
            widgets.offer_to_undo(controls, scenario.shipping)
        else:
            assert result.shipping
            show_shipments(controls, result, result.shipping)
