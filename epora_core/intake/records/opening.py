"""From one of a scenario's files to its rows, with each column's meaning settled."""

from epora_core.findings import Findings
from epora_core.intake.cells.headers import AMOUNT_FIELD
from epora_core.intake.records.attributes import Hints, find_attributes
from epora_core.intake.records.filters import apply_filters
from epora_core.intake.records.layout import Layout, find_amount, find_columns
from epora_core.intake.records.outlines import fill_outline
from epora_core.intake.records.records import Records
from epora_core.intake.records.table import Table, read_table
from epora_core.intake.records.wide import find_wide
from epora_core.problems import Role
from epora_core.scenario import Scenario, Source


def lay_out(role: Role, table: Table, source: Source, hints: Hints, findings: Findings) -> Layout:
    layout = find_columns(role, table, source, findings)
    if role in ("demand", "arrivals"):
        find_attributes(layout, source, hints)
    if role == "demand":
        find_wide(layout, hints)
    if role in AMOUNT_FIELD:
        find_amount(layout)
        fill_outline(layout)
    return layout


def open_records(role: Role, scenario: Scenario, hints: Hints, findings: Findings) -> Records | None:
    """None if the file is absent, or has a problem that stops it from being read further."""
    if source := scenario.files.get(role):
        with findings.collecting():
            layout = lay_out(role, read_table(role, source, hints.labels, findings), source, hints, findings)
            if layout.is_complete:
                records = Records(layout, source, scenario.reading)
                apply_filters(records)
                return records
    return None
