"""Recognising the column of amounts, or that there is none because each row is a person."""

import math
from itertools import chain, combinations, zip_longest

import numpy as np

from epora_core.intake.cells import headers
from epora_core.intake.cells.dates import looks_dated, newest_first
from epora_core.intake.cells.labels import usual_attribute
from epora_core.intake.cells.numbers import is_placeholder, signed_number
from epora_core.intake.grids import Percent
from epora_core.intake.records.columns.kinds import column, is_dated, is_marked_percent
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.framing.table import Kind
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import Answer
from epora_core.scenario.source import expression

ROWS = "(rows)"
# Words that put a column ahead of the others, though they don't make it the amount unasked.
_TELLING = {
    "demand": headers.vocabulary("waiting waitlist need insecure unvaccinated applicants homeless"),
    "served": headers.vocabulary("reached housed housing assisted participants participation enrollment enrolment"),
    "capacity": headers.vocabulary("beds slots seats hand"),
}
_WHOLE = headers.vocabulary("total totals tot overall all sum")
_PART = headers.vocabulary(
    "partial partially booster boosted additional bivalent second change previous prior avg average unknown missing "
    "male female men women households families returned"
)


def amount_options(layout: Layout) -> list[str]:
    """The unused columns of numbers that are neither dates nor identifiers."""
    own = headers.own_words(layout.role)
    return [
        header
        for header in layout.free
        if (found := column(layout.table, header)).is_numeric
        and found.kind not in (Kind.DATE, Kind.IDENTIFIER)
        # "Supply" also names one end of an edge.
        and (not headers.is_known(header) or headers.compact(header) in own)
    ]


def count_options(layout: Layout) -> list[str]:
    """The columns that could be the amount, likeliest first: wholes before parts, and counts before denominators."""
    own, name = headers.own_words(layout.role), layout.schema.amount
    found = {header: column(layout.table, header) for header in amount_options(layout)}
    counts = [h for h in found if found[h].kind is not Kind.RATE or not layout.schema.is_counted]
    words = {header: set(headers.words(header)) for header in counts}
    added = _sums_of_others(layout, counts)
    sums = {header for header in counts if words[header] & _WHOLE or header in added}
    dated = {header for header in counts if headers.holds_date(header)}
    fixed = _fixed_by_place(layout, counts)
    largest = max((found[header].most for header in counts), default=0)

    def unlikeliness(header: str) -> tuple[bool, ...]:
        kind, has = found[header].kind, words[header]
        is_narrower = len(counts) < 300 and any(
            set() < words[other] - _WHOLE < has - _WHOLE and found[other].most >= found[header].most
            for other in counts
            if found[other].kind is Kind.COUNT
        )
        is_part = bool(has & _PART) or any(map(usual_attribute, header.replace("_", " ").split()))
        return (
            # A column that never passes 4, beside one in the hundreds, numbers doses or the like.
            kind is Kind.MEASUREMENT or found[header].most <= (4 if largest > 100 else 0),
            kind is Kind.DENOMINATOR and name != "demand",
            is_part and name not in has,
            has.isdisjoint(own) and has.isdisjoint(_TELLING.get(name, ())) and not looks_dated(header),
            is_narrower or header in fixed or any(header in parts for parts in added.values()),
            not (header in sums and all(word.isdigit() or headers.counts_something(word) for word in has - _WHOLE)),
            not (headers.counts_something(header) or kind is Kind.DENOMINATOR or header in sums),
            not (header in sums or header in dated or kind is Kind.DENOMINATOR),
        )

    return sorted(newest_first(counts), key=unlikeliness)


