"""Which rows of a table are still in use, and the account of those that aren't."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from epora_core.intake.records.columns.layout import Layout, Ways
from epora_core.model.instance import apportion
from epora_core.model.reconciliation import Reconciliation, SetAside
from epora_core.phrases import counted, figure, listed
from epora_core.problems import Candidate, Problem, Question


class Account:
    """Rows are named by their index in the table. `amounts` maps a header or a sum to each row's amount."""

    def __init__(self, layout: Layout, amounts: dict[str, list[float]]) -> None:
        self.layout, self.amounts = layout, amounts
        self.role, self.table, self.diagnostics = layout.role, layout.table, layout.diagnostics
        self.file, self.doubt = layout.table.file, layout.doubt
        self.live = list(range(len(self.table)))
        self.dropped: set[int] = set()
        self.suppressed: Counter[str] = Counter()
        self._aside: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self._rows_read = len(self.table)
        self._warnings: dict[str, list[str]] = defaultdict(list)
        self._taken_off: dict[str, list[float]] = defaultdict(list)
        self._choices = [
            f"{layout.wide.get(name, 'The amount')} is {name}." for name in layout.amounts if name in layout.sums
        ]

    def cells(self, field: str) -> Sequence[str]:
        """A field's column, or blanks if the table lacks it."""
        header = self.layout.columns.get(field)
        if header in self.layout.sums:
            return [f"{amount:.15g}" for amount in self.amounts[header]]
        return self.table.columns[header] if header else [""] * len(self.table)

    def total(self, rows: Collection[int]) -> float:
        if not self.amounts:
            return float(len(rows))
        return math.fsum(chain.from_iterable(map(c.__getitem__, rows) for c in self.amounts.values()))

    def problem(
        self,
        row: int,
        header: str | None,
        message: str,
        remedy: str,
        kind: str,
        question: Question | None = None,
        *,
        code: str = "bad_cell",
        values: Mapping[str, object] | None = None,
    ) -> None:
        self.diagnostics.problem(
            Problem(
                message, remedy, self.file, self.table.numbers[row], header, question, code=code, values=values or {}
            ),
            kind,
        )

    def ask(
        self, code: str, message: str, remedy: str, question: Question, header: str | None = None, ways: Ways = ()
    ) -> None:
        """A question about the whole file. `ways` are the answers worth trying, if not just its first options."""
        candidates = tuple(map(Candidate, ways))
        self.diagnostics.problem(
            Problem(message, remedy, self.file, None, header, question, code=code, candidates=candidates)
        )

    def set_aside(self, labels: dict[int, str], reason: str, warn: bool = True) -> None:
        """Stop using the rows given as row -> a label that tells the user which it was."""
        if not labels:
            return
        self._aside[reason] += labels.items()
        self.live = [row for row in self.live if row not in labels]
        if warn:
            amount = f", amounting to {figure(self.total(labels))}" if self.amounts else ""
            warning = (
                f"{self.file}: set aside {counted(len(labels), f'{self.role} row')} ({reason}){amount}: "
                f"{listed(sorted(set(labels.values())))}."
            )
            self.diagnostics.warn(warning)
            self._warnings[reason].append(warning)

    def aside(self, reason: str) -> dict[int, str]:
        """The rows set aside for this reason, with their labels."""
        return dict(self._aside.get(reason, ()))

    def take_back(self, reason: str) -> None:
        """Use the rows that were set aside for this reason after all."""
        self.live = sorted([*self.live, *(row for row, _ in self._aside.pop(reason, ()))])
        for warning in self._warnings.pop(reason, ()):
            self.diagnostics.withdraw(warning)

    def divide(self, row: int, weights: Sequence[float]) -> list[int]:
        """Share a row's amounts among itself and new copies of it. The account still counts one row."""
        table, shares = self.table, np.array(weights, float)
        copies = list(range(len(table), len(table) + len(weights) - 1))
        table.numbers.extend([table.numbers[row]] * len(copies))
        for header, cells in table.columns.items():
            table.columns[header] = [*cells, *[cells[row]] * len(copies)]
        for amounts in self.amounts.values():
            is_whole = amounts[row] >= 0 and amounts[row].is_integer()
            parts = apportion(shares, int(amounts[row])) if is_whole else amounts[row] * shares / shares.sum()
            amounts[row], *rest = map(float, parts)
            amounts.extend(rest)
        self.live = [*self.live, *copies]
        return [row, *copies]

    def drop(self, rows: Collection[int]) -> None:
        """Leave out rows that have been reported as problems, so that only a bad amount raises more."""
        self.dropped.update(rows)
        self.set_aside(dict.fromkeys(rows, ""), "problem", warn=False)

    def take_off(self, name: str, row: int, amount: float, reason: str) -> None:
        """Lower a row's amount, and keep the difference in the account."""
        self.amounts[name][row] -= amount
        self._taken_off[reason].append(amount)

    def note(self, sentence: str, warn: bool = False, advice: str = "") -> None:
        """Put on record something that shaped the amounts. `advice` follows it in the warning alone."""
        self._choices.append(sentence)
        if warn:
            self.diagnostics.warn(f"{self.file}: {sentence} {advice}".strip())

    def reconcile(self) -> Reconciliation:
        layout = self.layout
        parts = [
            SetAside(
                reason,
                sum(row < self._rows_read for row, _ in rows),
                self.total([row for row, _ in rows]),
                tuple(sorted({label for _, label in rows if label})[:5]),
            )
            for reason, rows in self._aside.items()
        ]
        taken_off = [SetAside(reason, 0, math.fsum(amounts), ()) for reason, amounts in self._taken_off.items()]
        if notes := self.table.notes:
            examples = tuple(text[:80] for text in notes.values())[:5]
            parts.append(SetAside("note or repeated header", len(notes), 0.0, examples))
        if layout.lists_people:
            parts = [replace(part, examples=()) for part in parts]  # They may be names.
        columns = {**layout.columns, **{f"attribute:{header}": header for header in layout.attributes}}
        for name, label in layout.wide.items():
            key = f"{layout.schema.across}:{label}"
            columns[key] = f"{columns[key]} + {name}" if key in columns else name
        return Reconciliation(
            self.file,
            self.table.sheet,
            columns,
            rows_read=self._rows_read + len(notes),
            rows_used=sum(row < self._rows_read for row in self.live),
            total_read=self.total(range(len(self.table))) + math.fsum(part.amount for part in taken_off),
            total_used=self.total(self.live),
            set_aside=(*parts, *taken_off),
            suppressed=dict(sorted(self.suppressed.items())),
            choices=tuple(self._choices),
        )
