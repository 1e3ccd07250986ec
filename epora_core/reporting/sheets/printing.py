"""The sheets as a PDF, one page a site."""

from dataclasses import asdict
from datetime import date
from pathlib import Path

from epora_core.reporting.sheets.words import Wording
from epora_core.reporting.typesetting import typeset
from epora_core.result import Result
from epora_core.version import __version__

# With more boxes than this to mark, staff keep a list of the people served.
MOST_BOXES = 42


def sheets_pdf(result: Result, sheet: int | None = None) -> bytes:
    """Every site's sheet, or the one with this index."""
    wording = Wording(result)
    sheets = [asdict(each) for each in (wording.all() if sheet is None else [wording.sheet(sheet)])]
    for each in sheets:
        if sum(len(line["tallies"]) for line in each["lines"]) > MOST_BOXES:
            each["notes"][-1] = (
                f"List each person served, with their line, place and {', '.join(wording.content.counted)}. At the "
                "end, report those counts and the stock left."
            )
            for line in each["lines"]:
                line["tallies"] = ["Everyone on this line"]
    data = {
        "title": f"Site sheets: {result.scenario.title}",
        "identity": f"{result.scenario.title}. Set {wording.code}, printed {date.today()} by Epora {__version__}.",
        "period": wording.period,
        "cautions": wording.cautions,
        "sheets": sheets,
    }
    return typeset(Path(__file__).with_name("sheets.typ"), data)
