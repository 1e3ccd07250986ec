"""The demand table to demand types."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from epora_core.intake.cells.age_codes import band_from_date
from epora_core.intake.cells.headers import words
from epora_core.intake.cells.labels import age_band, spellings, usual_attribute
from epora_core.intake.cells.numbers import is_error, unwrapped
from epora_core.intake.places import Located
from epora_core.intake.records import (
    Records,
    attribute_key,
    is_numeric,
    note_repeats,
    require_filters,
    set_aside_totals,
)
from epora_core.model import Labels, Places, Types
from epora_core.model.folding import fold
from epora_core.model.markers import EVERYONE, UNKNOWN_GROUP
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import Question, bad_input
from epora_core.progress import checkpoint
from epora_core.schema import TABLES

# A place's key, then a value for each attribute.
TypeKey = tuple[str, ...]
_STILL_TO_COME = {"not", "non", "un", "never", "yet", "be", "expected", "forecast", "waiting", "demand"}
_MARKS = "*†‡¹²³⁴⁵⁶⁷⁸⁹ "


@dataclass
class Forecast:
    """Demand by type, before any types that only the arrival log has are added."""

    located: Located
    attributes: Labels
    # Type -> (row, amount) for each cell that adds to it.
    cells: dict[TypeKey, list[tuple[int, float]]]

    def types(self, places: Places) -> Types:
        checkpoint()
        ordered = sorted(self.cells)
        place = np.array([places.index[key[0]] for key in ordered], np.int64)
        demand = np.array([max(math.fsum(map(itemgetter(1), self.cells[key])), 0.0) for key in ordered])
        rows = ([row for row, _ in self.cells[key]] for key in ordered)
        values = {name: tuple(key[at] for key in ordered) for at, name in enumerate(self.attributes, 1)}
        return Types(place, values, demand, *self.located.coordinates(rows, places, place))


def read_forecast(located: Located, targeted: Sequence[str]) -> Forecast:
    """`targeted` holds the labels of the target groups."""
    records = located.records
    layout = records.layout
    set_aside_totals(records, located.keys)
    values = {
        attribute_key(header): attribute_values(records, header)
        for header in sorted(layout.attributes, key=attribute_key)
    }
    if not values and not layout.wide:
        values = {"group": [_only_group(records, targeted)] * len(records.table)}
    checkpoint()
    records.settle_amounts(list(map(" / ".join, zip(*values.values(), strict=True))))
    every = list(zip(located.keys, *values.values(), strict=True))
    keys = {row: every[row] for row in records.live}
    dates = records.cells("date")
    dated: dict[int, Hashable] = {row: (key, dates[row]) for row, key in keys.items()} if any(dates) else dict(keys)
    if require_filters(records, dated, located.keys):
        note_repeats(records, dated, "place and group", located.merged)
    if "lat" in layout.columns:
        _check_one_point(located, keys)
    checkpoint()
    cells = defaultdict(list)
    for header, amounts in records.amounts.items():
        group = (layout.wide[header],) if layout.wide else ()
        for row, key in keys.items():
            cells[key + group].append((row, amounts[row]))
    return Forecast(located, (*values, _wide_name(records, values)) if layout.wide else tuple(values), dict(cells))


def _wide_name(records: Records, taken: Collection[str]) -> str:
    """What to call the attribute of a table with one column a group. Race, say, if race is watched."""
    kinds = set(map(usual_attribute, records.layout.wide.values()))
    watched = [attribute_key(name) for name in records.reading.watch if attribute_key(name) in kinds]
    return next(name for name in (*watched, "group", "column group", "column") if name not in taken)


def attribute_values(records: Records, header: str) -> list[str]:
    """A column's labels, each in one spelling."""
    cells = records.table.columns[header]
    used = [cells[row] for row in records.live]
    meant = _mended(records, header, set(used))
    if "" in meant and not _blanks_add_up(records, cells):
        meant[""] = UNKNOWN_GROUP
        records.diagnostics.warn(
            f"{records.file}: {quoted(header)} is blank in {counted(used.count(''), 'row')}, whose people count as "
            f"{quoted(UNKNOWN_GROUP)}."
        )
    spelling = spellings(map(meant.__getitem__, used))
    if faulty := {cell for cell, label in meant.items() if not label or is_error(cell)}:
        remedy = "Fill it in: Unknown if it isn't known, or Total if the row adds up others."
        for row in (row for row in records.live if cells[row] in faulty):
            fault = f"the error value {quoted(cells[row])}" if cells[row] else "blank, and the row looks like a total"
            records.problem(row, header, f"The group is {fault}.", remedy, "blank groups", code="blank_group")
    labels = {cell: spelling[fold(label)] for cell, label in meant.items()}
    return [labels.get(cell, cell) for cell in cells]


