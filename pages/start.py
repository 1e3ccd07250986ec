import streamlit as st

from epora_core import limits
from epora_core.drafts import census_drafts, typing_in
from epora_core.geography import STATES
from epora_core.phrases import persons
from epora_core.studies.examples import EXAMPLES, example, from_census
from pages.components.inputs.entering import turnout_controls, type_table, usual_turnout
from pages.components.inputs.uploads import checked, outline_of, show_questions
from pages.components.settings.controls import Controls, bound, choice
from pages.components.shell.navigation import page
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace

MORE_EXAMPLES = {
    "by-place": "Run the shipping example",
    "age-rural": "Run the age and rural example",
    "national": "Run the national example",
}


def draft(workspace: Workspace, state: str | None) -> None:
    """It starts with enough for half of those who come."""
    if state:
        turnout = usual_turnout(codes := census_drafts.state_counties(state))
        supply = int(float(f"{census_drafts.expected(codes, turnout) / 2:.2g}"))
        drafted = from_census(state, supply, {group: percent / 100 for group, percent in turnout.items()})
        typing_in.start_from_census(workspace, state, drafted, turnout)


def census_form(workspace: Workspace) -> None:
    state, scenario = workspace.memo.get("drafted supply"), workspace.current
    unset = {"index": None, "placeholder": "Choose a state", "width": 320}
    bound(workspace, st.selectbox, "State", state, lambda new: draft(workspace, new), **unset, **choice(STATES))
    if not (state and workspace.memo.get("drafted demand") and {"supply", "demand"} <= scenario.files.keys()):
        return
    supply, demand = (round(typing_in.drafted_total(scenario, role)) for role in ("supply", "demand"))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{persons(demand)} would come, and the supply can serve {supply:,}.**", width="content")
        if st.button("See the results", type="primary"):
            st.switch_page("pages/overview.py")
        st.page_link("pages/data.py", label="Replace some with your own files", icon=":material/upload:")
    show_questions(workspace, checked(workspace))
    st.caption(plain(f"{scenario.note} Change any figure below."))
    with st.container(horizontal=True):
        bound(
            workspace,
            st.number_input,
            "Total supply (people)",
            supply,
            lambda total: typing_in.share_drafted_supply(workspace, total),
            help="The figures that you type below stay, and the other counties share the rest.",
            min_value=0,
            max_value=int(limits.AMOUNT),
            step=1000,
            width=260,
        )
        turnout_controls(workspace, 260)
    with st.container():
        outline = outline_of(scenario)
    for role, column in zip(("supply", "demand", "targets"), st.container(key="cards").columns(3), strict=True):
        with column:
            st.markdown(f"**{role.capitalize()}**")
            type_table(Controls(workspace, scenario), role, outline)


with page("How close can every group come to its fair share?") as workspace:
    st.write(
        "When there isn't enough to go round, Epora finds the best that your supply allows, "
        "and shows where to send it and whom to serve."
    )
    with st.container(horizontal=True):
        chosen = "minnesota" if st.button("Run the Minnesota example", type="primary") else None
        if st.button("Upload your files", icon=":material/upload:"):
            st.switch_page("pages/data.py")
    st.caption(
        f"{EXAMPLES['minnesota']} Of your own files, any one is enough to start."
        + " An example takes the place of your work in this tab, and Undo brings that back." * bool(workspace.scenario)
    )

    st.subheader("No files yet?", anchor=False)
    st.write("Pick a state, and Epora drafts the tables from its 2020 Census population.")
    with st.container():
        census_form(workspace)

    st.subheader("More examples", anchor=False)
    for (name, label), column in zip(MORE_EXAMPLES.items(), st.columns(3, border=True), strict=True):
        column.write(EXAMPLES[name])
        chosen = name if column.button(label) else chosen
    with st.container(horizontal=True):
        st.page_link("pages/programme.py", label="Run a programme, round by round", icon=":material/calendar_month:")
        st.page_link("pages/paper.py", label="Reproduce the paper's figures", icon=":material/science:")
    if chosen:
        workspace.start(scenario := example(chosen))
        st.switch_page("pages/ship.py" if scenario.shipping else "pages/overview.py")
