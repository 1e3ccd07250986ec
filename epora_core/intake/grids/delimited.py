"""Text to rows of cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from epora_core.intake.grids.sheet import SAVE_AS_TABLE, check_size
from epora_core.problems import bad_input

_DELIMITERS = "\t;|,"
_NOT_A_TABLE = re.compile(r'\s*(<(\?xml|!doctype|html|table|[a-z]\w*[ >])|\{\s*"|\[\s*[\[{])', re.IGNORECASE)


def split_rows(text: str, file: str) -> tuple[list[list[str]], str]:
    """Every row, blank ones too so that positions are row numbers, and the delimiter."""
    if _NOT_A_TABLE.match(text):
        raise bad_input("not_a_table", "It is a web page, XML or JSON, not a table.", SAVE_AS_TABLE, file)
    if declared := re.match(r'"?sep=([\t;|,])"?[\t;|,]*(?=[\r\n])', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda delimiter: _regularity(text[:100_000], delimiter))
    lines = max(text.count("\n"), text.count("\r"))
    check_size(lines - 1, lines + text.count(delimiter), file)
    rows: list[list[str]] = []
    # The strict pass refuses a space after a closing quote, which is harmless unless the cell spans lines.
    for strict in (True, False):
        rows.clear()
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
        try:
            for row in reader:
                if not strict and any("\n" in cell or "\r" in cell for cell in row):
                    raise csv.Error
                rows.append(list(map(str.strip, row)))
            return rows, delimiter
        except csv.Error:
            continue
    message = 'A quotation mark (") opens a cell and is never closed, or a cell is far too long.'
    raise bad_input("open_quotation", message, "Remove or close the quotation mark.", file, len(rows) + 1)


def _regularity(sample: str, delimiter: str) -> int:
    """How many of the first rows this delimiter cuts into the same number of cells."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    widths = Counter(len(row) for row in islice(reader, 200) if len(row) > 1)
    # Decimal commas and "County, State" cut evenly too, so a comma has to win clearly.
    return max(widths.values(), default=0) * (4 if delimiter == "," else 5) or int(delimiter == ",")
