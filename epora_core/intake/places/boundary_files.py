"""The user's boundaries (GeoJSON, GeoPackage or zipped shapefile) to polygons in WGS 84.

GDAL follows links in many formats, so it sees only a shapefile's own parts, copied under fixed names.
"""

import json
import re
import sqlite3
import tempfile
import warnings
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from shapely.errors import ShapelyError

from epora_core import limits
from epora_core.geography.polygons import polygons_of
from epora_core.intake.grids import check_size, decode, open_archive
from epora_core.phrases import listed, quoted
from epora_core.problems import InputError, Question, bad_input
from epora_core.scenario import Source

_EXPORT = "Export the polygons as GeoJSON, a GeoPackage or a zipped shapefile."
_IN_WGS84 = "Export it in WGS 84 (EPSG:4326)."
_SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
_NAMES_A_FILE = re.compile(
    r"grids\s*=\s*(?!@null\b)|PARAMETERFILE|GEOIDMODEL|PROJ4_GRIDS|(init|file|model)\s*=", re.IGNORECASE
)
_MALFORMED = ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError


@dataclass(frozen=True)
class Layer:
    properties: dict[str, list[str]]
    # None for a feature that has no area.
    shapes: list[Any]
    name: str | None = None
    names: tuple[str, ...] = ()


def read_layer(source: Source) -> Layer:
    source.check_size()
    try:
        with warnings.catch_warnings(action="ignore"):
            if source.data.startswith(b"SQLite format 3\x00"):
                return _geopackage(source)
            if source.data.startswith(b"PK\x03\x04"):
                return _shapefile(source)
            if source.data.startswith(_SHAPEFILE_MAGIC):
                raise _refusal(
                    source,
                    "incomplete_shapefile",
                    "It is one part of a shapefile.",
                    "Zip it with its .shx, .dbf and .prj files.",
                )
            return _geojson(source)
    except InputError:
        raise
    except (*_MALFORMED, ShapelyError, sqlite3.Error):
        raise _refusal(
            source, "not_boundaries", "It isn't a boundaries file that Epora reads, or it is damaged."
        ) from None


def _refusal(source: Source, code: str, message: str, remedy: str = _EXPORT) -> InputError:
    return bad_input(code, message, remedy, source.name)


def _choose_layer(source: Source, names: list[str]) -> str:
    if not names:
        raise _refusal(source, "no_polygons", "It has no layer of polygons.")
    if source.sheet in names or (len(names) == 1 and not source.sheet):
        return source.sheet or names[0]
    message = f"It has no layer {quoted(source.sheet)}." if source.sheet else "It has several layers."
    remedy = f"Choose one (--boundaries-sheet) from {listed(names, 12)}."
    question = Question("Which layer holds the boundaries?", "sheet", tuple(names), "boundaries")
    raise bad_input("which_layer", message, remedy, source.name, question=question)


def _geojson(source: Source) -> Layer:
    try:
        text, _ = decode(source, "boundaries")
    except InputError as error:
        if error.problems[0].question:
            raise
        raise ValueError from None
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith("{"):
            raise _refusal(
                source, "damaged_json", f"Its JSON is damaged at line {error.lineno}: {error.msg}."
            ) from None
        raise
    if document["type"] == "Topology":
        raise _refusal(source, "not_boundaries", "It is TopoJSON, which Epora doesn't read.")
    features = [document] if document["type"] == "Feature" else document["features"]
    crs = None
    if declared := document.get("crs"):
        name = str(declared.get("properties", {}).get("name"))
        if declared.get("type") != "name" or not (match := re.search(r"EPSG\b.*?(\d+)$|CRS:?84$", name, re.IGNORECASE)):
            raise _refusal(
                source, "unknown_coordinate_system", "Its coordinate system is a link or has no EPSG code.", _IN_WGS84
            )
        crs = int(match[1] or 4326)
    rows = [{**({"id": f["id"]} if "id" in f else {}), **(f.get("properties") or {})} for f in features]
    check_size(len(rows), len(rows) * len({name for row in rows for name in row}), source.name)
    shapes = gpd.GeoDataFrame.from_features(
        {"geometry": f.get("geometry"), "properties": {}} for f in features
    ).geometry
    return _layer(source, pd.DataFrame(rows, dtype=object), shapes, crs)


