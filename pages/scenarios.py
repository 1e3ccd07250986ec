import streamlit as st

from pages.components.shell.library import open_file, other_tabs, save_form, saved_row
from pages.components.shell.navigation import page

with page("Saved scenarios") as workspace:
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
        if len(saved) > 1:
            st.page_link(
                "pages/what_if.py", label="Compare them under Try alternatives", icon=":material/compare_arrows:"
            )
    st.subheader("Open a scenario file", anchor=False)
    open_file(workspace)
    other_tabs(workspace)
