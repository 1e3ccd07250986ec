"""Files of tracts, counties and states side by side: the finer are added up to the coarser."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from epora_core.geography.areas import tract_county
from epora_core.geography.county_names import find_counties
from epora_core.geography.states import STATE_OF_FIPS, STATES
from epora_core.intake.cells.labels import OUT_OF_STATE, TOTAL
from epora_core.intake.places.county_matching import Matches
from epora_core.intake.places.mentions import MOST, Located, Mention
from epora_core.model.folding import fold
from epora_core.phrases import counted, listed
from epora_core.problems import as_flag


def is_of_tracts(located: Located) -> bool:
    sample = located.sample
    return bool(sample) and sum(bool(tract_county(mention.text)) for mention in sample) >= MOST * len(sample)


def set_aside_counties_of_tracts(located: Located) -> None:
    """Census tables often give each county's row above those of its tracts."""
    records, parts, wholes = located.records, defaultdict(list), defaultdict(list)
    county_of = {mention: code for mention in located.distinct if (code := tract_county(mention.text))}
    for row in records.live if county_of and records.amounts else ():
        if (mention := located.mentions[row]) in county_of:
            parts[county_of[mention]].append(row)
        elif len(found := find_counties(mention.text, mention.state or None)) == 1:
            wholes[found[0]].append(row)
    totals: dict[int, str] = {}
    doubtful = []
    for code in sorted(wholes.keys() & parts.keys()):
        if math.isclose(records.total(wholes[code]), records.total(parts[code]), rel_tol=0.02):
            own = {row: located.mentions[row] for row in wholes[code]}
            totals |= {row: m.label for row, m in own.items() if fold(m.text) not in located.kept}
        else:
            doubtful.append(located.mentions[wholes[code][0]].text)
    records.set_aside(totals, TOTAL)
    if doubtful := [text for text in doubtful if fold(text) not in located.kept]:
        records.diagnostics.warn(
            f"{records.file} has rows for {listed(doubtful)} and for tracts within, and both were counted. If a "
            f"county's row takes in its tracts, say so ({as_flag('is_total', 'yes', records.role, doubtful[0])})."
        )


def keep_tracts_of(state: str | None, files: Sequence[Located]) -> None:
    for located in files if state else ():
        away = {m for m in located.distinct if (code := tract_county(m.text)) and STATE_OF_FIPS[code[:2]] != state}
        located.set_aside(away, OUT_OF_STATE)


def tracts_to_counties(located: Located) -> None:
    meant = {mention: code for mention in located.distinct if (code := tract_county(mention.text))}
    _roll_up(located, meant, "Census tract", "counties", "To keep them apart, add their boundaries (--boundaries).")


def counties_to_states(located: Located, matches: Matches) -> None:
    found = {m: STATE_OF_FIPS[codes[0][:2]] if len(codes) == 1 else m.state for m, codes in matches.items()}
    meant = {mention: STATES[state] for mention, state in found.items() if state in STATES}
    remedy = "Another file is by state. To plan by county, give both by county, or a total supply (--supply-total)."
    _roll_up(located, meant, "location", "states", remedy)


def _roll_up(located: Located, meant: Mapping[Mention, str], noun: str, wholes: str, remedy: str) -> None:
    located.merge({row: Mention(meant[located.mentions[row]]) for row in located.rows_with(set(meant))})
    located.records.diagnostics.warn(
        f"{located.records.file}: {counted(len(meant), noun)} added up to their {wholes}. {remedy}"
    )
