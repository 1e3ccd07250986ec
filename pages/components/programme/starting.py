"""Starting a programme: from the scenario in use, from the example, or from a programme's file."""

import streamlit as st

from epora_core import pipeline
from epora_core.problems import InputError
from epora_core.programme.inputs import Inputs
from epora_core.programme.library import Programmes
from epora_core.programme.running import Programme
from epora_core.scenario import Scenario
from epora_core.studies import example_programme
from pages.components.programme.acting import act
from pages.components.results.current import need_data
from pages.components.shell.jobs import computed
from pages.components.shell.text import plain
from pages.components.shell.workspace import Workspace

DOORS = {"open": "Serve whoever comes", "allowance": "Follow their sheets"}


def ways_to_start(programmes: Programmes, workspace: Workspace) -> None:
    others, own = st.columns(2), st.container()
    with others[0].container(border=True, height="stretch"):
        st.subheader("From the example", anchor=False)
        st.write(
            f"{example_programme.WEEKS} invented weeks in North Carolina's counties, with a few reports still due."
        )
        name = example_programme.NAME

        def work(progress: object) -> None:
            if name not in programmes.names():
                programmes.build(name, example_programme.example_programme)

        st.button(
            "Open the example",
            on_click=lambda: act(
                work, "The example is now in your library, and you can change it freely.", programme=name
            ),
        )
    with others[1].container(border=True, height="stretch", key="card_programme_file"):
        st.subheader("From a programme's file", anchor=False)
        if file := st.file_uploader("A file that was downloaded here, or made with the command line"):
            title, data = file.name.removesuffix(".programme"), file.getvalue()
            done = f"Added {title}."
            st.button("Add it", on_click=lambda: act(lambda _: programmes.add(title, data), done, programme=title))
    # Drawn last, since it stops the page while a table is missing.
    with own.container(border=True):
        st.subheader("From your data", anchor=False)
        purpose = "A programme starts from your data. A supply file, if you have one, is its stock on hand."
        _from_scenario(programmes, need_data(workspace, purpose, tables=("demand", "targets")))


def is_ready(scenario: Scenario) -> bool:
    """Whether it has all that a programme needs. A stock can wait for the first round."""
    stocked = scenario.but(shipping=Inputs(scenario).terms)
    try:
        return computed("programme data", stocked.fingerprint("reading"), lambda _: pipeline.read(stocked)).can_plan
    except InputError:
        return False


def _from_scenario(programmes: Programmes, scenario: Scenario) -> None:
    terms = Inputs(scenario).terms
    st.write(plain(f"It starts from “{scenario.title}”, with its stock on hand and any record of people served."))
    with st.form("new programme", border=False):
        name = st.text_input("Name of the programme", scenario.title[:60], max_chars=60).strip()
        with st.container(horizontal=True):
            pack = st.number_input("Units in a pack", 1, 10**9, terms.pack_of("")) if "" in terms.stock else None
            life = st.number_input("Shelf life (days)", 1, 10_000, None, placeholder="It doesn't expire")
        door = st.radio("Sites will", DOORS, list(DOORS).index(terms.door), DOORS.__getitem__, horizontal=True)
        once = st.checkbox("Each person is served once", help="As with a vaccine or a flat. Otherwise they come back.")
        if st.form_submit_button("Start the programme", type="primary"):
            chosen = scenario.but(title=name, shipping=terms.but(door=door, pack={"": pack} if pack else terms.pack))
            act(
                lambda _: Programme.start(programmes.new_path(name), chosen, once, life, programmes.author),
                f"Started {name}.",
                programme=name,
            )
            st.rerun()
