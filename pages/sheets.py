import pandas as pd
import streamlit as st

from epora_core.phrases import counted
from epora_core.progress import Progress
from epora_core.reporting.sheets.printing import sheets_pdf
from epora_core.reporting.sheets.words import Wording
from epora_core.reporting.sheets.workbook import sheets_workbook
from pages.components.results.current import last_run, need_data, offer_run, solved
from pages.components.results.downloads import download
from pages.components.rounds import next_round_form
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, say

with page("Whom to serve") as workspace:
    scenario = need_data(workspace, "This page gives each site a one-page sheet that says whom to serve.")
    result = solved(scenario)

    def word(progress: Progress) -> Wording:
        progress.stage("Setting each site's numbers")
        return Wording(result)

    version = scenario.title, scenario.fingerprint("reading", "settings")
    wording = computed("sheets", version, word)
    sheets = wording.content.sheets
    st.container(key="findings").markdown(f"**{plain(wording.summary)}**")
    advice = st.container()
    with st.container():
        for caution in wording.cautions:
            st.warning(plain(caution), icon=":material/warning:")
    with st.container(horizontal=True):
        download("All sheets as PDF", "site-sheets.pdf", version, lambda _: sheets_pdf(result), type="primary")
        download("Workbook for the counts", "site-sheets.xlsx", version, lambda _: sheets_workbook(result))
    st.caption(
        f"Set {wording.code}: {counted(len(sheets), 'sheet')}. Print them for the sites. When the counts come back, "
        "type them into the workbook and upload it below."
    )

    st.subheader("One site's sheet", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        index = st.selectbox("Site", range(len(sheets)), format_func=lambda at: sheets[at].title, width=360)
        download("This sheet as PDF", f"site-sheet-{index + 1}.pdf", version, lambda _: sheets_pdf(result, index))
    sheet = wording.sheet(index)
    with st.container(border=True, key="sheet"):
        st.markdown(f"**{plain(sheet.title)}**")
        say([f"Stock: {sheet.stock}", " ".join(sheet.steps)])
        if sheet.lines:
            rows = {
                "Line": [str(line.number) for line in sheet.lines],
                "Who it is for": ["  \n".join(map(plain, line.serves)) for line in sheet.lines],
                "Limit": [line.limit for line in sheet.lines],
                "When full": ["  \n".join(map(plain, line.onward)) for line in sheet.lines],
            }
            st.table(pd.DataFrame(rows).set_index("Line"))
        bullets(sheet.notes)

    next_round_form(workspace, result)

    # Last, so that the sheets needn't wait for a simulation.
    with advice:
        run = last_run(workspace)
        if not (run and run.verdict):
            offer_run(workspace, "Simulate the policies to see what these sheets would change.")
        elif not workspace.is_out_of_date:
            say([wording.standing(run.verdict)])
            st.page_link("pages/overview.py", label="What changes, and who bears the cost", icon=":material/balance:")