def _sums_of_others(layout: Layout, counts: list[str]) -> dict[str, list[str]]:
    """Each column that adds up others, row by row -> those: any two, or all the rest that share a word with it."""
    counts = [header for header in counts if column(layout.table, header).kind is Kind.COUNT]
    if not 2 < len(counts) <= 40:
        return {}
    figures = {header: layout.table.figures(header) for header in counts}
    totals = {header: total for header in counts if (total := figures[header].sum())}
    found: dict[str, list[str]] = {}
    for whole in totals:
        smaller = [header for header in totals if totals[header] < totals[whole]]
        families = ([h for h in smaller if word in headers.words(h)] for word in headers.words(whole))
        for parts in (*families, smaller, *map(list, combinations(smaller, 2))):
            if len(parts) > 1 and math.isclose(totals[whole], sum(map(totals.__getitem__, parts)), rel_tol=0.005):
                gap = abs(figures[whole] - sum(figures[header] for header in parts)).sum()
                found |= {whole: parts} if gap <= totals[whole] / 200 and whole not in found else {}
    return found


def _fixed_by_place(layout: Layout, counts: list[str]) -> set[str]:
    """The columns that never vary within a place while others do, as a region's code doesn't. A population may stay."""
    table, place = layout.table, layout.columns.get("location")
    unknown = [h for h in counts if column(table, h).kind is Kind.COUNT and not headers.counts_something(h)]
    if not place or len(counts) > 50:
        return set()
    sizes = {h: len(set(zip(table.columns[place], table.columns[h], strict=True))) for h in counts if unknown}
    places = len(set(table.columns[place]))
    return {header for header in unknown if sizes[header] == places < max(sizes.values())}


def find_amount(layout: Layout, is_optional: bool = False) -> None:
    """Take the one plausible column, or else ask. An optional amount is left out unless some header suggests one."""
    name = layout.schema.amount
    if layout.amounts or not layout.is_complete:
        return
    for extra in layout.extra_counts:
        if not is_optional and extra not in layout.chosen and not count_options(layout):
            layout.columns.pop(extra, None)  # It is the only amount.
    counts = count_options(layout)
    plausible, is_headed = _plausible(layout, counts), any(map(headers.is_amount, counts))
    if is_optional and (name in layout.off or not (is_headed if layout.schema.lists_sites else plausible)):
        if counts and name not in layout.off:
            layout.diagnostics.warn(f"{layout.table.file} was read as a list of sites, with nothing on hand.")
    elif len(plausible) == 1 and name not in layout.off:
        (header,) = plausible
        is_own = not headers.own_words(layout.role).isdisjoint(headers.words(header))
        is_usual = headers.is_amount(header) and column(layout.table, header).kind is Kind.COUNT
        if len(amount_options(layout)) > 1 or not (is_own or (is_usual and layout.schema.is_counted)):
            others = [other for other in counts if other != header]
            layout.diagnostics.warn(
                f"{layout.table.file}: the column {quoted(header)} was read as the {_noun(name)}"
                + (f", and not {listed(others, 3)} (--{layout.role}-column)." if others else ".")
            )
        layout.columns[name] = header
    else:
        message = (
            f"{'Several columns could be' if len(plausible) > 1 else 'No column is recognised as'} the {_noun(name)}."
        )
        if not counts and (rates := amount_options(layout)):
            message += f" It needs counts, not percentages or rates such as {quoted(rates[0])}."
        otherwise = ["Columns can be added and subtracted too, as in A + B - C."] * (len(plausible) > 1)
        otherwise += ["Or give a total to share among its sites (--supply-total)."] * (not is_headed)
        ask_for_amount(layout, message, [], " ".join(otherwise[: len(plausible) > 1 or layout.schema.lists_sites]))


def take_rows_as_amount(layout: Layout) -> None:
    """Each row counts as 1, or as the size of its household."""
    table, name = layout.table, layout.schema.amount
    if layout.amounts or layout.pattern:
        remedy = f"Leave out one of the two. To weight each row, choose household=HEADER (--{layout.role}-column)."
        layout.fail(f"Its rows are to be counted, but a column was chosen as the {name}.", remedy, code="two_amounts")
    header = layout.columns[name] = layout.columns.pop("household", ROWS)
    cells = table.columns.get(header, ["1"] * len(table))
    if unknown := sum(map(is_placeholder, cells)):
        layout.diagnostics.warn(f"{table.file}: {counted(unknown, 'row')} with no {quoted(header)} counted as 1.")
    table.columns[header] = ["1" if is_placeholder(cell) else cell for cell in cells]
    table.written[header] = header


