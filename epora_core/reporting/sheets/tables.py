"""The lines as one of the result's tables."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from epora_core.reporting.formats.columns import WHOLE, Column
from epora_core.result import Result, Review

TABLES = {"allowances": "The lines of every site's sheet (ALLOWANCE): whom each is for, and the most that it serves."}
COLUMNS = {
    "sheet": Column("Sheet", "The number of the site's sheet.", WHOLE),
    "sheet_site": Column("Site", "The site that keeps the sheet."),
    "line": Column("Line", "The line's number on its sheet.", WHOLE),
    "who": Column("Who it is for", "The people whom the line serves, in order of arrival."),
    "limit": Column("Limit", "The most people that the line may serve.", WHOLE),
    "when_full": Column("When full, or out of stock", "What staff do once the line or the stock has run out."),
}


def builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    tried = isinstance(result, Result) and "allowance" in result.outcomes
    return {"allowances": partial(lines_table, result)} if isinstance(result, Result) and tried else {}


def lines_table(result: Result) -> pd.DataFrame:
    # Imported here, so that the other tables need no compiled code.
    from epora_core.reporting.sheets.words import Wording

    wording, keys = Wording(result), result.instance.places.keys
    rows = [
        (
            worded.number,
            keys[sheet.place],
            worded.title,
            words.number,
            "; or ".join(words.serves),
            line.limit,
            " ".join(words.onward),
        )
        for sheet, worded in zip(wording.content.sheets, wording.all(), strict=True)
        for line, words in zip(sheet.lines, worded.lines, strict=True)
    ]
    return pd.DataFrame(rows, columns=["sheet", "location", "sheet_site", "line", "who", "limit", "when_full"])
