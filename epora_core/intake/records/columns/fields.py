"""Recognising the columns that say where, when and what."""

import re
from collections.abc import Sequence

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells import headers
from epora_core.intake.cells.headers import FIELDS
from epora_core.intake.cells.numbers import looks_numeric
from epora_core.intake.records.columns.amount import amount_options
from epora_core.intake.records.columns.chosen import take_choices
from epora_core.intake.records.columns.kinds import is_dated, is_numeric, sample
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.framing.table import Table
from epora_core.intake.records.hints import Hints
from epora_core.problems import Role
from epora_core.scenario import Source

_BY_HEADER = (
    *("state", "lat", "lon", "units_per_person", "resource", "time", "attribute"),
    *("supply_location", "demand_location", "minutes", "start", "end", "storage"),
)
_REQUIRED = {
    "edges": ("supply_location", "demand_location"),
    "targets": ("group",),
    "arrivals": ("time",),
    "traffic": ("start",),
}


def find_columns(role: Role, table: Table, source: Source, hints: Hints, diagnostics: Diagnostics) -> Layout:
    """The user's choices, then exact headers, then usual ones. The amount is left to `find_amount`."""
    layout = Layout(role, table, diagnostics, hints)
    take_choices(layout, source)
    if layout.wide or layout.pattern:
        layout.off.add(headers.AMOUNT_FIELD[role])
    for name in FIELDS[role]:
        exact = [h for h in layout.free if headers.compact(table.written[h]) == name.replace("_", "")]
        if exact and layout.wants(name) and name not in ("name", "storage"):
            _take_one(layout, name, exact)
    for name in _BY_HEADER:
        found = _best(layout, name) if layout.wants(name) else []
        if name == "storage":
            found = [header for header in found if _holds_limits(layout, header)]
        if found:
            _take_one(layout, name, found[:1] if name in ("state", "minutes", "storage") else found)
    if layout.wants("lat") and layout.wants("lon"):
        _find_x_and_y(layout)
    if layout.wants("date") and (dated := [header for header in layout.free if is_dated(table, header)]):
        layout.columns["date"] = max(dated, key=lambda header: len(set(table.columns[header])))
    if role == "targets":
        _find_group(layout)
    elif "location" in FIELDS[role]:
        _find_location(layout)
    if ("lat" in layout.columns) != ("lon" in layout.columns):
        missing = "lon" if "lat" in layout.columns else "lat"
        if missing in layout.off:
            layout.columns.pop("lat" if missing == "lon" else "lon")
        else:
            layout.ask(missing, f"It has only one coordinate: the {missing} column is missing.", amount_options(layout))
    for name in _REQUIRED.get(role, ()):
        if name not in layout.columns and layout.is_complete:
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
        elif not has_points and layout.role != "served":
            likely = [*_unknown_text(layout), *filter(None, [layout.columns.get("state")])]
            likely += [h for h in layout.free if any(table.columns[h]) and not is_dated(table, h)]
            options = [h for h in dict.fromkeys(likely) if not (headers.is_amount(h) and is_numeric(table, h))]
            layout.ask("location", "No column is recognised as the location.", options)
    elif chosen is None and "lat" not in layout.columns and layout.is_complete and layout.role != "served":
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
