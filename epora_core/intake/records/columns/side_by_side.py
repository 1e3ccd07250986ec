"""Tables that stand side by side in one sheet, each with a column of places of its own."""

from dataclasses import replace
from itertools import pairwise

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells import expressions, headers
from epora_core.intake.cells.dates import newest_first
from epora_core.intake.records.columns.kinds import column
from epora_core.intake.records.framing.table import Kind, Table
from epora_core.model.folding import fold
from epora_core.phrases import listed
from epora_core.problems import Question, bad_input
from epora_core.scenario.source import Source, field_named
from epora_core.schema import TABLES, Role


def own_table(role: Role, table: Table, source: Source, diagnostics: Diagnostics) -> Table:
    """Of several tables side by side, the one that holds the chosen amount. Their rows needn't line up."""
    schema = TABLES[role]
    if not schema.is_counted or not (parts := _parts(table)):
        return table
    texts = (text for name, text in source.columns.items() if field_named(name).split(":")[0] in _amounts(role))
    chosen = {header for text in texts for _, header in expressions.parse(text, table.find) or ()}
    if len(holding := [part for part in parts if not chosen.isdisjoint(part)]) != 1:
        options = newest_first([h for part in parts for h in part if column(table, h).kind is Kind.COUNT])
        question = Question(f"Which column holds the {schema.amount}?", "columns", tuple(options), role, schema.amount)
        message = f"It has {len(parts)} tables side by side, each with its own places."
        remedy = f"Choose the {schema.amount} from one of them ({question.flag()})."
        raise bad_input("tables_side_by_side", message, remedy, table.file, question=question)
    diagnostics.warn(f"{table.file} has tables side by side. Only the one with {listed(holding[0])} was read.")
    rows = [row for row in range(len(table)) if any(table.columns[header][row] for header in holding[0])]
    columns = {header: [table.columns[header][row] for row in rows] for header in holding[0]}
    return replace(table, columns=dict(columns), numbers=[table.numbers[row] for row in rows], judged={})


def _amounts(role: Role) -> tuple[str, str]:
    return TABLES[role].amount, TABLES[role].across


def _parts(table: Table) -> list[list[str]]:
    """The headers of each table. A new one starts where a header of places comes again, over other cells."""
    names = list(table.columns)
    written = [fold(table.written[header]) for header in names]
    for first, name in enumerate(written):
        starts = [at for at, other in enumerate(written) if other == name] if written.count(name) > 1 else []
        if starts and (headers.has_place_word(names[first]) or headers.rank(names[first], "state") is not None):
            lead = first if written[starts[1] - first : starts[1]] == written[:first] else 0
            parts = [names[a:b] for a, b in pairwise([0, *(start - lead for start in starts[1:]), len(names)])]
            have_counts = all(any(column(table, h).kind is Kind.COUNT for h in part[1:]) for part in parts)
            return parts if have_counts and len({tuple(table.columns[names[at]]) for at in starts}) > 1 else []
    return []
