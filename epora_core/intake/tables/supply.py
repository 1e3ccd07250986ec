"""The supply table to sites."""

import math
from collections import defaultdict

import numpy as np

from epora_core import limits
from epora_core.intake.cells import numbers
from epora_core.intake.cells.labels import spellings
from epora_core.intake.cells.numbers import Fault
from epora_core.intake.places import Located
from epora_core.intake.records import Records, note_repeats, require_filters, set_aside_totals
from epora_core.model import Floats, Places, Sites
from epora_core.model.folding import fold
from epora_core.phrases import figure, quoted
from epora_core.problems import Problem


def read_sites(located: Located, places: Places) -> Sites:
    records = located.records
    columns = records.layout.columns
    names, resources = records.cells("site"), records.cells("resource")
    if located.by_coordinates and "site" not in columns:
        names = [mention.name for mention in located.mentions]
    set_aside_totals(records, located.keys)
    records.settle_amounts(resources)
    units = _units_per_person(records)
    spelling = spellings(cells[row] for cells in (names, resources) for row in records.live)
    spelt = {cell: spelling.get(fold(cell), cell) for cell in {*names, *resources}}
    keys = {row: (located.keys[row], spelt[names[row]], spelt[resources[row]]) for row in records.live}
    _name_by_coordinates(located, keys)
    if require_filters(records, dict(keys), located.keys):
        note_repeats(records, dict(keys), "site", located.merged)
    # Site -> its rows, and how many people each row's stock serves.
    rows, served = defaultdict(list), defaultdict(list)
    for name, stock in (records.amounts or {"": [0.0] * len(records.table)}).items():
        for row, (place_key, site, resource) in keys.items():
            key = (place_key, site, " ".join(filter(None, [resource, records.layout.wide.get(name)])))
            rows[key].append(row)
            served[key].append(stock[row] / units[row])
    ordered = sorted(rows)
    people = np.array([max(math.fsum(served[key]), 0.0) for key in ordered])
    if people.sum() > limits.AMOUNT >= records.total(records.live):
        message = f"It would serve more than the limit of {limits.AMOUNT:,.0f} people."
        records.diagnostics.problem(Problem(message, "Check the units per person.", records.file, code="over_limit"))
    # 0.3 / 0.1 falls a hair short of 3 in floating point.
    capacity = np.floor(np.minimum(people, limits.AMOUNT) * (1 + 1e-14)).astype(np.int64)
    if (lost := math.fsum(people - capacity)) > 1e-6:
        records.diagnostics.warn(
            f"{records.file}: each site's capacity was rounded down to whole people, which leaves out "
            f"{figure(lost)} in all."
        )
    place = np.array([places.index[key[0]] for key in ordered], np.int64)
    lon, lat = located.coordinates([rows[key] for key in ordered], places, place)
    storage = _storage(records, [rows[key] for key in ordered], units)
    return Sites(place, tuple(key[1] for key in ordered), tuple(key[2] for key in ordered), capacity, lon, lat, storage)


def _storage(records: Records, sites: list[list[int]], units: list[float]) -> Floats | None:
    """In people. A blank is no limit. A site's rows add up, except that each date repeats its limit."""
    header, cells = records.layout.columns.get("storage"), records.cells("storage")
    if header is None:
        return None
    room = {}
    for row in records.live:
        value = numbers.amount(cells[row], records.decimal)
        if isinstance(value, Fault) and value not in (Fault.BLANK, Fault.SUPPRESSED):
            records.report(row, header, value)
        elif not isinstance(value, Fault):
            room[row] = value / units[row]
    dates = records.added_dates()
    most = [
        max((math.fsum(map(room.__getitem__, own)) for own in records.alike(dates, given).values()), default=math.inf)
        for given in ([row for row in rows if row in room] for rows in sites)
    ]
    return np.floor(np.array(most) * (1 + 1e-14)) if room else None


def _units_per_person(records: Records) -> list[float]:
    units = [1.0] * len(records.table)
    header, cells = records.layout.columns.get("units_per_person"), records.cells("units_per_person")
    for row in records.live if header else ():
        value = numbers.amount(cells[row], records.decimal)
        if not cells[row]:
            records.diagnostics.warn(f"{records.file}: a blank in {quoted(header or '')} was read as 1 unit a person.")
        elif isinstance(value, Fault) or value < 1e-9:
            message = f"{quoted(cells[row])} isn't a number of units above zero."
            records.problem(row, header, message, "Enter how many units one person takes.", "bad units per person")
        else:
            units[row] = value
    return units


def _name_by_coordinates(located: Located, keys: dict[int, tuple[str, str, str]]) -> None:
    """Rows that differ only in their coordinates are different sites."""
    points = defaultdict(set)
    mapped = [row for row in keys if located.lon[row] == located.lon[row]]
    for row in mapped:
        points[keys[row]].add((located.lon[row], located.lat[row]))
    for row in mapped:
        place, name, resource = keys[row]
        if len(points[keys[row]]) > 1:
            keys[row] = (place, f"{name} ({located.lat[row]}, {located.lon[row]})".strip(), resource)
