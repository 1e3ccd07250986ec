"""Rows about the same place and group: whether they may be added up."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import groupby

from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import is_total
from epora_core.intake.cells.numbers import is_placeholder
from epora_core.intake.records.columns.kinds import column, is_breakdown, is_dated, is_measure, outgoings
from epora_core.intake.records.framing.table import Kind
from epora_core.intake.records.rows.breakdowns import check_breakdowns
from epora_core.intake.records.rows.cumulative import is_cumulative
from epora_core.intake.records.rows.filters import choices, ways_with_dates
from epora_core.intake.records.rows.records import Records
from epora_core.model.folding import fold
from epora_core.model.markers import is_unknown
from epora_core.phrases import counted, figure, listed, quoted
from epora_core.problems import Answer, Question, as_flag

_LEVELS = headers.vocabulary("nation national state statewide region county district city zip zcta tract school coc")


def set_aside_repeats(records: Records) -> None:
    """Count each person once if they are identified, and ask about a block of rows that is there twice."""
    table, source = records.table, records.source
    if header := records.layout.columns.get("person"):
        date = records.layout.columns.get("date")
        position, dates = table.dates(date).position if date else {}, records.cells("date")
        about = list(zip(*(table.columns[own] for own in (header, *records.identity)), strict=True))
        rows = sorted(records.live, key=lambda row: (position.get(dates[row], 0), about[row], -records.total([row])))
        again = _again([row for row in rows if not is_placeholder(about[row][0])], [fold(own[0]) for own in about])
        records.set_aside(dict.fromkeys(again, ""), "same person again", warn=False)
        records.note(f"Each {header} counts once, by its earliest row, so {counted(len(again), 'row')} didn't count.")
    is_settled = source.repeats == "add" or (not source.repeats and (records.is_of_people or table.breaks))
    if is_settled or not (records.layout.schema.is_counted and records.amounts) or table.distinct_rows == len(table):
        return
    cells = list(zip(*table.columns.values(), strict=True))
    again = _again(records.live, cells)
    if source.repeats:
        records.set_aside({row: f"row {table.numbers[row]}" for row in again}, "repeated cell for cell", warn=False)
        records.note(
            f"Rows that are repeated cell for cell count once, which leaves out {figure(records.total(again))}."
        )
    elif _has_pasted_block(records, cells, set(again)):
        question = Question("Should repeated rows count once?", "repeats", ("once", "add"), records.role)
        found = f"{counted(len(again), 'row')} repeat earlier ones cell for cell, from row {table.numbers[again[0]]}"
        remedy = f"Count them once ({question.flag()}), or add them up ({question.flag('add')})."
        records.ask("repeated_block", f"{found}, and amount to {figure(records.total(again))}.", remedy, question)


def _again(rows: Sequence[int], keys: Sequence[Hashable]) -> list[int]:
    first: dict[Hashable, int] = {}
    return [row for row in rows if first.setdefault(keys[row], row) != row]


def _has_pasted_block(records: Records, cells: Sequence[Hashable], again: set[int]) -> bool:
    """Two rows may be alike by chance. All those of a date, or a long run with different amounts, hardly are."""
    times = Counter(cells[row] for row in records.live)
    dated = [header for header in records.table.columns if is_dated(records.table, header)]
    blocks = [rows for rows in records.alike(dated, records.live).values() if all(times[cells[r]] > 1 for r in rows)]
    runs = [list(rows) for is_again, rows in groupby(records.live, again.__contains__) if is_again]
    kinds = [(rows, 3) for rows in blocks] + [(rows, 6) for rows in runs]
    return any(len({records.total([row]) for row in rows}) >= least for rows, least in kinds)


def require_filters(records: Records, keys: dict[int, Hashable], places: Sequence[Hashable]) -> bool:
    """Stop rows with one key from being summed across dates, or a place's rows across measures or breakdowns."""
    table, rows = records.table, list(keys)
    if records.is_of_people:
        return True
    varied = {h: count for h in records.layout.free if (count := len({table.columns[h][row] for row in rows})) > 1}
    # Sites that share a name are told apart by their addresses, and may each have a date of their own.
    sites = [table.columns[h] for h in varied if _names_sites(records, h) and not _holds_levels(records, h)]
    own = {row: (key, *(cells[row] for cells in sites)) for row, key in keys.items()} if sites else keys
    # A long list of points, nearly all different, is no series over time. Its few repeats get a notice.
    has_repeats = len(set(own.values())) < len(own) * (0.9 if "lat" in records.layout.columns and len(own) > 100 else 1)
    # Keeping one day also settles the week and the year, so only the first question is asked.
    open_ones = varied.keys() - records.kept.keys()
    for header in sorted(open_ones, key=lambda h: (not _is_ledger(records, h), -varied[h], h)):
        cells, within = table.columns[header], own
        if is_measure(table, header):
            what, within = "measures", {row: (places[row], *(own[row] for own in sites)) for row in rows}
        elif _holds_levels(records, header):
            what, within = "levels", dict.fromkeys(rows)
        elif has_repeats and is_dated(table, header):
            what = "dates"
            if any(len(records.alike([h, header], rows)) == varied.get(h) for h in records.added_dates()):
                continue  # The dates being added up decide this one.
        else:
            continue
        if len({(key, fold(cells[row])) for row, key in within.items()}) > len(set(within.values())):
            _ask(records, header, what)
            return False
    if topic := next((h for h in records.layout.attributes if _heads_breakdowns(records, h, places)), None):
        _ask(records, topic, "breakdowns")
        return False
    _doubt_nested_places(records, places)
    return check_breakdowns(records)


