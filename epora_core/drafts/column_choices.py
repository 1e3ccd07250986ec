"""A file's pickers: what each shows, and the fields of the `Source` that a change sets."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from epora_core.intake import Outline, Preview
from epora_core.intake.records import attribute_key
from epora_core.model import Labels
from epora_core.scenario import Scenario, Source
from epora_core.scenario.source import LATEST, expression, values_of
from epora_core.schema import TABLES, Role

Changes = dict[str, Any]


@dataclass(frozen=True)
class RowChoice:
    """Which of one column's rows are used. A range is kept beside any single values."""

    kept: Labels
    left_out: Labels
    first: str | None
    last: str | None
    adds_all: bool
    is_latest: bool
    subtracted: Labels


def shortened(cell: str) -> str:
    """A cell for a preview, in which a long decimal is cut short."""
    return re.sub(r"^(-?[\d,]*\.\d{4})\d+$", r"\1…", cell)


def afresh(source: Source) -> Source:
    """The file with none of the choices that were made about it."""
    return Source(name=source.name, data=source.data, typed=source.typed, estimate=source.estimate)


def read_afresh(scenario: Scenario, role: Role, sheet: str | None = None) -> Scenario:
    """Another sheet has other columns and other groups, so what was chosen or matched for the last one goes."""
    changed = scenario.but(files=scenario.files | {role: afresh(scenario.files[role]).but(sheet=sheet)})
    return changed.changed(group_matches={}) if TABLES[role].counts_people else changed


def counting_rows(source: Source, role: Role, is_on: bool) -> Changes:
    """Rows are counted in place of any amount that was chosen."""
    dropped = (TABLES[role].amount, "person", "household")
    columns = {name: text for name, text in _without(source, TABLES[role].across).items() if name not in dropped}
    return {"count_rows": is_on, "columns": columns}


def terms_of(shown: Preview, name: str) -> tuple[list[str], list[str]]:
    """The columns that an amount adds, and those that it subtracts."""
    terms = shown.terms.get(name, ())
    return [header for sign, header in terms if sign > 0], [header for sign, header in terms if sign < 0]


def with_sum(source: Source, shown: Preview, name: str, added: Sequence[str], less: Sequence[str]) -> Changes:
    kind, _, label = name.partition(":")
    # Naming one group's columns turns off the guess at the others, so they are all written out.
    columns = _without(source, kind) | _across(shown, kind) if label else dict(source.columns)
    columns[name] = expression(added, less) if added else ""
    return {"columns": {key: value for key, value in columns.items() if value or key != name}}


def labels_across(shown: Preview, kind: str) -> dict[str, str]:
    """In a table with a column for each group or resource: each one's first column -> its name."""
    return {terms[0][1]: name.partition(":")[2] for name, terms in shown.terms.items() if name.startswith(f"{kind}:")}


def with_columns_across(source: Source, shown: Preview, kind: str, headers: Sequence[str]) -> Changes:
    labels, sums = labels_across(shown, kind), _across(shown, kind)
    names = {header: f"{kind}:{labels.get(header, header)}" for header in headers}
    return {"columns": _without(source, kind) | {name: sums.get(name, header) for header, name in names.items()}}


def with_label(source: Source, shown: Preview, kind: str, old: str, new: str) -> Changes:
    """Two that are given the same name are added together."""
    sums: dict[str, str] = {}
    for name, text in _across(shown, kind).items():
        name = f"{kind}:{new.strip() or old}" if name == f"{kind}:{old}" else name
        sums[name] = expression([sums[name], text]) if name in sums else text
    return {"columns": _without(source, kind) | sums}


def with_attributes(source: Source, before: Labels, headers: Sequence[str]) -> Changes:
    chosen = {f"attribute:{header}": header if header in headers else "" for header in (*before, *headers)}
    return {"columns": source.columns | chosen}


def row_choice(source: Source, header: str) -> RowChoice:
    values = [value for value in source.kept(header) if value not in ("*", LATEST)]
    span = next((value for value in values if ".." in value), "..")
    first, _, last = span.partition("..")
    kept = tuple(value for value in values if value != span)
    ways = "*" in source.kept(header), LATEST in source.kept(header), values_of(source.subtracted.get(header, ()))
    return RowChoice(kept, source.excluded(header), first or None, last or None, *ways)


def with_row_choice(source: Source, header: str, field: str, value: Any) -> Changes:
    """One field of the column's `RowChoice` changed. Some rows, the latest and all rows replace each other."""
    now = replace(row_choice(source, header), **{field: value})
    kept = (*now.kept, *[f"{now.first or ''}..{now.last or ''}"] * bool(now.first or now.last))
    kept = ("*",) if now.adds_all and (field == "adds_all" or not kept) else kept
    kept = (LATEST,) if now.is_latest and (field == "is_latest" or not kept) else kept
    subtracted = source.subtracted | {header: tuple(now.subtracted)}
    filters = source.filters | {header: kept[0] if len(kept) == 1 else kept}
    exclusions = source.exclusions | {header: tuple(now.left_out)}
    return {
        "filters": {name: values for name, values in filters.items() if values},
        "exclusions": {name: values for name, values in exclusions.items() if values},
        "subtracted": {name: values for name, values in subtracted.items() if values},
    }


def place_columns(scenario: Scenario, shown: Preview, outline: Outline) -> list[str]:
    """The columns of the places file that make groups, or that have been chosen to."""
    chosen = {*scenario.reading.bands, *_place_choices(scenario.files["places"]).values()}
    used = set(map(attribute_key, chosen)).union(outline.place_attributes)
    return [header for header in shown.headers if attribute_key(header) in used]


def with_place_columns(scenario: Scenario, headers: Sequence[str]) -> Scenario:
    source = scenario.files["places"]
    kept = {name: header for name, header in source.columns.items() if name not in _place_choices(source)}
    source = source.but(columns=kept | {f"attribute:{header}": header for header in headers})
    bands = {header: cuts for header, cuts in scenario.reading.bands.items() if header in headers}
    return scenario.but(files=scenario.files | {"places": source}).changed(bands=bands)


def _place_choices(source: Source) -> dict[str, str]:
    return {name: header for name, header in source.columns.items() if name.startswith(("group", "attribute"))}


def _across(shown: Preview, kind: str) -> dict[str, str]:
    return {name: expression(*terms_of(shown, name)) for name in shown.terms if name.startswith(f"{kind}:")}


def _without(source: Source, kind: str) -> dict[str, str]:
    return {name: header for name, header in source.columns.items() if not name.startswith(f"{kind}:")}
