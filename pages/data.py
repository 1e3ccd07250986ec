import streamlit as st

from epora_core import pipeline
from epora_core.problems import ROLES, InputError
from epora_core.scenario import Scenario
from epora_core.studies.editing import with_suited_runs
from pages.components.controls import Controls, plan_controls, untargeted_choice
from pages.components.jobs import computed
from pages.components.navigation import page
from pages.components.questions import ask, reading_options, show_reconciliation
from pages.components.text import plain, show_warnings
from pages.components.uploads import ABOUT, reading_card, upload_card

with page("Data") as workspace:
    scenario = workspace.pending or workspace.scenario or Scenario(title="Equity of allocation")
    controls = Controls(workspace, "pending", scenario)
    st.write("Upload the files as they were published: CSV, TSV, Excel or OpenDocument. They stay on this server.")
    for role, column in zip(ROLES[:3], st.columns(3), strict=True):
        with column:
            upload_card(controls, role)
    with st.expander("Optional files: edges, your own boundaries, an arrival log"):
        for role, column in zip(ROLES[3:6], st.columns(3), strict=True):
            with column:
                upload_card(controls, role)

    dataset = None
    with st.container():
        if missing := [role for role in ROLES[:3] if role not in scenario.files]:
            st.info(f"Still needed: {', '.join(missing)}.")
        else:
            try:
                key = scenario.fingerprint("reading", "settings")
                dataset, warnings = computed("check", key, lambda _: pipeline.check(scenario))
            except InputError as error:
                ask(controls, error.problems)
            else:
                untargeted_choice(controls, dataset.untargeted)
                show_warnings(warnings, expanded=True)
        with st.container(horizontal=True, vertical_alignment="center"):
            if workspace.pending and dataset:
                st.success("The files read cleanly. Check the columns below, then use them.")
                if st.button("Use these files", type="primary"):
                    workspace.update(
                        scenario=with_suited_runs(scenario, workspace.scenario), pending=None, baseline=None
                    )
                    st.switch_page("pages/plan.py")
            elif dataset:
                st.success(plain(f"These files are in use. {scenario.note}"))
            if workspace.pending and workspace.scenario:
                st.button("Discard the changes", on_click=workspace.update, kwargs={"pending": None})
        if workspace.pending and workspace.scenario:
            st.caption(
                f"Until then, “{plain(workspace.scenario.title)}” stays in use. New supply, demand or targets start "
                "without its what-if edits."
            )

    if roles := [role for role in ROLES if role in scenario.files]:
        st.subheader("How the files are read", anchor=False)
        reading_options(controls)
        plan_controls(controls)
        for role, tab in zip(roles, st.tabs([ABOUT[role][0] for role in roles]), strict=True):
            with tab:
                reading_card(controls, role)
    if dataset:
        show_reconciliation(dataset)
