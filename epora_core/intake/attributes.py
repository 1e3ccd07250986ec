"""Which columns describe people: attribute columns, or one column a group."""

from collections import Counter
from dataclasses import dataclass

from epora_core.intake import headers
from epora_core.intake.column_kinds import is_dated, is_measure, is_numeric
from epora_core.intake.findings import listed, quoted
from epora_core.intake.labels import fold, is_total, usual_attribute, without_count_words
from epora_core.intake.layout import Layout, amount_options
from epora_core.scenario import Source


@dataclass(frozen=True)
class Hints:
    """What the other files say to look for, folded: group labels, and the names of attributes."""

    labels: frozenset[str] = frozenset()
    attributes: frozenset[str] = frozenset()


def attribute_key(header: str) -> str:
    return header.strip().lower()


def find_attributes(layout: Layout, source: Source, hints: Hints) -> None:
    table = layout.table
    filters = {table.find(header): value for header, value in source.filters.items()}
    unknown = []
    for header in layout.free:
        cells, kept = table.columns[header], filters.get(header)
        is_off = any(fold(name) in (fold(f"attribute:{header}"), fold(header)) for name in layout.off)
        if is_off or not any(cells) or (kept is not None and (kept == "*" or is_total(kept))):
            continue
        is_text = not is_numeric(table, header)
        is_named = fold(header) in hints.attributes or headers.is_attribute(header)
        if is_named and (is_text or not _names_a_group(header, hints)):
            if not is_measure(table, header):
                layout.attributes[header] = ""
        elif is_text and not headers.is_note(header) and not hints.labels.isdisjoint(map(fold, set(cells))):
            layout.attributes[header] = ""
        elif is_text and kept is None and not _is_never_attribute(layout, header):
            unknown.append(header)
    if layout.role == "demand":
        _add_those_telling_rows_apart(layout, unknown)


def _names_a_group(header: str, hints: Hints) -> bool:
    """A column of numbers headed "Rural" or "Veteran population" counts a group; one headed "Age" doesn't."""
    label = without_count_words(header)
    return (
        fold(label) in hints.labels
        or label != " ".join(header.replace("_", " ").split())
        or bool(usual_attribute(label))
        or (headers.compact(header) in ("veteran", "disability"))
    )


def _is_never_attribute(layout: Layout, header: str) -> bool:
    is_place = any(
        headers.rank(header, kind) is not None for kind in ("code", "place", "area", "site", "state")
    )
    by_name = is_place or headers.is_note(header) or headers.is_identifier(header)
    return by_name or is_dated(layout.table, header) or is_measure(layout.table, header)


def _add_those_telling_rows_apart(layout: Layout, unknown: list[str]) -> None:
    table = layout.table
    if not unknown:
        return
    known = [header for name, header in layout.columns.items() if name != "demand"] + list(layout.attributes)
    known += [header for header in layout.free if is_dated(table, header) or is_measure(table, header)]

    def distinct(columns: list[str]) -> int:
        return len(set(zip(*(map(fold, table.columns[header]) for header in columns), strict=True)))

    for header in sorted(unknown, key=lambda header: (distinct([header]), header)):
        if distinct([*known, header]) > distinct(known):
            known.append(header)
            layout.attributes[header] = ""
            layout.findings.warn(
                f"{table.file}: the column {quoted(header)} tells rows apart, so it was read as an attribute "
                f"of people. To add its rows up instead, use --demand-filter '{header}=*'."
            )


def find_wide(layout: Layout, source: Source, hints: Hints) -> None:
    """Treat columns as groups when their headers are target labels or usual group names."""
    if layout.wide:
        layout.columns.pop("demand", None)
        return
    is_chosen = any(name.strip().lower() == "demand" and header for name, header in source.columns.items())
    if is_chosen or ("demand" in layout.columns and layout.attributes):
        return
    options = [header for header in layout.free if is_numeric(layout.table, header)]
    labels = {
        h: h if fold(h) in hints.labels or usual_attribute(h) else without_count_words(h) for h in options
    }
    labels = {
        h: label
        for h, label in labels.items()
        if label and not is_total(label) and f"group:{label}" not in layout.off
    }
    targeted = [header for header, label in labels.items() if fold(label) in hints.labels]
    kinds = {header: usual_attribute(label) for header, label in labels.items()}
    wanted = {kinds[header] for header in targeted} - {None}
    if not wanted and (common := Counter(filter(None, kinds.values())).most_common(1)):
        is_alone = not targeted or (common[0][0] == "race" and len(targeted) == 1)
        wanted = {common[0][0]} if is_alone else set()
    chosen = [
        header
        for header, label in labels.items()
        if header in targeted
        or kinds[header] in wanted
        or (label.casefold() in ("other", "unknown") and (targeted or wanted))
    ]
    others = [header for header in amount_options(layout) if header not in chosen]
    if len(chosen) < 2 and not (targeted and not others and "demand" not in layout.columns):
        return
    layout.wide = {header: labels[header] for header in chosen}
    layout.columns.pop("demand", None)
    file = layout.table.file
    if len(wanted) > 1 or len({fold(label) for label in layout.wide.values()}) < len(chosen):
        layout.fail(
            f"The columns {listed(chosen, 8)} may count the same people twice.",
            "Choose the columns that split people into separate groups (--demand-column 'group:Label=Header').",
        )
    if unused := [header for header in others if not is_total(header)]:
        layout.findings.warn(
            f"{file} was read as one column a group: {listed(chosen, 8)}. The columns {listed(unused)} were "
            "not used; to choose the groups yourself, use --demand-column 'group:Label=Header'."
        )
