"""How each row names its place."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epora_core.geography.counties import counties
from epora_core.geography.county_names import county_code
from epora_core.geography.points import read_point
from epora_core.geography.spelling import REMEMBERED, without_remark
from epora_core.geography.states import STATE_OF_FIPS, find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.numbers import signed_number, unwrapped
from epora_core.intake.records import Records
from epora_core.model import Floats, Ints, Places
from epora_core.model.folding import fold
from epora_core.schema import TABLES

_PLAIN_DEGREES = re.compile(r"-?\d{1,3}\.\d+", re.ASCII)
_HEMISPHERE = re.compile(r"(.*?) ?°? ?([NSEW]?)", re.DOTALL)
# A file is of counties, states or tracts if this share of its locations are.
MOST = 0.7
# What New York City can be matched to, which are not names of places.
CITY_CHOICES = ("one place", "five boroughs")


class Mention(NamedTuple):
    text: str
    # The second location column, where there is one.
    name: str = ""
    # The postal code from a state column, or that column's own text if it names no US state.
    state: str = ""

    @property
    def label(self) -> str:
        return self.name or self.text


class Located:
    """A table's rows with their places. `keys` is filled in once the places are resolved."""

    def __init__(self, records: Records, field: str = "location") -> None:
        self.records, self.header = records, records.layout.columns.get(field)
        self.schema, self.has_points = TABLES[records.role], "lat" in records.layout.columns
        # An edges table pairs locations that the other tables have, and adds none.
        self.is_pairs = self.schema.is_pairs
        self.lon, self.lat = self._degrees("lon"), self._degrees("lat")
        texts = records.cells(field)
        if self.header is None:
            texts = list(map(point_label, self.lon, self.lat))
        matches = {fold(written): meant.strip() for written, meant in records.reading.place_matches.items()}
        matches = {written: meant for written, meant in matches.items() if meant.lower() not in CITY_CHOICES}
        # Folded labels that the user has said are places, whatever they look like.
        self.kept = frozenset(written for written, meant in matches.items() if written == fold(meant))
        self.kept |= {fold(label) for label, is_total in records.source.is_total.items() if not is_total}
        written = list(zip(texts, records.cells("name"), records.cells("state"), strict=True))
        distinct = {cells: _mention(*cells, matches) for cells in set(written)}
        self.mentions = [distinct[cells] for cells in written]
        self.keys = [""] * len(written)
        # Whether each row was placed by its coordinates, its label being the name of a site.
        self.by_coordinates = False
        # Row -> its place as written, where several places have been made one.
        self.merged: dict[int, Mention] = {}
        self._distinct: tuple[list[int], dict[Mention, int]] | None = None

    @property
    def distinct(self) -> dict[Mention, int]:
        """Each mention among the rows in use, and the first row that has it."""
        live = self.records.live
        if self._distinct is None or self._distinct[0] is not live:
            first: dict[Mention, int] = {}
            for row in live:
                first.setdefault(self.mentions[row], row)
            self._distinct = live, first
        return self._distinct[1]

    @property
    def sample(self) -> list[Mention]:
        """All the distinct mentions, or a few hundred from all through a long list."""
        return list(self.distinct)[:: len(self.distinct) // 200 + 1]

    @property
    def has_amounts(self) -> bool:
        """Whether a row could be the sum of others. In a list of people none is."""
        return bool(self.records.amounts) and not self.records.is_of_people

    @property
    def names_sites(self) -> bool:
        """Whether the rows are points whose labels, if any, are the names of sites and not of areas."""
        is_site = self.header is None or headers.rank(self.header, "site") is not None
        return is_site and self.has_points

    def rename(self, mentions: dict[int, Mention]) -> None:
        for row, mention in mentions.items():
            self.mentions[row] = mention
        self._distinct = None

    def merge(self, mentions: dict[int, Mention]) -> None:
        """Count rows towards a larger place."""
        self.merged = {row: self.mentions[row] for row in mentions} | self.merged
        self.rename(mentions)

    def divide(self, row: int, mentions: list[Mention], weights: Floats) -> None:
        """Share a row's amounts among several places."""
        rows = self.records.divide(row, weights.tolist())
        more = max(rows) + 1 - len(self.keys)
        self.keys += [""] * more
        self.mentions += [Mention("")] * more
        for degrees in (self.lon, self.lat):
            degrees += [math.nan] * more
            degrees[row] = math.nan
        if self.header:
            # Corrections are netted among the rows that name one place.
            columns, texts = self.records.table.columns, {r: m.text for r, m in zip(rows, mentions, strict=True)}
            columns[self.header] = [texts.get(at, cell) for at, cell in enumerate(columns[self.header])]
        self.rename(dict(zip(rows, mentions, strict=True)))

    def rows_with(self, mentions: set[Mention]) -> dict[int, str]:
        rows = self.records.live if mentions else ()
        return {row: self.mentions[row].label or "(blank)" for row in rows if self.mentions[row] in mentions}

    def set_aside(self, mentions: set[Mention], reason: str, warn: bool = True) -> None:
        self.records.set_aside(self.rows_with(mentions), reason, warn)

    def coordinates(self, rows: Iterable[list[int]], places: Places, place: Ints) -> tuple[Floats, Floats]:
        """The middle of each list of rows, or where they have no coordinates, the centre of its place."""
        lon, lat = places.lon[place], places.lat[place]
        for at, own in enumerate(rows) if self.has_points else ():
            if points := sorted({(self.lon[row], self.lat[row]) for row in own if not math.isnan(self.lon[row])}):
                lon[at], lat[at] = points[0] if len(points) == 1 else np.mean(points, axis=0)
        return lon, lat

    def _degrees(self, field: str) -> list[float]:
        cells = self.records.cells(field)
        if field not in self.records.layout.columns:
            return [math.nan] * len(cells)
        columns = self.records.layout.columns
        values = {cell: _degrees(cell) for cell in set(cells)}
        if columns.get("lat") == columns.get("lon"):
            values = {cell: (read_point(cell) or (math.nan, math.nan))[field == "lat"] for cell in values}
        if field == "lon":
            values = {cell: value - 360 if 180 < value <= 360 else value for cell, value in values.items()}
        return [values[cell] for cell in cells]


def point_label(lon: float, lat: float) -> str:
    """The key of a location that is known only by its coordinates."""
    return f"{lat:.6f}, {lon:.6f}" if lon == lon and lat == lat else ""


def tables_among(files: Iterable[Located]) -> list[Located]:
    return [located for located in files if not located.is_pairs]


def _degrees(cell: str) -> float:
    if _PLAIN_DEGREES.fullmatch(cell):
        return float(cell)
    match = _HEMISPHERE.fullmatch(cell[:40])
    value = signed_number(match[1].replace(",", "."), "point") if match else None
    return math.nan if value is None or not match else -abs(value) if match[2] in ("S", "W") else value


def _mention(text: str, name: str, state: str, matches: dict[str, str]) -> Mention:
    text, name = " ".join(unwrapped(text).split()), " ".join(name.split())
    state = find_state(state) or state if state else ""
    for written in (f"{text}, {state}", f"{name}, {state}", text, name) if matches else ():
        if written and fold(written) in matches:
            return Mention(matches[fold(written)], "", state)
    return Mention(text, name, state) if text else Mention(name, "", state)


@lru_cache(maxsize=REMEMBERED)
def state_named(mention: Mention) -> str | None:
    """The state that a mention names outright: "Texas", "TX" or 48000."""
    if code := county_code(mention.text):
        if code.endswith("000") and code[:2] in STATE_OF_FIPS:
            return STATE_OF_FIPS[code[:2]]
        if code in counties():
            return None
    return None if mention.label.isdigit() else find_state(without_remark(mention.label))


def is_headed_county(header: str) -> bool:
    return headers.rank(header, "code") is not None or bool(re.search("county|cnty|parish|borough", header.lower()))
