"""Issuing the next round, and the files of those that have been issued."""

from collections.abc import Hashable
from typing import Any

import streamlit as st

from epora_core import pipeline
from epora_core.problems import InputError
from epora_core.programme import documents
from epora_core.programme.running import Programme
from epora_core.programme.state import State
from epora_core.progress import Progress
from epora_core.public import Result
from epora_core.reporting.programme import blocks, tables
from pages.components.programme.acting import act
from pages.components.programme.starting import DOORS
from pages.components.results.blocks import show_blocks
from pages.components.results.downloads import download
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain, show_problems, show_table

_FILES = {
    documents.LIST: "Shipping list",
    documents.SHEETS: "Sheets",
    documents.WORKBOOK: "Workbook for the counts",
    documents.COPIES: "A workbook for each site",
    documents.BRIEF: "Brief",
    documents.SCENARIO: "Scenario",
}


def issue_form(programme: Programme, state: State, version: Hashable, is_held: bool) -> dict[str, Any] | None:
    """Gives the round's choices if its list is to be previewed. `is_held` while reports wait to be accepted."""
    st.subheader("Issue a round", anchor=False)
    terms, key = state.inputs.terms, f"issue {programme.file.path.name} {len(state.ledger.issues)} {state.next_date}"
    with st.form(key, border=False, enter_to_submit=False):
        with st.container(horizontal=True):
            chosen: dict[str, Any] = {"round": st.date_input("First day", state.next_date, "1990-01-01", width=150)}
            chosen["stock"] = {
                name: st.number_input(plain(f"New stock{f' of {name}' * bool(name)}"), 0, 10**12, units, width=190)
                for name, units in state.usual_stock.items()
            }
        with st.expander("More choices for this round"):
            chosen["from_reserve"] = {
                name: st.number_input(plain(f"Also send from the reserve of {units:,} {name}"), 0, units, 0)
                for name, units in state.books.reserve.items()
                if units
            }
            chosen["hold_back"] = st.number_input("Hold back (%)", 0.0, 100.0, 100.0 * terms.hold_back, 5.0) / 100
            chosen["expires"] = st.date_input("Last day on which the new stock can be used", None, "1990-01-01")
            chosen["door"] = st.radio("Sites will", DOORS, list(DOORS).index(terms.door), DOORS.__getitem__)
            about = "100 for a whole round. Less for an update part-way through the last one."
            chosen["period_left"] = (
                st.number_input("Share of the period still to come (%)", 1, 100, 100, help=about) / 100
            )
            chosen["assume_used"] = st.checkbox("Take sites that haven't reported to have used their stock")
        with st.container(horizontal=True):
            is_next = not (is_held or blocks.awaits_reports(state))
            is_issued = st.form_submit_button(
                "Issue the round", type="primary" if is_next else "secondary", disabled=is_held
            )
            if st.form_submit_button("Preview the list"):
                st.session_state["previewed list"] = version, chosen
    if is_held:
        st.caption("The reports below aren't recorded yet. Accept or discard them first.")
    if is_issued and not is_held:
        done = f"Issued the round of {chosen['round']}. Its files are below."
        act(lambda progress: programme.issue(progress=progress, **chosen), done)
        st.rerun()
    previewed = st.session_state.get("previewed list")
    return previewed[1] if previewed and previewed[0] == version else None


def show_proposal(programme: Programme, version: Hashable, chosen: dict[str, Any]) -> None:
    def work(progress: Progress) -> Result:
        proposal = programme.plan(**chosen)
        return proposal.warned(pipeline.ship(proposal.scenario, progress=progress))

    with st.container(border=True, key="proposal"):
        st.subheader(f"The list for {chosen['round']}, not issued yet", anchor=False)
        try:
            result = computed("proposal", (version, repr(chosen)), work)
        except InputError as error:
            show_problems(error.problems)
            return
        show_blocks(blocks.proposal(result))
        show_table(tables.proposed_list(result), tables.COLUMNS, alt="The units for each site.")


def issued_files(programme: Programme, state: State, version: Hashable) -> None:
    if not (days := sorted(state.ledger.issues, reverse=True)):
        return
    card = st.container(border=True, key="issued")
    with card.container(horizontal=True, vertical_alignment="bottom"):
        day = st.selectbox("Files as issued for", days, key=f"files of {days[0]} {len(days)}", width=150)
        files = programme.documents(day, by_site=True)
        for name in (name for name in _FILES if name in files):
            download(_FILES[name], f"{day} {name}", version, lambda _, name=name: files[name]())  # type: ignore[misc]
        done = f"Withdrew the round of {day}. Its reports stay, and the ledger below can bring it back."
        st.button("Withdraw this round", type="tertiary", on_click=act, args=(lambda _: programme.withdraw(day), done))
    with card.expander("See the list"):
        show_table(tables.issued_list(state, day), tables.COLUMNS, alt="The units listed for each site.")
