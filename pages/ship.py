import streamlit as st

from epora_core import pipeline
from epora_core.phrases import without_flags
from epora_core.problems import InputError
from epora_core.progress import Progress
from epora_core.reporting.findings.situation import what_bands_mean
from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.shipments import blocks, charts, sentences, tables
from epora_core.result import Result
from epora_core.scenario import Scenario
from epora_core.shipping import Shipments
from pages.components.inputs.uploads import take_tables
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import need_data, scheduler
from pages.components.results.figures import draw
from pages.components.results.maps import show_map
from pages.components.settings import shipping as widgets
from pages.components.settings.controls import Controls
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, say, show_problems, show_table, show_warnings


def shipped(scenario: Scenario) -> Result:
    def work(progress: Progress) -> Result:
        return pipeline.ship(scenario, scheduler=scheduler(), progress=progress)

    return computed("shipments", scenario.fingerprint(), work).under(scenario)


def show_answer(result: Result, shipments: Shipments) -> None:
    first, *rest = sentences.summary(result)
    st.container(key="findings").markdown(
        f"**{plain(first)}** {plain(' '.join(rest + sentences.with_sheets(shipments)))}"
    )
    if shipments.packs.any():
        say(filter(None, [" ".join(sentences.staying_home(shipments)), " ".join(sentences.passed_over(shipments))]))
    st.caption(plain(sentences.expected_arrivals(result)))
    for warning in shipments.warnings:
        st.warning(plain(without_flags(warning)), icon=":material/warning:")


def show_list(result: Result, shipments: Shipments) -> None:
    st.header("The shipping list", anchor=False)
    more = {"By site": tables.has_sites(shipments), "By resource": len(shipments.receivers.resources) > 1}
    names = ["By location", *(name for name, has in more.items() if has)]
    for name, tab in zip(names, st.tabs(names) if len(names) > 1 else [st.container()], strict=True):
        with tab:
            if name == "By resource":
                show_table(tables.shown_resources(shipments), height=390, alt="The list by resource.")
            else:
                frame = tables.shown_sites(shipments) if name == "By site" else tables.shown_locations(shipments)
                widgets.show_reasons(frame, f"The list {name.lower()}, largest first.")
    st.caption(plain(" ".join([*what_bands_mean(result), sentences.nearness(shipments)])))
    with st.container(horizontal=True, vertical_alignment="center"):
        data, icon = as_csv(tables.shipping_list(shipments)), ":material/download:"
        st.download_button(
            "Download the list (CSV)", data, "shipments.csv", on_click="ignore", icon=icon, type="primary"
        )
        st.page_link("pages/programme.py", label="Issue it as a round of a programme", icon=":material/event_repeat:")


def show_pins(controls: Controls, shipments: Shipments) -> None:
    st.header("Pin a shipment", anchor=False)
    widgets.pin_controls(controls, shipments)
    if shipments.pins:
        costs = computed("pins", controls.scenario.fingerprint(), lambda _: tables.pins(shipments))
        bullets(f"{name}, pinned at {units:,}. {cost}" for name, units, cost in costs.itertuples(index=False))


def show_options(controls: Controls, result: Result, shipments: Shipments) -> None:
    block_styles()
    show_blocks(blocks.side_by_side(result, shipments))
    widgets.comparison_controls(controls, shipments)
    with st.expander("Compare with your own list", "own_list" in controls.scenario.files):
        take_tables(controls.workspace, "own_list")
    for watched in (False, True) if shipments.instance.watched else (False,):
        draw(charts.options(shipments, watched), blocks.options_alt(shipments, watched))
        st.caption(blocks.WATCHED_CAPTION if watched else charts.OPTIONS_CAPTION)


def show_floor(scenario: Scenario, shipments: Shipments) -> None:
    def work(progress: Progress) -> str:
        progress.stage("Trying other floors")
        return sentences.floor_finding(shipments.floor_curve())

    st.header("What the floor costs", anchor=False)
    finding = computed("floors", scenario.fingerprint(), work)
    say([finding])
    draw(charts.floor_curve(shipments), finding)
    st.caption(charts.FLOOR_CAPTION)


def show_details(controls: Controls, result: Result, shipments: Shipments) -> None:
    with st.container():
        show_warnings(warning for warning in result.warnings if warning not in shipments.warnings)
    if not shipments.packs.any() and not shipments.pins:
        return
    show_list(result, shipments)
    show_pins(controls, shipments)
    st.header("On the map", anchor=False)
    views = {True: "Difference from pro rata", False: "Units shipped"}
    view = st.radio("Shade each location by", list(views), format_func=views.__getitem__, horizontal=True)
    show_map(shipments.instance.places, blocks.shading(shipments, view), key="shipments")
    show_options(controls, result, shipments)
    show_floor(controls.scenario, shipments)


with page("Where to ship") as workspace:
    purpose = "This page shares a stock out among your locations, in whole packs."
    scenario = need_data(workspace, purpose, tables=("demand", "targets"))
    controls = Controls(workspace, scenario)
    if not scenario.shipping:
        st.write(
            "Give the stock that you have to send, and Epora shares it out among your locations in whole packs. "
            "Any supply that you have given counts as stock on hand. The people expected stay as they are."
        )
        widgets.products_form(controls, "Work out the shipments")
    else:
        # The answer goes above the controls, which are drawn first so that they stay in use while it is worked out.
        answer = st.container()
        widgets.stock_controls(controls, scenario.shipping)
        try:
            with answer:
                result = shipped(scenario)
        except InputError as error:
            with answer:
                show_problems(error.problems)
                widgets.offer_to_undo(controls, scenario.shipping)
                if any(problem.code.startswith("own_list") for problem in error.problems):
                    take_tables(workspace, "own_list")
        else:
            assert result.shipping
            with answer:
                show_answer(result, result.shipping)
            show_details(controls, result, result.shipping)
