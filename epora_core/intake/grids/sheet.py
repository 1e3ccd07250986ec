"""A grid of cells. Every cell is text; its class says what more a workbook knows of it."""

from dataclasses import dataclass

from epora_core import limits
from epora_core.problems import bad_input

SAVE_AS_TABLE = "Save the table as CSV, TSV, xlsx, xls or ods."


class Number(str):
    """A cell that the workbook holds as a number, so its point is a decimal point."""


class Percent(Number):
    """A number shown as a percentage: 0.62 for 62%."""


class Merged(str):
    """A copy of the first cell of a merged range. It serves as a label, but isn't another amount."""


@dataclass(frozen=True)
class Sheet:
    # None for a lone text file. A file in an archive goes by its name there.
    name: str | None
    # Blank rows too, so that positions are row numbers.
    rows: list[list[str]]
    hidden: bool = False
    delimiter: str | None = None
    # What to tell the user if this is the sheet that is used.
    notices: tuple[str, ...] = ()


def check_size(rows: int, cells: int, file: str) -> None:
    if rows > limits.ROWS or cells > limits.CELLS:
        size = f"{limits.ROWS:,} rows" if rows > limits.ROWS else f"{limits.CELLS:,} cells"
        message = f"It is over the limit of {size}, counting the blank ones before the last."
        remedy = "Delete the rows and columns you don't need, and any stray cell far from the table."
        raise bad_input("over_limit", message, remedy, file)
