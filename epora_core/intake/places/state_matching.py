"""States as places."""

from collections.abc import Sequence

from epora_core.geography.shapes import state_shapes
from epora_core.geography.spelling import place_key, without_marks, without_remark
from epora_core.geography.states import FIPS_OF_STATE, STATE_OF_FIPS, STATES, find_state
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import OUT_OF_STATE
from epora_core.intake.cells.numbers import is_placeholder
from epora_core.intake.places.mentions import MOST, Located, Mention, tables_among
from epora_core.intake.places.plain_labels import as_labels
from epora_core.intake.places.positions import locate
from epora_core.model import Places
from epora_core.model.folding import fold
from epora_core.phrases import figure, listed
from epora_core.problems import as_flag

# Federal programmes fund these apart from their states, and list them beside the states.
_CITIES = {
    "chicago": "IL",
    "houston": "TX",
    "losangeles": "CA",
    "losangelescounty": "CA",
    "lacounty": "CA",
    "newyorkcity": "NY",
    "nyc": "NY",
    "philadelphia": "PA",
    "sanantonio": "TX",
}


def is_headed_state(located: Located) -> bool:
    header = located.header or ""
    return headers.rank(header, "state") is not None or headers.compact(header).startswith("jurisdiction")


def state_of(mention: Mention, located: Located) -> str | None:
    """Small numbers are states only under a header that says so, or beside the state's name."""
    text = without_remark(without_marks(mention.text)).upper().removeprefix("0400000US")
    if text.isdigit():
        code = find_state(text[:-3] if len(text) > 3 and text.endswith("000") else text)
        is_sure = is_headed_state(located) or "US" in mention.text or find_state(mention.name) == code
        return code if is_sure else None
    return find_state(text)


def is_of_states(located: Located) -> bool:
    header, mentions = located.header or "", [m for m in located.sample if not is_placeholder(m.text)]
    if any(word in header.lower() for word in ("county", "parish", "borough")):
        return False
    states = sum(state_of(mention, located) is not None for mention in mentions)
    others = sum(not state_of(mention, located) and place_key(mention.text) not in _CITIES for mention in mentions)
    return states > 0 and states >= MOST * (states + others)


def as_states(files: Sequence[Located], pins: Sequence[Located], only: str | None, is_adjacent: bool) -> Places:
    for located in pins:
        locate(
            located, [STATES[STATE_OF_FIPS[code]] for code in state_shapes()], list(state_shapes().values()), "state"
        )
    known = states_known(files, only)
    for located in tables_among(files):
        records = located.records
        strangers = {m for m in located.distinct if m.text and m not in known and fold(m.text) not in located.kept}
        if records.reading.skip_unmatched:
            located.set_aside(strangers, "unmatched place")
        elif rows := located.rows_with(strangers):
            names = sorted(set(rows.values()))
            amount = f" ({figure(records.total(rows))} in all)" if records.amounts else ""
            records.diagnostics.warn(
                f"{records.file}: most locations are US states, but not {listed(names)}{amount}. Each such label was "
                "kept as a place of its own, with no neighbours. If it is no place, set it aside (--skip-unmatched)."
            )
    if is_adjacent:
        files[0].records.diagnostics.warn(
            "The locations are US states, and adjacent reach lets people use a neighbouring state's supply. Each "
            "state can keep to its own (--reach same), or all can share (--reach all)."
        )
    return as_labels(files, known, are_states=True)


def states_known(files: Sequence[Located], only: str | None) -> dict[Mention, str]:
    """Each state's FIPS code, once cities have joined their states and all but the `only` state are set aside."""
    _join_cities_to_states(files)
    known: dict[Mention, str] = {}
    for located in files:
        found = {mention: state_of(mention, located) for mention in located.distinct}
        if only and not located.is_pairs:
            away = {mention for mention, state in found.items() if state != only and (state or len(found) > 1)}
            located.set_aside(away, OUT_OF_STATE)
        known |= {mention: FIPS_OF_STATE[state] for mention, state in found.items() if state}
    return known


def _join_cities_to_states(files: Sequence[Located]) -> None:
    for located in files:
        records = located.records
        cities = {m for m in located.distinct if place_key(m.text) in _CITIES and fold(m.text) not in located.kept}
        if not (rows := located.rows_with(cities)):
            continue
        located.merge({row: Mention(STATES[_CITIES[place_key(located.mentions[row].text)]]) for row in rows})
        if not located.is_pairs:
            names = sorted(set(rows.values()))
            amount = f", with {figure(records.total(rows))}," if records.amounts else ""
            records.diagnostics.warn(
                f"{records.file}: the cities {listed(names, 7)}{amount} were added to their states. A city can be "
                f"kept as a place of its own ({as_flag('place_matches', names[0], key=names[0])})."
            )
