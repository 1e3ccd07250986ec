"""Recognising the column of amounts."""

from epora_core.intake.cells import headers
from epora_core.intake.cells.numbers import signed_number
from epora_core.intake.cells.ordering import newest_first
from epora_core.intake.grids import Percent
from epora_core.intake.records.columns.kinds import is_dated, is_numeric, sample
from epora_core.intake.records.columns.layout import Layout
from epora_core.phrases import quoted


def amount_options(layout: Layout) -> list[str]:
    table, own = layout.table, headers.own_words(layout.role)
    return [
        header
        for header in layout.free
        if is_numeric(table, header)
        and not is_dated(table, header)
        # "Supply" also names one end of an edge.
        and (not headers.is_known(header) or headers.compact(header) in own)
        and not headers.is_identifier(header)
    ]


def count_options(layout: Layout) -> list[str]:
    """The columns that could be the amount, likeliest first."""
    numeric, own = amount_options(layout), headers.own_words(layout.role)
    rates = {h for h in numeric if headers.is_rate(h) or _is_marked_percent(sample(layout.table.columns[h]))}
    counts = [header for header in numeric if not layout.schema.is_counted or header not in rates]
    return sorted(newest_first(counts), key=lambda h: (own.isdisjoint(headers.words(h)), not headers.is_amount(h)))


def find_amount(layout: Layout, is_optional: bool = False) -> None:
    """An optional amount is left out unless some header suggests one."""
    name = layout.schema.amount
    if layout.amounts or not layout.is_complete:
        return
    for extra in layout.extra_counts:
        if not is_optional and extra not in layout.chosen and not count_options(layout):
            layout.columns.pop(extra, None)  # It is the only amount.
    counts = count_options(layout)
    own = [header for header in counts if headers.own_words(layout.role).intersection(headers.words(header))]
    usual = [header for header in counts if headers.is_amount(header)]
    outright = [header for header in counts if name in headers.words(header)]
    plausible = outright or (own if not layout.schema.requires(layout.schema.amount) else []) or usual or counts
    if is_optional and (name in layout.off or not (usual if layout.schema.lists_sites else plausible)):
        if counts and name not in layout.off:
            layout.diagnostics.warn(f"{layout.table.file} was read as a list of sites, with nothing on hand.")
    elif len(plausible) == 1 and name not in layout.off:
        if len(amount_options(layout)) > 1 or not own:
            layout.diagnostics.warn(f"{layout.table.file}: the column {quoted(plausible[0])} was read as the {name}.")
        layout.columns[name] = plausible[0]
    else:
        message = f"{'Several columns could be' if len(plausible) > 1 else 'No column is recognised as'} the {name}."
        if not counts and (rates := amount_options(layout)):
            message += f" It needs counts, not percentages or rates such as {quoted(rates[0])}."
        otherwise = "Or give a total to share among its sites (--supply-total)." * (
            layout.schema.lists_sites and not usual
        )
        if len(plausible) > 1 and layout.schema.is_counted:
            otherwise = f"Columns can be added and subtracted too, as in A + B - C. {otherwise}"
        layout.ask(name, message, counts or _last_resort(layout), otherwise)


def check_counts(layout: Layout) -> None:
    """Refuse a column of percentages at once, and not cell by cell."""
    for header in layout.measured if layout.schema.is_counted else ():
        cells = sample(layout.table.columns[header])
        is_marked = len(layout.table) > 1 and _is_marked_percent(cells)
        if is_marked or (headers.is_percent(header) and 10 * sum(map(_is_over_100, cells)) <= len(cells)):
            key = f"{layout.schema.across}:{layout.wide[header]}" if header in layout.wide else layout.schema.amount
            how = "is formatted as" if any(isinstance(cell, Percent) for cell in cells) else "holds"
            layout.ask(
                key,
                f"The column {quoted(header)} {how} percentages, where counts are needed.",
                count_options(layout),
                code="percentages",
            )
        elif headers.is_percent(header) or headers.is_per_head(header):
            layout.diagnostics.warn(
                f"{layout.table.file}: {quoted(header)} is headed as a rate, but was read as a count."
            )


def _is_marked_percent(cells: set[str]) -> bool:
    return bool(cells) and all(isinstance(cell, Percent) or cell.endswith("%") for cell in cells)


def _is_over_100(cell: str) -> bool:
    return (signed_number(cell, "point") or signed_number(cell, "comma") or 0) > 100


def _last_resort(layout: Layout) -> list[str]:
    """Columns that have some numbers, or whose headers speak of an amount."""
    table = layout.table
    likely = (h for h in layout.free if headers.is_amount(h) or (is_numeric(table, h) and not headers.is_known(h)))
    return [
        header
        for header in likely
        if not headers.is_percent(header) and not _is_marked_percent(sample(table.columns[header]))
    ]
