"""Tables with one column a group, or one column a resource."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from epora_core.intake.cells import expressions, headers
from epora_core.intake.cells.age_codes import covering_bands
from epora_core.intake.cells.expressions import Terms
from epora_core.intake.cells.labels import age_band, is_total, overlap, races, without_count_words
from epora_core.intake.records.columns.amount import amount_options, ask_for_amount, count_options
from epora_core.intake.records.columns.chosen import name_sum
from epora_core.intake.records.columns.group_headers import GroupHeaders, is_remainder
from epora_core.intake.records.columns.kinds import column, is_numeric
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.framing.table import Kind
from epora_core.model.folding import fold
from epora_core.phrases import figure, joined, listed, quoted

# The columns that count a group -> its label.
Counts = dict[Terms, str]
_MOST_PEOPLE = 0.8
_POPULATION = re.compile(r"e?(tot|total)(pop|population)?")
_WHOLE = {"total", "tot", "all", "overall"}
_MINORITIES = {"black", "hispanic", "asian", "native", "other"}


def find_wide(layout: Layout) -> None:
    """Treat columns as groups when their headers hold target labels or usual group names."""
    amount, hints = layout.schema.amount, layout.hints
    is_long = amount in layout.columns and bool(layout.attributes)
    if layout.wide or (amount in layout.chosen and not layout.pattern) or is_long or not layout.is_complete:
        return
    reader = GroupHeaders([header for header in layout.free if is_numeric(layout.table, header)], hints)
    is_named = layout.pattern or any(fold(header) in hints.labels for header in reader.numeric)
    if not is_named and (level := reader.hierarchy()):
        layout.wide = {header: label for header, label in level.items() if f"group:{label}" not in layout.off}
        layout.diagnostics.warn(
            f"{layout.table.file} was read as one column a group, from the level that counts each person once: "
            f"{listed(dict.fromkeys(layout.wide.values()), 10)}."
        )
        return
    counts = {terms: label for terms, label in _counts(layout, reader).items() if f"group:{label}" not in layout.off}
    chosen = _one_breakdown(counts, reader) or (counts if layout.pattern else {})
    is_targeted = any(map(hints.names, chosen.values()))
    used = {header for terms in chosen for _, header in terms}
    others = [header for header in amount_options(layout) if header not in used]
    # Beside a column that holds the targeted groups, "Population 65+" is only background.
    is_background = bool(layout.attributes and not is_targeted) and any(
        not headers.is_rate(header) and not is_total(header) for header in others
    )
    is_too_few = len(chosen) < 2 and not (is_targeted and not others and amount not in layout.columns)
    if not chosen or (not layout.pattern and (is_background or is_too_few)):
        return
    everyone = next((header for header in others if _POPULATION.fullmatch(headers.compact(header))), None)
    if everyone and not layout.pattern:
        chosen |= _white_as_remainder(layout, chosen, everyone)
    whole = (None if layout.pattern else everyone) or _total_column(layout, reader, chosen, others)
    if whole:
        chosen = _without_second_question(layout, chosen, whole)
    whole = _rival(layout, chosen, whole, others) or whole
    name_them = f"--{layout.role}-column, as group:LABEL=HEADER"
    otherwise = f"Or name a column for each group, with {name_them}."
    if len(set(map(reader.kind, chosen.values())) - {None}) > 1 or len(set(map(fold, chosen.values()))) < len(chosen):
        message = f"The columns {listed(map(expressions.written, chosen), 8)} may count the same people twice."
        return ask_for_amount(layout, message, [], otherwise, code="columns_overlap")
    # With no targets to name them, groups that don't fit the table's total are no safe guess.
    if (misfit := _check(layout, chosen, whole)) and not hints.labels and not layout.pattern:
        return ask_for_amount(layout, misfit, [], otherwise, code="groups_leave_people_out")
    others = [header for header in others if all(terms[0][1] != header for terms in chosen)]
    layout.wide = {name_sum(layout, terms): label for terms, label in chosen.items()}
    layout.columns.pop(amount, None)
    if unused := [header for header in others if not is_total(header)]:
        layout.diagnostics.warn(
            f"{layout.table.file} was read as one column a group: {listed(layout.wide, 8)}. The columns "
            f"{listed(unused)} were not used; you can choose the groups yourself with {name_them}."
        )


def take_resources(layout: Layout) -> None:
    """A pattern such as "*_doses" makes a resource of each column that fits it, but for their total."""
    if layout.wide:
        return
    counts = GroupHeaders(amount_options(layout), layout.hints).matching(layout.pattern)
    layout.wide = {name_sum(layout, terms): label for terms, label in counts.items()}
    if counts:
        layout.diagnostics.warn(f"{layout.table.file} was read as one column a resource: {listed(layout.wide, 8)}.")
    else:
        layout.ask(
            "capacity", f"No columns fit {quoted(layout.pattern)}.", count_options(layout), code="no_such_column"
        )


def _white_as_remainder(layout: Layout, chosen: Counts, whole: str) -> Counts:
    """Tables about minorities, such as the Social Vulnerability Index, count every race but one."""
    found = set().union(*map(races, chosen.values()))
    is_wanted = layout.hints.names("White") or (layout.hints.wants("race") and not layout.hints.labels)
    if not is_wanted or "white" in found or not found >= _MINORITIES or "group:White" in layout.off:
        return {}
    layout.diagnostics.warn(
        f"{layout.table.file} has no column for White people, so they were taken as {quoted(whole)} less the other "
        "groups. That is too few if Hispanic people are also counted under a race."
    )
    return {((1, whole), *((-sign, header) for terms in chosen for sign, header in terms)): "White"}


def _total(layout: Layout, columns: Iterable[Terms]) -> float:
    return sum(sign * layout.table.total(header) for terms in columns for sign, header in terms)


def _without_second_question(layout: Layout, chosen: Counts, whole: str) -> Counts:
    """If the races alone add up to the total, then Hispanic origin was asked apart, and counts people again."""
    rest = {terms: label for terms, label in chosen.items() if races(label) != {"hispanic"}}
    apart = [label for terms, label in chosen.items() if terms not in rest]
    everyone, counted = layout.table.total(whole), _total(layout, chosen)
    if (
        any(map(layout.hints.names, apart))
        or not abs(_total(layout, rest) - everyone) < everyone / 200 < counted - everyone
    ):
        return chosen
    layout.diagnostics.warn(
        f"{layout.table.file}: {listed(apart)} was not used, since the races alone add up to {quoted(whole)}."
    )
    return rest


def _rival(layout: Layout, chosen: Counts, whole: str | None, others: list[str]) -> str | None:
    """The likeliest plain count, if the groups seem to split something else: a subgroup of it, or the population."""
    top = next((header for header in count_options(layout) if header in others), None)
    if not top or layout.hints.labels or column(layout.table, top).kind is not Kind.COUNT:
        return None
    words, own = set(headers.words(top)), headers.own_words(layout.role)
    theirs = {word for terms in chosen for _, header in terms for word in headers.words(header)}
    counted, everyone = _total(layout, chosen), layout.table.total(top)
    if words & own and not theirs & own and not layout.pattern:
        return top
    is_narrower = not whole or words - _WHOLE < set(headers.words(whole)) - _WHOLE or 4 * counted < everyone
    return top if words & _WHOLE and is_narrower and counted < _MOST_PEOPLE * everyone else None


def _check(layout: Layout, chosen: Counts, whole: str | None) -> str | None:
    """Doubt groups that don't add up to the table's own total. Returns the doubt if they are far from it."""
    bands = sorted(filter(None, map(age_band, chosen.values())))
    gaps = [f"{a[1] + 1:g} to {b[0] - 1:g}" for a, b in pairwise(bands) if b[0] > a[1] + 1]
    found = f"Its columns of groups leave out the ages {joined(gaps)}." if gaps else None
    is_partial = bool(gaps)
    if whole and (everyone := layout.table.total(whole)):
        counted = _total(layout, chosen)
        if abs(counted - everyone) > everyone / 100:
            found = f"Its columns of groups add up to {figure(counted)}, but {quoted(whole)} to {figure(everyone)}."
        is_partial = not _MOST_PEOPLE * everyone <= counted <= 1.5 * everyone
        is_over = counted > everyone
    if found:
        advice = "Some people may be in two groups." if whole and everyone and is_over else ""
        layout.doubt(found, advice, weight=3 if is_partial else 1.5)
    return found if is_partial else None


def _total_column(layout: Layout, reader: GroupHeaders, chosen: Counts, others: list[str]) -> str | None:
    """The column that says what the groups' columns say without naming a group, or else a lone total."""
    shared = set.intersection(*(set(headers.words(header)) for terms in chosen for _, header in terms)) - _WHOLE
    if len(chosen) == 1:
        shared -= {word for label in chosen.values() for word in headers.words(label)}
    counts = [header for header in others if not headers.is_rate(header) and not reader.group(header)]
    alike = [header for header in counts if set(headers.words(header)) - _WHOLE == shared - {"age", "ages"}]
    totals = [header for header in counts if is_total(header) or _POPULATION.fullmatch(headers.compact(header))]
    found = alike or (totals if len(shared) < 2 else [])
    return found[0] if len(found) == 1 else None


