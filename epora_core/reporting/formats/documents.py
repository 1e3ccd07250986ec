"""The report as one self-contained HTML file, and as a PDF."""

import base64
from dataclasses import asdict, replace
from pathlib import Path

import jinja2

from epora_core.reporting.formats.blocks import Block, Report
from epora_core.reporting.formats.chart_marks import NOT_DRAWN
from epora_core.reporting.formats.typesetting import typeset

_TEMPLATES = Path(__file__).parent / "templates"
_HTML = jinja2.Environment(loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True, trim_blocks=True)


def as_html(report: Report) -> bytes:
    template = _HTML.get_template("report.html")
    return template.render(report=_drawn(report), base64=lambda data: base64.b64encode(data).decode()).encode()


def block_html(block: Block) -> str:
    """A table, tiles or cards, for a page."""
    return _HTML.get_template("table.html" if block.kind == "table" else "boxes.html").render(block=block)


def as_pdf(report: Report) -> bytes:
    return typeset(_TEMPLATES / "report.typ", asdict(_drawn(report)))


def _drawn(report: Report) -> Report:
    """A figure with no picture becomes a note that says why."""

    def checked(blocks: list[Block]) -> list[Block]:
        return [Block("note", NOT_DRAWN) if each.kind == "figure" and not each.png else each for each in blocks]

    sections = {title: checked(blocks) for title, blocks in report.sections.items()}
    return replace(report, summary=checked(report.summary), sections=sections)
