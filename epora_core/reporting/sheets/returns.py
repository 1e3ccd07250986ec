"""A sheets workbook that has come back filled in."""

from collections import Counter

from epora_core.intake.grids import is_workbook
from epora_core.intake.grids.workbook import read_sheets
from epora_core.model import Ints
from epora_core.phrases import joined
from epora_core.problems import Role
from epora_core.reporting.sheets.content import sheets_of
from epora_core.reporting.sheets.words import set_code
from epora_core.reporting.sheets.workbook import AT_START, EARLIER, GUIDE, SET_CODE, SHEET_OF
from epora_core.result import Result
from epora_core.scenario import Scenario, Source


def is_sheets_workbook(source: Source) -> bool:
    return any(row.get("Item") == SET_CODE for row in _rows(source, GUIDE))


def workbook_sources(source: Source) -> dict[Role, Source]:
    """The running total of people served and, unless nobody has touched its cells, the stock left."""
    # Lines fill to the same limits week after week, so the earlier rounds can look like the total of this one.
    no_totals = {row["site"]: False for row in _rows(source, "served") if row.get("site")}
    found: dict[Role, Source] = {"served": source.but(sheet="served", is_total=no_totals)}
    if any(row.get(AT_START) != row.get("capacity") for row in _rows(source, "supply")):
        found["supply"] = source.but(sheet="supply")
    return found


def set_warnings(source: Source, scenario: Scenario) -> list[str]:
    own = next((row.get("Value") for row in _rows(source, GUIDE) if row.get("Item") == SET_CODE), None)
    if own == set_code(scenario):
        return []
    return [
        f"{source.name} is for the sheets of set {own}, and this scenario's are set {set_code(scenario)}. Its counts "
        "will be compared with this scenario's plan. Check that it is the right workbook."
    ]


def workbook_warnings(source: Source) -> list[str]:
    """Where the counts and the stock tell different stories."""
    if "supply" not in workbook_sources(source):
        return [f"{source.name}: the stock left wasn't filled in, so it was worked out from the people served."]
    served, used = _served_by_sheet(source), Counter[str]()
    for row in _rows(source, "supply"):
        used[row.get(SHEET_OF, "")] += _count(row, AT_START) - _count(row, "capacity")
    odd = [f"{site} ({served[site]:,} served, {fall:,} used)" for site, fall in used.items() if fall != served[site]]
    if not odd:
        return []
    return [
        f"{source.name}: the people served don't match the fall in stock at {joined(odd)}. Both were taken as "
        "typed. That is right if stock was lost or delivered; otherwise correct the file."
    ]


def stock_after(source: Source, result: Result) -> Ints | None:
    """By site, what the counts leave of the stock, used in the order printed. None if they can't be traced to it."""
    if set_warnings(source, result.scenario):
        return None
    left, served = result.instance.sites.capacity.copy(), _served_by_sheet(source)
    for sheet in sheets_of(result.plan).sheets:
        for site in sheet.sites:
            used = min(served[sheet.title], int(left[site]))
            left[site] -= used
            served[sheet.title] -= used
    return None if any(served.values()) else left


def _served_by_sheet(source: Source) -> Counter[str]:
    served = Counter[str]()
    for row in _rows(source, "served"):
        if (where := row.get("site", EARLIER)) != EARLIER:
            served[where.rpartition(": line ")[0]] += _count(row, "served")
    return served


def _rows(source: Source, name: str) -> list[dict[str, str]]:
    sheets = read_sheets(source.data, source.name) if is_workbook(source.data) else ()
    rows = next((sheet.rows for sheet in sheets if sheet.name == name), [])
    return [dict(zip(rows[0], row, strict=False)) for row in rows[1:] if any(row)]


def _count(row: dict[str, str], header: str) -> int:
    """A cell that isn't a number is reported when the table is read."""
    try:
        return round(float(row.get(header, "").replace(",", "")))
    except (ValueError, OverflowError):
        return 0
