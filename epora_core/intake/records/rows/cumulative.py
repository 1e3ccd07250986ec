"""Running totals over dates, which must not be added up."""

from collections import Counter, defaultdict
from itertools import pairwise

from epora_core.intake.cells import headers
from epora_core.intake.cells.ordering import order, within
from epora_core.intake.records.columns.kinds import is_dated
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.rows.filters import choices
from epora_core.intake.records.rows.records import Records
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import Question, as_flag, bad_input
from epora_core.scenario import Source

# The rows of one place and group, in order of date.
Series = list[int]
_EARLIER = "earlier date of a running total"


def is_cumulative(layout: Layout, source: Source) -> bool:
    """As the user says, or else as a header does."""
    return any(map(headers.is_cumulative, layout.measured)) if source.cumulative is None else source.cumulative


def take_changes(records: Records) -> None:
    """Where dates are added up, make a running total give its last value, or its change over a range."""
    if not records.amounts or records.source.cumulative is False or not (dates := records.added_dates()):
        return
    header, cells = dates[0], records.table.columns[dates[0]]
    position = order(set(cells))
    if not is_cumulative(records.layout, records.source):
        _doubt(records, header, _series(records, dates, position))
        return
    if any(cells[row] not in position for row in records.live) or _needs_other_dates(records, dates):
        _ask_for_one_date(records, dates[-1], "its dates can't be put in order")
    live, series = set(records.live), _series(records, dates, position)
    before = _dates_before(records, header)
    starts = {own[0]: [row for row in own if cells[row] in before] for own in series}
    kept = {own[0]: rows for own in series if (rows := [row for row in own if row in live])}
    earlier: dict[int, str] = {}
    if before and (unstarted := [rows[0] for first, rows in kept.items() if not _start(records, starts[first])]):
        records.note(
            f"There is no figure before the range for {counted(len(unstarted), 'running total')}, so the change is "
            f"taken from 0 (row {records.table.numbers[min(unstarted)]}, for one).",
            warn=True,
            advice="Check that each place and group is spelt alike on every date.",
        )
    for first, rows in kept.items():
        # A record of people served keeps each date's change, for its trend.
        steps = [row for row in rows[:-1] if "date" in records.layout.columns and not records.hidden(row)] + rows[-1:]
        earlier |= {row: cells[row] for row in set(rows) - set(steps)}
        steps = _start(records, starts[first]) + steps
        for name, amounts in records.amounts.items():
            for previous, row in reversed(list(pairwise(steps))):
                records.take_off(name, row, amounts[previous], "already counted at an earlier date")
    records.set_aside(earlier, _EARLIER, warn=False)
    _explain(records, header, position, before, [rows[-1] for rows in kept.values()])


def _series(records: Records, dates: list[str], position: dict[str, float]) -> list[Series]:
    """Every row with a date, in use or not, since a change starts from a row before its range."""
    table, cells = records.table, records.table.columns[dates[0]]
    rows = [row for row in range(len(table)) if cells[row] in position]
    filtered = {*records.kept, *map(table.find, records.source.exclusions)}
    free = [header for header in records.layout.free if not is_dated(table, header)]
    key = [*records.identity, *(header for header in free if header in filtered)]
    key += [header for header in records.telling_apart([*key, dates[0]], rows) if header in free]
    found = defaultdict(list)
    for name, own in records.alike(key, rows).items():
        seen: Counter[str] = Counter()
        for row in sorted(own, key=lambda row: (position[cells[row]], records.total([row]))):
            # Rows that nothing tells apart are paired off by size.
            seen[cells[row]] += 1
            found[name, seen[cells[row]]].append(row)
    return list(found.values())


def _needs_other_dates(records: Records, dates: list[str]) -> bool:
    """Whether a date takes two columns, such as a year and a week."""
    return len(records.alike(dates, records.live)) > len(records.alike(dates[:1], records.live))