def _counts(layout: Layout, reader: GroupHeaders) -> Counts:
    """Every group that a column might count. Empty if the user must first choose a measure."""
    amount, hints = layout.schema.amount, layout.hints
    if layout.pattern:
        if not (counts := reader.matching(layout.pattern)):
            layout.ask(
                amount,
                f"No columns fit {quoted(layout.pattern)}.",
                reader.measures() or count_options(layout),
                code="no_such_column",
            )
        return counts
    measures = reader.measures()
    if "*" not in measures and len(measures) > 1 and not layout.attributes:
        ask_for_amount(layout, "It has several measures for each group (* stands for the group).", measures)
        return {}
    counts = reader.matching(measures[0]) if "*" not in measures and len(measures) == 1 else {}
    counts = {terms: label for terms, label in counts.items() if reader.group(label)}
    used = {header for terms in counts for _, header in terms}
    for header in (header for header in reader.numeric if header not in used):
        label = header if fold(header) in hints.labels else reader.group(header) or without_count_words(header)
        if label and not is_total(label) and (hints.names(header) or not headers.is_percent(header)):
            counts[((1, header),)] = label
    position = {header: at for at, header in enumerate(reader.numeric)}
    return dict(sorted(counts.items(), key=lambda item: position[item[0][0][1]]))


def _one_breakdown(counts: Counts, reader: GroupHeaders) -> Counts:
    """The groups that the targets name, and the rest of their kind that count other people."""
    targeted = [label for label in counts.values() if reader.hints.names(label)]
    kinds = {label: reader.kind(label) for label in counts.values()}
    wanted = {kinds[label] for label in targeted} - {None}
    if not wanted and (common := Counter(filter(None, kinds.values())).most_common(1)):
        is_alone = not targeted or (common[0][0] == "race" and len(targeted) == 1)
        wanted = {common[0][0]} if is_alone else set()
    rest = {label for label in kinds if kinds[label] in wanted or (is_remainder(label) and (targeted or wanted))}
    bands = {label: band for label in rest.difference(targeted) if (band := age_band(label))}
    taken = [band for label in targeted if (band := age_band(label))]
    free = {label: band for label, band in bands.items() if not any(overlap(band, other) for other in taken)}
    rest -= bands.keys() - set(covering_bands(free))
    return {terms: label for terms, label in counts.items() if label in rest or label in targeted}