def _geopackage(source: Source) -> Layer:
    with closing(sqlite3.connect(":memory:")) as database:
        # A database in memory can't be in write-ahead mode, which these two bytes declare.
        database.deserialize(source.data[:18] + b"\x01\x01" + source.data[20:])
        database.execute("PRAGMA trusted_schema = OFF")
        database.text_factory = lambda data: data.decode(errors="replace")
        stored = {
            name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
        }

        def select(table: str) -> list[dict[str, Any]]:
            # Views, virtual tables and computed columns run the file's own SQL.
            columns = (
                database.execute("SELECT name, hidden FROM pragma_table_xinfo(?)", (table,)) if table in stored else []
            )
            if not (kinds := dict(columns)) or any(kinds.values()):
                raise _refusal(
                    source, "computed_layer", f"Its layer {quoted(table)} is a view or is computed, not stored."
                )
            cursor = database.execute('SELECT * FROM "{}"'.format(table.replace('"', '""')))
            rows = cursor.fetchmany(min(limits.ROWS, limits.CELLS // len(kinds)) + 1)
            check_size(len(rows), len(rows) * len(kinds), source.name)
            return [dict(zip(kinds, row, strict=True)) for row in rows]

        if "gpkg_geometry_columns" not in stored:
            raise _refusal(source, "not_boundaries", "It is a database, but not a GeoPackage of polygons.")
        layers = {
            row["table_name"]: row
            for row in select("gpkg_geometry_columns")
            if not re.search("POINT|LINE", row["geometry_type_name"].upper())
        }
        name = _choose_layer(source, sorted(layers))
        rows = select(name)
        system = next((row for row in select("gpkg_spatial_ref_sys") if row["srs_id"] == layers[name]["srs_id"]), {})
    crs = system.get("definition") if str(system.get("definition")).lower() != "undefined" else None
    if str(system.get("organization")).upper() == "EPSG":
        crs = int(system["organization_coordsys_id"])
    blobs = [row.pop(layers[name]["column_name"]) for row in rows]
    # Each geometry is WKB after a header, whose flags give the size of its bounding box.
    shapes = gpd.GeoSeries.from_wkb(
        [blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :] if blob else None for blob in blobs]
    )
    return _layer(source, pd.DataFrame(rows, dtype=object), shapes, crs, name, sorted(layers))


def _shapefile(source: Source) -> Layer:
    with open_archive(source.data, source.name) as archive:
        members = {name.lower(): name for name in archive.namelist() if not PurePosixPath(name).name.startswith("._")}
        layers = sorted(name[:-4] for name in members.values() if name.lower().endswith(".shp"))
        name = _choose_layer(source, layers)
        parts = {
            end: archive.read(members[path])
            for end in ("shp", "shx", "dbf", "prj", "cpg")
            if (path := f"{name.lower()}.{end}") in members
        }
    if missing := [f".{end}" for end in ("shx", "dbf") if end not in parts]:
        raise _refusal(
            source,
            "incomplete_shapefile",
            f"The shapefile lacks its {' and '.join(missing)} file.",
            "Zip all of its parts together.",
        )
    if not (parts["shp"].startswith(_SHAPEFILE_MAGIC) and parts["shx"].startswith(_SHAPEFILE_MAGIC)):
        raise ValueError
    count = len(parts["shx"]) // 8 - 12
    check_size(count - 1, count * (int.from_bytes(parts["dbf"][8:10], "little") // 32), source.name)
    crs = parts.pop("prj", b"").decode("utf-8-sig", "replace").strip() or None
    with tempfile.TemporaryDirectory() as folder:
        for end, data in parts.items():
            Path(folder, f"layer.{end}").write_bytes(data)
        frame = gpd.read_file(Path(folder, "layer.shp"), engine="pyogrio", datetime_as_string=True)
    return _layer(source, frame.drop(columns="geometry"), frame.geometry, crs, name, layers)


def _layer(
    source: Source,
    properties: pd.DataFrame,
    shapes: gpd.GeoSeries,
    crs: int | str | None,
    name: str | None = None,
    names: list[str] | None = None,
) -> Layer:
    flat = shapes.force_2d() if crs in (None, 4326) else _in_wgs84(source, shapes.force_2d(), crs)
    lon, lat = abs(shapely.get_coordinates(flat)).T
    if not ((lon <= 360).all() and (lat <= 90).all()):
        message = "Its coordinates aren't longitude and latitude, and don't fit a coordinate system that it names."
        raise _refusal(
            source, "not_degrees", message, "Include the .prj file of a shapefile, or export it in WGS 84 (EPSG:4326)."
        )
    areas = [polygons_of(geometry) for geometry in flat]
    if not any(areas):
        raise _refusal(
            source, "no_polygons", "It has no polygons.", f"Give points as lat and lon columns in the tables. {_EXPORT}"
        )
    texts = {str(key): list(map(_as_text, values)) for key, values in properties.items()}
    return Layer(texts, areas, name, tuple(names or ()))


def _in_wgs84(source: Source, shapes: gpd.GeoSeries, crs: Any) -> gpd.GeoSeries:
    from pyproj import CRS, network
    from pyproj.exceptions import ProjError

    if isinstance(crs, str) and _NAMES_A_FILE.search(crs):
        raise _refusal(source, "linked_coordinate_system", "Its coordinate system refers to another file.", _IN_WGS84)
    network.set_network_enabled(False)
    try:
        own = CRS.from_epsg(crs) if isinstance(crs, int) else CRS.from_wkt(crs)
        return shapes.set_crs(own).to_crs(4326)
    except ProjError:
        raise _refusal(
            source, "unknown_coordinate_system", "Its coordinate system isn't one that Epora knows.", _IN_WGS84
        ) from None


def _as_text(value: Any) -> str:
    if value is None or value != value or isinstance(value, bytes | list | dict):
        return ""
    text = repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return " ".join(text.encode(errors="replace").decode().replace("\0", "").split())
