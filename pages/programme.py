import streamlit as st

from epora_core.programme.library import Programmes
from epora_core.programme.state import State
from epora_core.reporting.formats.blocks import Block
from epora_core.reporting.programme import blocks, charts
from pages.components.programme import details, issuing, recording
from pages.components.programme.acting import carry_out
from pages.components.programme.starting import ways_to_start
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.figures import draw
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace

NEW = "Start another programme…"


def chosen_programme(programmes: Programmes) -> str | None:
    """By default the one that changed last, so that no browser needs to remember it."""
    if not (names := programmes.names()):
        return None
    if st.session_state.get("programme") not in (*names, NEW):
        st.session_state["programme"] = names[0]
    name = st.selectbox("Programme", [*sorted(names), NEW], key="programme", label_visibility="collapsed", width=480)
    return None if name == NEW else name


def described(state: State) -> tuple[State, list[Block], dict[str, list[Block]]]:
    return state, blocks.attention(state), blocks.sections(state)


def home(workspace: Workspace, programmes: Programmes, name: str) -> None:
    programme = programmes.open(name)
    latest = programme.state()
    version = name, latest.ledger.entries[0].entered_at, len(latest.ledger.entries)
    state, attention, sections = computed("programme", version, lambda _: described(latest))
    show_blocks(blocks.overview(state))
    details.last_action(programme, state)
    reports, issue = st.columns(2)
    with reports.container(border=True, height="stretch"):
        sources, day = recording.report_form(state)
    with issue.container(border=True, height="stretch"):
        proposed = issuing.issue_form(programme, state, version, is_held=bool(sources))
    with st.container():
        if sources:
            recording.show_preview(programme, version, sources, day)
        if proposed:
            issuing.show_proposal(programme, version, proposed)
    issuing.issued_files(programme, state, version)
    with st.container(key="attention"):
        show_blocks(attention)
    for title, section in sections.items():
        with st.container(key=title.lower().replace(" ", "-")):
            st.header(title, anchor=False)
            if title == blocks.GROUPS and (chart := charts.gaps(state)):
                draw(chart)
                st.caption(charts.CAPTION)
            show_blocks(section)
    details.whole_forecast(state)
    details.overrule_form(programme, state)
    details.replay_section(state, version)
    details.ledger_section(programme, state)
    details.file_section(programmes, name, state, version, workspace.scenario)
    if note := state.inputs.scenario.note:
        st.caption(plain(note))


with page("Round by round") as workspace:
    block_styles()
    programmes = Programmes(workspace.library, str(st.user.get("email") or "") if st.user.get("is_logged_in") else "")
    carry_out()
    if name := chosen_programme(programmes):
        home(workspace, programmes, name)
    else:
        st.write(
            "A programme keeps every round in a ledger: what was shipped, what each site reported and what is left. "
            "Any round can be corrected, and each list is planned from a forecast that learns from the reports."
        )
        ways_to_start(programmes, workspace)
