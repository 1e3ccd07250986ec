import streamlit as st

from epora_core.studies.examples import EXAMPLES, example
from pages.components.inputs.census import census_form
from pages.components.shell.navigation import page

with page("Epora") as workspace:
    st.markdown(
        "#### When there isn't enough to go round, how close can every group come to its fair share?\n"
        "Epora finds the best that your supply allows, and shows which way of serving people gets there."
    )
    with st.container(horizontal=True):
        chosen = "minnesota" if st.button("Run the Minnesota example", type="primary") else None
        if st.button("Upload your files", icon=":material/upload:"):
            st.switch_page("pages/data.py")
    st.caption(f"{EXAMPLES['minnesota']} Of your own files, any one is enough to start.")
    if workspace.scenario:
        st.info("An example replaces your work in progress. To keep that, save it under Saved scenarios first.")

    st.subheader("No files yet?", anchor=False)
    st.write("Pick a state, and Epora drafts the tables from its 2020 Census population.")
    census_form(workspace)

    st.subheader("More examples", anchor=False)
    examples = {
        "by-place": "Run the shipping example",
        "age-rural": "Run the age and rural example",
        "national": "Run the national example",
    }
    for (name, label), column in zip(examples.items(), st.columns(3, border=True), strict=True):
        column.write(EXAMPLES[name])
        chosen = name if column.button(label) else chosen
    if chosen:
        workspace.start(scenario := example(chosen))
        st.switch_page("pages/ship.py" if scenario.shipping else "pages/overview.py")
