"""The rows of one table on their way in, and the settling of cells that give no plain amount."""

import math
from collections import defaultdict
from collections.abc import Sequence

from epora_core import limits
from epora_core.intake.cells.headers import is_amount, is_note, is_rate
from epora_core.intake.cells.numbers import Fault, least_hidden, unwrapped
from epora_core.intake.records.columns.kinds import is_dated, is_numeric, is_row_key
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.rows.account import Account
from epora_core.intake.records.rows.amounts import find_decimal, read_amounts
from epora_core.model.folding import fold
from epora_core.phrases import counted, figure, listed, quoted
from epora_core.problems import Problem, Question
from epora_core.progress import checkpoint
from epora_core.scenario import Reading, Source
from epora_core.scenario.source import LATEST, values_of

_HIDDEN = (Fault.BLANK, Fault.SUPPRESSED)
KEPT = "Saved scenarios and exports keep only its counts, and no row about a person."
_MOST_CODES = 120
_STRAY_DAYS = 3650
_REMEDIES = {
    Fault.SEPARATOR: "Write it with a decimal {}.",
    Fault.ERROR: "Mend its formula, or enter the number.",
    Fault.PERCENT_FORMAT: "Choose a column of counts, or if these are counts, format them as plain numbers.",
    Fault.MERGED: "Unmerge the cells and give each row its own amount.",
}
_IDENTITY = ("location", "name", "state", "site", "resource", "lat", "lon", "group", "attribute")


