"""Groups of places: a table that describes the locations, as attributes of the people who live in them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells import numbers
from epora_core.intake.cells.labels import spellings
from epora_core.intake.places import Located, chosen_state, rows_by_place
from epora_core.intake.records import Hints, Records, attribute_key, open_records
from epora_core.intake.tables.bands import band_count, band_names, band_of, band_ranges, find_cuts
from epora_core.intake.tables.place_columns import chosen_columns, grouping_columns, missing_column
from epora_core.model import Floats, Ints, Labels, Places, Types, totals
from epora_core.model.folding import fold
from epora_core.model.markers import EVERYONE, UNKNOWN_GROUP, is_missing_code, is_unknown
from epora_core.phrases import counted, figure, listed, quoted
from epora_core.problems import InputError, Problem, as_flag, bad_input
from epora_core.scenario import Scenario


@dataclass(frozen=True, eq=False)
class PlaceGroups:
    # Attribute -> each place's label.
    attributes: Mapping[str, Labels] = field(default_factory=dict)
    records: Records | None = None
    # Attribute -> each of its bands -> what that stands for.
    meanings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    population: Floats | None = None

    def of(self, place: Ints) -> dict[str, Labels]:
        """Each attribute's labels for some places, of which -1 isn't known."""
        chosen = np.asarray(place, np.int64)
        return {name: tuple(np.array([*own, UNKNOWN_GROUP], object)[chosen]) for name, own in self.attributes.items()}

    def added_to(self, types: Types) -> Types:
        if not self.attributes:
            return types
        own = {name: labels for name, labels in types.attributes.items() if set(labels) != {EVERYONE}}
        return replace(types, attributes=own | self.of(types.place))


def read_place_groups(
    scenario: Scenario,
    places: Places,
    hints: Hints,
    diagnostics: Diagnostics,
    demand: Located | None = None,
    types: Types | None = None,
) -> PlaceGroups:
    """A band's column may be in the places file or, failing that, in the demand file."""
    bands, records, columns, population = dict(scenario.reading.bands), None, [], None
    for name in (name for name in scenario.reading.band_names if fold(name) not in map(fold, bands)):
        message, remedy = (
            f"{quoted(name)} has names for its bands, but isn't cut into any.",
            as_flag("bands", "4", key=name),
        )
        diagnostics.problem(Problem(message, f"Cut it ({remedy}), or drop the names.", code="names_without_bands"))
    weights = totals(types.place, types.demand, len(places)) if types is not None and len(types) else None
    if source := scenario.files.get("places"):
        chosen, source = chosen_columns(source)
        records = open_records("places", scenario.but(files={"places": source}), hints, diagnostics)
        if records is None:
            raise InputError([])
        rows = rows_by_place(Located(records), places, chosen_state(scenario))
        population = _population(records, rows, places, weights)
        for header, band in grouping_columns(records, chosen, hints).items():
            columns.append(_Column(records, header, rows, places, weights, band))
        bands = {name: band for name, band in bands.items() if not records.table.find(name)}
    for name, band in bands.items():
        if demand is None or not (found := demand.records.table.find(name)):
            raise InputError(missing_column(name, records or (demand.records if demand else None)))
        columns.append(_Column(demand.records, found, _own_rows(demand, places), places, weights, band))
    attributes = {attribute_key(column.header): column.labels() for column in columns}
    return PlaceGroups(attributes, records, {attribute_key(own.header): own.meanings for own in columns}, population)


def _population(records: Records, rows: list[list[int]], places: Places, weights: Floats | None) -> Floats | None:
    """None unless each location with demand has one figure of its own. A county's isn't that of each of its tracts."""
    if "population" not in records.layout.columns or len({*chain(*rows)}) < sum(map(len, rows)):
        return None
    cells = records.cells("population")
    read = [{numbers.amount(cells[row], records.decimal) for row in own} for own in rows]
    people = np.array([one if len(own) == 1 and isinstance(one := own.pop(), float) else np.nan for own in read])
    if len(lacking := np.flatnonzero(np.isnan(people) & (weights is None or weights > 0))):
        where = listed(places.names[at] for at in lacking)
        records.diagnostics.warn(f"{records.file} has no one population for {where}, so that column wasn't used.")
        return None
    return np.nan_to_num(people) if np.nansum(people) else None


def _own_rows(located: Located, places: Places) -> list[list[int]]:
    rows: dict[str, list[int]] = {key: [] for key in places.keys}
    for row in located.records.live:
        rows.get(located.keys[row], []).append(row)
    return list(rows.values())


