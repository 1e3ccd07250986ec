"""Recognising the columns that say where, when and what."""

import re
from itertools import accumulate

from epora_core.diagnostics import Diagnostics
from epora_core.geography.county_names import find_counties
from epora_core.geography.points import read_point
from epora_core.geography.states import find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import usual_attribute
from epora_core.intake.cells.numbers import looks_numeric
from epora_core.intake.records.columns.amount import amount_options
from epora_core.intake.records.columns.chosen import take_choices
from epora_core.intake.records.columns.kinds import column, is_dated, is_measure, is_numeric, is_row_key
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.framing.table import Kind, Table
from epora_core.intake.records.hints import Hints
from epora_core.model.folding import fold
from epora_core.problems import Answer
from epora_core.scenario import Source
from epora_core.schema import TABLES, Role

# The location of a file that is all about one place.
EVERYWHERE = "Everywhere"


def find_columns(role: Role, table: Table, source: Source, hints: Hints, diagnostics: Diagnostics) -> Layout:
    """The user's choices, then exact headers, then usual ones. The amount is left to `find_amount`."""
    is_list = source.count_rows and TABLES[role].is_counted
    layout = Layout(role, table, diagnostics, hints, lists_people=is_list)
    take_choices(layout, source)
    if layout.wants("lat") and layout.wants("lon"):
        _find_points(layout)
    if layout.wide or layout.pattern:
        layout.off.add(layout.schema.amount)
    for name in layout.schema.field_names:
        exact = [h for h in layout.free if headers.compact(table.written[h]) == name.replace("_", "")]
        # In a list of people, "Location" may as well say Home or Hospital, so a column of counties comes first.
        if exact and layout.wants(name) and name not in ("name", *layout.extra_counts, *["location"] * is_list):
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
        if layout.lists_people:
            dated = [header for header in dated if all(table.columns[header])] or dated
        layout.columns["date"] = max(dated, key=lambda h: (len(column(table, h).values), bool(table.dates(h).days)))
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
    if layout.lists_people and "location" in layout.columns and "lat" not in layout.chosen:
        layout.columns = {name: header for name, header in layout.columns.items() if name not in ("lat", "lon")}
    for name in filter(layout.schema.requires, layout.schema.field_names):
        if name not in (*layout.columns, "location", layout.schema.amount) and layout.is_complete:
            layout.ask(name, f"No column is recognised as the {name.replace('_', ' ')}.", layout.free)
    return layout


def _holds_limits(layout: Layout, header: str) -> bool:
    """A column headed "Storage" may as well say "Frozen" or -70."""
    return all(looks_numeric(cell) and cell[0].isdigit() for cell in column(layout.table, header).values)


def _best(layout: Layout, kind: str) -> list[str]:
    """The free columns that fit a kind best."""
    written = layout.table.written
    ranks = {
        h: rank
        for h in layout.free
        if (rank := headers.rank(written[h], kind)) is not None and any(layout.table.columns[h])
    }
    if kind in ("site", "area"):
        # Under "Hospital", numbers with zeros and marks of suppression among them count people.
        cells = {header: set(layout.table.columns[header]) for header in ranks if is_numeric(layout.table, header)}
        ranks = {
            h: rank
            for h, rank in ranks.items()
            if not ("0" in cells.get(h, ()) and cells[h] - {""} - column(layout.table, h).values)
        }
    return [header for header, rank in ranks.items() if rank == min(ranks.values())]


def _take_one(layout: Layout, name: str, found: list[str]) -> None:
    if len({tuple(layout.table.columns[header]) for header in found}) > 1:
        layout.ask(name, f"Several columns could be the {name.replace('_', ' ')}.", found)
    layout.columns[name] = found[0]


def _find_points(layout: Layout) -> None:
    """Open-data portals write both coordinates in one cell. Beside named places it is used only if it is "Location"."""
    if not _best(layout, "lat"):
        named = [header for kind in ("code", "place", "area") for header in _best(layout, kind)]
        for header in named or layout.free:
            values = column(layout.table, header).values
            if values and not is_numeric(layout.table, header) and all(map(read_point, values)):
                layout.columns |= {"lat": header, "lon": header}
                return


