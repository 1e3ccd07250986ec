"""The lines and the notes as two of the result's tables."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from epora_core.reporting.formats.columns import WHOLE, Column
from epora_core.result import Result, Review

TABLES = {
    "allowances": "The lines of every site's sheet (ALLOWANCE): whom each is for, and the most that it serves.",
    "allowance_notes": "The notes that each site's sheet (ALLOWANCE) may give, each of which sends one person on.",
}
COLUMNS = {
    "sheet": Column("Sheet", "The number of the site's sheet.", WHOLE),
    "sheet_site": Column("Site", "The site that keeps the sheet."),
    "line": Column("Line", "The line's number on its sheet.", WHOLE),
    "who": Column("Who it is for", "The people whom it is for, in order of arrival."),
    "limit": Column("Limit", "The most people that the line may serve, or that the notes may send on.", WHOLE),
    "when_full": Column("When full, or out of stock", "What staff do once the line or the stock has run out."),
    "notes": Column("Notes", "The letter of the row of notes on its sheet."),
    "send_to": Column("Send to", "The site that the notes are for."),
}


def builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    if not (isinstance(result, Result) and "allowance" in result.outcomes):
        return {}
    return {"allowances": partial(lines_table, result), "allowance_notes": partial(lines_table, result, True)}


def lines_table(result: Result, of_notes: bool = False) -> pd.DataFrame:
    # Imported here, so that the other tables need no compiled code.
    from epora_core.reporting.sheets.words import Wording

    wording, instance, rows = Wording(result), result.instance, []
    for number, sheet in enumerate(wording.content.sheets, 1):
        site = number, instance.places.keys[instance.sites.place[sheet.sites[0]]], sheet.title
        rows += [(*site, *row) for row in (wording.note_rows if of_notes else wording.line_rows)(sheet)]
    own = ["notes", "who", "limit", "send_to"] if of_notes else ["line", "who", "limit", "when_full"]
    return pd.DataFrame(rows, columns=["sheet", "location", "sheet_site", *own])
