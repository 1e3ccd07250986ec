"""The optional table of when people are expected."""

import re

import numpy as np

from epora_core.intake.cells import numbers
from epora_core.intake.cells.dates import is_clock, moment, read_dates
from epora_core.intake.records import Records
from epora_core.model import Floats
from epora_core.model.traffic import DAY, TimeKind, Traffic
from epora_core.phrases import quoted
from epora_core.problems import as_flag, bad_input

_DAY_AND_MONTH = re.compile(r"\b\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_HAS_TIME = re.compile(r":|\dT\d")


def read_traffic(records: Records, log: Records | None = None) -> Traffic | None:
    """None if it has a problem. All that the arrival log lends it is whether dates put the day first."""
    fields: list[str] = [name for name in ("start", "end") if name in records.layout.columns]
    day_first = puts_day_first(records, fields, set(log.cells("time")) if log else set())
    kind, (start, *ends) = read_times(records, fields, day_first)
    if np.isnan([start, *ends]).any():
        return None
    end = _ends(records, kind, start, ends[0] if ends else None)
    for at in np.flatnonzero(end <= start).tolist():
        remedy = "Give a later end. Write hours that run past midnight with their dates, or as 26:00."
        header = records.layout.columns["end"]
        records.problem(records.live[at], header, "It doesn't end after it starts.", remedy, "bad ends", code="bad_end")
    if (end <= start).any():
        return None
    weight = end - start
    if records.amounts:
        records.settle_amounts([""] * len(records.table))
        weight = np.array([records.total([row]) for row in records.live])
    if not weight.sum() > 0:
        message = "No row has a weight above 0, so nobody is expected."
        remedy = "Give each row the people, or the share of them, expected in it."
        raise bad_input("no_traffic", message, remedy, records.file)
    return Traffic.of(kind, start, end, weight, day_first)


def puts_day_first(records: Records, fields: list[str], others: set[str]) -> bool:
    written = _texts(records, fields)
    # The times of day are no evidence, and a long log has few dates without them.
    own, others = ({match[0] for match in map(_DAY_AND_MONTH.search, texts) if match} for texts in (written, others))
    dates = read_dates(own | others, day_first=records.source.day_first)
    if dates.in_doubt and len(own) > 1:
        flag = as_flag("day_first", "yes", records.role)
        records.diagnostics.warn(
            f"{records.file}: dates were read as month/day/year. If they put the day first, say so ({flag})."
        )
    return dates.day_first


def read_times(records: Records, fields: list[str], day_first: bool) -> tuple[TimeKind, list[Floats]]:
    """How most cells are written, and each field's times. A cell unlike the rest is reported, and is NaN."""
    texts = _texts(records, fields)
    kind: TimeKind
    if 2 * sum(map(numbers.looks_numeric, texts)) > len(texts):
        decimal = records.source.decimal or numbers.decimal_evidence(texts)[0] or "point"
        kind, values = "numbers", {text: numbers.signed_number(text, decimal) for text in texts}
    else:
        only_clocks = 2 * sum(map(is_clock, texts)) > len(texts)
        kind = "times of day" if only_clocks else "dates"
        values = {text: moment(text, day_first) if is_clock(text) == only_clocks else None for text in texts}
    columns = []
    for name in fields:
        header, cells = records.layout.columns[name], records.cells(name)
        time = np.array([values[cells[row]] for row in records.live], float)
        bad = ~(np.abs(time) < 1e20)
        for at in np.flatnonzero(bad).tolist():
            row = records.live[at]
            remedy = "Give every row a number, or every row a date and time such as 2021-05-07 09:30."
            records.problem(
                row, header, f"{quoted(cells[row])} isn't a time like the others.", remedy, "bad times", code="bad_time"
            )
        columns.append(np.where(bad, np.nan, time))
    return kind, columns


def _texts(records: Records, fields: list[str]) -> set[str]:
    return {cells[row] for cells in map(records.cells, fields) for row in records.live}


def _ends(records: Records, kind: TimeKind, start: Floats, end: Floats | None) -> Floats:
    """Monday to Friday includes Friday, unless the rows run on from one another as 1 to 8, 8 to 15 do."""
    starts, ends = records.cells("start"), records.cells("start" if end is None else "end")
    in_days = np.array([kind == "dates" and not _HAS_TIME.search(starts[r] + ends[r]) for r in records.live])
    if end is None:
        if not in_days.all():
            remedy = "Add a column headed end, or give one date a row, with no time of day."
            raise bad_input("no_end_column", "No column says when each row ends.", remedy, records.file)
        return start + DAY
    if (start < end)[in_days].all() and np.isin(end[in_days], start[in_days]).any():
        return end
    if (longer := np.flatnonzero(in_days & (start < end))).size:
        records.diagnostics.warn(
            f"{records.file}: an end date such as {quoted(ends[records.live[longer[-1]]])} was taken to include "
            "that whole day. To end as it begins, add the time 00:00."
        )
    return end + DAY * in_days
