"""The sheets as a workbook with cells for the counts. Filled in, it is a served table and a supply table."""

import io
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xlsxwriter

from epora_core.model import Labels
from epora_core.model.membership import UNKNOWN_GROUP
from epora_core.progress import checkpoint
from epora_core.reporting.provenance import provenance
from epora_core.reporting.sheets.tables import COLUMNS, lines_table
from epora_core.reporting.sheets.words import Wording
from epora_core.result import Result

GUIDE, SET_CODE = "read me", "Site sheets, set"
SHEET_OF, AT_START, EARLIER = "sheet of", "at the start", "Earlier rounds"
_HOW = (
    "Each site follows its rows of “lines” and “directions”, which are the same as its printed sheet. “first site” "
    "says where everyone starts.",
    "On “served”, type how many people each line served in the yellow cells: one row a box of the printed sheet. "
    "The location is where those people live. Leave any rows of earlier rounds as they are.",
    "On “supply”, change each yellow cell under “capacity” to the stock left, counted in people.",
    "Upload this file on Epora's page “Whom to serve” for the next sheets. It is also a served file and a supply "
    "file as it stands.",
)
Table = dict[str, Sequence[Any]]


def sheets_workbook(result: Result) -> bytes:
    wording = Wording(result)
    facts = [
        (SET_CODE, wording.code),
        *([("Period", wording.period)] if wording.period else []),
        *((f"Step {step}", text) for step, text in enumerate(_HOW, 1)),
        *(("Caution", text) for text in wording.cautions),
        *provenance(result).items(),
    ]
    lines = lines_table(result).drop(columns="location")
    said = [(s.title, text) for s in wording.all() for text in (f"Stock: {s.stock}", *s.steps, *s.notes)]
    served, to_fill = _served(wording)
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        _write(book, GUIDE, _table(("Item", "Value"), facts), widest=110)
        _write(book, "lines", {COLUMNS[name].title: lines[name].tolist() for name in lines})
        _write(book, "directions", _table(("Site", "Direction"), said), widest=110)
        _write(book, "first site", _table(("Who", "Goes first to"), wording.first_sites()))
        _write(book, "served", served, {"served": to_fill})
        _write(book, "supply", _supply(wording), {"capacity": len(result.instance.sites)})
    return buffer.getvalue()


def _table(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> Table:
    return {header: [row[at] for row in rows] for at, header in enumerate(headers)}


def _served(wording: Wording) -> tuple[Table, int]:
    """This round's cells, then the record so far: a running total, so that nobody is counted twice."""
    content, record, places = wording.content, wording.result.dataset.record, wording.result.instance.places
    # What the record knows beyond the targeted attributes is carried along.
    known = record.attributes if record else {}
    carried = [name for name, labels in known.items() if name not in content.counted and set(labels) != {UNKNOWN_GROUP}]
    attributes = *content.counted, *carried
    rows: list[tuple[str, int, Labels, float]] = [
        (f"{sheet.title}: line {number}", kind.place, (*kind.labels, *[UNKNOWN_GROUP] * len(carried)), 0)
        for sheet in content.sheets
        for number, line in enumerate(sheet.lines, 1)
        for kind in line.tallies
    ]
    to_fill = len(rows)
    if record:
        earlier: dict[tuple[int, Labels], float] = defaultdict(float)
        for at, (place, count) in enumerate(zip(record.place.tolist(), record.served.tolist(), strict=True)):
            earlier[place, tuple(known[name][at] if name in known else UNKNOWN_GROUP for name in attributes)] += count
        rows += [(EARLIER, *key, count) for key, count in earlier.items() if count]
    # A place of -1 takes the last name.
    keys, names = (*places.keys, UNKNOWN_GROUP), (*places.names, UNKNOWN_GROUP)
    cells = [(where, keys[place], names[place], *labels, count) for where, place, labels, count in rows]
    table = _table(("site", "location", "name", *attributes, "served"), cells)
    needless = {*wording.result.dataset.place_attributes, *["name"] * (keys == names)}
    return {header: column for header, column in table.items() if header not in needless}, to_fill


def _supply(wording: Wording) -> Table:
    sites, places = wording.result.instance.sites, wording.result.instance.places
    order = [site for sheet in wording.content.sheets for site in sheet.sites]
    place, stock = sites.place[order], sites.capacity[order].tolist()
    table: Table = {
        SHEET_OF: [sheet.title for sheet in wording.content.sheets for _ in sheet.sites],
        "location": [places.keys[at] for at in place],
    }
    for header, labels in ("site", sites.names), ("resource", sites.resources):
        if any(labels):
            table[header] = [labels[at] for at in order]
    table |= {AT_START: stock, "capacity": stock}
    if sites.storage is not None:
        table["storage"] = sites.storage[order].tolist()
    spots = sites.lat[order], sites.lon[order]
    if places.kind == "points" or not np.array_equal(spots, (places.lat[place], places.lon[place]), True):
        table |= {"lat": spots[0].tolist(), "lon": spots[1].tolist()}
    return table


def _write(book: Any, name: str, table: Table, to_fill: Mapping[str, int] = {}, widest: int = 50) -> None:
    """`to_fill` gives, for a column that staff fill in, how many of its rows."""
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    text = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    number = book.add_format({"valign": "top", "align": "right", "indent": 1})
    entry = book.add_format({"bg_color": "#FFF4C2", "border": 1})
    # Only some programs make a row as tall as its wrapped text.
    for row, cells in enumerate(zip(*table.values(), strict=True), 1):
        if (longest := max(len(str(cell)) for cell in cells)) > widest - 4:
            sheet.set_row(row, min(15 * math.ceil(longest / (0.85 * widest)), 409))
    for at, (header, values) in enumerate(table.items()):
        checkpoint()
        sheet.set_column(at, at, min(max(len(str(value)) for value in (header, *values[:2000])) + 4, widest))
        sheet.write_string(0, at, header, bold)
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                # XlsxWriter takes text of this form for ready-made XML.
                sheet.write_string(row, at, value + " " * value.startswith("<r>"), text)
            elif math.isfinite(value):
                sheet.write_number(row, at, value, entry if row <= to_fill.get(header, 0) else number)
        if rows := to_fill.get(header):
            rule = {"validate": "integer", "criteria": ">=", "value": 0}
            sheet.data_validation(1, at, rows, at, rule | {"error_message": "Type a whole number of people, or 0."})
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(values), len(table) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
