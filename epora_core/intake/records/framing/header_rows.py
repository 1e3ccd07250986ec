"""Finding a table's header, under any titles and across two rows if need be."""

import re
from collections import Counter

from epora_core.intake.cells import headers
from epora_core.intake.cells.dates import looks_dated
from epora_core.intake.cells.numbers import is_placeholder, looks_numeric
from epora_core.intake.grids import Merged
from epora_core.intake.records.framing.footnotes import Row, is_labelled_note
from epora_core.model.folding import fold
from epora_core.scenario import Source

TITLE_ROWS = 40


def find_header(rows: list[Row], source: Source, groups: frozenset[str]) -> tuple[Row, range]:
    """The headers, and which rows they take up. `rows` has no blank ones; `groups` are the targeted."""
    named = (*source.columns.values(), *source.filters, *source.exclusions)
    chosen = {fold(part) for text in named for part in (text, *re.split(r" [-+] |\+", text)) if part}
    if len(rows) > 1 and _describes_census_codes(rows[1]) and "geoid" in map(headers.compact, rows[0]):
        uses_codes = not (chosen | groups).isdisjoint(map(fold, rows[0]))
        return rows[0 if uses_codes else 1], range(2)
    at = _likeliest(rows[:TITLE_ROWS], chosen)
    if at + 2 < len(rows) and _is_second_row(rows[at], rows[at + 1], rows[at + 2 : at + 12]):
        return _joined(rows[at], rows[at + 1]), range(at, at + 2)
    if at and _is_first_row(rows[at - 1], rows[at]):
        return _joined(rows[at - 1], rows[at]), range(at - 1, at + 1)
    return rows[at], range(at, at + 1)


def is_data(names: Row) -> bool:
    """Whether what was taken for the header is the first row of a table that has none."""
    has_amount = any(looks_numeric(name) and not looks_dated(name) for name in names[-1:])
    return has_amount and not any(map(headers.is_known, names))


def _describes_census_codes(row: Row) -> bool:
    """Census downloads follow their row of codes with a row of descriptions."""
    return "geographicareaname" in map(headers.compact, row[:3])


def _likeliest(rows: list[Row], chosen: set[str]) -> int:
    """The first row that is as wide as the table and has the most usual headers."""
    widths = [len(set(row) - {""}) for row in rows]
    usual = Counter(width for width in widths if width > 1).most_common(1)
    least = max(2, (usual[0][0] + 1) // 2) if usual else 1
    scores: dict[int, tuple[int, int]] = {}
    for at, row in enumerate(rows):
        cells = set(row) - {""}
        if len(cells) < least or is_labelled_note(row):
            continue
        known = sum(fold(c) in chosen or headers.is_known(c) for c in cells if not c.endswith(":"))
        has_numbers = any(map(looks_numeric, cells))
        if has_numbers and any(score[0] > 1 for score in scores.values()):
            break
        has_amount = not has_numbers and any(len(c) < 60 and headers.is_amount(c) for c in cells)
        scores[at] = (min(known, 2) + has_amount, len(cells) if known and not has_numbers else 0)
    return max(scores, key=scores.__getitem__, default=0)


def _is_second_row(header: Row, row: Row, below: list[Row]) -> bool:
    """Words over columns of numbers, under a header that spans them or has the only name for the first."""
    first = next(at for at, cell in enumerate(header) if cell)
    own = [at for at, cell in enumerate(row) if cell and [cell] != header[at : at + 1]]
    if not own or any(looks_numeric(row[at]) or is_placeholder(row[at]) for at in own):
        return False
    over_numbers = [at for at in own if any(looks_numeric(cell) for r in below for cell in r[at : at + 1])]
    is_spanned = any(at >= len(header) or not header[at] or isinstance(header[at], Merged) for at in own)
    return first not in own and (len(over_numbers) > 1 or (is_spanned and bool(over_numbers)))


def _is_first_row(row: Row, header: Row) -> bool:
    """Whether the row above is needed to name a column, or to tell two apart."""
    if is_labelled_note(row):
        return False
    named = [name for name in header if name]
    fills_gap = any(headers.is_known(above) and not name for above, name in zip(row, header, strict=False))
    return fills_gap or (any(row[1:]) and len(set(named)) < len(named))


def _joined(upper: Row, lower: Row) -> Row:
    width = max(len(upper), len(lower))
    upper, lower = ((row + [""] * width)[:width] for row in (upper, lower))
    # Once one name needs the span above it, all get theirs, so that like columns are named alike.
    needs_span = any(name and count > 1 for name, count in Counter(lower).items())
    needs_span |= any(map(headers.is_rate, upper))
    names, span = [], ""
    for above, name in zip(upper, lower, strict=True):
        span = above or span
        if not name or name == above:
            names.append(str(above))
            span = ""
        else:
            names.append(f"{span} {name}".strip() if needs_span and not headers.is_known(name) else str(name))
    return names
