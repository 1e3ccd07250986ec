"""States as places."""

from collections.abc import Sequence

from epora_core import problems
from epora_core.findings import figure, listed
from epora_core.geography.spelling import place_key, without_remark
from epora_core.geography.states import STATES, find_state
from epora_core.intake.cells import headers
from epora_core.intake.places.mentions import Located, Mention
from epora_core.model.folding import fold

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
MOST = 0.7


def is_headed_state(located: Located) -> bool:
    header = located.header or ""
    return headers.rank(header, "state") is not None or headers.compact(header).startswith("jurisdiction")


def state_of(mention: Mention, located: Located) -> str | None:
    """Small numbers are states only under a header that says so, or beside the state's name."""
    text = without_remark(mention.text).upper().removeprefix("0400000US")
    if text.isdigit():
        code = find_state(text[:-3] if len(text) > 3 and text.endswith("000") else text)
        is_sure = is_headed_state(located) or "US" in mention.text or find_state(mention.name) == code
        return code if is_sure else None
    return find_state(text)


def is_of_states(located: Located) -> bool:
    header, mentions = located.header or "", located.distinct
    if any(word in header.lower() for word in ("county", "parish", "borough")):
        return False
    states = sum(state_of(mention, located) is not None for mention in mentions)
    others = sum(not state_of(mention, located) and place_key(mention.text) not in _CITIES for mention in mentions)
    return states > 0 and states >= MOST * (states + others)


def join_cities_to_states(files: Sequence[Located]) -> None:
    for located in files:
        records = located.records
        kept = {fold(a) for a, b in records.reading.place_matches.items() if fold(a) == fold(b)}
        cities = {m for m in located.distinct if place_key(m.text) in _CITIES and fold(m.text) not in kept}
        if not (rows := located.rows_with(cities)):
            continue
        located.rename({row: Mention(STATES[_CITIES[place_key(located.mentions[row].text)]]) for row in rows})
        if records.role != "edges":
            names = sorted(set(rows.values()))
            amount = f", with {figure(records.total(rows))}," if records.amounts else ""
            records.findings.warn(
                f"{records.file}: the cities {listed(names, 7)}{amount} were added to their states. A city can be "
                f"kept as a place of its own ({problems.as_flag('place_matches', names[0], key=names[0])})."
            )
