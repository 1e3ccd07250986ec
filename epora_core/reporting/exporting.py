"""Every file that a result can be handed over as."""

import io
import json
import zipfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import pandas as pd

from epora_core.problems import InputError, Problem
from epora_core.reporting.documents import as_html, as_pdf
from epora_core.reporting.geojson import as_geojson
from epora_core.reporting.provenance import provenance
from epora_core.reporting.report import build_report
from epora_core.reporting.spreadsheets import about, as_csv, as_workbook, column_guide
from epora_core.reporting.tables import table, table_names
from epora_core.result import Result
from epora_core.storage.archive import pack

Files = dict[str, Callable[[], bytes]]


def export(result: Result, folder: str | Path) -> list[Path]:
    """Write the reports, the tables and the scenario into `folder`, replacing files of the same names."""
    return write_files(export_files(result), folder)


def write_files(files: Files, folder: str | Path) -> list[Path]:
    paths = []
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, build in files.items():
            paths.append(Path(folder) / name)
            paths[-1].write_bytes(build())
    except OSError as error:
        message, remedy = f"It can't be written ({error.strerror}).", "Close it, or choose another folder."
        raise InputError(Problem(message, remedy, str(error.filename or folder))) from None
    return paths


def export_files(result: Result) -> Files:
    """File name -> how to build it. Nothing is built until it is asked for."""
    report, frame = cache(lambda: build_report(result)), cache(partial(table, result))
    names = table_names(result)

    def tables() -> dict[str, pd.DataFrame]:
        return {name: frame(name) for name in names}

    notes: dict[str, Callable[[], pd.DataFrame]] = {
        "about": lambda: about(provenance(result), result.warnings),
        "columns": lambda: column_guide(tables()),
    }
    frames = notes | {name: partial(frame, name) for name in names}
    return {
        "report.pdf": lambda: as_pdf(report()),
        "report.html": lambda: as_html(report()),
        "report.xlsx": lambda: as_workbook({name: build() for name, build in notes.items()}, tables()),
        **{f"{name}.csv": partial(_csv, build) for name, build in frames.items()},
        "locations.geojson": lambda: as_geojson(result.instance.places, frame("locations"), provenance(result)),
        "result.json": lambda: json.dumps(result.to_dict(), allow_nan=False).encode(),
        "scenario.epora": lambda: pack(result.scenario, _tables_as_read(result)),
    }


def zipped(files: Files, suffix: str = "") -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, build in files.items():
            if name.endswith(suffix):
                archive.writestr(name, build())
    return buffer.getvalue()


def _csv(build: Callable[[], pd.DataFrame]) -> bytes:
    return as_csv(build())


def _tables_as_read(result: Result) -> dict[str, bytes]:
    data = result.dataset
    sites, types, groups = data.sites, data.types, data.groups
    site_keys, type_keys = ([data.places.keys[at] for at in rows.place] for rows in (sites, types))
    supply = {"location": site_keys, "site": sites.names, "resource": sites.resources, "capacity": sites.capacity}
    tables = {
        "supply.csv": supply,
        "demand.csv": {**types.attributes, "location": type_keys, "demand": types.demand},
        "targets.csv": {"attribute": groups.attributes, "group": groups.names, "target": groups.target},
    }
    return {name: as_csv(pd.DataFrame(columns)) for name, columns in tables.items()}
