"""Totals that only their arithmetic gives away."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from epora_core.intake.cells.labels import TOTAL, usual_attribute
from epora_core.intake.records.rows.records import Records
from epora_core.intake.records.rows.sums import AGREEING, Breakdown, Evidence, is_sum, weigh
from epora_core.model import Ints
from epora_core.model.folding import fold
from epora_core.phrases import figure, listed, quoted
from epora_core.problems import Problem, Question

# The rows of one place that differ in one column alone, by their folded labels there.
Alike = dict[str, list[int]]
_TOTAL_CODE = re.compile(r"0+|9{2,}|-1|_?t|tot|ttl")


def set_aside_sums(records: Records, header: str, blocks: list[Alike]) -> None:
    """Leave out a label that is surely the sum of the rest, ask about a likely one, and mention a possible one."""
    layout, cells = records.layout, records.table.columns[header]
    amounts = [{label: records.total(rows) for label, rows in block.items()} for block in blocks]

    def as_total(at: int, label: str) -> Breakdown:
        hidden = sum(records.hidden(row) for rows in blocks[at].values() for row in rows)
        return Breakdown(
            amounts[at][label], [amount for other, amount in amounts[at].items() if other != label], hidden
        )

    # Breakdown -> the label that would be its total.
    suspects = {at: max(zip(own.values(), own, strict=True))[1] for at, own in enumerate(amounts)}
    agreeing = Counter(label for at, label in sorted(suspects.items()) if is_sum(*as_total(at, label)))
    if not agreeing:
        return
    label = max(agreeing, key=lambda label: (agreeing[label], label))
    is_site = header in (layout.columns.get("site"), layout.columns.get("resource"))
    # Among thousands of sites, one will be its neighbours' sum by chance. So all places must agree, or a name recur.
    if not is_site or agreeing[label] > 2:
        suspects = {at: label for at, block in enumerate(blocks) if label in block}
    sums = {at: as_total(at, own) for at, own in suspects.items()}
    evidence = weigh(list(sums.values()), is_coded=_TOTAL_CODE.fullmatch(label) is not None)
    if len(set(suspects.values())) > 1:
        suspects = {at: own for at, own in suspects.items() if is_sum(*sums[at]) or sums[at].parts == [sums[at].whole]}
    rows = {row: cells[row] for at, own in suspects.items() for row in blocks[at][own]}
    names = sorted(set(rows.values()))
    is_group = header in layout.attributes and any(layout.hints.names(name) or usual_attribute(name) for name in names)
    if evidence is Evidence.NONE or is_group or False in map(records.says_total, names):
        return
    question = Question(
        f"Is {quoted(names[0])} a total of other rows?", "is_total", ("yes", "no"), records.role, names[0]
    )
    found = (
        f"{listed(names, 3)} in {quoted(header)} {'are each' if names[1:] else 'is'} the sum of the place's other rows"
    )
    # Whoever has left some of the column's labels out has looked at the rest.
    is_sifted = header in map(records.table.find, records.source.exclusions)
    if evidence is Evidence.SURE:
        records.set_aside(rows, TOTAL, warn=False)
        advice = f"If that is chance, say so ({question.flag('no')})."
        records.note(f"{found}, so {figure(records.total(rows))} was set aside as a total.", warn=True, advice=advice)
    elif evidence is Evidence.LIKELY and not is_site and not is_sifted:
        remedy = f"Say whether it is their total ({question.flag()}) or counts others ({question.flag('no')})."
        records.diagnostics.problem(
            Problem(f"{found}.", remedy, records.file, None, header, question, code="maybe_total")
        )
    elif evidence is Evidence.LIKELY or not is_site:
        records.diagnostics.warn(
            f"{records.file}: {found}, and was counted too. If it is a total, say so ({question.flag()})."
        )


class Screen:
    """A quick look at a whole table. It never rules out a total that the slower `sums.weigh` would find."""

    def __init__(self, records: Records, places: Sequence[str]) -> None:
        self.records, self.places = records, _numbered(places, fold_them=False)
        self.amounts = np.sum(list(records.amounts.values()), axis=0)
        self.hidden = np.zeros(len(records.table))
        for row in {row for faults in records.faults.values() for row in faults}:
            self.hidden[row] = records.hidden(row)
        self._columns: dict[str, Ints] = {}

    def passes(self, header: str, within: Sequence[str], must_recur: bool) -> bool:
        """Whether some label is nearly the sum of its neighbours: in most of its blocks if it `must_recur`."""
        rows = np.array(self.records.live, np.int64)
        block, label = self.places[rows], self._column(header)[rows]
        for other in within:
            block = _paired(block, self._column(other)[rows])[1]
        first, pair = _paired(block, label)
        whole, own = np.bincount(pair, self.amounts[rows]), block[first]
        rest = np.bincount(own, whole)[own] - whole
        is_near = abs(whole - rest) <= np.maximum(whole / 99, 1.01 * (whole >= 49))
        is_near |= np.bincount(block, self.hidden[rows])[own] > 0
        is_near &= (whole > 0) & (np.bincount(own)[own] > 1)
        is_far = ~is_near & (whole > 0) & (rest > whole * 1e-9)
        near, far = (np.bincount(label[first], found) for found in (is_near, is_far & must_recur))
        return bool(((near > 0) & (near >= AGREEING * (near + far))).any())

    def _column(self, header: str) -> Ints:
        if header not in self._columns:
            self._columns[header] = _numbered(self.records.table.columns[header], fold_them=True)
        return self._columns[header]


def _numbered(cells: Sequence[str], fold_them: bool) -> Ints:
    numbers: dict[str, int] = {}
    number = {cell: numbers.setdefault(fold(cell) if fold_them else cell, len(numbers)) for cell in set(cells)}
    return np.fromiter(map(number.__getitem__, cells), np.int64, len(cells))


def _paired(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """A row that has each distinct pair, and each row's pair."""
    _, rows, pairs = np.unique(first * (second.max(initial=0) + 1) + second, return_index=True, return_inverse=True)
    return rows, pairs
