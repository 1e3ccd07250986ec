from collections.abc import Mapping
from functools import partial

import streamlit as st

from epora_core import pipeline
from epora_core.progress import Progress
from epora_core.reporting.findings import first_screen, levers, overview
from epora_core.reporting.findings.first_screen import Option
from epora_core.reporting.formats.blocks import Block
from epora_core.reporting.maps.values import group_names
from epora_core.reporting.plan import charts
from epora_core.reporting.plan.sentences import MEANINGS, assumptions, reading_notes
from epora_core.result import Result, Review
from epora_core.scenario import Scenario
from epora_core.simulation.trial import is_steady
from pages.components.inputs.entries import entry
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import last_run, need_data, reviewed, scheduler
from pages.components.results.figures import draw
from pages.components.results.maps import compact_map
from pages.components.settings.controls import Controls, choice, main_levers
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, show_warnings
from pages.components.shell.workspace import Workspace

PICTURE_HEIGHT = 280


def result_of(workspace: Workspace, scenario: Scenario) -> Review:
    """With millions of arrivals, the policies that can't be recommended aren't waited for."""
    planned = reviewed(scenario)
    if not isinstance(planned, Result):
        return planned
    if scenario.shipping or is_steady(planned.instance, scenario.simulation, planned.dataset):
        work = partial(pipeline.advise, scenario, scheduler=scheduler())
        key = scenario.fingerprint(), scenario.central_booking
        return computed("advice", key, lambda progress: work(progress=progress)).under(scenario)
    return last_run(workspace) or planned


def options_of(result: Result) -> dict[str, Option]:
    def work(progress: Progress) -> tuple[dict[str, Option], object]:
        progress.stage("Comparing the two levers")
        return first_screen.options(result), result.levers

    return computed("options", (result.plan, result.trial, result.shipping, result.scenario.central_booking), work)[0]


def show_picture(workspace: Workspace, result: Result, options: Mapping[str, Option]) -> None:
    groups = {"": "Everyone"} | {name: name for name in group_names(result.instance)}
    titles = {name: option.titles[-1] for name, option in options.items()}
    with st.container(horizontal=True, vertical_alignment="bottom", key="pickers"):
        usual = first_screen.first_group(result) or ""
        group = entry(workspace, st.selectbox, "Group", "overview group", usual, **choice(groups)) or None
        usual = first_screen.first_option(result).name
        option = options[entry(workspace, st.selectbox, "Policy", "policy", usual, **choice(titles))]
        measures = {key: charts.MEASURES[key] for key in ("rsr", "asr")}
        about = plain(f"{MEANINGS['RSR']} {MEANINGS['ASR']}")
        measure = entry(
            workspace, st.radio, "Measure", "overview measure", "rsr", horizontal=True, help=about, **choice(measures)
        )
    left, right = st.container(key="picture").columns(2)
    with left:
        st.caption(
            f"**{measures[measure]} of each group.**" + " Today is first come, first served." * (not result.shipping)
        )
        s_star = result.trial.s_star if result.trial else result.s_star
        draw(charts.against_target(option, measure, s_star, group, PICTURE_HEIGHT - 10))
    with right:
        compact_map(result, option, group, measure, PICTURE_HEIGHT)


def show_findings(controls: Controls, result: Result) -> None:
    def work(progress: Progress) -> tuple[list[Block], ...]:
        progress.stage("Checking how the advice holds up")
        return overview.costs(result), overview.if_things_differ(result), overview.next_steps(result)

    with st.container(key="findings"):
        show_blocks(overview.advice(result))
    show_blocks(levers.blocks(result))
    if result.levers and (changes := result.levers.places.supply_changes) and result.levers.places.helps:
        controls.button(
            "Try the move as a what-if",
            lambda old: old.changed(supply_changes=old.settings.supply_changes + changes),
            "Move supply between places",
        )
    scenario = result.scenario
    costs, differing, steps = computed(
        "findings", (result.plan, result.trial, scenario.goal, scenario.central_booking), work
    )
    left, right = st.container(key="pair").columns(2, gap="large")
    with left:
        show_blocks([*overview.the_situation(result), *costs, *differing])
    with right:
        show_blocks([*overview.comparison(result), *steps])


def show_links(result: Review) -> None:
    verdict = result.verdict if isinstance(result, Result) else None
    links = {"ship": "The shipping list"} if result.scenario.shipping else {}
    links |= {"sheets": "Site sheets"} if verdict and verdict.recommended == "allowance" else {}
    links |= {"record": "What has happened"} if result.audit else {}
    links |= {"policies": "Each group under each policy"} if isinstance(result, Result) else {"data": "Add files"}
    with st.container(horizontal=True):
        for name, label in (links | {"export": "Export the brief"}).items():
            st.page_link(f"pages/{name}.py", label=label, icon=":material/arrow_forward:")


with page("Overview") as workspace, st.container(key="overview"):
    block_styles()
    purpose = "This page says what to do, what it changes and who bears the cost."
    scenario = need_data(workspace, purpose, notes=False, tables=())
    controls = Controls(workspace, scenario, what_if=True)
    with st.container(key="first-screen"):
        answer = st.container()
        # The levers are drawn before the wait, so that a change which gives no result can be taken back.
        if pipeline.read(scenario).can_plan:
            picture, side = st.container(key="beside-levers").columns([4, 1])
            with side.container(key="levers", border=True):
                st.markdown("**Try a change**")
                main_levers(controls)
    with answer:
        result = result_of(workspace, scenario)
        options = options_of(result) if isinstance(result, Result) and result.sides else {}
        show_blocks(overview.glance(result))
    if isinstance(result, Result):
        with picture:
            if options:
                show_picture(workspace, result, options)
            else:
                draw(charts.plan_shares(result))

    # The header has already listed any what-if.
    show_blocks(overview.groundwork(result, with_what_if=False))
    if isinstance(result, Result):
        show_findings(controls, result)
    else:
        show_blocks([*overview.comparison(result), *overview.next_steps(result)])
    show_links(result)
    show_warnings(result.warnings)
    if isinstance(result, Result):
        with st.expander("Details", icon=":material/info:"):
            if not scenario.shipping:
                booking = "One system decides every booking, so the rule needn't run from paper"
                Controls(workspace, scenario).setting(st.checkbox, booking, "central_booking")
            bullets([*assumptions(result), *(reading_notes(result) if result.verdict else [])])
