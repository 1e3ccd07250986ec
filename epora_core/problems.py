"""What can be wrong with the user's input, as data that the CLI and the app both show."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

Role = Literal["supply", "demand", "targets", "edges", "boundaries", "arrivals", "traffic", "served", "places"]
ROLES: tuple[Role, ...] = get_args(Role)


@dataclass(frozen=True)
class Question:
    """A choice that would settle a problem. `Scenario.answered` applies one of the options.

    `setting` names a field of `Source` (when `role` is given) or of `Reading`. Where that field is a
    mapping, `key` says which entry. The likeliest option comes first.
    """

    prompt: str
    setting: str
    options: tuple[str, ...]
    role: Role | None = None
    key: str | None = None


@dataclass(frozen=True)
class Problem:
    message: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    question: Question | None = None

    def __str__(self) -> str:
        parts = (self.file, self.row and f"row {self.row}", self.column and f"column '{self.column}'")
        where = ", ".join(str(part) for part in parts if part)
        return f"{where + ': ' if where else ''}{self.message} {self.remedy}"


class InputError(ValueError):
    """Raised with every problem found, so that they can be fixed in one go."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SolverError(RuntimeError):
    """HiGHS stopped without an optimum. Its objective is then 0, which must not be read as s*."""
