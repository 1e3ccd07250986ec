"""The coordinates in a table: checking them, and placing sites by them."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from epora_core.geography.county_names import find_counties
from epora_core.geography.distance import distance_km
from epora_core.geography.shapes import place_shapes
from epora_core.geography.spelling import loose_label
from epora_core.intake.cells.numbers import is_placeholder
from epora_core.intake.places.county_matching import Matches
from epora_core.intake.places.mentions import MOST, Located, Mention, is_headed_county, point_label, state_named
from epora_core.model import Floats, Ints, Places
from epora_core.model.folding import fold
from epora_core.phrases import counted, quoted

# Kilometres beyond the place's border. A site may serve a county from the next one, but not from across the state.
_DOUBTFUL, _WRONG = 25, 100
# A lone point is doubtful this far from the others, and this many times further than is usual among them.
_ASTRAY_KM, _ASTRAY_TIMES = 1000, 20


def is_pinned(located: Located, share_matched: float) -> bool:
    """Whether a supply file gives sites by their coordinates and names, and not by the areas they are in."""
    return located.schema.lists_sites and located.has_points and (located.names_sites or share_matched < 0.5)


def locate(located: Located, keys: list[str], shapes: list[Any], noun: str) -> Matches:
    """Place each row in the shape that holds its coordinates."""
    from epora_core.geography.polygons import containing

    found = containing(shapes, np.array(located.lon), np.array(located.lat))
    _fill_from_address(located, keys, found)
    mentions = {}
    for row in located.records.live:
        label = located.mentions[row].label
        mentions[row] = Mention(keys[found[row]], label) if found[row] >= 0 else Mention(label)
    matches: Matches = {mention: (mention.text,) if found[row] >= 0 else () for row, mention in mentions.items()}
    located.rename(mentions)
    located.by_coordinates = True
    located.records.diagnostics.warn(
        f"{located.records.file}: each site was placed in the {noun} that holds its coordinates."
    )
    return matches


def _fill_from_address(located: Located, keys: list[str], found: Ints) -> None:
    """A site with no coordinates goes by another column, such as a ZIP code, that fits where most others stand."""
    records, index = located.records, {loose_label(key): at for at, key in enumerate(keys)}
    lacking = [row for row in records.live if math.isnan(located.lon[row])]
    placed = [row for row in records.live if found[row] >= 0]
    for header in records.layout.free if lacking and placed else ():
        named = [index.get(loose_label(cell), -1) for cell in records.table.columns[header]]
        is_fit = sum(named[row] == found[row] for row in placed) >= MOST * len(placed)
        if is_fit and (rows := [row for row in lacking if named[row] >= 0]):
            found[rows] = [named[row] for row in rows]
            where = f"the centre of its {quoted(header)} ({_rows(located, rows)})"
            records.note(f"Each site with no coordinates is put at {where}.", warn=True)
            return


def unnamed_sites(located: Located) -> list[int]:
    """The rows of sites that have coordinates, and a blank or a mark such as NA for their location."""
    if not (located.schema.lists_sites and located.has_points) or located.names_sites:
        return []
    blank = {m for m in located.distinct if is_placeholder(m.text) and fold(m.text) not in located.kept}
    if is_headed_county(located.header or ""):
        # A state's own row has one position. Sites that gave their state for their county have several.
        states = {m for m in located.distinct if state_named(m) and not find_counties(m.text)}
        if len({located.lon[row] for row in located.rows_with(states) if not math.isnan(located.lon[row])}) > len(
            states
        ):
            blank |= states
    return [row for row in located.rows_with(blank) if located.lon[row] == located.lon[row]]


def place_unnamed_sites(located: Located, shapes: Mapping[str, Any], noun: str) -> None:
    """Give each of `unnamed_sites` the key of the shape that holds it. With no shapes, it is a location of its own."""
    from epora_core.geography.polygons import containing

    rows, keys = unnamed_sites(located), [*shapes, ""]
    lon, lat = np.array(located.lon)[rows], np.array(located.lat)[rows]
    found = [keys[at] for at in containing(list(shapes.values()), lon, lat)] if shapes else map(point_label, lon, lat)
    if placed := {row: Mention(key) for row, key in zip(rows, found, strict=True) if key}:
        located.rename(placed)
        how = f"was placed in the {noun} that holds them" if shapes else "is a location of its own"
        located.records.note(f"Each site with coordinates and no location {how} ({_rows(located, placed)}).", warn=True)


def check_degrees(located: Located) -> None:
    """Report each cell that is no latitude or longitude. Its row is then left with neither."""
    records, columns = located.records, located.records.layout.columns
    lats, lons = records.cells("lat"), records.cells("lon")
    for row in records.live if located.has_points else ():
        if abs(located.lat[row]) <= 90 and abs(located.lon[row]) <= 180:
            continue
        if not (is_placeholder(lats[row]) and is_placeholder(lons[row])):
            is_lat = not abs(located.lat[row]) <= 90
            field, name, limit = ("lat", "latitude", 90) if is_lat else ("lon", "longitude", 180)
            remedy = f"Give decimal degrees from -{limit} to {limit}, or leave both coordinates blank."
            if columns["lat"] == columns.get("lon"):
                name, remedy = "position", "Write it as POINT (longitude latitude) in degrees, or leave it blank."
            elif is_lat and abs(located.lon[row]) <= 90 < abs(located.lat[row]):
                remedy += " Are lat and lon swapped?"
            message = f"{quoted(records.cells(field)[row])} isn't a {name}."
            records.problem(row, columns.get(field), message, remedy, "bad coordinates", code="bad_degrees")
        located.lon[row] = located.lat[row] = math.nan


def check_positions(tables: Sequence[Located], places: Places) -> None:
    """Coordinates that can't be right give way to the place's centre."""
    index = {key: at for at, key in enumerate(places.keys)}
    for located in tables:
        records = located.records
        rows = [row for row in records.live if located.lon[row] == located.lon[row] and located.keys[row] in index]
        if not rows or located.by_coordinates:
            continue
        if located.schema.lists_sites and (lacking := set(records.live) - set(rows)):
            where = _rows(located, lacking)
            records.note(f"Each site with no coordinates is put at its location's centre ({where}).", warn=True)
        lon, lat = np.array(located.lon)[rows], np.array(located.lat)[rows]
        own = [index[located.keys[row]] for row in rows]
        if (shapes := place_shapes(places)) is None or not any(shapes[at] for at in own):
            _note_strays(located, rows, lon, lat)
            continue
        away = _km_outside([shapes[at] for at in own], lon, lat)
        for is_wrong, found in ((True, away > _WRONG), (False, (away > _DOUBTFUL) & (away <= _WRONG))):
            if len(far := np.flatnonzero(found)):
                at = far[away[far].argmax()]
                records.diagnostics.warn(
                    f"{_where(located, rows[at], len(far))} are {away[at]:,.0f} km from {places.names[own[at]]}. "
                    + ("The place's centre was used instead." if is_wrong else "They were used as given.")
                    + " Check the coordinates and the location."
                )
        for at in np.flatnonzero(away > _WRONG):
            located.lon[rows[at]] = located.lat[rows[at]] = math.nan


def _km_outside(shapes: list[object], lon: Floats, lat: Floats) -> Floats:
    import shapely

    away, points, own = np.zeros(len(lon)), shapely.points(lon, lat), np.array(shapes, object)
    outside = ~shapely.is_missing(own) & ~shapely.intersects(own, points)
    nearest = shapely.get_coordinates(shapely.shortest_line(own[outside], points[outside]))[::2]
    away[outside] = distance_km(lon[outside], lat[outside], *nearest.T)
    return away


def _note_strays(located: Located, rows: list[int], lon: Floats, lat: Floats) -> None:
    away = distance_km(lon, lat, np.median(lon), np.median(lat))
    if len(rows) > 2 and len(far := np.flatnonzero(away > max(_ASTRAY_KM, _ASTRAY_TIMES * np.median(away)))):
        at = far[away[far].argmax()]
        located.records.diagnostics.warn(
            f"{_where(located, rows[at], len(far))} are {away[at]:,.0f} km from most of the others, and were used "
            "as given. Check them for a lost minus sign, or zeros that stand for no value."
        )


def _rows(located: Located, rows: Collection[int]) -> str:
    first = f"row {located.records.table.numbers[min(rows)]}"
    return first if len(rows) == 1 else f"{len(rows):,} rows, from {first}"


def _where(located: Located, row: int, count: int) -> str:
    others = f", the furthest of {counted(count, 'row')}," if count > 1 else ""
    point = f"({located.lat[row]:g}, {located.lon[row]:g})"
    return f"{located.records.file}, row {located.records.table.numbers[row]}: the coordinates {point}{others}"
