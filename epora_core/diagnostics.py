"""Collects the problems and warnings of one reading, so that all are reported together."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from epora_core.problems import InputError, Problem

_REPEATS_SHOWN = 20


class Diagnostics:
    def __init__(self) -> None:
        # Each problem, and its kind if it is one of many.
        self._problems: dict[Problem, str] = {}
        self._warnings: dict[str, None] = {}
        self._counts: Counter[tuple[str | None, str]] = Counter()

    def problem(self, problem: Problem, kind: str = "") -> None:
        """`kind` names repeats in the plural, such as "unmatched places"; only the first few are kept."""
        if problem in self._problems:
            return
        self._counts[problem.file, kind] += 1
        if not kind or self._counts[problem.file, kind] <= _REPEATS_SHOWN:
            self._problems[problem] = kind

    def has_room(self, file: str, kind: str) -> bool:
        """Whether one more of this kind would be shown, and so is worth finding suggestions for."""
        return self._counts[file, kind] < _REPEATS_SHOWN

    def warn(self, message: str) -> None:
        self._warnings[message] = None

    def withdraw(self, message: str) -> None:
        self._warnings.pop(message, None)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the problems of a step that can't go on, and carry on after it."""
        try:
            yield
        except InputError as error:
            self._problems.update(dict.fromkeys(error.problems, ""))

    @property
    def problems(self) -> tuple[Problem, ...]:
        """A question about a whole file comes without the faults of its rows, which the answer may remove."""
        asked = {problem.file for problem, kind in self._problems.items() if problem.question and not kind}
        shown = (problem for problem, kind in self._problems.items() if not kind or problem.file not in asked)
        more = (
            Problem(
                f"… and {count - _REPEATS_SHOWN:,} more {kind}.",
                "Fix them in the same way.",
                file,
                code="more_of_the_same",
            )
            for (file, kind), count in self._counts.items()
            if kind and count > _REPEATS_SHOWN and file not in asked
        )
        return (*shown, *more)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._warnings)

    def stop_on_problems(self) -> None:
        if self._problems:
            raise InputError(self.problems)