@dataclass(frozen=True, eq=False)
class _Column:
    records: Records
    header: str
    # The rows about each place.
    rows: list[list[int]]
    places: Places
    # Demand by place, if there is any.
    weights: Floats | None
    band: str | None
    # Filled in as the column is cut into bands.
    meanings: dict[str, str] = field(default_factory=dict)

    def labels(self) -> Labels:
        labels = self._as_written() if self.band is None else self._banded(self.band)
        if not any(labels):
            remedy = "Fill it in, or choose another column."
            raise bad_input(
                "empty_column", "It has no value for any location.", remedy, self.records.file, None, self.header
            )
        self._report_missing(np.array([not label for label in labels]))
        return tuple(label or UNKNOWN_GROUP for label in labels)

    def _as_written(self) -> list[str]:
        cells = self.records.table.columns[self.header]
        spelling = spellings(cells[row] for row in self.records.live)
        read = {cell: "" if _is_missing(cell) else spelling.get(fold(cell), cell) for cell in set(cells)}
        return [read[cells[row]] if row >= 0 else "" for row in self._one_row_each(read)]

    def _banded(self, band: str) -> list[str]:
        records, cells = self.records, self.records.table.columns[self.header]
        decimal = numbers.decimal_evidence(cells)[0] or records.source.decimal or records.decimal
        read = {cell: None if _is_missing(cell) else numbers.signed_number(cell, decimal) for cell in set(cells)}
        for row in sorted({row for own in self.rows for row in own}):
            if read[cells[row]] is None and not _is_missing(cells[row]):
                remedy = "Enter a number, or leave it blank. A column of words makes groups with no bands."
                message = f"{quoted(cells[row])} isn't a number."
                records.problem(row, self.header, message, remedy, "cells of text", code="not_a_number")
        values = np.array([read[cells[row]] if row >= 0 else None for row in self._one_row_each(read)], float)
        known = np.isfinite(values)
        weights = np.ones(len(values)) if self.weights is None else self.weights
        cuts = find_cuts(self.header, band, values[known], weights[known])
        index = band_of(values, cuts)
        names = band_names(self.header, len(cuts) + 1, records.reading)
        self._describe(band, dict(zip(names, band_ranges(cuts), strict=True)), index[known], weights[known])
        return [names[at] if is_known else "" for at, is_known in zip(index.tolist(), known, strict=True)]

    def _one_row_each(self, read: Mapping[str, object]) -> list[int]:
        """A row with each place's value, or -1. Rows that disagree are a problem."""
        records, cells, found = self.records, self.records.table.columns[self.header], []
        for name, own in zip(self.places.names, self.rows, strict=True):
            first = {read[cells[row]]: row for row in reversed(own) if read[cells[row]] not in ("", None)}
            if len(first) > 1:
                one, other = sorted(first.values())[:2]
                message = f"{quoted(name)} has {quoted(cells[other])} here, and {quoted(cells[one])} in row "
                message, remedy = f"{message}{records.table.numbers[one]}.", self._how_to_choose(one, other)
                records.problem(other, self.header, message, remedy, "places with two values", code="two_values")
            found.append(min(first.values(), default=-1))
        return found

    def _how_to_choose(self, one: int, other: int) -> str:
        records, columns = self.records, self.records.table.columns
        apart = (h for h in records.layout.free if h != self.header and columns[h][one] != columns[h][other])
        if (header := next((h for h in apart if len(set(columns[h])) <= len(columns[h]) / 2), None)) is None:
            return "Give each place one value."
        flag = as_flag("filters", max(columns[header][one], columns[header][other]), records.role, header)
        return f"Give each place one value, or keep only some rows ({flag})."

    def _describe(self, band: str, spans: dict[str, str], index: Ints, weights: Floats) -> None:
        parts = []
        for at, (name, span) in enumerate(spans.items()):
            self.meanings[name] = f"{self.header} {span}"
            amount = "" if self.weights is None else f", demand {figure(math.fsum(weights[index == at]))}"
            parts.append(f"{name} is {span} ({counted(int((index == at).sum()), 'location')}{amount})")
        note = ""
        if (count := band_count(band)) and count > len(parts):
            note = f" Its values allow only {len(parts)} of the {count} bands asked for."
        elif count and self.weights is None:
            note = " With no demand to share equally, the bands have about equal numbers of locations."
        self.records.diagnostics.warn(f"{self.records.file}: by {quoted(self.header)}, {'; '.join(parts)}.{note}")

    def _report_missing(self, is_missing: np.ndarray) -> None:
        # A place with supply alone needs no group.
        lacking = np.flatnonzero(is_missing if self.weights is None else is_missing & (self.weights > 0))
        if len(lacking):
            amount = "" if self.weights is None else f", with a demand of {figure(math.fsum(self.weights[lacking]))}"
            self.records.diagnostics.warn(
                f"{self.records.file} has no {quoted(self.header)} for {counted(len(lacking), 'location')}{amount}: "
                f"{listed(self.places.names[at] for at in lacking)}. No value was guessed: their group is "
                f"{quoted(UNKNOWN_GROUP)}."
            )


def _is_missing(cell: str) -> bool:
    """A lone letter may be a region's name, though it marks a suppressed number."""
    is_mark = numbers.is_placeholder(cell) and not (len(cell) == 1 and cell.isalpha()) and not _is_range(cell)
    return is_mark or is_missing_code(cell) or is_unknown(cell)


def _is_range(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and not cell.startswith("-")
