"""Rows that are about no one place: totals, unknown places, other states and federal programmes."""

import re
from collections import defaultdict

from epora_core.geography.county_names import county_code, find_counties
from epora_core.geography.spelling import place_words, without_marks, without_remark
from epora_core.geography.states import find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import FEDERAL, OUT_OF_STATE, TOTAL, UNKNOWN, is_total
from epora_core.intake.places.mentions import Located, Mention, state_named
from epora_core.intake.places.place_totals import is_of_areas, set_aside_sums
from epora_core.intake.records import totals_among
from epora_core.model.folding import fold

_VAGUE = (
    r"(unknown|unk|missing|other|others|unassigned|unallocated|unspecified|unidentified|undetermined|pending"
    r"|not (reported|specified|stated|known|assigned|available)|under investigation|tbd"
    r"|no (county|address)( listed| given| reported)?)"
)
_FILLER = r"(county|counties|parish|location|residence|address|state|statewide|info|information|zip|tract|code)"
_UNKNOWN = re.compile(rf"(({_FILLER}|all) )*{_VAGUE}( (or|and|of|in|{_FILLER}|{_VAGUE}))*")
_OUT_OF_STATE = re.compile(
    r"(.* )?(out of (state|country|jurisdiction)|outofstate|non ?residents?|other states?)( .*)?"
)
_FEDERAL = re.compile(
    r"federal( (.* )?(programs?|programmes?|entity|entities|partners|partnership|allocations?|agencies"
    r"|doses|providers|facilities|pharmacy|pharmacies))?|(federal )?bureau of prisons"
    r"|dep(artmen)?t of defense|indian health s(ervices?|vc)|federal long term care"
    r"|veterans (health|(health )?administration|affairs)"
)
# Totals only beside counties or states: among plain labels, "US" may be one country and "National" a depot.
_WHOLE = re.compile(r"u ?s( ?a)?|nation(al|wide)?|(city|county) ?wide|all .*(counties|parishes|boroughs|states)")
# What publishers put for a county that isn't known: zeros, nines, or 900 before the state's code.
_NO_COUNTY = re.compile(r"0+|-1|(\d\d?)?99[7-9]|900\d\d")


def non_place(label: str) -> str | None:
    """Why a row with this location is about no place, other than by being a total."""
    label = without_remark(without_marks(label))
    text = " ".join(place_words(label))
    away = re.fullmatch(r"(?:out of|outside(?: of)?|non|not in) (\D+?)(?: residents?)?", text[:100])
    if _OUT_OF_STATE.fullmatch(text[:200]) or (away and find_state(away[1])):
        return OUT_OF_STATE
    if "," in label and find_state(label.rpartition(",")[2]):
        text = " ".join(place_words(label.rpartition(",")[0]))
    if _UNKNOWN.fullmatch(text[:100]):
        return UNKNOWN
    return FEDERAL if _FEDERAL.fullmatch(text[:200]) else None


def set_aside_non_places(located: Located, places: frozenset[str]) -> None:
    """`places` are folded labels that the user has shown to be places, whatever they are called."""
    records, reasons = located.records, defaultdict(set)
    places |= located.kept
    candidates = [mention for mention in located.distinct if fold(mention.text) not in places]
    mentions = [mention for mention in candidates if mention.name or not mention.text.isdigit()]
    totals = totals_among({label for mention in mentions for label in mention[:2]}, records)
    said = {fold(label) for label, is_sum in records.source.is_total.items() if is_sum}
    reasons[TOTAL] = {mention for mention in candidates if said.intersection(map(fold, mention[:2]))}
    for mention in (mention for mention in mentions if mention not in reasons[TOTAL]):
        reason = TOTAL if totals.intersection(mention[:2]) else non_place(mention.text)
        if not reason and mention.name and (reason := non_place(mention.name)) and find_counties(mention.text):
            continue
        if not reason and _WHOLE.fullmatch(" ".join(place_words(mention.label[:100]))) and is_of_areas(located):
            reason = TOTAL
        if reason:
            reasons[reason].add(mention)
    if len(located.distinct) == 1:
        # With no other place to add up, "Statewide" or "All" is the one place.
        reasons.pop(TOTAL, None)
    _set_aside_unnamed_totals(located)
    set_aside_sums(located, candidates, reasons)
    decided = set().union(*reasons.values())
    reasons[UNKNOWN] |= {m for m in candidates if m not in decided and _is_unknown(m, located)}
    for reason, found in sorted(reasons.items()):
        located.set_aside(found, reason)


def _is_unknown(mention: Mention, located: Located) -> bool:
    if not mention.text:
        # People already served count, wherever they came from.
        return not located.schema.requires("location")
    if not _NO_COUNTY.fullmatch(mention.text.removesuffix(".0")) or headers.is_postal(located.header or ""):
        return False
    has_name = mention.name and (find_counties(mention.name) or state_named(mention))
    is_county = county_code(mention.text) and find_counties(mention.text)
    return not has_name and not is_county and is_of_areas(located)


def _set_aside_unnamed_totals(located: Located) -> None:
    """Rows with no place or no group that say "Total" in some other column."""
    table, attributes = located.records.table, located.records.layout.attributes
    columns = table.columns.values()
    blank = set(located.rows_with({mention for mention in located.distinct if not mention.text}))
    for cells in (table.columns[header] for header in attributes if "" in table.columns[header]):
        blank.update(row for row in located.records.live if not cells[row])
    said = {row: c[row] for row in blank for c in columns if "total" in c[row].lower() and is_total(c[row])}
    located.records.set_aside(said, TOTAL)
