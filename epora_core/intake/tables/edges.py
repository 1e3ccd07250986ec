"""The edges table to pairs of places."""

import numpy as np

from epora_core.intake.cells import numbers
from epora_core.intake.places import Located
from epora_core.model import Floats, Places
from epora_core.model.dataset import Pairs
from epora_core.phrases import counted, quoted
from epora_core.problems import bad_input


def read_pairs(supply: Located, demand: Located, places: Places) -> Pairs:
    """The two arguments are the two ends of the same rows."""
    records = supply.records
    index = {key: at for at, key in enumerate(places.keys)}
    outside = {
        row: f"{supply.mentions[row].label} to {demand.mentions[row].label}"
        for row in records.live
        if supply.keys[row] not in index or demand.keys[row] not in index
    }
    if len(outside) == len(records.live):
        message = "None of its pairs joins two locations that the supply and demand files have."
        raise bad_input("no_pairs", message, "Name the locations as those files do.", records.file)
    records.set_aside(outside, "outside the data")
    pairs = np.unique([(index[demand.keys[row]], index[supply.keys[row]]) for row in records.live], axis=0)
    return pairs[:, 0], pairs[:, 1]


def read_minutes(supply: Located, demand: Located, places: Places) -> Floats | None:
    """The travel time of each of `read_pairs`' pairs, which must have been read. Of repeats, the quickest counts."""
    records = supply.records
    if not (header := records.layout.columns.get("minutes")):
        return None
    cells, index = records.cells("minutes"), {key: at for at, key in enumerate(places.keys)}
    decimal = numbers.decimal_evidence(cells)[0] or records.source.decimal or "point"
    read = {cell: numbers.amount(cell, decimal) for cell in {cells[row] for row in records.live}}
    quickest: dict[tuple[int, int], float] = {}
    unread = []
    for row in records.live:
        pair, value = (index[demand.keys[row]], index[supply.keys[row]]), read[cells[row]]
        if isinstance(value, numbers.Fault):
            unread.append(row)
            value = np.inf
        quickest[pair] = min(value, quickest.get(pair, np.inf))
    if unread:
        records.diagnostics.warn(
            f"{records.file}: {quoted(header)} has no travel time in {counted(len(unread), 'row')}, such as row "
            f"{records.table.numbers[unread[0]]} ({quoted(cells[unread[0]])}). A reach in minutes skips them."
        )
    return np.array([quickest[pair] for pair in sorted(quickest)])
