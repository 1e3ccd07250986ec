import streamlit as st

from pages.components.figures import show_comparison
from pages.components.library import open_file, save_form, saved_row
from pages.components.navigation import page
from pages.components.results import simulate

with page("Scenarios") as workspace:
    st.write("A scenario is your files and every setting. Opened months later, it gives the same numbers.")
    with st.container():
        if workspace.scenario:
            save_form(workspace, workspace.scenario)
    saved = workspace.library.names()
    st.subheader("Saved", anchor=False)
    with st.container():
        if not saved:
            st.info("Nothing is saved yet. Load data or an example, then save it here under a name.")
        for name, saved_at in saved.items():
            saved_row(workspace, name, saved_at)
    st.subheader("Open a scenario file", anchor=False)
    open_file(workspace)

    if len(saved) > 1:
        st.subheader("Compare", anchor=False)
        chosen = st.multiselect("Scenarios to compare", list(saved), max_selections=4)
        if len(chosen) > 1:
            show_comparison({name: simulate(workspace.library.open(name)) for name in chosen})
