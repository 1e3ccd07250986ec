from functools import partial

import streamlit as st

from epora_core import pipeline
from epora_core.advice.first_look import is_worth_a_first_look
from epora_core.reporting.findings import overview
from epora_core.reporting.plan import charts
from epora_core.reporting.plan.sentences import assumptions, reading_notes
from epora_core.result import Result, Review
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import last_run, need_data, scheduler, solved
from pages.components.results.figures import draw
from pages.components.settings.controls import Controls
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, show_warnings


def show_overview(result: Review) -> None:
    with st.container(key="findings"):
        show_blocks(overview.opening(result))
    compared = overview.comparison(result)
    show_blocks(compared[:1])
    if sides := overview.sides_of(result):
        left, right = st.container(key="pair").columns(2, gap="large")
        with left:
            show_blocks(compared[1:])
        with right:
            draw(charts.share_moves(sides, overview.side_titles(result)))
    else:
        show_blocks(compared[1:])
    show_blocks(overview.costs(result))


def show_first_look(planned: Result) -> None:
    blocks = computed("first look", planned.scenario.fingerprint(), lambda _: overview.first_look(planned))
    st.info("This is a first look, with no randomness in who comes. The recommendation follows the simulation.")
    show_blocks(blocks)


def show_next_steps(result: Review) -> None:
    scenario = result.scenario
    verdict = result.verdict if isinstance(result, Result) else None
    key = scenario.fingerprint(), scenario.goal, scenario.central_booking, verdict is None
    show_blocks(computed("next steps", key, lambda _: overview.next_steps(result)))
    links = {"ship": "The shipping list"} if scenario.shipping else {}
    links |= {"sheets": "Site sheets"} if verdict and verdict.recommended == "allowance" else {}
    links |= {"record": "What has happened"} if result.audit else {}
    links |= {"policies": "Each group under each policy"} if isinstance(result, Result) else {"data": "Add files"}
    with st.container(horizontal=True):
        for name, label in (links | {"export": "Export the brief"}).items():
            st.page_link(f"pages/{name}.py", label=label, icon=":material/arrow_forward:")


with page("Overview") as workspace, st.container(key="overview"):
    block_styles()
    scenario = need_data(workspace, "This page says what to do, what it changes and who bears the cost.", notes=False)
    dataset = computed("reading", scenario.fingerprint("reading", "settings"), lambda _: pipeline.read(scenario))
    result: Review | None = None
    status, waiting = st.container(), st.empty()
    if not dataset.can_plan:
        result = pipeline.audit(scenario)
    elif scenario.shipping and not workspace.requested and (not workspace.simulated or workspace.is_out_of_date):
        ship = partial(pipeline.ship, scenario, scheduler=scheduler())
        result = computed("shipments", scenario.fingerprint(), lambda progress: ship(progress=progress)).under(scenario)
    elif not (workspace.requested or workspace.simulated):
        result = solved(scenario)
        status.button("Simulate the policies", type="primary", on_click=workspace.request_run)
    elif workspace.requested:
        with status:
            planned = solved(workspace.requested)
        if is_worth_a_first_look(planned.plan, planned.scenario.simulation, planned.dataset):
            with waiting.container():
                show_first_look(planned)
    if result is None:
        with status:
            result = last_run(workspace) or solved(scenario)
    waiting.empty()

    show_overview(result)
    show_next_steps(result)
    show_warnings(result.warnings)
    if isinstance(result, Result):
        Controls(workspace, "scenario", scenario).setting(
            st.checkbox, "One system decides every booking, so the rule needn't run from paper", "central_booking"
        )
        with st.expander("Details", icon=":material/info:"):
            bullets(assumptions(result))
            if result.verdict:
                seed, runs = result.scenario.simulation.seed, result.verdict.today.runs
                today = f"First come, first served was simulated for {runs:,} runs, with seed {seed}."
                bullets([today, *reading_notes(result)])