def ask_for_amount(layout: Layout, message: str, patterns: list[str], otherwise: str = "", **how: str) -> None:
    """Offer patterns that stand for a column a group and plain columns by turns, and counting rows where it fits."""
    name, counts = layout.schema.amount, count_options(layout)
    options = [each for each in chain(*zip_longest(patterns, counts)) if each] or _last_resort(layout)
    is_list = layout.schema.counts_people and not patterns and _lists_people(layout, counts)
    if not patterns and not is_list and (parts := _parts(layout, counts)):
        # Adding is likelier where the columns are neither measures nor dates that each stand alone.
        measures = {word for header in parts for word in headers.words(header)} & headers.AMOUNT_WORDS
        is_likely = measures <= {"adults"} and not any(map(headers.holds_date, parts))
        options.insert(0 if is_likely and len(parts) > 2 else 2, expression(parts))
    ways: list[tuple[Answer, ...]] = [(Answer("columns", option, layout.role, name),) for option in options[:8]]
    if layout.schema.counts_people and not patterns:
        if is_list:
            is_sure = any(map(headers.is_personal, layout.table.columns))
            ways = _ways_to_count(layout) + ways[: 0 if is_sure else 2]
        elif not (options or amount_options(layout)):
            ways = _ways_to_count(layout)
    layout.ask(name, message, options, otherwise, ways=ways, **how)


def check_counts(layout: Layout) -> None:
    """Refuse a column of percentages at once and not cell by cell, and doubt any other that isn't a count."""
    for header in layout.measured if layout.schema.is_counted else ():
        found = column(layout.table, header)
        is_marked = len(layout.table) > 1 and is_marked_percent(found.values)
        if is_marked or (headers.is_percent(header) and 10 * sum(map(_is_over_100, found.values)) <= len(found.values)):
            key = f"{layout.schema.across}:{layout.wide[header]}" if header in layout.wide else layout.schema.amount
            how = "is formatted as" if any(isinstance(cell, Percent) for cell in found.values) else "holds"
            message = f"The column {quoted(header)} {how} percentages, where counts are needed."
            layout.ask(key, message, count_options(layout), code="percentages")
        elif headers.is_percent(header) or headers.is_per_head(header):
            layout.doubt(f"{quoted(header)} is headed as a rate, but was read as a count.")
        elif found.kind is Kind.IDENTIFIER and header not in layout.wide:
            layout.doubt(f"{quoted(header)} looks like an identifier, but was read as a count.")


def _parts(layout: Layout, counts: list[str]) -> list[str]:
    """The counts, if they may be parts of a whole that has no column, as the twelve months are."""
    table = layout.table
    parts = [header for header in table.columns if header in counts and column(table, header).kind is Kind.COUNT]
    dated = [header for header in parts if headers.holds_date(header)]
    if not layout.schema.is_counted or not 1 < len(parts) == len(counts) <= 24 or len(dated) not in (0, len(parts)):
        return []
    if (dated and layout.schema.defines_places) or _fixed_by_place(layout, counts):
        return []
    if any(_WHOLE & {*headers.words(h)} or headers.is_cumulative(h) for h in parts) or _sums_of_others(layout, parts):
        return []
    figures = np.array([table.figures(header) for header in parts])
    # A column that is never less than the others may well include them.
    return [] if (figures == figures.max(axis=0)).all(axis=1).any() else parts


