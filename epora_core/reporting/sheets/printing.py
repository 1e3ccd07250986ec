"""The sheets as a PDF, one page a site."""

from dataclasses import asdict
from datetime import date
from pathlib import Path

from epora_core.phrases import joined
from epora_core.reporting.formats.typesetting import typeset
from epora_core.reporting.sheets.words import EVERYONE, Wording
from epora_core.result import Result
from epora_core.version import __version__

# With more boxes than this to mark, staff keep a list of the people served.
MOST_BOXES = 42


def sheets_pdf(result: Result, sheet: int | None = None) -> bytes:
    """Every site's sheet, or the one with this index."""
    wording = Wording(result)
    sheets = [asdict(each) for each in (wording.all() if sheet is None else [wording.sheet(sheet)])]
    for each in sheets:
        each["listed"] = sum(len(line["tallies"]) for line in each["lines"]) > MOST_BOXES
        if each["listed"]:
            each["notes"][-1] = (
                f"List each person served, with their {joined(['line', 'home location', *wording.personal], 12)}. At "
                "the end, report those counts and the stock left."
            )
            for line in each["lines"]:
                line["tallies"] = [EVERYONE]
    data = {
        "title": f"Site sheets: {result.scenario.title}",
        "identity": f"{result.scenario.title}. Set {wording.code}, printed {date.today()} by Epora {__version__}.",
        "period": wording.period,
        "cautions": wording.cautions,
        "sheets": sheets,
    }
    return typeset(Path(__file__).with_name("sheets.typ"), data)
