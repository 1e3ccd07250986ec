"""A table's columns of amounts as numbers."""

from itertools import pairwise

from epora_core.intake.cells import headers, numbers
from epora_core.intake.cells.labels import is_total
from epora_core.intake.cells.numbers import Decimal, Fault
from epora_core.intake.records.columns.kinds import is_numeric
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.rows.sums import Breakdown, Evidence, weigh
from epora_core.model.markers import is_missing_code
from epora_core.phrases import quoted
from epora_core.problems import Problem, Question, as_flag
from epora_core.scenario import Source

# Header -> row -> why its cell gives no amount.
Faults = dict[str, dict[int, Fault]]


def read_amounts(layout: Layout, decimal: Decimal) -> tuple[dict[str, list[float]], Faults]:
    """Header or sum -> each row's amount. A cell with a fault counts as 0, unless it is only negative."""
    table, is_count = layout.table, layout.schema.is_counted
    values, faults = {}, {}
    for header in layout.measured:
        if headers.is_scaled(header):
            layout.diagnostics.warn(f"{table.file}: {quoted(header)} was read as written, and not multiplied.")
        cells = table.columns[header]
        values[header], faults[header] = numbers.amounts(cells, decimal, allow_percent=not is_count)
        negative = [row for row, fault in faults[header].items() if fault is Fault.NEGATIVE]
        # Among other negative cells, -99 is a correction like them.
        if is_count and all(is_missing_code(cells[row]) for row in negative):
            faults[header] |= dict.fromkeys(negative, Fault.SUPPRESSED)
        _doubt_spilt_commas(layout, header)
        for row, fault in faults[header].items():
            if fault is Fault.NEGATIVE and is_count:
                values[header][row] = numbers.signed_number(cells[row], decimal) or 0.0
    amounts = {}
    for name in layout.amounts:
        (_, first), *rest = layout.terms(name)
        total = list(values[first])
        for sign, header in rest:
            total = [so_far + sign * value for so_far, value in zip(total, values[header], strict=True)]
        amounts[name] = total
        if whole := _total_among({header: values[header] for sign, header in layout.terms(name) if sign > 0}):
            layout.doubt(
                f"{quoted(whole)} seems to include the columns that are added to it, so people may be "
                "counted twice. Use either it or its parts."
            )
    return amounts, faults


def _doubt_spilt_commas(layout: Layout, header: str) -> None:
    """An unquoted 1,700 leaves 1 in its column, and 700 in the column of text after it."""
    table = layout.table
    after = next((b for a, b in pairwise(table.columns) if a == header), None)
    if after not in layout.free or table.delimiter != "," or not after:
        return
    if headers.is_note(after) or not is_numeric(table, after):
        for row, (cell, rest) in enumerate(zip(table.columns[header], table.columns[after], strict=True)):
            if len(rest) == 3 and rest.isdigit() and cell.isdigit() and len(cell) < 4:
                found = (
                    f"Row {table.numbers[row]} was read as {cell}, but may be {cell},{rest} cut in two at its comma."
                )
                return layout.doubt(found, "If so, put quotation marks round it.", weight=0)


def _total_among(added: dict[str, list[float]]) -> str | None:
    """The column that is the sum of the others, or is headed as a total and never less than they are."""
    if len(added) < 2:
        return None
    *parts, whole = sorted(added, key=lambda header: sum(added[header]))
    rows = zip(*(added[header][:2000] for header in (whole, *parts)), strict=True)
    blocks = [Breakdown(first, rest, 0) for first, *rest in rows]
    is_headed = is_total(whole) and all(block.whole >= max(block.parts) for block in blocks)
    return whole if is_headed or weigh(blocks, is_coded=False) is Evidence.SURE else None


def find_decimal(layout: Layout, source: Source) -> Decimal:
    table, columns = layout.table, layout.table.columns
    measured = layout.measured + [
        h for field, h in layout.columns.items() if field in ("units_per_person", *layout.extra_counts)
    ]
    proven, doubtful = numbers.decimal_evidence(cell for header in measured for cell in columns[header])
    # One --decimal serves all the files, so it settles only what a file leaves in doubt.
    proven = proven or source.decimal
    if not proven and doubtful:
        proven, _ = numbers.decimal_evidence(cell for cells in columns.values() for cell in cells[:2000])
    if proven or not doubtful:
        return proven or "point"
    header = next(header for header in measured if doubtful in columns[header])
    if table.delimiter == ";" or numbers.has_thousands_points(columns[header]):
        question = Question("Which decimal mark does this file use?", "decimal", ("comma", "point"), layout.role)
        message = f"{quoted(doubtful)} could have a decimal mark or a thousands separator."
        remedy = f"Say whether the decimal mark is a comma ({question.flag()}) or point ({question.flag('point')})."
        where = table.file, table.numbers[columns[header].index(doubtful)], header
        layout.diagnostics.problem(Problem(message, remedy, *where, question, code="which_decimal_mark"))
    elif "," in doubtful or layout.schema.lists_sites:
        layout.diagnostics.warn(
            f"{table.file}: {quoted(doubtful)} was read as {numbers.signed_number(doubtful, 'point'):g}. "
            f"If the file has decimal commas, set its decimal mark ({as_flag('decimal', 'comma')})."
        )
    return "point"
