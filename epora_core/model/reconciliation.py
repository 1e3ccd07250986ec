"""The account of one file: what was read equals what was used plus what was set aside."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class SetAside:
    """With no rows, it is what was taken off rows that stay in use, and may be negative."""

    reason: str
    rows: int
    amount: float
    examples: tuple[str, ...]


@dataclass(frozen=True)
class Reconciliation:
    """Totals are in the file's own units. In a file with no amounts, each row counts as 1."""

    file: str
    sheet: str | None
    columns: dict[str, str]
    rows_read: int
    rows_used: int
    total_read: float
    total_used: float
    set_aside: tuple[SetAside, ...]
    suppressed: dict[str, int]
    # A sentence for each sum, filter and correction that shaped the amounts.
    choices: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        aside = [{**asdict(part), "examples": list(part.examples)} for part in self.set_aside]
        return {**asdict(self), "set_aside": aside, "choices": list(self.choices)}