def _doubt_nested_places(records: Records, places: Sequence[Hashable]) -> None:
    """A nation listed with its regions and their districts has a third of the sum, and stands first or last."""
    if not records.amounts or len(set(places)) < 20:
        return
    rows = defaultdict(list)
    for row in records.live:
        rows[places[row]].append(row)
    totals = [records.total(own) for own in rows.values()]
    top, everyone = max(totals, default=0), sum(totals)
    if top <= 1000:
        return
    place, (row, *_) = list(rows.items())[totals.index(top)]
    is_exact = any(abs(everyone - levels * top) < top / 500 for levels in (3, 4))
    is_at_end = top in (totals[0], totals[-1]) and totals not in (sorted(totals), sorted(totals, reverse=True))
    if is_exact or (is_at_end and 6 * top > everyone and not str(place).isdigit()):
        name = quoted(records.cells("name")[row] or records.cells("location")[row])
        found = f"Its places add up to {figure(everyone)}, of which {name} alone has {figure(top)}."
        records.doubt(found, "If that is their total, people are counted twice: leave out it and any subtotals.")


def _heads_breakdowns(records: Records, header: str, places: Sequence[Hashable]) -> bool:
    """Whether its labels have groups of their own in another column, and two count as many people in each place."""
    if header in records.kept or not 1 < len(column(records.table, header).values) <= 20 or not records.amounts:
        return False
    cells, live = records.table.columns[header], records.live
    others = (records.table.columns[other] for other in records.layout.attributes if other != header)
    pairs = ({(cells[row], own[row]) for row in live if not is_unknown(own[row])} for own in others)
    if not any(len({label for label, _ in own}) < len(own) < 1.2 * len({group for _, group in own}) for own in pairs):
        return False
    sums: dict[str, Counter[Hashable]] = defaultdict(Counter)
    for row in live:
        sums[cells[row]][places[row]] += round(records.total([row]))
    *_, second, first = sorted([Counter(), *sums.values()], key=Counter.total)
    return ((first - second) + (second - first)).total() + 1 < first.total() / 30


def _names_sites(records: Records, header: str) -> bool:
    is_named = headers.has_place_word(header) or not {"address", "street"}.isdisjoint(
        headers.words(header.rstrip("12"))
    )
    return is_named and column(records.table, header).kind is Kind.LABEL and not is_measure(records.table, header)


def _is_ledger(records: Records, header: str) -> bool:
    return (
        records.layout.schema.lists_sites
        and is_measure(records.table, header)
        and bool(outgoings(records.table, header))
    )


def _holds_levels(records: Records, header: str) -> bool:
    """Whether its rows are of counties and of ZIP codes, say, and each level has about as many people."""
    values = column(records.table, header).values
    named = sum(not _LEVELS.isdisjoint(headers.words(value)[:1]) for value in values)
    if len(values) > 8 or (named < 2 and not headers.compact(header).endswith(("aggregatelevel", "aggregationlevel"))):
        return False
    sums = sorted(map(records.total, records.alike([header], records.live).values()))
    return len(sums) > 1 and not any(map(str.isdigit, "".join(values))) and sums[-2] > 0.8 * sums[-1]


