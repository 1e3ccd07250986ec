"""A quick look, over a whole table at once, at whether a column could hold a total."""

from collections.abc import Sequence

import numpy as np

from epora_core.intake.records.rows.records import Records
from epora_core.intake.records.rows.sums import AGREEING
from epora_core.model import Ints
from epora_core.model.folding import fold


class Screen:
    """Never rules out a total that `sums.weigh` would find, and spares most tables that slower test."""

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
