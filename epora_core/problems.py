"""What can be wrong with the user's input, as data that the CLI and the app both show."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from epora_core.schema import Role as Role

# The settings whose flags have another name.
_FLAGS = {
    "columns": "column",
    "filters": "filter",
    "exclusions": "filter",
    "place_matches": "match_place",
    "group_matches": "match_group",
    "bands": "band",
    "weights": "weight",
    "subtracted": "subtract",
}
# One flag for each of these serves all the files.
_SHARED = ("encoding", "decimal")


def as_flag(setting: str, value: str | None = None, role: Role | None = None, key: str | None = None) -> str:
    """The words that make a choice on the command line, safe to paste into a shell. Arguments are as in `Question`."""
    name = _FLAGS.get(setting, setting)
    flag = "--" + (f"{role}_{name}" if role and setting not in _SHARED else name).replace("_", "-")
    if value is None or setting == "count_rows":
        return flag
    if key is not None:
        # The first bare "=" ends the key, and a "!" before it excludes. A space sets the key's own marks apart.
        name = key.replace("=", "\\=") + " " * key.endswith(("!", "\\"))
        value = name + ("!=" if setting == "exclusions" else "=") + value
    if "'" in value and not re.search(r'["$`\\!]', value):
        return f'{flag} "{value}"'
    quoted = shlex.quote(value)
    return f"{flag} '{value}'" if key is not None and quoted == value else f"{flag} {quoted}"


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

    def flag(self, answer: str | None = None) -> str:
        """The flag that gives this answer, or the likeliest."""
        return as_flag(self.setting, self.options[0] if answer is None else answer, self.role, self.key)


class Answer(NamedTuple):
    """One choice, named as in `Question`. A filter may take several values."""

    setting: str
    value: str | tuple[str, ...]
    role: Role | None = None
    key: str | None = None

    def flags(self) -> str:
        values = (self.value,) if isinstance(self.value, str) else self.value
        return " ".join(as_flag(self.setting, value, self.role, self.key) for value in values)


@dataclass(frozen=True)
class Candidate:
    """One way to read a whole file, and what it gives. `Scenario.read_as` applies it."""

    answers: tuple[Answer, ...]
    description: str = ""
    total: float = 0.0
    places: int = 0
    groups: tuple[str, ...] = ()
    # The checks against the file's own figures that it fails.
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Problem:
    message: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    question: Question | None = None
    # What kind of problem it is, such as "not_a_number", and the figures and labels that its message quotes.
    code: str = field(kw_only=True)
    values: Mapping[str, object] = field(default_factory=dict, kw_only=True, compare=False)
    # Whole readings of the file that would settle it, the best first.
    candidates: tuple[Candidate, ...] = field(default=(), kw_only=True)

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


def bad_input(
    code: str,
    message: str,
    remedy: str,
    file: str | None = None,
    row: int | None = None,
    column: str | None = None,
    question: Question | None = None,
    *,
    values: Mapping[str, object] | None = None,
) -> InputError:
    """One problem, ready to raise."""
    return InputError(Problem(message, remedy, file, row, column, question, code=code, values=values or {}))


class SolverError(RuntimeError):
    """HiGHS stopped without an optimum. Its objective is then 0, which must not be read as s*."""
