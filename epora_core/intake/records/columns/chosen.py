"""The columns that the user chose."""

import re
from collections import Counter
from difflib import get_close_matches

from epora_core.intake.cells import expressions, headers
from epora_core.intake.cells.expressions import Terms
from epora_core.intake.records.columns.kinds import is_numeric
from epora_core.intake.records.columns.layout import Layout
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import Question
from epora_core.scenario.source import Source, field_named

_OF_LISTS = ("person", "household")
_OTHER_TABLES_FIELDS = {"capacity", "demand", "target", "resource", "site", "units_per_person", "time"}


def take_choices(layout: Layout, source: Source) -> None:
    for name, wanted in source.columns.items():
        _take(layout, name.strip(), wanted)
    added = Counter(header for name in layout.amounts for sign, header in layout.terms(name) if sign > 0)
    for header in (header for header, count in added.items() if count > 1):
        _refuse_twice(layout, header)
    if layout.wide and (unused := layout.columns.pop(layout.schema.amount, layout.pattern)):
        layout.diagnostics.warn(
            f"{layout.table.file}: {quoted(unused)} was not used, as each {layout.schema.across} has a column."
        )
    if (end := layout.columns.get("supply_location")) and end == layout.columns.get("demand_location"):
        message = f"The column {quoted(end)} is chosen for both ends."
        layout.fail(message, "Choose two different columns.", code="column_chosen_twice")


def name_sum(layout: Layout, terms: Terms) -> str:
    """What the layout calls these columns from here on."""
    name = expressions.written(terms)
    if len(terms) > 1:
        layout.sums[name] = terms
    return name


def _take(layout: Layout, name: str, wanted: str) -> None:
    role, table = layout.role, layout.table
    kind, _, label = field_named(name).partition(":")
    is_amount = kind == layout.schema.amount and not label
    is_part = bool(label) and layout.schema.is_counted and kind == layout.schema.across
    has_attributes = layout.schema.by_group
    may_be_attribute = has_attributes and kind not in (*layout.schema.field_names, *_OTHER_TABLES_FIELDS, "person")
    if not wanted.strip():
        layout.off.add(field_named(name))
    elif is_amount and layout.schema.is_counted and "*" in wanted and not expressions.parse(wanted, table.find):
        layout.pattern = wanted
        layout.chosen.add(kind)
    elif (terms := expressions.parse(wanted, table.find)) is None:
        _ask_again(layout, name, wanted)
    elif is_part:
        if (column := name_sum(layout, terms)) in layout.wide:
            _refuse_twice(layout, column)
        layout.wide[column] = label
        layout.chosen.add(f"{kind}:{label}")
    elif kind in _OF_LISTS and layout.lists_people:
        layout.columns[kind] = terms[0][1]
    elif kind in layout.schema.field_names and not label:
        layout.chosen.add(kind)
        if len(terms) > 1 and not is_amount:
            message = f"Only amounts can be added up, and {quoted(name)} isn't one."
            layout.ask(name, message, [header for _, header in terms], code="not_an_amount")
        layout.columns[kind] = name_sum(layout, terms) if is_amount else terms[0][1]
    elif may_be_attribute and (label or headers.is_attribute(kind) or not is_numeric(table, terms[0][1])):
        layout.attributes |= {header: "" if label or len(terms) > 1 else name for _, header in terms}
    else:
        more = ["attribute:HEADER"] * has_attributes + [f"{layout.schema.across}:LABEL"] * (layout.schema.is_counted)
        layout.fail(
            f"{quoted(name)} isn't a field of the {role} table.",
            f"Use one of {', '.join([*layout.schema.field_names, *more])}."
            + f" It is one when rows are counted (--{role}-count-rows)." * (kind in _OF_LISTS),
            code="no_such_field",
        )


def _refuse_twice(layout: Layout, header: str) -> None:
    message = f"The column {quoted(header)} is chosen twice, so it would count twice."
    layout.fail(message, "Choose it once.", code="column_chosen_twice")


def _ask_again(layout: Layout, name: str, wanted: str) -> None:
    """Name the column that is missing, and offer the same choice with the nearest header in its place."""
    table, parts = layout.table, re.split(r"( [-+] )", wanted)
    by_fold = {fold(header): header for header in table.columns}
    missing = [part for part in parts[::2] if not table.find(part)] or [wanted]
    nearest = {part: by_fold[near[0]] for part in missing if (near := get_close_matches(fold(part), by_fold, 1, 0.7))}
    mended = ["".join(nearest.get(part, part) for part in parts)] if len(nearest) == len(missing) else []
    options = tuple(dict.fromkeys([*mended, *table.columns]))
    question = Question(f"Which column is {quoted(name)}?", "columns", options, layout.role, name)
    guess = f"If {quoted(mended[0])} was meant, put that in its place ({question.flag()}). " if mended else ""
    remedy = f"{guess}Its columns are {listed(table.columns, 12)}."
    layout.fail(f"It has no column {quoted(missing[0])}.", remedy, question, code="no_such_column")
