"""Every file that a result can be handed over as."""

import io
import json
import zipfile
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path

import pandas as pd

from epora_core.problems import InputError, Problem, bad_input
from epora_core.progress import SILENT, Progress
from epora_core.reporting.brief import build_report
from epora_core.reporting.formats.blocks import Report
from epora_core.reporting.formats.documents import as_html, as_pdf
from epora_core.reporting.formats.geojson import as_geojson
from epora_core.reporting.formats.spreadsheets import as_csv, as_workbook
from epora_core.reporting.json_result import as_json
from epora_core.reporting.plan.rows import picked
from epora_core.reporting.provenance import provenance
from epora_core.reporting.tables import TABLES, describe, table, table_names
from epora_core.result import Result, Review
from epora_core.storage.archive import pack
from epora_core.storage.folders import Files, write_files

FORMATS = (
    "pdf",
    "html",
    "xlsx",
    "csv",
    "geojson",
    "json",
    "epora",
    "sheets",
    "sheets-pdf",
    "sheets-xlsx",
    "sheets-by-site",
)
_SHEETS = "site-sheets"
# More sites' sheets than this take a while to set, so they wait to be asked for.
_MOST_SHEETS = 500


def export(
    result: Review, folder: str | Path, formats: Iterable[str] | None = None, *, progress: Progress = SILENT
) -> list[Path]:
    """Write the reports, the tables and the scenario into `folder`, in place of any earlier export there."""
    inputs = {source.sha256 for source in result.scenario.files.values()}
    chosen = _usual_formats(result) if formats is None else formats
    if not (files := in_formats(export_files(result, progress), chosen)):
        raise bad_input(
            "nothing_to_export", "With no plan there are no sheets and no GeoJSON.", "Choose other formats (--formats)."
        )
    with progress.watching():
        return write_files(files, folder, inputs)


def in_formats(files: Files, formats: Iterable[str]) -> Files:
    chosen = checked_formats(formats)
    return {name: build for name, build in files.items() if not _formats_of(name).isdisjoint(chosen)}


def _formats_of(name: str) -> set[str]:
    stem, _, ending = name.rpartition(".")
    if stem == f"{_SHEETS}-by-site":
        return {"sheets-by-site"}
    return {"sheets", f"sheets-{ending}"} if stem == _SHEETS else {ending}


def _usual_formats(result: Review) -> list[str]:
    planned = result if isinstance(result, Result) else None
    sites = planned.instance.sites if planned and "allowance" in planned.outcomes else None
    tried = sites and len(set(zip(sites.place, sites.names, strict=True))) <= _MOST_SHEETS
    return [name for name in FORMATS if not name.startswith("sheets")] + ["sheets"] * bool(tried)


def checked_formats(formats: Iterable[str]) -> list[str]:
    given = [formats] if isinstance(formats, str) else formats
    names = [name.strip().lower().lstrip(".") for each in given for name in each.split(",")]
    if unknown := [name for name in names or [""] if name not in FORMATS]:
        raise InputError(
            Problem(
                f"There is no format '{name}'.",
                f"Choose from {', '.join(FORMATS)}.",
                code="unknown_format",
                values={"format": name},
            )
            for name in unknown
        )
    return names


def export_files(result: Review, progress: Progress = SILENT) -> Files:
    """File name -> how to build it. Nothing is built until it is asked for."""
    names = table_names(result)

    @cache
    def report() -> Report:
        progress.stage("Drawing the brief")
        return build_report(result)

    @cache
    def frame(name: str) -> pd.DataFrame:
        progress.stage(f"Working out the {name} table")
        if name == "about":
            facts = [*provenance(result).items(), *(("Warning", text) for text in result.warnings)]
            return pd.DataFrame(facts, columns=["item", "value"])
        if name != "columns":
            return table(result, name)
        guide = [
            (own, key, describe(key).meaning if key else TABLES[own]) for own in names for key in ("", *frame(own))
        ]
        return pd.DataFrame(guide, columns=["table", "column", "meaning"])

    def csv(name: str) -> bytes:
        progress.stage(f"Writing {name}.csv", len(frame(name)))
        return as_csv(frame(name), progress)

    def workbook() -> bytes:
        notes = {name: frame(name) for name in ("about", "columns")}
        progress.stage("Writing the workbook", len(names))
        return as_workbook(notes, {name: frame(name) for name in names}, describe, progress)

    files: dict[str, Callable[[], bytes]] = {
        "report.pdf": lambda: as_pdf(report()),
        "report.html": lambda: as_html(report()),
        "report.xlsx": workbook,
        **{f"{name}.csv": partial(csv, name) for name in ("about", "columns", *names)},
        "result.json": lambda: json.dumps(as_json(result), allow_nan=False).encode(),
        "scenario.epora": lambda: pack(result.scenario, _tables_as_read(result)),
    }
    if isinstance(result, Result):
        files["locations.geojson"] = lambda: as_geojson(result.instance.places, frame("locations"), provenance(result))
        files |= {f"{_SHEETS}.{ending}": partial(_sheets, result, ending, progress) for ending in ("pdf", "xlsx")}
        files[f"{_SHEETS}-by-site.zip"] = partial(_sheets, result, "zip", progress)
    return files


def _sheets(result: Result, ending: str, progress: Progress) -> bytes:
    # These need the policy's compiled code, which no other export does.
    from epora_core.reporting.sheets.printing import sheets_pdf
    from epora_core.reporting.sheets.workbook import sheets_workbook, site_workbooks

    progress.stage("Making the site sheets")
    return sheets_pdf(result) if ending == "pdf" else (sheets_workbook if ending == "xlsx" else site_workbooks)(result)


def zipped(files: Files) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, build in files.items():
            archive.writestr(name, build())
    return buffer.getvalue()


def _tables_as_read(result: Review) -> dict[str, bytes]:
    data = result.dataset
    sites, types, groups = data.sites, data.types, data.groups
    site_keys, type_keys = (picked(data.places.keys, at) for at in (sites.place, types.place[types.wholes]))
    labels = {attribute: picked(own, types.wholes) for attribute, own in types.attributes.items()}
    supply = {"location": site_keys, "site": sites.names, "resource": sites.resources, "capacity": sites.capacity}
    tables = {
        "supply.csv": supply,
        "demand.csv": {**labels, "location": type_keys, "demand": types.by_whole(types.demand)},
        "targets.csv": {"attribute": groups.attributes, "group": groups.names, "target": groups.target},
    }
    return {name: as_csv(pd.DataFrame(columns)) for name, columns in tables.items()}