def _ask(records: Records, header: str, what: str) -> None:
    table, role = records.table, records.role
    options = choices(table, header, records.live)
    is_running = what == "dates" and is_cumulative(records.layout, records.source)
    may_add = not is_running and what in ("dates", "measures") and not is_breakdown(table, header)
    if what == "dates":
        ways = [*ways_with_dates(records, header, may_add)]
    else:
        options = _likeliest_first(records, header, options)
        ways = [(Answer("filters", value, role, header),) for value in (*filter(None, options[:4]), *["*"] * may_add)]
    if _is_ledger(records, header):
        every_date = [Answer("filters", "*", role, h) for h in records.layout.free if is_dated(table, h)]
        every_date = [answer for answer in every_date if answer.key not in records.kept]
        net = Answer("subtracted", outgoings(table, header), role, header)
        is_signed = any(amount < 0 for amounts in records.amounts.values() for amount in amounts)
        ways.insert(0, (Answer("filters", "*", role, header) if is_signed else net, *every_date))
    question = Question(f"Which {header} should be used?", "filters", (*options, *["*"] * may_add), role, header)
    remedy = f"Keep one ({question.flag()})" + (f", or add them up ({question.flag('*')})." if may_add else ".")
    if what == "dates":
        remedy += f" A range, written FIRST..LAST, gives {'the change' if is_running else 'the sum'} over those dates."
    message = f"It holds several {what} for the same {'people' if what == 'levels' else 'place'}: {listed(options)}."
    records.ask(f"several_{what}", message, remedy, question, header, ways)


def _likeliest_first(records: Records, header: str, options: Sequence[str]) -> tuple[str, ...]:
    """Counts before rates; then the breakdown that has targets, or race; then a total; then the largest."""
    hints, own, cells = records.layout.hints, headers.own_words(records.role), records.table.columns[header]
    labels, sizes = defaultdict(set), Counter(fold(cells[row]) for row in records.live)
    amounts = {key: records.total(rows) for key, rows in records.alike([header], records.live).items()}
    for attribute in records.layout.attributes:
        for row in records.live:
            labels[fold(cells[row])].add(records.table.columns[attribute][row])

    def unlikeliness(value: str) -> tuple[float, ...]:
        words = set(headers.words(value))
        return (
            not value or headers.is_rate(value) or (headers.is_measurement(value) and "age" not in words),
            "combination" in words,
            not (hints.wants(value) or any(map(hints.names, labels[fold(value)]))),
            words.isdisjoint({"race", "county"}),
            words.isdisjoint(own),
            not (is_total(value) or words & {"total", "overall"}),
            -sizes[fold(value)],
            -amounts.get((fold(value),), 0),
        )

    return tuple(sorted(options, key=unlikeliness))


def note_repeats(records: Records, keys: dict[int, Hashable], noun: str, merged: Mapping[int, Hashable]) -> None:
    """Rows that differ in a column added up on purpose are no surprise, nor are the places `merged` into one."""
    table, free = records.table, records.layout.free
    on_purpose = [table.columns[header] for header in free if header in records.kept]
    if on_purpose or merged:
        keys = {row: (key, merged.get(row), *(cells[row] for cells in on_purpose)) for row, key in keys.items()}
    first: dict[Hashable, int] = {}
    repeats = [row for row, key in keys.items() if first.setdefault(key, row) != row]
    if repeats and not records.is_of_people and records.source.repeats != "add":
        row, earlier = repeats[0], first[keys[repeats[0]]]
        hint = ""
        if differing := [h for h in free if table.columns[h][row] != table.columns[h][earlier]]:
            hint = f" They differ in {listed(differing)}; to keep one, use a filter (--{records.role}-filter)."
        elif records.layout.schema.is_counted and all(cells[row] == cells[earlier] for cells in table.columns.values()):
            hint = f" Rows that are alike in every cell can count once ({as_flag('repeats', 'once', records.role)})."
        records.diagnostics.warn(
            f"{records.file}: {counted(len(repeats), 'repeated row')} added to an earlier one for the same "
            f"{noun} (row {table.numbers[row]} to row {table.numbers[earlier]}, for one).{hint}"
        )
