"""Joining a table that describes places to locations that are already settled. It adds none."""

from collections import defaultdict

from epora_core.geography.areas import areas, enclosing_areas, tract_county
from epora_core.geography.county_names import find_counties, similar_counties
from epora_core.geography.spelling import loose_label
from epora_core.geography.states import FIPS_OF_STATE, STATE_OF_FIPS, STATES
from epora_core.intake.cells.labels import OUT_OF_STATE
from epora_core.intake.places.county_matching import CountyMatcher
from epora_core.intake.places.mentions import Located, Mention
from epora_core.intake.places.non_places import set_aside_non_places
from epora_core.intake.places.state_matching import is_of_states, state_of
from epora_core.intake.places.unmatched import report_unmatched
from epora_core.model import Places
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import InputError, Problem

OUTSIDE = "outside the data"


def rows_by_place(located: Located, places: Places, state: str | None) -> list[list[int]]:
    """The rows about each place, or else about the county or state that it lies in."""
    records = located.records
    set_aside_non_places(located, frozenset(map(fold, places.keys)))
    if state:
        away = {mention for mention in located.distinct if mention.state in STATES and mention.state != state}
        located.set_aside(away, OUT_OF_STATE, warn=False)
    codes = _area_codes(located, places, state)
    own = _enclosing(places, frozenset(codes.values()))
    by_label, by_code = _by_label(located, places), defaultdict(list)
    for mention, code in codes.items():
        by_code[code].append(mention)
    mentions = [
        by_label.get(at) or (by_code.get(code) or by_code.get(code[:2], []) if code else [])
        for at, code in enumerate(own)
    ]
    if not any(mentions):
        raise InputError(_no_match(located, places))
    used = {mention for found in mentions for mention in found}
    lacking = {at for at, found in enumerate(mentions) if not found}
    strangers = {m: row for m, row in located.distinct.items() if m not in used and not codes.get(m)}
    _ask_about_misspellings(located, strangers, places, own, lacking)
    located.set_aside(set(located.distinct) - used, OUTSIDE, warn=False)
    rows = defaultdict(list)
    for row in records.live:
        rows[located.mentions[row]].append(row)
    return [[row for mention in found for row in rows[mention]] for found in mentions]


def _enclosing(places: Places, divided_as: frozenset[str]) -> list[str]:
    if places.kind != "boundaries":
        return enclosing_areas(places, divided_as)
    # A feature may span several counties, so its centre doesn't say which it is in.
    return [tract_county(key) or "".join(find_counties(key) if key.isdigit() else ()) for key in places.keys]


def _area_codes(located: Located, places: Places, state: str | None) -> dict[Mention, str]:
    """The county or state that each mention is, or ""."""
    if is_of_states(located):
        return {mention: FIPS_OF_STATE.get(state_of(mention, located) or "", "") for mention in located.distinct}
    states = {STATE_OF_FIPS[code[:2]] for code in _enclosing(places, frozenset()) if code}
    matcher = CountyMatcher(
        [located], state or (min(states) if len(states) == 1 else None), located.records.diagnostics
    )
    matches = matcher.match(located)
    if states:
        matches = {
            m: tuple(c for c in found if STATE_OF_FIPS[c[:2]] in states) or found for m, found in matches.items()
        }
    return {mention: found[0] if len(found) == 1 else "" for mention, found in matches.items()}


def _by_label(located: Located, places: Places) -> dict[int, list[Mention]]:
    if places.kind == "counties":
        return {}
    found: dict[int, list[Mention]] = {}
    for form in (fold, loose_label):
        for field in (0, 1):
            index = defaultdict(list)
            for mention in located.distinct:
                index[form(mention[field])].append(mention)
            for labels in (places.keys, places.names):
                for at, label in enumerate(labels):
                    if at not in found and form(label) and form(label) in index:
                        found[at] = index[form(label)]
    # A county's name is matched with its state, since many states have one of that name.
    return {at: own for at, own in found.items() if not (places.codes and len(places.codes[at]) > 2)}


def _ask_about_misspellings(
    located: Located, strangers: dict[Mention, int], places: Places, codes: list[str], lacking: set[int]
) -> None:
    """A row that names no location matters only if it is nearly the name of one that has no row."""
    from rapidfuzz import fuzz, process

    if not lacking:
        return
    counties = {codes[at] for at in lacking if codes[at]}
    labels = sorted(places.names[at] for at in lacking if not codes[at])
    meant, states = {}, {code[:2] for code in counties}
    for mention in list(strangers)[:200]:
        if any(map(str.isalpha, mention.label)) and not any(map(str.isdigit, mention.label)):
            same = find_counties(mention.label) or similar_counties(mention.label, mention.state or None, states)
            near = process.extract(mention.label, labels, scorer=fuzz.ratio, processor=fold, score_cutoff=85, limit=3)
            if options := (*(areas()[code].title for code in same if code in counties), *(n[0] for n in near)):
                meant[mention] = options
    unmatched = {mention: strangers[mention] for mention in meant}
    report_unmatched(located, unmatched, lambda m: (f"{quoted(m.label)} doesn't name one location.", meant[m]))


def _no_match(located: Located, places: Places) -> Problem:
    written = [mention.text for mention in located.distinct]
    remedy = "Name the places alike, or choose the column that does (--places-column)."
    if any(map(tract_county, written[:20])) and places.kind == "counties":
        remedy = "Its rows are Census tracts, whose values can't stand for a county's. Use a table of counties."
    message = (
        f"None of its places is one of the locations. It has {listed(written, 3) or 'none in this state'}; the "
        f"other files have {listed(places.names, 3)}."
    )
    return Problem(message, remedy, located.records.file, column=located.header, code="places_dont_join")
