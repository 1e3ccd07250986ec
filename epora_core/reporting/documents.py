"""The report as one self-contained HTML file, and as a PDF."""

import base64
import json
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import typst

from epora_core.reporting.report import Report

_TEMPLATES = Path(__file__).parent / "templates"


def as_html(report: Report) -> bytes:
    loader = jinja2.FileSystemLoader(_TEMPLATES)
    template = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template("report.html")
    return template.render(report=report, base64=lambda data: base64.b64encode(data).decode()).encode()


def as_pdf(report: Report) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def image_file(png: Any) -> str:
            path = folder / f"{len(list(folder.iterdir()))}.png"
            path.write_bytes(png)
            return path.name

        (folder / "report.json").write_text(json.dumps(asdict(report), default=image_file))
        (folder / "report.typ").write_bytes((_TEMPLATES / "report.typ").read_bytes())
        return typst.compile(str(folder / "report.typ"), root=name)