def _plausible(layout: Layout, counts: list[str]) -> list[str]:
    """The columns that their headers make likeliest. A lone one is taken unasked."""
    name, found = layout.schema.amount, {header: column(layout.table, header) for header in counts}
    if outright := [header for header in counts if name in headers.words(header)]:
        return outright
    own = [header for header in counts if headers.own_words(layout.role).intersection(headers.words(header))]
    usual = [header for header in counts if headers.is_amount(header)]
    if not layout.schema.is_counted:
        return (own if not layout.schema.requires(name) else []) or usual or counts
    if layout.schema.counts_people and _lists_people(layout, counts):
        return []
    if len(usual) != 1 or own:
        return usual or [h for h in counts if len(counts) > 1 or not headers.is_measurement(h)]
    # A population isn't those who were served, and households aren't the people in them.
    lone = found[usual[0]]
    rivals = [
        header
        for header in counts
        if found[header].kind is Kind.COUNT
        and header not in usual
        and (
            lone.kind is not Kind.COUNT
            or looks_dated(header)
            or (headers.counts_something(header) and found[header].most > lone.most)
        )
    ]
    if lone.kind is Kind.DENOMINATOR and name == "demand":
        rivals = [header for header in rivals if _TELLING[name].intersection(headers.words(header))]
    return [] if lone.kind is Kind.MEASUREMENT else usual + rivals


def _lists_people(layout: Layout, counts: list[str]) -> bool:
    """Whether its columns tell of single people, or its rows don't make a table of groups, and none counts them."""
    table, own = layout.table, headers.own_words(layout.role)
    counts = [h for h in counts if column(table, h).kind is Kind.COUNT and not headers.is_household_size(h)]
    if any(map(headers.is_personal, table.columns)):
        return all(own.isdisjoint(headers.words(header)) for header in counts)
    if any(map(headers.counts_something, counts)):
        return False
    ages = [h for h in table.columns if "age" in headers.words(h) and headers.is_measurement(h)]
    has_ages = len(counts) != 1 and any(0 < column(table, header).most < 125 for header in ages)
    # Tables of counts seldom split by more than a few things.
    labels = (column(table, header) for header in table.columns)
    facts = [each for each in labels if each.kind is Kind.LABEL and 1 < len(each.values) <= 40]
    return (
        has_ages
        or (len(counts) != 1 and len(facts) > 6)
        or any(map(headers.is_household_size, table.columns))
        or _is_ragged(layout, counts)
    )


def _is_ragged(layout: Layout, counts: list[str]) -> bool:
    """A table of counts has about one figure for each place, group and date. A list has none for most, or several."""
    table, groups = layout.table, [header for header in layout.attributes if headers.has_attribute_word(header)]
    if not groups or not counts:
        return False
    dates = sorted((h for h in table.columns if is_dated(table, h)), key=lambda h: -len(column(table, h).values))
    key = [table.columns[h] for h in (layout.columns.get("location"), *layout.attributes, *dates[:1]) if h]
    filled, figures = (len(set(zip(*cells, strict=True))) for cells in (key, [*key, table.columns[counts[0]]]))
    return figures > 2 * filled or (filled > 30 and 10 * filled < math.prod(len(set(cells)) for cells in key))


def _ways_to_count(layout: Layout) -> list[tuple[Answer, ...]]:
    table, rows = layout.table, Answer("count_rows", "yes", layout.role)
    people = [h for h in layout.free if headers.is_person_id(h) and len(column(table, h).values) < len(table)]
    sizes = [header for header in layout.free if headers.is_household_size(header)]
    once = [(rows, Answer("columns", header, layout.role, "person")) for header in people[:1]]
    ways = [*once, (rows,)]
    return ways + [(*ways[0], Answer("columns", header, layout.role, "household")) for header in sizes[:1]]


def _noun(name: str) -> str:
    return f"number {name}" if name.endswith("ed") else name


def _is_over_100(cell: str) -> bool:
    return (signed_number(cell, "point") or signed_number(cell, "comma") or 0) > 100


def _last_resort(layout: Layout) -> list[str]:
    """Columns whose headers speak of an amount, though most of their cells aren't numbers."""
    found = {header: column(layout.table, header) for header in layout.free if headers.is_amount(header)}
    return [header for header, own in found.items() if own.kind is Kind.LABEL and not headers.is_rate(header)]
