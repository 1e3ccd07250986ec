"""The results that the pipeline hands out. They sit above `reporting`, so that they can render themselves as JSON."""

from typing import Any

from epora_core import result
from epora_core.reporting.json_result import as_json


class Review(result.Review):
    """Public: `scenario`, `warnings` and `to_dict()`. The rest may change between releases."""

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it: plain values, with None for a ratio that divides by zero."""
        return as_json(self)


class Result(result.Result, Review):
    """Public: `s_star`, and all that is public in a review."""
