"""The supply table to sites."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from epora_core import limits
from epora_core.intake.cells import numbers
from epora_core.intake.cells.dates import read_dates
from epora_core.intake.cells.headers import rank, words
from epora_core.intake.cells.labels import spellings
from epora_core.intake.cells.numbers import Fault
from epora_core.intake.places import Located
from epora_core.intake.records import Records, is_numeric, note_repeats, require_filters, set_aside_totals
from epora_core.model import Floats, Places, Sites
from epora_core.model.folding import fold
from epora_core.model.markers import is_missing
from epora_core.phrases import figure, listed, quoted
from epora_core.problems import Problem, as_flag

_ASKING = {"order", "orders", "ordered", "request", "requests", "requested"}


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
    names, resources = tuple(key[1] for key in ordered), tuple(key[2] for key in ordered)
    terms = _terms(records, [rows[key] for key in ordered], [served[key] for key in ordered], units)
    return Sites(place, names, resources, capacity, lon, lat, **terms)


def _terms(records: Records, sites: list[list[int]], held: list[list[float]], units: list[float]) -> dict[str, Any]:
    """The optional columns that say anything, by site. Limits are rounded down to whole people, and needs up."""
    found: dict[str, Any] = {}
    for name in "storage", "order", "minimum", "committed":
        if people := _people(records, name, units):
            own = _by_site(records, sites, people, max if name == "minimum" else math.fsum)
            found[name] = np.floor(own * (1 + 1e-14)) if name in ("storage", "order") else np.ceil(own * (1 - 1e-14))
    if "storage" in found:
        found["storage"] = np.nan_to_num(found["storage"], nan=np.inf)
    cells, header = records.cells("expires"), records.layout.columns.get("expires", "")
    if header:
        days = read_dates(cells, "expiry date", records.source.day_first).days
        if unread := {cells[row] for row in records.live if cells[row] not in days and not is_missing(cells[row])}:
            records.diagnostics.warn(f"{records.file}: {listed(sorted(unread))} in {quoted(header)} gave no date.")
        first = [min((days[cells[row]] for row in rows if cells[row] in days), default=np.nan) for rows in sites]
        found["expires"] = np.array(first, float)
        ends = ([days.get(cells[row], math.nan) for row in rows] for rows in sites)
        found["lots"] = tuple(tuple(zip(own, people, strict=True)) for own, people in zip(ends, held, strict=True))
    return found


def _people(records: Records, name: str, units: list[float]) -> dict[int, float]:
    """Row -> an optional column's figure, in people, for the rows that have one."""
    header, cells, people = records.layout.columns.get(name), records.cells(name), {}
    if header is None:
        return {}
    is_numbering = len(cells) > 2 and all(cell == str(at) for at, cell in enumerate(cells, 1))
    if name != "storage" and (len(records.layout.wide) > 1 or (is_numbering and name not in records.layout.chosen)):
        why = "only numbers the rows" if is_numbering else "doesn't say which resource it is for"
        records.diagnostics.warn(f"{records.file}: {quoted(header)} was not used, as it {why}.")
        return {}
    for row in records.live:
        value = numbers.amount(cells[row], records.decimal)
        if not isinstance(value, Fault):
            people[row] = value / units[row]
        elif value not in (Fault.BLANK, Fault.SUPPRESSED):
            records.report(row, header, value)
    return people


def _by_site(
    records: Records, sites: list[list[int]], people: dict[int, float], combine: Callable[[Iterable[float]], float]
) -> Floats:
    """A site's rows are combined, except that each date repeats its figure. NaN where it has none."""
    dates = records.added_dates()
    by_date = (records.alike(dates, [row for row in rows if row in people]).values() for rows in sites)
    return np.array([max((combine(map(people.__getitem__, own)) for own in days), default=np.nan) for days in by_date])


def warn_of_unread_orders(records: Records) -> None:
    """A header such as "Doses ordered" may be what was sent or what is asked for, so Epora doesn't guess."""
    layout = records.layout
    for name in filter(layout.wants, ("order", "minimum", "committed")):
        for header in (h for h in layout.free if rank(h, name) is not None and any(records.table.columns[h])):
            records.diagnostics.warn(
                f"{records.file}: {quoted(header)} was not used, as some of its cells aren't numbers. Choose it to see "
                f"which ({as_flag('columns', header, records.role, name)})."
            )
    unsettled = layout.free if "capacity" in layout.chosen else [*layout.amounts, *layout.free]
    for header in unsettled if layout.wants("order") else ():
        if (
            header in records.table.columns
            and _ASKING.intersection(words(header))
            and is_numeric(records.table, header)
        ):
            how = "read as the stock on hand" if header in layout.amounts else "not used"
            records.diagnostics.warn(
                f"{records.file}: {quoted(header)} was {how}. If it is what the sites ask for, choose it as their "
                f"order ({as_flag('columns', header, records.role, 'order')})."
            )
            return


def _units_per_person(records: Records) -> list[float]:
    units = [1.0] * len(records.table)
    header, cells = records.layout.columns.get("units_per_person"), records.cells("units_per_person")
    for row in records.live if header else ():
        value = numbers.amount(cells[row], records.decimal)
        if not cells[row]:
            records.diagnostics.warn(f"{records.file}: a blank in {quoted(header or '')} was read as 1 unit a person.")
        elif isinstance(value, Fault) or value < 1e-9:
            message = f"{quoted(cells[row])} isn't a number of units above zero."
            records.problem(
                row, header, message, "Enter how many units one person takes.", "bad units per person", code="bad_units"
            )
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
