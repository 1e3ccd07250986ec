"""Sums and differences of columns, such as "Men + Women - Vaccinated"."""

import re
from collections.abc import Callable

# A sign, 1 or -1, and a header.
Terms = tuple[tuple[int, str], ...]
_OPERATOR = re.compile("[-+−–]")
_MOST_OPERATORS = 300


def parse(text: str, find: Callable[[str], str | None]) -> Terms | None:
    """The reading with the fewest terms, since headers have signs of their own. `find` looks up a header."""
    if whole := find(text.strip()):
        return ((1, whole),)
    cuts = [match.start() for match in _OPERATOR.finditer(text)][:_MOST_OPERATORS]
    # Where a term ends -> the best reading of the text up to there.
    best: dict[int, Terms] = {-1: ()}
    for end in (*cuts, len(text)):
        readings = [
            (*before, (1 if start < 0 or text[start] == "+" else -1, header))
            for start, before in best.items()
            if (header := find(text[start + 1 : end].strip()))
        ]
        if readings:
            best[end] = min(readings, key=len)
    return best.get(len(text))


def written(terms: Terms) -> str:
    return "".join(f" {'+' if sign > 0 else '-'} {header}" for sign, header in terms).removeprefix(" + ")
