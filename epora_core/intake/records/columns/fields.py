"""Recognising the columns that say where, when and what."""

import re
from collections.abc import Sequence
from itertools import accumulate

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells import headers
from epora_core.intake.cells.numbers import looks_numeric
from epora_core.intake.records.columns.amount import amount_options
from epora_core.intake.records.columns.chosen import take_choices
from epora_core.intake.records.columns.kinds import is_dated, is_numeric, sample
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.framing.table import Table
from epora_core.intake.records.hints import Hints
from epora_core.problems import Role
from epora_core.scenario import Source


def find_columns(role: Role, table: Table, source: Source, hints: Hints, diagnostics: Diagnostics) -> Layout:
    """The user's choices, then exact headers, then usual ones. The amount is left to `find_amount`."""
    layout = Layout(role, table, diagnostics, hints)
    take_choices(layout, source)
    if layout.wide or layout.pattern:
        layout.off.add(layout.schema.amount)
    for name in layout.schema.field_names:
        exact = [h for h in layout.free if headers.compact(table.written[h]) == name.replace("_", "")]
        if exact and layout.wants(name) and name not in ("name", *layout.extra_counts):
            _take_one(layout, name, exact)
    for field in sorted(layout.schema.fields, key=lambda field: field.name != "state"):
        found = _best(layout, field.name) if layout.wants(field.name) and field.name != "site" else []
        if field.name in layout.extra_counts:
            found = [header for header in found if _holds_limits(layout, header)]
        if found:
            is_minor = field.name == "state" or (field.type in ("count", "number") and not field.general)
            _take_one(layout, field.name, found[:1] if is_minor else found)
    if layout.wants("lat") and layout.wants("lon"):
        _find_x_and_y(layout)
    if layout.wants("date") and (dated := [header for header in layout.free if is_dated(table, header)]):
        layout.columns["date"] = max(dated, key=lambda header: len(set(table.columns[header])))
    if "group" in layout.schema.field_names:
        _find_group(layout)
    elif "location" in layout.schema.field_names:
        _find_location(layout)
    if ("lat" in layout.columns) != ("lon" in layout.columns):
        missing = "lon" if "lat" in layout.columns else "lat"
        if missing in layout.off:
            layout.columns.pop("lat" if missing == "lon" else "lon")
        else:
            layout.ask(missing, f"It has only one coordinate: the {missing} column is missing.", amount_options(layout))
    for name in filter(layout.schema.requires, layout.schema.field_names):
        if name not in (*layout.columns, "location", layout.schema.amount) and layout.is_complete:
            layout.ask(name, f"No column is recognised as the {name.replace('_', ' ')}.", layout.free)
    return layout


def _holds_limits(layout: Layout, header: str) -> bool:
    """A column headed "Storage" may as well say "Frozen" or -70."""
    cells = sample(layout.table.columns[header])
    return all(looks_numeric(cell) and cell[0].isdigit() for cell in cells)


def _best(layout: Layout, kind: str) -> list[str]:
    """The free columns that fit a kind best."""
    written = layout.table.written
    ranks = {
        h: rank
        for h in layout.free
        if (rank := headers.rank(written[h], kind)) is not None and any(layout.table.columns[h])
    }
    return [header for header, rank in ranks.items() if rank == min(ranks.values())]


def _take_one(layout: Layout, name: str, found: list[str]) -> None:
    if len({tuple(layout.table.columns[header]) for header in found}) > 1:
        layout.ask(name, f"Several columns could be the {name.replace('_', ' ')}.", found)
    layout.columns[name] = found[0]


def _find_x_and_y(layout: Layout) -> None:
    """Mapping programs export coordinates as X and Y, though not always in degrees."""
    found = {}
    for name, axis, limit in (("lon", "x", 180), ("lat", "y", 90)):
        if (header := layout.table.find(axis)) and header in layout.free:
            cells = sample(layout.table.columns[header])
            if cells and all(re.fullmatch(r"-?\d+\.\d{2,}", c) and abs(float(c)) <= limit for c in cells):
                found[name] = header
    if len(found) == 2:
        layout.columns |= found


