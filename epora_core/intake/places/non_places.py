"""Rows that are about no one place: totals, unknown places, other states and federal programmes."""

from collections import defaultdict

from epora_core.geography.county_names import find_counties, split_state
from epora_core.geography.states import STATE_OF_FIPS
from epora_core.intake.cells.labels import TOTAL, is_total, non_place
from epora_core.intake.places.mentions import Located, Mention, state_named
from epora_core.intake.records import totals_among
from epora_core.model.folding import fold

_MOST_SUSPECTS = 60


def set_aside_non_places(located: Located, places: frozenset[str]) -> None:
    """`places` are folded labels that the user has shown to be places, whatever they are called."""
    records, reasons = located.records, defaultdict(set)
    places |= {fold(a) for a, b in records.reading.place_matches.items() if fold(a) == fold(b)}
    mentions = [m for m in located.distinct if (m.name or not m.text.isdigit()) and fold(m.text) not in places]
    totals = totals_among({label for mention in mentions for label in mention[:2]}, records)
    for mention in mentions:
        reason = TOTAL if totals.intersection(mention[:2]) else non_place(mention.text)
        if not reason and (reason := non_place(mention.name)) and find_counties(mention.text):
            continue
        if reason:
            reasons[reason].add(mention)
    if len(located.distinct) == 1:
        # With no other place to add up, "Statewide" or "All" is the one place.
        reasons.pop(TOTAL, None)
    _set_aside_unnamed_totals(located)
    _set_aside_state_totals(located, [m for m in located.distinct if fold(m.text) not in places], reasons)
    for reason, found in sorted(reasons.items()):
        records.set_aside(located.rows_with(found), reason)


def _set_aside_unnamed_totals(located: Located) -> None:
    """Rows with no place or no group that say "Total" in some other column."""
    table, attributes = located.records.table, located.records.layout.attributes
    columns = table.columns.values()
    blank = set(located.rows_with({mention for mention in located.distinct if not mention.text}))
    for cells in (table.columns[header] for header in attributes if "" in table.columns[header]):
        blank.update(row for row in located.records.live if not cells[row])
    said = {row: c[row] for row in blank for c in columns if "total" in c[row].lower() and is_total(c[row])}
    located.records.set_aside(said, TOTAL)


def _set_aside_state_totals(located: Located, mentions: list[Mention], reasons: dict[str, set[Mention]]) -> None:
    """A row named after a state, or not named, is a total if it holds the sum of the others."""
    records = located.records
    suspects = [mention for mention in mentions if not mention.text or state_named(mention)]
    if not records.amounts or not 0 < len(suspects) <= min(_MOST_SUSPECTS, len(located.distinct) - 2):
        return
    rows = defaultdict(list)
    for row in records.live:
        if located.mentions[row] not in reasons.get(TOTAL, ()):
            rows[located.mentions[row]].append(row)
    amounts = {mention: records.total(own) for mention, own in rows.items()}
    states = {mention: _possible_states(mention) for mention in rows}
    nowhere = set().union(*reasons.values())
    for suspect in suspects:
        state = state_named(suspect) or suspect.state
        # "Washington" among Minnesota's counties adds up none of them.
        rest = [m for m in rows if m != suspect and (not state or not states[m] or state in states[m])]
        if suspect not in rows:
            continue
        sums = sum(amounts[m] for m in rest), sum(amounts[m] for m in rest if m not in nowhere)
        count = sum(len(rows[mention]) for mention in rest)
        largest = _largest_of_each_kind(located, rows[suspect])
        for own in (largest, rows[suspect]):
            amount = records.total(own)
            namesake = amounts[suspect] - amount
            # Suppressed cells leave a published total above the sum; and of two rows, one is the state.
            low, high = (1, 1) if count < 20 else (0.9, 1.5) if namesake else (1, 1.02)
            if count > 1 and any(
                0 < (total + namesake) * low * (1 - 1e-9) <= amount <= (total + namesake) * high * (1 + 1e-9)
                for total in sums
            ):
                records.set_aside(dict.fromkeys(own, suspect.label or "(blank)"), TOTAL)
                amounts[suspect] = namesake
                break


def _possible_states(mention: Mention) -> set[str]:
    if own := mention.state or split_state(mention.label)[1]:
        return {own}
    return {STATE_OF_FIPS[code[:2]] for code in find_counties(mention.text)}


def _largest_of_each_kind(located: Located, rows: list[int]) -> list[int]:
    """Utah County and the state of Utah may both be "Utah": the larger of each such pair is the state."""
    records = located.records
    columns = [records.cells("resource"), *(records.table.columns[h] for h in records.layout.attributes)]
    ordered = sorted(rows, key=lambda row: records.total([row]))
    return list({tuple(fold(column[row]) for column in columns): row for row in ordered}.values())