def _dates_before(records: Records, header: str) -> set[str]:
    """The dates before the range that the filter keeps, if it keeps one."""
    cells, kept = set(records.table.columns[header]), records.kept.get(header, ())
    ranges = [sides for value in kept if value not in cells and (sides := within(cells, value))]
    if "*" in kept or not kept:
        return set()
    if len(kept) > 1:
        _ask_for_one_date(records, header, "several of its dates can't be added")
    before = {cell for sides in ranges for cell, side in sides.items() if side < 0}
    is_mixed = not records.source.cumulative and not all(map(headers.is_cumulative, records.layout.measured))
    if before and is_mixed:
        _ask_for_one_date(records, header, "the other columns chosen aren't, so they have no change over a range")
    return before


def _start(records: Records, rows: Series) -> Series:
    """The last row before a range that has its amounts, if any has."""
    known = [row for row in rows if not any(row in faults for faults in records.faults.values())]
    if known and known[-1] != rows[-1]:
        records.diagnostics.warn(
            f"{records.file}: some running totals have no figure on the last date before the range, so their "
            "change is taken from the last figure that they have."
        )
    return known[-1:]


def _ask_for_one_date(records: Records, header: str, reason: str) -> None:
    options = choices(records.table, header, records.live)
    question = Question(f"Which {header} should be used?", "filters", options, records.role, header)
    remedy = f"Keep one date instead ({question.flag()}), or give one range, written FIRST..LAST, for its change."
    message = f"{_named(records)} is a running total, and {reason}."
    raise bad_input("running_total_needs_one_date", message, remedy, records.file, None, header, question)


def _explain(records: Records, header: str, position: dict[str, float], before: set[str], ends: list[int]) -> None:
    cells = records.table.columns[header]
    last = max((cells[row] for row in ends), key=position.__getitem__)
    start = f", less its value on {max(before, key=position.__getitem__)}" if before else ""
    records.note(
        f"{_named(records)} is a running total, so the amount is its value on {last}{start}, and not a sum over dates.",
        warn=records.source.cumulative is None,
        advice=f"If it isn't one, say so ({as_flag('cumulative', 'no', records.role)}).",
    )
    if stale := [row for row in ends if position[cells[row]] < position[last]]:
        records.note(
            f"The last figure is older than {last} for {counted(len(stale), 'running total')}, and is used as it "
            f"stands (row {records.table.numbers[min(stale)]}, for one).",
            warn=True,
        )


def _doubt(records: Records, header: str, series: list[Series]) -> None:
    """Figures that only ever rise may be a running total under any header."""
    live = set(records.live)
    used = [[row for row in own if not records.hidden(row)] for own in series if not live.isdisjoint(own)]
    steps = [b - a for own in used for a, b in pairwise(records.total([row]) for row in own)]
    rises, falls, dates = sum(s > 0 for s in steps), sum(s < 0 for s in steps), max(map(len, used), default=0)
    is_steady = 30 * falls <= rises
    # A count of people on a list dips now and then, yet is no more to be added up than a running total.
    if rises < 3 or not (is_steady or (rises >= 20 and 2 * falls <= rises and _moves_little(records, used))):
        return
    question = Question(f"Is {_named(records)} a running total?", "cumulative", ("yes", "no"), records.role)
    message = f"{_named(records)} rises from date to date, as a running total does."
    is_long = dates >= 6 and rises >= 20
    # Whoever headed a column "capacity" made it for this purpose.
    is_own = {"capacity", "demand"}.issuperset(map(headers.compact, records.layout.measured))
    if is_long and is_steady and not is_own:
        remedy = f"Say whether it is one ({question.flag()}), or its dates should be added up ({question.flag('no')})."
        raise bad_input("maybe_running_total", message, remedy, records.file, None, header, question)
    if is_long or not is_own:
        records.diagnostics.warn(
            f"{records.file}: {message} Its dates were added up; if it is one, say so ({question.flag()})."
        )


def _moves_little(records: Records, series: list[Series]) -> bool:
    pairs = [pair for own in series for pair in pairwise(records.total([row]) for row in own)]
    return 10 * sum(abs(b - a) for a, b in pairs) < sum(b for _, b in pairs)


def _named(records: Records) -> str:
    measured = records.layout.measured
    said = [header for header in measured if headers.is_cumulative(header)] or measured
    return quoted(said[0]) if len(said) == 1 else f"Each of {listed(said, 3)}"