def _find_group(layout: Layout) -> None:
    if layout.wants("group"):
        text = [
            header for header in layout.free if not is_numeric(layout.table, header) and not headers.is_note(header)
        ]
        named = [header for header in layout.free if headers.is_attribute(header)]
        if found := named or text:
            _take_one(layout, "group", found)


def _find_location(layout: Layout) -> None:
    table = layout.table
    # Three-digit county codes need a state, so full codes come first; tract codes are no county at all.
    codes = sorted(_best(layout, "code"), key=lambda h: abs(max(map(len, sample(table.columns[h])), default=0) - 5))
    places, sites = _best(layout, "place"), _best(layout, "site")
    chosen = layout.columns.get("location")
    if layout.wants("location"):
        has_points = "lat" in layout.columns
        found = codes[:1] or places or (sites if has_points else []) or _best(layout, "area") or sites
        # The Census heads codes "Geography" or "COUNTY", beside a column of names.
        coded = [header for header in found if _holds_codes(table.columns[header])]
        found = coded if len(coded) == 1 else found
        if found:
            _take_one(layout, "location", found)
        elif (
            not has_points and "state" in layout.columns and "state" not in layout.chosen and not _unknown_text(layout)
        ):
            layout.columns["location"] = layout.columns.pop("state")
        elif not has_points and layout.schema.requires("location"):
            likely = [*_unknown_text(layout), *filter(None, [layout.columns.get("state")])]
            likely += [h for h in layout.free if any(table.columns[h]) and not is_dated(table, h)]
            options = [h for h in dict.fromkeys(likely) if not (headers.is_amount(h) and is_numeric(table, h))]
            layout.ask("location", "No column is recognised as the location.", options)
    elif chosen is None and "lat" not in layout.columns and layout.is_complete and layout.schema.requires("location"):
        layout.ask("location", "It needs a location column.", layout.free)
    if layout.wants("name") and "location" in layout.columns:
        location = layout.columns["location"]
        is_code = location in codes or _holds_codes(table.columns[location])
        names = _best(layout, "place") or [h for h in layout.free if headers.compact(h) == "name"]
        if is_code and names:
            layout.columns["name"] = names[0]
    if layout.wants("site") and (sites := _best(layout, "site")):
        layout.columns["site"] = sites[0]


def _unknown_text(layout: Layout) -> list[str]:
    """The unused columns that might name places, though their headers don't say so."""
    table = layout.table
    return [
        header
        for header in layout.free
        if any(table.columns[header])
        and not (headers.is_attribute(header) or headers.is_note(header))
        and not (is_numeric(table, header) or is_dated(table, header))
    ]


def _holds_codes(cells: Sequence[str]) -> bool:
    return all(looks_numeric(cell) or re.fullmatch(r"\d{7}US\d*", cell) for cell in sample(cells))


def other_locations(layout: Layout) -> list[str]:
    """The unused columns that could be the location."""
    return _best(layout, "code") + _best(layout, "place")


def fill_outline(layout: Layout) -> None:
    """Pivot tables name each place once. Fill it down if each blank row is then another group or resource of it."""
    table = layout.table
    named = [layout.columns[field] for field in ("location", "name", "state") if field in layout.columns]
    parts = [*layout.attributes, *filter(None, [layout.columns.get("resource")])]
    if not parts or "location" not in layout.columns or "lat" in layout.columns:
        return
    cells = table.columns[named[0]]
    if not cells[0] or "" not in cells:
        return
    places = list(zip(*(table.columns[header] for header in named), strict=True))
    own = [at for at, place in enumerate(places) if any(place[: 1 + ("name" in layout.columns)])]
    starts = set(own)
    origin = list(accumulate((at if at in starts else 0 for at in range(len(cells))), max))
    labels = list(zip(*(table.columns[header] for header in parts), strict=True))
    # One place and then blanks could as well be rows whose place isn't known.
    is_outline = len({origin[at] for at in range(len(cells)) if at not in starts}) >= max(2, len(own) / 3)
    is_distinct = len(set(zip(origin, labels, strict=True))) == len(cells)
    if is_outline and is_distinct and len({places[at] for at in own}) == len(own):
        for header in named:
            column = table.columns[header]
            table.columns[header] = [cell or column[at] for cell, at in zip(column, origin, strict=True)]
        layout.diagnostics.warn(f"{table.file}: each blank in '{named[0]}' was read as the place named above it.")
