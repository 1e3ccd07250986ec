"""Lists with a row a person hold names. Whatever is stored holds only their counts."""

import csv
import io
from collections import defaultdict

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.intake.records import open_records
from epora_core.intake.records.columns.amount import ROWS
from epora_core.intake.tables import open_targets
from epora_core.phrases import counted, listed, quoted
from epora_core.scenario import Scenario, Source
from epora_core.schema import Role


def counts_only(scenario: Scenario) -> Scenario:
    """The same scenario, with a table of counts for each list of people. Raises InputError if one can't be read."""
    counts = {role: _counts(role, scenario) for role, source in scenario.files.items() if source.count_rows}
    return scenario.but(files=scenario.files | counts) if counts else scenario


def _counts(role: Role, scenario: Scenario) -> Source:
    source, diagnostics = scenario.files[role], Diagnostics()
    if records := open_records(role, scenario, open_targets(scenario, Diagnostics())[1], diagnostics):
        records.settle_amounts([""] * len(records.table))
    diagnostics.stop_on_problems()
    assert records
    layout, table, amount = records.layout, records.table, records.layout.schema.amount
    fields = {name: header for name, header in layout.columns.items() if name not in (amount, "person")}
    columns = {header: table.columns[header] for header in (*fields.values(), *layout.attributes)}
    if date := fields.get("date"):
        # A time of day could point to one person.
        days = {cell: str(np.datetime64(int(day), "D")) for cell, day in table.dates(date).days.items()}
        columns[date] = [days.get(cell, "") for cell in columns[date]]
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    for row in records.live:
        sums[tuple(cells[row] for cells in columns.values())] += records.total([row])
    header, text = f"{amount} (counted)", io.StringIO()
    csv.writer(text).writerows([[*columns, header], *([*key, f"{sums[key]:.15g}"] for key in sorted(sums))])
    chosen = dict.fromkeys(layout.schema.field_names, "") | fields | {amount: header}
    chosen |= {alias or f"attribute:{own}": own for own, alias in layout.attributes.items()}
    how = [f"each {quoted(layout.columns['person'])} once"] if "person" in layout.columns else []
    how += [f"weighted by {quoted(name)}" for name in layout.amounts if name != ROWS]
    how += [f"filtered by {listed(names)}" for names in [[*source.filters, *source.exclusions]] if names]
    made = ", ".join([f"Counted from {len(records.live):,} of its {counted(len(table), 'row')}", *how])
    return Source(
        name=source.name.rsplit(".", 1)[0] + " (counts).csv",
        data=text.getvalue().encode(),
        columns=chosen,
        cumulative=False,
        counted=f"{made}.",
    )