def _find_x_and_y(layout: Layout) -> None:
    """Mapping programs export coordinates as X and Y, though not always in degrees."""
    found = {}
    for name, axis, limit in (("lon", "x", 180), ("lat", "y", 90)):
        if (header := layout.table.find(axis)) and header in layout.free:
            cells = column(layout.table, header).values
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
    table, is_needed = layout.table, layout.schema.requires("location") and "lat" not in layout.columns
    # Three-digit county codes need a state, so full codes come first; tract codes are no county at all.
    codes = sorted(_best(layout, "code"), key=lambda h: abs(max(map(len, column(table, h).values), default=0) - 5))
    if layout.wants("location"):
        sites, likely = _best(layout, "site"), _likely_places(layout)
        areas = [header for header in _best(layout, "area") if not _numbers_rows(layout, header)]
        found = codes[:1] or _best(layout, "place") or (sites if "lat" in layout.columns else []) or areas or sites
        # The Census heads codes "Geography" or "COUNTY", beside a column of names.
        coded = [header for header in found if _holds_codes(table, header)]
        if found:
            found.sort(key=lambda h: (column(table, h).kind is not Kind.LABEL, -len(column(table, h).values)))
            _take_one(layout, "location", coded if len(coded) == 1 else found)
        elif "lat" in layout.columns:
            pass
        elif "state" in layout.columns and "state" not in layout.chosen and not likely:
            layout.columns["location"] = layout.columns.pop("state")
        elif is_needed:
            _ask_for_location(layout, likely)
        elif likely and likely[first := next(iter(likely))] < 2:
            layout.columns["location"] = first
            layout.diagnostics.warn(f"{table.file}: the column '{first}' was read as the location.")
        elif "state" in layout.columns and "state" not in layout.chosen:
            layout.columns["location"] = layout.columns.pop("state")
    elif "location" in layout.off and is_needed and layout.schema.defines_places:
        layout.columns["location"] = table.written["(location)"] = "(location)"
        table.columns["(location)"] = [EVERYWHERE] * len(table)
    elif "location" not in layout.columns and is_needed and layout.is_complete:
        layout.ask("location", "It needs a location column.", layout.free)
    if layout.wants("name") and (location := layout.columns.get("location")):
        names = _best(layout, "place") or [h for h in layout.free if headers.compact(h) == "name"]
        stem = headers.words(location)[:-1]
        names = names or [h for h in layout.free if stem and headers.words(h) in (stem, (*stem, "name"))]
        if names and (location in codes or _holds_codes(table, location)):
            layout.columns["name"] = names[0]
    if layout.wants("site") and (sites := _best(layout, "site")):
        layout.columns["site"] = sites[0]


def _numbers_rows(layout: Layout, header: str) -> bool:
    """A bare ID names places only if it recurs, holds county codes or is all that tells the rows apart."""
    table = layout.table
    if headers.compact(header) != "id" or not is_row_key(table, header) or _are_areas(table, header):
        return False
    others = (column(table, other) for other in table.columns if other != header)
    is_told = any(own.kind in (Kind.LABEL, Kind.DATE) and len(own.values) > 1 for own in others)
    return is_told and "lat" not in layout.columns


def _likely_places(layout: Layout) -> dict[str, int]:
    """Unused columns that might name places -> 0 if their values say so, 1 if their headers do, and else 2."""
    table, found = layout.table, {}
    for header in layout.free:
        own, is_headed = column(table, header), headers.has_place_word(header)
        if not own.values or headers.is_attribute(header) or headers.is_note(header):
            continue
        if (own.kind is Kind.LABEL and not is_measure(table, header)) or (own.kind is Kind.IDENTIFIER and is_headed):
            is_group = not layout.hints.labels.isdisjoint(map(fold, own.values))
            found[header] = 2 if is_group else 0 if _are_areas(table, header) else 1 if is_headed else 2
    sizes = {h: (column(table, h).kind is not Kind.LABEL, -len(column(table, h).values)) for h in found}
    return dict(sorted(found.items(), key=lambda item: (item[1], sizes[item[0]])))


def _are_areas(table: Table, header: str) -> bool:
    values = sorted(column(table, header).values)
    tested = [value for value in values[:: len(values) // 200 + 1] if len(value) > 3 or not value.isdigit()]
    areas = sum(bool(find_counties(value) or find_state(value)) for value in tested if not usual_attribute(value))
    return areas > max(1, 0.7 * min(len(values), len(tested) or 200))


def _ask_for_location(layout: Layout, likely: dict[str, int]) -> None:
    table = layout.table
    rest = [h for h in layout.free if column(table, h).values and not is_dated(table, h) and not is_row_key(table, h)]
    rest = [header for header in rest if not (headers.counts_something(header) and is_numeric(table, header))]
    options = list(dict.fromkeys([*likely, *filter(None, [layout.columns.get("state")]), *rest]))
    # A column that nothing marks as places may as well hold groups, in a file about one place.
    first = [header for header in options if likely.get(header, 2) < 2 or header == layout.columns.get("state")]
    unmarked = [header for header in likely if header not in first]
    many = [header for header in unmarked if len(column(table, header).values) > 12]
    tried = dict.fromkeys([*first[:3], *many[:1], *[""] * (layout.schema.defines_places and not first), *unmarked[:2]])
    ways = [(Answer("columns", header, layout.role, "location"),) for header in tried]
    layout.ask("location", "No column is recognised as the location.", options, ways=ways)


def _holds_codes(table: Table, header: str) -> bool:
    return all(looks_numeric(cell) or re.fullmatch(r"\d{7}US\d*", cell) for cell in column(table, header).values)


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
