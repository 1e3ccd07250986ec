import pandas as pd
import streamlit as st

from epora_core.phrases import counted
from epora_core.progress import Progress
from epora_core.reporting.sheets.printing import sheets_pdf
from epora_core.reporting.sheets.words import Wording
from epora_core.reporting.sheets.workbook import sheets_workbook, site_workbooks
from pages.components.results.current import last_run, need_data, solved
from pages.components.results.downloads import download
from pages.components.settings.controls import Controls
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import bullets, plain, say


def show_rows(headers: list[str], rows: list[tuple[str, list[str], str, str]]) -> None:
    if rows:
        cells = [(name, "  \n".join(map(plain, who)), limit, plain(last)) for name, who, limit, last in rows]
        st.table(pd.DataFrame(cells, columns=headers).set_index(headers[0]))


with page("Whom to serve") as workspace:
    scenario = need_data(workspace, "This page gives each site a one-page sheet that says whom to serve.")
    result = solved(scenario)

    def word(progress: Progress) -> tuple[Wording, str]:
        progress.stage("Setting each site's numbers")
        return (wording := Wording(result)), wording.summary

    version = scenario.title, scenario.notice, scenario.what_if, scenario.fingerprint("reading", "settings")
    wording, summary = computed("sheets", version, word)
    sheets = wording.content.sheets
    st.container(key="findings").markdown(f"**{plain(summary)}**")
    advice = st.container()
    with st.container():
        for caution in wording.cautions:
            st.warning(plain(caution), icon=":material/warning:")
    with st.container(horizontal=True):
        download("All sheets as PDF", "site-sheets.pdf", version, lambda _: sheets_pdf(result), type="primary")
        download("Workbook for the counts", "site-sheets.xlsx", version, lambda _: sheets_workbook(result, None, True))
        download("A workbook for each site", "site-sheets-by-site.zip", version, lambda _: site_workbooks(result, True))
    st.caption(
        f"Print the {counted(len(sheets), 'sheet')}, and have each site fill in its counts. They all carry the code "
        f"{wording.code}, which tells them from those of another round."
    )

    st.subheader("One site's sheet", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        index = st.selectbox("Site", range(len(sheets)), format_func=lambda at: sheets[at].title, width=360)
        name = f"site-sheet-{index + 1}"
        download("This sheet as PDF", f"{name}.pdf", version, lambda _: sheets_pdf(result, index))
        download("This site's workbook", f"{name}.xlsx", version, lambda _: sheets_workbook(result, index, True))
    sheet = wording.sheet(index)
    with st.container(border=True, key="sheet"):
        st.markdown(f"**{plain(sheet.title)}**")
        say([f"Stock: {sheet.stock}"])
        st.markdown("\n".join(f"{number}. {plain(step)}" for number, step in enumerate(sheet.steps, 1)))
        show_rows(
            ["Line", "Who it is for", "Limit", "When full"],
            [(str(line.number), line.serves, line.limit, line.when_full) for line in sheet.lines],
        )
        show_rows(
            ["Notes", "Who they are for", "Limit", "Send to"],
            [(notes.letter, notes.serves, notes.limit, notes.send_to) for notes in sheet.notes],
        )
        bullets(sheet.remarks)

    Controls(workspace, scenario).widget(
        st.text_area,
        "Your notice, and how to appeal",
        scenario.notice,
        lambda old, new: old.but(notice=new),
        max_chars=600,
        placeholder="Printed at the foot of every sheet. If you leave it empty, the sheets have room to write it in.",
    )
    st.page_link("pages/programme.py", label="Take the counts back, round by round", icon=":material/event_repeat:")

    # Last, so that the sheets needn't wait for a simulation.
    with advice:
        if (run := last_run(workspace)) and run.verdict:
            say([wording.standing(run.verdict)])
            st.page_link("pages/overview.py", label="What changes, and who bears the cost", icon=":material/balance:")
