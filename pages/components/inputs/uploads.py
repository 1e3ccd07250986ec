"""A card for each table, which any page can draw: what it holds, and the ways to fill it."""

from collections.abc import Sequence

import streamlit as st

from epora_core.drafts import decisions, drafting
from epora_core.intake import Outline, preview, read_outline
from epora_core.scenario import Scenario, Source
from epora_core.schema import TABLES, Role
from pages.components.inputs.entering import STAND_INS, paste_table, type_table
from pages.components.inputs.questions import ask
from pages.components.settings.controls import Controls
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace, show_refusal


def outline_of(scenario: Scenario) -> Outline:
    return computed("outline", scenario.fingerprint("reading"), lambda _: read_outline(scenario))


def checked(workspace: Workspace) -> decisions.Checked:
    """The current scenario as read, with only the decisions that are still to be made."""
    scenario = workspace.current
    as_opened = workspace.memo.get("opened") == scenario.fingerprint("reading")
    key = scenario.fingerprint("reading", "settings"), as_opened
    found = computed("check", key, lambda _: decisions.check(scenario, as_opened))
    if found.dataset and decisions.suit_the_runs(workspace, found.dataset):
        st.rerun()
    return found._replace(decisions=decisions.still_open(found, workspace.memo))


def take_tables(workspace: Workspace, *roles: Role) -> None:
    """The cards of these tables, three to a row."""
    controls = Controls(workspace, workspace.current)
    with st.container(key=f"cards-{roles[0]}"):
        outline = outline_of(controls.scenario)
        for row in (roles[at : at + 3] for at in range(0, len(roles), 3)):
            for role, column in zip(row, st.columns(max(min(len(roles), 3), 2)), strict=False):
                with column:
                    _card(controls, role, outline)


def show_questions(workspace: Workspace, found: decisions.Checked) -> None:
    with st.container(key="questions"):
        for decision in found.decisions:
            with st.container(border=True):
                st.markdown(f"**{decision.prompt}** {plain(decision.why)}")
                with st.container(horizontal=True):
                    for answer in decision.answers:
                        st.button(plain(answer), on_click=decisions.decide, args=(workspace, decision, answer))
        ask(Controls(workspace, workspace.current), found.problems)


def is_typing() -> bool:
    """Whether a card was open for typing when the page was last drawn."""
    return any(st.session_state.get(f"way {role} Type or edit") for role in TABLES)


def in_usual_order(roles: Sequence[Role]) -> list[Role]:
    first = ("demand", "supply", "targets", "served", "places")
    return [role for role in dict.fromkeys([*first, *TABLES]) if role in roles]


def _card(controls: Controls, role: Role, outline: Outline) -> None:
    table = TABLES[role]
    with st.container(border=True, key=f"card_{role}", gap="xsmall"):
        st.markdown(f"**{table.title}**  \n{plain(table.description)}")
        _status(controls, role, outline)
        _upload(controls, role)
        ways = [STAND_INS[role]] if role in STAND_INS else []
        if drafting.is_typed_in(role):
            ways += [
                ("Type or edit", lambda *given: type_table(given[0], role, given[1])),
                ("Paste", lambda *given: paste_table(given[0], role, given[1])),
            ]
        for at, (label, draw) in enumerate(ways):
            # With no file, the quickest way is on show. The others may list every county, so only open ones are drawn.
            is_first = not at and table.needed and (role not in controls.scenario.files or _is_drafted(controls, role))
            way = st.expander(
                label, is_first, key=f"way {role} {label}{'!' * is_first}", on_change="rerun", type="compact"
            )
            if way.open:
                with way:
                    draw(controls, outline)


def _is_drafted(controls: Controls, role: Role) -> bool:
    return role == "demand" and bool(controls.workspace.memo.get("drafted demand"))


def _status(controls: Controls, role: Role, outline: Outline) -> None:
    def remove() -> None:
        name = f"Remove “{TABLES[role].title}”"
        drafting.change_table(controls.workspace, role, lambda old: drafting.with_table(old, role, None), name)

    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if status := drafting.table_status(controls.scenario, role):
            st.markdown(f":material/table: {plain(status)}", width="stretch")
            st.button("Remove", key=f"remove {role}", on_click=remove, type="tertiary")
        else:
            st.caption("None yet", width="stretch")
        if TABLES[role].template:
            st.download_button(
                "Template",
                lambda: drafting.template_file(role, outline),
                f"{role}.csv",
                "text/csv",
                key=f"template {role}",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )


def _upload(controls: Controls, role: Role) -> None:
    workspace, field, state = controls.workspace, f"upload {role}", st.session_state
    # A new key empties the uploader once its bytes have been copied.
    key = f"{field} {state.setdefault(f'uploads {role}', 0)}"

    def uploaded() -> None:
        if file := state[key]:
            state[f"uploads {role}"] += 1
            source = Source(name=file.name, data=file.getvalue())
            is_taken = drafting.take_file(workspace, role, source, field)
            has_rows = not is_taken and preview(role, Scenario(files={role: source})).headers
            state[f"refused {role}"] = source if has_rows else None

    st.file_uploader(f"{TABLES[role].title} file", key=key, on_change=uploaded, label_visibility="collapsed")
    with st.container():
        if field in workspace.refusals:
            kept = " The table that was there is still in use." * bool(drafting.table_status(controls.scenario, role))
            st.markdown(f"**That file wasn't taken.**{kept}")
            show_refusal(workspace, field)
            source = state.get(f"refused {role}")
            if source and st.button("Take it anyway, and choose how it is read", key=f"{field} anyway"):
                drafting.take_file(workspace, role, source, field, unchecked=True)
                st.rerun()
