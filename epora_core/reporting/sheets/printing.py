"""The sheets as a PDF, one page a site."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

from epora_core.phrases import joined
from epora_core.progress import checkpoint
from epora_core.reporting.formats.pdf_joining import joined_pdf
from epora_core.reporting.formats.typesetting import typeset
from epora_core.reporting.sheets.describing import labelled
from epora_core.reporting.sheets.words import EVERYONE, Wording, sentence
from epora_core.result import Result
from epora_core.version import __version__

# With more boxes than this to mark, staff keep a list of people.
MOST_BOXES = 48
# Typst takes some 10 MB for each sheet that it holds, so this many are set at a time.
_AT_ONCE = 10


def sheets_pdf(result: Result, sheet: int | None = None) -> bytes:
    """Every site's sheet, or the one with this index."""
    wording = Wording(result)
    chosen = range(len(wording.content.sheets)) if sheet is None else [sheet]
    shared = {
        "title": f"Site sheets: {result.scenario.title}",
        "identity": f"{result.scenario.title}. Set {wording.code}, printed {date.today()} by Epora {__version__}.",
        "period": wording.period,
        "cautions": wording.cautions,
        "notice": result.scenario.notice.strip(),
        "watched": [sentence(labelled(*pair)) for pair in wording.watched],
    }
    parts = (chosen[at : at + _AT_ONCE] for at in range(0, len(chosen), _AT_ONCE))
    template = Path(__file__).with_name("sheets.typ")
    return joined_pdf(typeset(template, shared | {"sheets": [_page(wording, at) for at in part]}) for part in parts)


def _page(wording: Wording, index: int) -> dict[str, Any]:
    checkpoint()
    page = asdict(wording.sheet(index))
    page["listed"] = sum(len(line["tallies"]) for line in page["lines"]) + len(page["turned_away"]) > MOST_BOXES
    if page["listed"]:
        facts = joined(["line", "home location", *wording.personal], 12)
        page["remarks"].append(f"There are too many kinds of people for boxes. Keep a list, with each one's {facts}.")
        page["turned_away"] = [EVERYONE]
        for line in page["lines"]:
            line["tallies"] = line["tallies"] if len(line["tallies"]) == 1 else [EVERYONE]
    return page