class Records(Account):
    def __init__(self, layout: Layout, source: Source, reading: Reading) -> None:
        self.source, self.reading = source, reading
        # Whether its rows are single people or were counted from them, so that none can be a total.
        self.is_of_people = layout.lists_people or bool(source.counted)
        self.decimal = find_decimal(layout, source)
        amounts, self.faults = read_amounts(layout, self.decimal)
        super().__init__(layout, amounts)
        self._said = {fold(label): said for label, said in source.is_total.items()}
        # Header -> the values that a filter keeps.
        self.kept = {h: values_of(kept) for name, kept in source.filters.items() if (h := self.table.find(name))}
        # Each row's amount before any is netted or changed, and the rows with blank or suppressed cells.
        self.as_written = list(map(sum, zip(*amounts.values(), strict=True)))
        self.was_hidden = {row for faults in self.faults.values() for row, fault in faults.items() if fault in _HIDDEN}
        if self.is_of_people:
            self.note(source.counted or "Each row was counted as one person or household.", True, KEPT)

    @property
    def identity(self) -> list[str]:
        """The columns that say where, whom and what a row is about."""
        fields = self.layout.columns
        return [*(fields[name] for name in _IDENTITY if name in fields), *self.layout.attributes]

    def alike(self, headers: Sequence[str], rows: Sequence[int]) -> dict[tuple[str, ...], list[int]]:
        """The rows, gathered by what they say in these columns."""
        checkpoint()
        columns = [map(fold, map(self.table.columns[header].__getitem__, rows)) for header in headers]
        gathered = defaultdict(list)
        for row, key in zip(rows, zip(*columns, strict=True) if columns else [()] * len(rows), strict=True):
            gathered[key].append(row)
        return gathered

    def telling_apart(self, known: Sequence[str], rows: Sequence[int]) -> list[str]:
        """The unused columns of labels, dates or codes that tell apart rows alike in the `known` ones."""
        table, found, count = self.table, list[str](), len(self.alike(known, rows))
        if count == len(rows):
            return found
        sizes = {h: len({table.columns[h][row] for row in rows}) for h in self.layout.free if h not in known}
        for header, size in sorted(sizes.items(), key=lambda item: item[::-1]):
            is_code = size <= min(_MOST_CODES, len(rows) / 2) and not (is_amount(header) or is_rate(header))
            may_tell = size > 1 and count < len(rows) and not is_note(header) and not is_row_key(table, header)
            if may_tell and (is_code or is_dated(table, header) or not is_numeric(table, header)):
                finer = len(self.alike([*known, *found, header], rows))
                found += [header] * (finer > count)
                count = finer
        return found

    def says_total(self, label: str) -> bool | None:
        """Whether the user said that a label is a total, or that it isn't."""
        return self._said.get(fold(label)) if self._said else None

    def added_dates(self) -> list[str]:
        """The columns of dates whose rows are added up on purpose, the finest first."""
        table, own = self.table, self.layout.columns.get("date")
        dated = {header for header in self.kept if header in self.layout.free and is_dated(table, header)}
        counts = {h: len({table.columns[h][row] for row in self.live}) for h in dated.union(filter(None, [own]))}
        counts = {header: count for header, count in counts.items() if self.kept.get(header) != (LATEST,)}
        ranged = {h for h in counts if any(".." in value for value in self.kept.get(h, ()))}
        return sorted((h for h in counts if counts[h] > 1 or h in ranged), key=lambda h: (-counts[h], h))

    def days(self) -> list[float] | None:
        """Each row's date as days since 1970, or NaN where it has none. None if the dates give no trend."""
        if not (header := self.layout.columns.get("date")):
            return None
        cells, dates = self.table.columns[header], self.table.dates(header)
        used = {cells[row] for row in self.live}
        days = {cell: day for cell, day in dates.days.items() if cell in used}
        if not days:
            if len(used) > 1:
                message = f"{listed(sorted(used), 3)} in {quoted(header)} aren't calendar dates, so no trend is shown."
                self.diagnostics.warn(f"{self.file}: {message}")
            return None
        # Systems write 1900-01-01 or 1970-01-01 for a date that they lack.
        ordered = sorted(set(days.values()))
        if ordered[1:] and ordered[1] - ordered[0] > max(_STRAY_DAYS, 3 * (ordered[-1] - ordered[1])):
            days = {cell: day for cell, day in days.items() if day > ordered[0]}
        if undated := [row for row in self.live if cells[row] not in days]:
            self.diagnostics.warn(
                f"{self.file}: {counted(len(undated), 'row')} with no usable date in {quoted(header)} "
                f"({listed(sorted({cells[row] for row in undated}), 3)}), amounting to {figure(self.total(undated))}, "
                "counted in the totals, and in the trend as served before its first date."
            )
        return [days.get(cell, math.nan) for cell in cells]

    def hidden(self, row: int) -> int:
        """How many of a row's amounts are blank or suppressed."""
        return sum(faults.get(row) in _HIDDEN for faults in self.faults.values())

    def settle_amounts(self, groups: Sequence[str]) -> None:
        """Among the rows in use, stand in for suppressed cells, net corrections and report the other faults."""
        stand_in, is_count = self.reading.suppressed, self.layout.schema.is_counted
        live = set(self.live) if any(self.faults.values()) else set()
        for name, amounts in self.amounts.items():
            negative = {}
            for sign, header in self.layout.terms(name):
                for row, fault in self.faults[header].items():
                    is_hidden = fault is Fault.SUPPRESSED or (fault is Fault.BLANK and stand_in is not None)
                    if row in live and is_hidden and is_count:
                        amounts[row] += sign * (stand_in or 0.0)
                        if least_hidden(cell := self.table.columns[header][row]) > max(stand_in or 0, 1):
                            self.diagnostics.warn(
                                f"{self.file}: the range {quoted(cell)} counted as {figure(stand_in or 0)}, "
                                "which is below it."
                            )
                        self.suppressed[self.layout.wide.get(name) or groups[row] or "all"] += 1
                    elif row in live and fault is Fault.NEGATIVE and is_count:
                        negative[row] = header
                    elif row in live or (row in self.dropped and fault not in _HIDDEN):
                        self.report(row, header, fault)
            if negative or min(amounts) < 0:
                self._settle_negatives(name, negative)
        self.faults = {header: {} for header in self.faults}
        if self.suppressed:
            counts = sorted(self.suppressed.items(), key=lambda item: (-item[1], item[0]))
            by_group = ", ".join(f"{group} {cells}" for group, cells in counts[:10]) + (", …" if counts[10:] else "")
            self.diagnostics.warn(
                f"{self.file}: {counted(self.suppressed.total(), f'suppressed {self.role} cell')} counted "
                f"as {figure(stand_in or 0)} ({by_group}). Suppression hides small counts, so it falls most "
                "on small groups; you can choose the stand-in (--suppressed)."
            )
        if self.total(self.live) > limits.AMOUNT:
            message = f"Its amounts add up to more than the limit of {limits.AMOUNT:,.0f}."
            self.diagnostics.problem(Problem(message, "Check the column and its units.", self.file, code="over_limit"))

    def report(self, row: int, header: str, fault: Fault) -> None:
        cell = self.table.columns[header][row]
        remedy, question = _REMEDIES.get(fault, "Enter a number that is zero or more.").format(self.decimal), None
        if fault is Fault.BLANK and header in self.faults and self.layout.schema.is_counted:
            question = Question("What should blank and suppressed cells count as?", "suppressed", ("0", "1", "2", "5"))
            remedy = f"Enter a number, or say what blank and suppressed cells count as ({question.flag()})."
        message, code = f"{quoted(cell) if cell else 'This cell'} {fault.value}.", f"{fault.name.lower()}_amount"
        kind = "blank cells" if fault is Fault.BLANK else f"cells where the value {fault.value}"
        self.problem(row, header, message, remedy, kind, question, code=code, values={"cell": cell})

    def _settle_negatives(self, name: str, negative: dict[int, str]) -> None:
        """A negative cell corrects the rows that it is added to. A difference below zero counts as 0.

        `negative` gives the rows with a negative cell, and its header.
        """
        amounts, is_dated_sum = self.amounts[name], bool(self.added_dates() or self.source.subtracted)
        series = self.alike(self.identity, self.live).values()
        corrections, below = [], []
        for rows in series:
            own = [row for row in rows if row in negative]
            if own and not is_dated_sum and (len(rows) == 1 or math.fsum(amounts[row] for row in rows) < 0):
                for row in own:
                    self.report(row, negative[row], Fault.NEGATIVE)
            corrections += own
            for part in [rows] if own or is_dated_sum else [[row] for row in rows]:
                if (net := math.fsum(amounts[row] for row in part)) < 0:
                    below.append((part[-1], net))
                    for row in part:
                        self.take_off(name, row, amounts[row], "below zero, counted as 0")
        if corrections:
            self.note(
                f"{quoted(name)} has {counted(len(corrections), 'negative cell')}, the first in row "
                f"{self.table.numbers[min(corrections)]}. Each counts as a correction to its place's other rows.",
                warn=True,
            )
        if below:
            columns = [self.table.columns[header] for header in self.identity]
            labels = (" / ".join(unwrapped(cells[row]) for cells in columns if cells[row]) for row, _ in below)
            self.note(
                f"{quoted(name)} falls below zero in {counted(len(below), 'row')}, by "
                f"{figure(-sum(net for _, net in below))} in all, and counts as 0 there: {listed(sorted(labels))}.",
                warn=True,
            )
