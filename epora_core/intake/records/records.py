"""The rows of one table on their way in: their amounts, which are still in use, and why others aren't."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import chain

from epora_core import limits
from epora_core.findings import counted, figure, listed, quoted
from epora_core.intake.cells import headers, numbers
from epora_core.intake.cells.headers import AMOUNT_FIELD
from epora_core.intake.cells.numbers import Decimal, Fault
from epora_core.intake.records.layout import Layout
from epora_core.model.reconciliation import Reconciliation, SetAside
from epora_core.problems import Problem, Question
from epora_core.scenario import Reading, Source


class Records:
    """Rows are named by their index in the table."""

    def __init__(self, layout: Layout, source: Source, reading: Reading) -> None:
        self.layout, self.source, self.reading = layout, source, reading
        self.role, self.table, self.findings = layout.role, layout.table, layout.findings
        self.file = layout.table.file
        self.live = list(range(len(self.table)))
        self._aside: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self._dropped: set[int] = set()
        self._suppressed: Counter[str] = Counter()
        field = AMOUNT_FIELD.get(self.role, "")
        measured = list(layout.wide) or ([layout.columns[field]] if field else [])
        self.decimal = self._decimal(measured + [h for f, h in layout.columns.items() if f == "units_per_person"])
        # Header -> each row's amount. A cell with a fault counts as 0 until `settle_amounts`.
        self.amounts: dict[str, list[float]] = {}
        self._faults: dict[str, dict[int, Fault]] = {}
        for header in measured:
            if headers.is_scaled(header):
                self.findings.warn(f"{self.file}: {quoted(header)} was read as written, and not multiplied.")
            self.amounts[header], self._faults[header] = numbers.amounts(
                self.table.columns[header], self.decimal, allow_percent=self.role == "targets"
            )

    def cells(self, field: str) -> Sequence[str]:
        """A field's column, or blanks if the table lacks it."""
        header = self.layout.columns.get(field)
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
    ) -> None:
        self.findings.problem(Problem(message, remedy, self.file, self.table.numbers[row], header, question), kind)

    def set_aside(self, labels: dict[int, str], reason: str, warn: bool = True) -> None:
        """Stop using the rows given as row -> a label that tells the user which it was."""
        if not labels:
            return
        self._aside[reason] += labels.items()
        self.live = [row for row in self.live if row not in labels]
        if warn:
            amount = f", amounting to {figure(self.total(labels))}" if self.amounts else ""
            self.findings.warn(
                f"{self.file}: set aside {counted(len(labels), f'{self.role} row')} ({reason}){amount}: "
                f"{listed(sorted(set(labels.values())))}."
            )

    def drop(self, rows: Collection[int]) -> None:
        """Leave out rows that have been reported as problems, so that only a bad amount raises more."""
        self._dropped.update(rows)
        self.set_aside(dict.fromkeys(rows, ""), "problem", warn=False)

    def settle_amounts(self, groups: Sequence[str]) -> None:
        """Among the rows in use, stand in for suppressed cells and report the other faults."""
        stand_in = self.reading.suppressed
        live = set(self.live) if any(self._faults.values()) else set()
        for header, faults in self._faults.items():
            for row, fault in faults.items():
                is_hidden = fault is Fault.SUPPRESSED or (fault is Fault.BLANK and stand_in is not None)
                if row in live and is_hidden and self.role != "targets":
                    self.amounts[header][row] = stand_in or 0.0
                    self._suppressed[self.layout.wide.get(header) or groups[row] or "all"] += 1
                elif row in live or (row in self._dropped and fault not in (Fault.BLANK, Fault.SUPPRESSED)):
                    self.report(row, header, fault)
        if self._suppressed:
            counts = sorted(self._suppressed.items(), key=lambda item: (-item[1], item[0]))
            by_group = ", ".join(f"{group} {cells}" for group, cells in counts[:10]) + (", …" if counts[10:] else "")
            self.findings.warn(
                f"{self.file}: {counted(self._suppressed.total(), f'suppressed {self.role} cell')} counted "
                f"as {figure(stand_in or 0)} ({by_group}). Suppression hides small counts, so it falls most "
                "on small groups; you can choose the stand-in (--suppressed)."
            )
        if self.total(self.live) > limits.AMOUNT:
            message = f"Its amounts add up to more than the limit of {limits.AMOUNT:,.0f}."
            self.findings.problem(Problem(message, "Check the column and its units.", self.file))

    def report(self, row: int, header: str, fault: Fault) -> None:
        cell = self.table.columns[header][row]
        remedy, question = "Enter a number that is zero or more.", None
        if fault is Fault.BLANK and header in self.amounts and self.role != "targets":
            remedy = "Enter a number, or say what blank and suppressed cells count as (--suppressed 0)."
            question = Question("What should blank and suppressed cells count as?", "suppressed", ("0", "1", "2", "5"))
        elif fault is Fault.SEPARATOR:
            remedy = f"Write it with a decimal {self.decimal}."
        elif fault is Fault.MERGED:
            remedy = "Unmerge the cells and give each row its own amount."
        message = f"{quoted(cell) if cell else 'This cell'} {fault.value}."
        self.problem(row, header, message, remedy, f"cells where the value {fault.value}", question)

    def reconcile(self) -> Reconciliation:
        parts = [
            SetAside(
                reason,
                len(rows),
                self.total([row for row, _ in rows]),
                tuple(sorted({label for _, label in rows})[:5]),
            )
            for reason, rows in self._aside.items()
        ]
        if notes := self.table.notes:
            parts.append(
                SetAside(
                    "note or repeated header",
                    len(notes),
                    0.0,
                    tuple(text[:80] for text in notes.values())[:5],
                )
            )
        columns = {
            **self.layout.columns,
            **{f"attribute:{header}": header for header in self.layout.attributes},
            **{f"group:{label}": header for header, label in self.layout.wide.items()},
        }
        return Reconciliation(
            self.file,
            self.table.sheet,
            columns,
            rows_read=len(self.table) + len(notes),
            rows_used=len(self.live),
            total_read=self.total(range(len(self.table))),
            total_used=self.total(self.live),
            set_aside=tuple(parts),
            suppressed=dict(sorted(self._suppressed.items())),
        )

    def _decimal(self, measured: list[str]) -> Decimal:
        columns = self.table.columns
        proven, doubtful = numbers.decimal_evidence(cell for header in measured for cell in columns[header])
        # One --decimal serves all the files, so it settles only what a file leaves in doubt.
        proven = proven or self.source.decimal
        if not proven and doubtful:
            proven, _ = numbers.decimal_evidence(cell for cells in columns.values() for cell in cells[:2000])
        if proven or not doubtful:
            return proven or "point"
        header = next(header for header in measured if doubtful in columns[header])
        if self.table.delimiter == ";" or numbers.has_thousands_points(columns[header]):
            self.problem(
                columns[header].index(doubtful),
                header,
                f"{quoted(doubtful)} could have a decimal mark or a thousands separator.",
                "Say which decimal mark the file uses (--decimal comma or --decimal point).",
                "",
                Question("Which decimal mark does this file use?", "decimal", ("comma", "point"), self.role),
            )
        elif "," in doubtful or self.role == "supply":
            self.findings.warn(
                f"{self.file}: {quoted(doubtful)} was read as {numbers.signed_number(doubtful, 'point'):g}. "
                "If the file has decimal commas, set its decimal mark (--decimal comma)."
            )
        return "point"
