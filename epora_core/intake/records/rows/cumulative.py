"""Running totals over dates, which must not be added up."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from epora_core.intake.cells import headers
from epora_core.intake.cells.dates import read_dates
from epora_core.intake.cells.numbers import Fault
from epora_core.intake.records.columns.kinds import is_dated
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.rows.filters import choices, ways_with_dates
from epora_core.intake.records.rows.records import Records
from epora_core.model.traffic import DAY
from epora_core.phrases import counted, figure, listed, quoted
from epora_core.problems import Answer, Question, as_flag, bad_input
from epora_core.scenario import Source

# The rows of one place and group, in order of date.
Series = list[int]
_FLOWS = headers.vocabulary("served vaccinated administered helped daily weekly new newly doses visits")
_EARLIER = "earlier date of a running total"


def is_cumulative(layout: Layout, source: Source) -> bool:
    """As the user says, or else as a header does."""
    return any(map(headers.is_cumulative, layout.measured)) if source.cumulative is None else source.cumulative


def settle_day_order(records: Records) -> None:
    """Where 03/04/2024 could be either date, only one order may make a running total rise. Else say how it was read."""
    table, is_running = records.table, is_cumulative(records.layout, records.source)
    used = [*records.kept, *filter(None, [records.layout.columns.get("date")])]
    for header in (h for h in table.columns if is_dated(table, h) and table.dates(h).in_doubt):
        if is_running and records.amounts:
            totals: dict[str, float] = defaultdict(float)
            for cell, amount in zip(table.columns[header], records.as_written, strict=True):
                totals[cell] += amount
            table.calendars[header] = read_dates(totals, header, None, totals)
        dates = table.dates(header)
        if header in used and len(dates.spans) > 1 and (dates.in_doubt or dates.day_first):
            how = "day first, since only then does its total rise" if dates.day_first else "month first"
            other = as_flag("day_first", "no" if dates.day_first else "yes", records.role)
            advice = f"If that is wrong, say so ({other})."
            records.note(f"Dates such as {min(dates.spans)} in {quoted(header)} were read {how}.", True, advice)


def take_changes(records: Records) -> None:
    """Where dates are added up, make a running total give its last value, or its change over a range."""
    if (
        records.is_of_people
        or not records.amounts
        or records.source.cumulative is False
        or not (dates := records.added_dates())
    ):
        return
    header, cells = dates[0], records.table.columns[dates[0]]
    position = records.table.dates(header).position
    if not is_cumulative(records.layout, records.source):
        _doubt(records, header, _series(records, dates, position))
        return
    if any(cells[row] not in position for row in records.live) or _needs_other_dates(records, dates):
        _ask_for_one_date(records, dates[-1], "its dates can't be put in order")
    live, series = set(records.live), _series(records, dates, position)
    restated = live.difference(*series)
    records.set_aside({row: cells[row] for row in restated}, "restated by a later row for the same date")
    before = _dates_before(records, header)
    starts = {own[0]: [row for row in own if cells[row] in before] for own in series}
    kept = {own[0]: rows for own in series if (rows := [row for row in own if row in live])}
    earlier: dict[int, str] = {}
    _doubt_falls(records, cells, list(kept.values()))
    if before and (unstarted := [rows[0] for first, rows in kept.items() if not _start(records, starts[first])]):
        records.note(
            f"There is no figure before the range for {counted(len(unstarted), 'running total')}, so the change is "
            f"taken from 0 (row {records.table.numbers[min(unstarted)]}, for one).",
            warn=True,
            advice="Check that each place and group is spelt alike on every date.",
        )
    for first, rows in kept.items():
        # A file may list dates that have no figures yet.
        while not all(map(records.hidden, rows)) and all(
            own.get(rows[-1]) is Fault.BLANK for own in records.faults.values()
        ):
            row = rows.pop()
            earlier[row] = cells[row]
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
        for row in sorted(
            _without_restated(records, dates[0], own), key=lambda row: (position[cells[row]], records.total([row]))
        ):
            # Rows that nothing tells apart are paired off by size.
            seen[cells[row]] += 1
            found[name, seen[cells[row]]].append(row)
    return list(found.values())


def _without_restated(records: Records, header: str, rows: Series) -> Series:
    """Where a series has one row on most dates, a second row for a date restates the first."""
    cells = records.table.columns[header]
    times = Counter(cells[row] for row in rows)
    if len(times) in (1, len(rows)) or 2 * sum(count == 1 for count in times.values()) < len(times):
        return rows
    return list({cells[row]: row for row in rows}.values())


def _doubt_falls(records: Records, cells: Sequence[str], series: list[Series]) -> None:
    """Small falls are revisions. A large one is a place that stopped reporting, or a mistyped date."""
    shown = ([row for row in own if not records.hidden(row)] for own in series)
    steps = [pair for own in shown for pair in pairwise(own)]
    falls = [(a, b) for a, b in steps if records.total([b]) < 0.9 * records.total([a]) - 5]
    if falls and not any(sign < 0 for terms in records.layout.sums.values() for sign, _ in terms):
        worst = max(falls, key=lambda pair: records.total(pair[:1]) - records.total(pair[1:]))
        alike = [pair for pair in falls if cells[pair[1]] == cells[worst[1]]]
        before, after = (figure(records.total(rows)) for rows in zip(*alike, strict=True))
        names = {records.cells("name")[row] or records.cells("location")[row] for row, _ in alike} - {""}
        where = f" for {listed(sorted(names), 3)}" if names else ""
        records.doubt(
            f"The running total{where} falls from {before} on {cells[worst[0]]} to {after} on {cells[worst[1]]}.",
            "The last figure is used. Check for a mistyped date, or a place that stopped reporting.",
            weight=0.5 if 20 * len(falls) < len(steps) else 2,
        )


def _needs_other_dates(records: Records, dates: list[str]) -> bool:
    """Whether a date takes two columns, such as a year and a week."""
    return len(records.alike(dates, records.live)) > len(records.alike(dates[:1], records.live))


def _dates_before(records: Records, header: str) -> set[str]:
    """The dates before the range that the filter keeps, if it keeps one."""
    cells, kept = set(records.table.columns[header]), records.kept.get(header, ())
    dates = records.table.dates(header)
    ranges = [
        sides
        for value in kept
        if value not in cells and (".." in value or len(cells) > 1) and (sides := dates.within(value))
    ]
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
    """Under any header, figures that only rise may be a running total, and steady ones the same people again."""
    live, measured = set(records.live), records.layout.measured
    used = [[row for row in own if not records.hidden(row)] for own in series if not live.isdisjoint(own)]
    pairs = [pair for own in used for pair in pairwise(records.total([row]) for row in own)]
    rises, falls = [b - a for a, b in pairs if b > a], [a - b for a, b in pairs if b < a]
    dates, moves = max(map(len, used), default=0), (sum(rises) + sum(falls)) / (sum(b for _, b in pairs) or 1)
    # Whoever headed a column "capacity" made it for this purpose.
    is_own = all(headers.compact(own) == records.layout.schema.amount for own in measured)
    if len(rises) > 2 and (30 * len(falls) <= len(rises) or (30 * sum(falls) <= sum(rises) and dates > 3)):
        question = Question(f"Is {_named(records)} a running total?", "cumulative", ("yes", "no"), records.role)
        message = f"{_named(records)} rises from date to date, as a running total does."
        is_long = dates >= 6 and len(rises) >= 20
        if (is_long and (not is_own or header not in records.kept)) or (
            not is_own and len(rises) > (7 if dates > 3 else 19)
        ):
            remedy = (
                f"Say whether it is one ({question.flag()}), or its dates should be added up ({question.flag('no')})."
            )
            raise bad_input("maybe_running_total", message, remedy, records.file, None, header, question)
        if is_long or not is_own or header not in records.kept:
            records.doubt(message, f"Its dates were added up; if it is one, say so ({question.flag()}).")
            records.layout.remedies.append((Answer("cumulative", "yes", records.role),))
        return
    spans = records.table.dates(header).spans.values()
    is_yearly = all(end - start > 360 * DAY for start, end in spans)
    is_flow = is_own or any(_FLOWS.intersection(headers.words(own)) for own in measured)
    found = f"{_named(records)} may count the same people on each {header}, but its dates were added up."
    if pairs and header not in records.kept and not is_flow and (is_yearly or (len(pairs) > 3 and moves < 0.1)):
        options = (*choices(records.table, header, records.live), "*")
        question = Question(f"Which {header} should be used?", "filters", options, records.role, header)
        message = f"{_named(records)} may count the same people on each {header}."
        remedy = f"Keep one ({question.flag()}), or add them up ({question.flag('*')})."
        records.ask("several_dates", message, remedy, question, header, ways_with_dates(records, header, True))
    elif len(pairs) >= 20 and moves < 0.05 and (rises or falls) and not is_own:
        records.doubt(found, "It changes little from one to the next, as a running total or a list does.", weight=1)
        if header not in records.kept:
            records.layout.remedies += ways_with_dates(records, header, False)


def _named(records: Records) -> str:
    measured = records.layout.measured
    said = [header for header in measured if headers.is_cumulative(header)] or measured
    return quoted(said[0]) if len(said) == 1 else f"Each of {listed(said, 3)}"
