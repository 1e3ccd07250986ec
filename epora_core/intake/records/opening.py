"""From one of a scenario's files to its rows, with each column's meaning settled."""

from epora_core.diagnostics import Diagnostics
from epora_core.intake.records.columns.amount import check_counts, find_amount, take_rows_as_amount
from epora_core.intake.records.columns.attributes import find_attributes
from epora_core.intake.records.columns.fields import fill_outline, find_columns
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.columns.side_by_side import own_table
from epora_core.intake.records.columns.wide import find_wide, take_resources
from epora_core.intake.records.framing.table import Table, read_table
from epora_core.intake.records.hints import Hints
from epora_core.intake.records.rows.blocks import set_aside_summaries
from epora_core.intake.records.rows.cumulative import settle_day_order, take_changes
from epora_core.intake.records.rows.filters import apply_filters
from epora_core.intake.records.rows.records import Records
from epora_core.intake.records.rows.repeats import set_aside_repeats
from epora_core.phrases import quoted
from epora_core.progress import checkpoint
from epora_core.scenario import Scenario
from epora_core.schema import Role


def open_records(role: Role, scenario: Scenario, hints: Hints, diagnostics: Diagnostics) -> Records | None:
    """None if the file is absent, or has a problem that stops it from being read further."""
    if source := scenario.files.get(role):
        with diagnostics.collecting():
            hints = hints.given(scenario.reading)
            table = read_table(role, source, hints, diagnostics)
            return rows_in_use(lay_out(role, table, scenario, hints, diagnostics), scenario)
    return None


def lay_out(role: Role, table: Table, scenario: Scenario, hints: Hints, diagnostics: Diagnostics) -> Layout:
    source = scenario.files[role]
    checkpoint()
    layout = find_columns(role, own_table(role, table, source, diagnostics), source, hints, diagnostics)
    if layout.lists_people:
        take_rows_as_amount(layout)
    if layout.schema.by_group:
        find_attributes(layout, source)
    if layout.schema.counts_people and not layout.lists_people:
        find_wide(layout)
    elif layout.pattern:
        take_resources(layout)
    if layout.schema.lists_sites and (scenario.reading.supply_total, scenario.reading.supply_each) != (None, None):
        _leave_out_amounts(layout)
    elif layout.schema.amount:
        is_stock = layout.schema.lists_sites and bool(scenario.shipping)
        find_amount(layout, is_stock or not layout.schema.requires(layout.schema.amount))
        check_counts(layout)
    if layout.schema.amount:
        fill_outline(layout)
    return layout


def rows_in_use(layout: Layout, scenario: Scenario) -> Records | None:
    if not layout.is_complete:
        return None
    records = Records(layout, scenario.files[layout.role], scenario.reading)
    set_aside_summaries(records)
    settle_day_order(records)
    apply_filters(records)
    set_aside_repeats(records)
    take_changes(records)
    return records


def _leave_out_amounts(layout: Layout) -> None:
    for name in layout.amounts:
        layout.diagnostics.warn(
            f"{layout.table.file}: {quoted(name)} was not used, as the supply is given as one figure."
        )
    layout.columns.pop("capacity", None)
    layout.wide.clear()
