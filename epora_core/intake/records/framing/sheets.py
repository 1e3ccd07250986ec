"""Choosing the sheet of a workbook."""

import re

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells import headers
from epora_core.intake.cells.dates import newest_first
from epora_core.intake.cells.expressions import parse
from epora_core.intake.cells.numbers import looks_numeric
from epora_core.intake.grids import Sheet, is_workbook, read_grids
from epora_core.intake.records.framing.header_rows import find_header
from epora_core.intake.records.hints import Hints
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import Question, bad_input
from epora_core.scenario import Source
from epora_core.schema import TABLES, Role

_ABOUT = headers.vocabulary("key notes about readme dictionary definitions contents metadata methodology")
_PLACES = ("code", "place", "area", "site", "lat", "state")


def sheet_names(role: Role, source: Source) -> tuple[str, ...]:
    sheets = read_grids(source, role) if is_workbook(source.data) else ()
    return tuple(sheet.name for sheet in sheets if sheet.name)


def choose_sheet(
    role: Role, source: Source, sheets: tuple[Sheet, ...], hints: Hints, diagnostics: Diagnostics
) -> Sheet:
    if sheets[0].name is None:
        return sheets[0]
    by_name = {sheet.name or "": sheet for sheet in sheets}
    for same in (str, fold, _stem):
        if len(named := [name for name in by_name if same(name) == same(source.sheet or role)]) == 1:
            return by_name[named[0]]
    fits = {name: _fit(role, sheet, source, hints) for name, sheet in by_name.items()}
    likely = [name for name, sheet in by_name.items() if fits[name] and not sheet.hidden]
    if not source.sheet and (len(sheets) == 1 or len(likely) == 1):
        chosen = (likely or list(by_name))[0]
        if len(sheets) > 1:
            diagnostics.warn(f"{source.name}: the sheet {quoted(chosen)} was read as the {role} table.")
        return by_name[chosen]
    options = tuple(sorted(newest_first(list(fits)), key=lambda name: (_is_prose(by_name[name]), -fits[name])))
    message = f"It has no sheet {quoted(source.sheet)} with data." if source.sheet else "It has several sheets."
    question = Question(f"Which sheet holds the {role} table?", "sheet", options, role)
    remedy = f"Choose the {role} sheet ({question.flag()}) from {listed(options, 12)}."
    raise bad_input("which_sheet", message, remedy, source.name, question=question)


def _is_prose(sheet: Sheet) -> bool:
    """A key to the columns, say, which may well have a table's headers."""
    cells = [cell for row in sheet.rows[:200] for cell in row[:100] if cell]
    is_named = not _ABOUT.isdisjoint(headers.words(sheet.name or ""))
    return sheet.hidden or is_named or 20 * sum(map(looks_numeric, cells)) < len(cells)


def _stem(name: str) -> str:
    """An archive's data/supply.csv is its supply sheet."""
    return fold(re.sub(r"(?i)^(?:.*/)?(.*)\.(?:csv|tsv|tab|txt)$", r"\1", name))


def _fit(role: Role, sheet: Sheet, source: Source, hints: Hints) -> int:
    """0 for a sheet that can't be this role's table; more for a likelier one."""
    rows = [row for row in sheet.rows[:200] if any(row)]
    names = [name for name in find_header(rows, source, hints.labels)[0] if name] if rows else []
    by_fold = {fold(name): name for name in names}
    chosen = [text for text in source.columns.values() if text and "*" not in text]
    if len(names) < 2 or not all(parse(text, lambda part: by_fold.get(fold(part))) for text in chosen):
        return 0
    schema, has_group = TABLES[role], any(map(headers.is_attribute, names))
    kinds = _PLACES if "location" in schema.field_names else schema.field_names[:1]
    has_place = any(headers.rank(name, kind) is not None for name in names for kind in kinds)
    if not has_place and not (
        has_group and (schema.requires("group") or (schema.by_group and not schema.requires("location")))
    ):
        return 0
    own = headers.own_words(role)
    is_named = any(own.intersection(headers.words(name)) for name in names)
    has_targeted = schema.counts_people and any(fold(cell) in hints.labels for row in rows for cell in row[:100])
    attributes = [name for name in names if headers.is_attribute(name) or fold(name) in hints.watched]
    has_wanted = schema.counts_people and any(map(hints.wants, attributes))
    return 1 + 8 * has_targeted + 4 * has_wanted + 2 * is_named + (has_group != (TABLES[role].lists_sites))
