from functools import partial

import streamlit as st

from epora_core.progress import Progress
from epora_core.reporting.exporting import export_files, in_formats, zipped
from epora_core.reporting.formats.spreadsheets import WORKBOOK_ROWS
from epora_core.reporting.tables import TABLES, table, table_names
from epora_core.result import Result
from pages.components.results.current import last_run, need_data, reviewed
from pages.components.results.downloads import download
from pages.components.settings.controls import Controls, title_control
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import show_table

DOWNLOADS = {
    "report.pdf": ("PDF brief", "What to do and what it costs on one page, then the evidence and the method."),
    "report.html": ("Web page", "The same brief as one file that opens in any browser, offline."),
    "report.xlsx": ("Excel workbook", "Every table, with a guide to the columns."),
    "tables.zip": ("All tables as CSV", "The workbook's sheets as separate files."),
    "locations.geojson": ("GeoJSON", "Locations with their shapes, for a GIS. It joins to the tables on `location`."),
    "scenario.epora": ("Scenario file", "Your files in full and every setting. It reopens to the same numbers."),
}

with page("Export") as workspace:
    scenario = need_data(workspace, "This page makes reports and tables to hand over.", tables=())
    title_control(Controls(workspace, scenario))
    result = last_run(workspace) or reviewed(scenario)
    simulated = isinstance(result, Result) and bool(result.trial)
    version = scenario.model_dump_json(), scenario.fingerprint(), scenario.what_if, simulated

    def build(name: str, progress: Progress) -> bytes:
        files = export_files(result, progress)
        return zipped(in_formats(files, "csv")) if name == "tables.zip" else files[name]()

    offered = {name: each for name, each in DOWNLOADS.items() if name in ("tables.zip", *export_files(result))}
    cells = [*st.columns(3, border=True), *st.columns(len(offered) - 3, border=True)]
    for (name, (label, purpose)), cell in zip(offered.items(), cells, strict=True):
        with cell:
            download(
                label, name, version, partial(build, name), type="primary" if name == "report.pdf" else "secondary"
            )
            st.caption(purpose)

    st.page_link("pages/sheets.py", label="Site sheets for staff", icon=":material/arrow_forward:")

    st.subheader("Tables", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "Table", table_names(result), format_func=lambda key: key.replace("_", " ").capitalize(), width=320
        )
        download("This table as CSV", f"{name}.csv", version, partial(build, f"{name}.csv"))
    rows = computed("table", (version, name), lambda _: table(result, name).head(WORKBOOK_ROWS))
    st.caption(TABLES[name] + f" The first {WORKBOOK_ROWS:,} rows are shown." * (len(rows) == WORKBOOK_ROWS))
    show_table(rows, alt=TABLES[name])
