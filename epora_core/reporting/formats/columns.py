"""How a column of a table is described, and how its values are written for a reader."""

import math
from typing import Any, NamedTuple

PEOPLE, WHOLE, SHARE, RATIO = "z,.1f", "z,.0f", "z.2%", "z.3f"


class Column(NamedTuple):
    title: str
    meaning: str
    # A format for numbers; text has none.
    style: str = ""

    def written(self, value: Any) -> str:
        if not self.style:
            return str(value)
        return "n/a" if value is None or math.isnan(value) else format(value, self.style)
