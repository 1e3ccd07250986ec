"""Which columns describe people."""

from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import is_total, usual_attribute, without_count_words
from epora_core.intake.records.columns.kinds import column, is_dated, is_measure, is_numeric
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.framing.table import Kind
from epora_core.intake.records.hints import Hints
from epora_core.model.folding import fold
from epora_core.phrases import quoted
from epora_core.problems import Answer, as_flag
from epora_core.scenario import Source
from epora_core.scenario.source import values_of

_FEW, _MOST_OF_LIST, _MOST = 12, 40, 120


def attribute_key(header: str) -> str:
    return header.strip().lower()


def find_attributes(layout: Layout, source: Source) -> None:
    table, hints = layout.table, layout.hints
    filters = {table.find(header): values_of(value) for header, value in source.filters.items()}
    unknown = []
    for header in layout.free:
        cells, kept = table.columns[header], filters.get(header)
        is_off = any(fold(name) in (fold(f"attribute:{header}"), fold(header)) for name in layout.off)
        if is_off or not any(cells) or (kept is not None and ("*" in kept or all(map(is_total, kept)))):
            continue
        is_text = not is_numeric(table, header)
        is_named = fold(header) in hints.attributes or headers.is_attribute(header)
        if fold(header) in hints.watched:
            layout.attributes[header] = ""
        elif layout.lists_people:
            # Anything else, such as an age in years, could point to one person.
            is_label = column(table, header).kind is Kind.LABEL and len(column(table, header).values) <= _MOST_OF_LIST
            is_wanted = is_text and _holds_groups(layout, header, hints)
            if is_wanted or (is_label and (is_named or headers.has_attribute_word(header))):
                layout.attributes[header] = ""
        elif is_named and (is_text or not _names_a_group(header, hints)):
            if not is_measure(table, header) or _holds_groups(layout, header, hints):
                layout.attributes[header] = ""
        elif _holds_groups(layout, header, hints):
            layout.attributes[header] = ""
        elif is_text and kept is None and not _is_never_attribute(layout, header):
            unknown.append(header)
    if layout.schema.counts_people:
        _add_those_telling_rows_apart(layout, unknown)


def _holds_groups(layout: Layout, header: str, hints: Hints) -> bool:
    values = set(map(fold, set(layout.table.columns[header])))
    hits = len(values & hints.labels)
    if is_numeric(layout.table, header):
        # Groups may be numbered, but then another column must be the amount.
        return layout.schema.amount in layout.columns and 2 * hits > len(values)
    # White is a county and a town as well as a race.
    is_place = any(headers.rank(header, kind) is not None for kind in ("place", "area", "site"))
    enough = 1 if is_place and len(values) > 3 else 0
    return hits > enough and not headers.is_note(header)


def _names_a_group(header: str, hints: Hints) -> bool:
    """Numbers headed "Rural" or "Veteran population" count a group; those headed "Age" don't."""
    label = without_count_words(header)
    return (
        fold(label) in hints.labels
        or label != " ".join(header.replace("_", " ").split())
        or bool(usual_attribute(label))
        or (headers.compact(header) in ("veteran", "disability"))
    )


def _is_never_attribute(layout: Layout, header: str) -> bool:
    is_place = any(headers.rank(header, kind) is not None for kind in ("code", "place", "area", "site", "state"))
    by_name = is_place or headers.is_note(header) or column(layout.table, header).kind is Kind.IDENTIFIER
    return by_name or is_dated(layout.table, header) or is_measure(layout.table, header)


def _add_those_telling_rows_apart(layout: Layout, unknown: list[str]) -> None:
    table = layout.table
    if not unknown:
        return
    known = [header for name, header in layout.columns.items() if name != layout.schema.amount] + list(
        layout.attributes
    )
    known += [header for header in layout.free if is_dated(table, header) or is_measure(table, header)]
    where = [layout.columns[name] for name in ("location", "state") if name in layout.columns]

    def distinct(columns: list[str]) -> int:
        return len(set(zip(*(map(fold, table.columns[header]) for header in columns), strict=True)))

    for header in sorted(unknown, key=lambda header: (distinct([header]), header)):
        # Groups recur from place to place. The schools of a county don't, and are added up.
        labels = distinct([header])
        is_local = bool(where) and distinct(where) > 1 and distinct([*where, header]) < 1.5 * labels
        is_sparse = 2 * table.columns[header].count("") > len(table)
        if labels > _MOST or is_sparse or (is_local and (labels > _FEW or headers.has_place_word(header))):
            continue
        if distinct([*known, header]) > distinct(known):
            known.append(header)
            if not where and labels > 8 and layout.attributes:
                way = Answer("columns", header, layout.role, "location")
                found = f"It has no location, though {quoted(header)} may hold places."
                layout.doubt(found, f"If it does, say so ({way.flags()}).", weight=1)
                layout.remedies.append((way,))
            layout.attributes[header] = ""
            layout.diagnostics.warn(
                f"{table.file}: the column {quoted(header)} tells rows apart, so it was read as an attribute "
                f"of people. A filter can add its rows up instead ({as_flag('filters', '*', layout.role, header)})."
            )