def _blanks_add_up(records: Records, cells: Sequence[str]) -> bool:
    """Whether the rows with no group are totals of the others, in the whole file or in most places that have one."""
    where = records.layout.columns.get("location")
    for parts in [records.live], records.alike([where] if where else [], records.live).values():
        sums = []
        for rows in parts:
            blank, named = [row for row in rows if not cells[row]], [row for row in rows if cells[row]]
            if blank and records.amounts and records.total(blank):
                sums.append(len(named) > 1 and math.isclose(records.total(blank), records.total(named), rel_tol=0.01))
        if 2 * sum(sums) > len(sums):
            return True
    return False


def warn_if_already_served(records: Records) -> None:
    """Those served are the demand that was met: planning on them sends least to where least got through."""
    layout, served = records.layout, set(TABLES["served"].field("served").words.split())
    for name in layout.amounts:
        said = set(words(name))
        if said & served and not said & _STILL_TO_COME and all(sign > 0 for sign, _ in layout.terms(name)):
            records.diagnostics.warn(
                f"{records.file}: {quoted(name)} looks like a count of people already served. As demand, it leaves "
                "out everyone who was turned away or never came, so under-served groups seem to need less. If you "
                "can, give the people still waiting, or the population less those served."
            )
            return


def _mended(records: Records, header: str, cells: set[str]) -> dict[str, str]:
    """Each cell's label, without what a spreadsheet or a footnote has done to it. A targeted label is left alone."""
    targeted, present = records.layout.hints.labels, set(map(fold, cells))
    has_ages = "age" in header.lower() or any(map(age_band, cells))
    meant, dates, marked = {cell: unwrapped(cell) for cell in cells}, {}, {}
    for cell in sorted(cell for cell in cells if fold(cell) not in targeted):
        band, bare = band_from_date(cell), cell.rstrip(_MARKS)
        if band and (has_ages or records.layout.hints.names(band)):
            dates[cell] = band
        elif bare and bare != cell and (fold(bare) in targeted or fold(bare) in present):
            marked[cell] = bare
    if dates:
        records.diagnostics.warn(
            f"{records.file}: the dates {listed(dates)} in '{header}' were read as the age bands "
            f"{listed(dates.values())}, which spreadsheets turn into dates."
        )
    if marked:
        records.diagnostics.warn(f"{records.file}: the footnote marks on {listed(marked)} were passed over.")
    return meant | dates | marked


def _only_group(records: Records, targeted: Sequence[str]) -> str:
    if len(targeted) <= 1:
        return targeted[0] if targeted else EVERYONE
    options = tuple(sorted(records.layout.free, key=lambda header: is_numeric(records.table, header)))
    raise bad_input(
        "no_group_column",
        f"No column says which group each row is, and there are targets for {listed(targeted)}.",
        (
            f"Add a column headed group, or choose one with --{records.role}-column, as group=HEADER. If each "
            "group has a column of its own, name them all, as group:LABEL=HEADER."
        ),
        records.file,
        question=Question("Which column holds the group?", "columns", options, records.role, "group")
        if options
        else None,
    )


def _check_one_point(located: Located, keys: dict[int, TypeKey]) -> None:
    points: dict[TypeKey, tuple[float, float]] = {}
    for row, key in keys.items():
        point = (located.lon[row], located.lat[row])
        if point[0] == point[0] and points.setdefault(key, point) != point:
            located.records.diagnostics.warn(
                f"{located.records.file}: rows for the same place and group have different coordinates, and "
                "were put at their middle. To keep them apart, give each point a location of its own."
            )
            return
