"""What a normal week doesn't need: the forecast, the replay, the ledger's entries and the programme's file."""

from collections.abc import Hashable

import streamlit as st

from epora_core.programme.library import SUFFIX, Programmes
from epora_core.programme.replay import replay
from epora_core.programme.running import Programme
from epora_core.programme.state import State
from epora_core.reporting.exporting import zipped
from epora_core.reporting.programme import blocks, tables
from epora_core.scenario import Scenario
from pages.components.programme.acting import act
from pages.components.programme.starting import is_ready
from pages.components.results.blocks import show_blocks
from pages.components.results.downloads import download
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain, show_table

_ENTRIES_SHOWN = 12


def last_action(programme: Programme, state: State) -> None:
    if (entry := state.ledger.entries[-1]).kind == "start":
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(f"Last: {(what := tables.described(state, entry))}."), width="content")
        undoing = lambda _: programme.undo(entry.number), f"Undone: {what}."
        st.button("Undo", type="tertiary", icon=":material/undo:", on_click=act, args=undoing)


def whole_forecast(state: State) -> None:
    with st.expander("The forecast for every location"):
        show_table(tables.forecast_by_location(state), tables.COLUMNS, alt="The forecast by location.")


def overrule_form(programme: Programme, state: State) -> None:
    instance = state.inputs.instance
    with st.expander("Overrule the forecast"), st.form("overrule", border=False):
        st.caption("Your figure stands in every later round, until you undo it in the ledger below.")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            location = st.selectbox("Location", instance.places.keys, None, state.inputs.name, placeholder="All")
            group = st.selectbox("Group", instance.groups.names, None, placeholder="All")
            demand = st.number_input("People in a round", 0, 10**12, None, placeholder="The demand file's figure")
            if st.form_submit_button("Use this figure"):
                act(lambda _: programme.overrule(demand, location, group), "Later rounds will use your figure.")
                st.rerun()


def replay_section(state: State, version: Hashable) -> None:
    if not any(each.shipped.any() for each in state.rounds):
        return
    st.header("Replay", anchor=False)
    st.write("What was shipped in each round, beside what Epora would have sent with the same stock.")
    if st.session_state.get("replayed") != version:
        st.button("Replay the rounds", on_click=st.session_state.update, args=({"replayed": version},))
        return
    found = computed("replay", version, lambda progress: replay(state, progress))
    show_blocks(blocks.replay(found))
    download("The replay's tables", "replay.zip", version, lambda _: zipped(tables.replay_files(found)))


def ledger_section(programme: Programme, state: State) -> None:
    st.header("The ledger", anchor=False)
    ledger = state.ledger
    lines = list(zip(ledger.entries, blocks.entry_lines(state), strict=True))[::-1]
    if len(lines) > _ENTRIES_SHOWN and not st.toggle(f"Show all {len(lines):,} entries"):
        lines = lines[:_ENTRIES_SHOWN]
    with st.container(key="ledger", gap=None):
        for entry, line in lines:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(plain(line), width="stretch")
                if entry.kind != "start" and entry.number not in ledger.undone:
                    undoing = lambda _, number=entry.number: programme.undo(number), f"Undid entry {entry.number}."
                    st.button(f"Undo entry {entry.number}", type="tertiary", on_click=act, args=undoing)


def file_section(programmes: Programmes, name: str, state: State, version: Hashable, scenario: Scenario | None) -> None:
    with st.container(horizontal=True):
        download("All its tables", f"{name}.zip", version, lambda _: zipped(tables.files(state)))
        download("The programme's file", name + SUFFIX, version, lambda _: programmes.contents(name))
        if st.button("Delete the programme", type="tertiary"):
            _confirm_delete(programmes, name)
    with st.expander("Change its files or settings"):
        st.write(
            "Later rounds can be planned from the data that this tab has open, such as new targets or this week's "
            "orders. The stock on hand and the reports stay as the ledger has them."
        )
        if scenario and is_ready(scenario):
            done = "Later rounds will be planned from this data."
            changing = lambda _: programmes.open(name).change(scenario), done
            st.button(plain(f"Use “{scenario.title}”"), on_click=act, args=changing)
        st.page_link("pages/data.py", label="Your data", icon=":material/arrow_forward:")


@st.dialog("Delete this programme?")
def _confirm_delete(programmes: Programmes, name: str) -> None:
    st.write(plain(f"“{name}” will be deleted for good, with its ledger and every list that was issued."))
    with st.container(horizontal=True):
        if st.button("Delete for good", type="primary"):
            act(lambda _: programmes.delete(name), f"Deleted {name}.")
            st.rerun()
        if st.button("Keep it"):
            st.rerun()
