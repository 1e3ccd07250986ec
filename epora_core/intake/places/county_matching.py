"""Matching the places in the tables to US counties."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.geography.counties import NEW_YORK_CITY, counties
from epora_core.geography.county_names import FORMER_CODES, county_code, find_counties, similar_counties, split_state
from epora_core.geography.shapes import area_shape
from epora_core.geography.states import FIPS_OF_STATE, STATE_OF_FIPS, STATES
from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import OUT_OF_STATE, TOTAL, UNKNOWN, totalled
from epora_core.intake.cells.numbers import is_placeholder
from epora_core.intake.places.mentions import MOST, Located, Mention, is_headed_county, state_named
from epora_core.intake.places.unmatched import report_unmatched
from epora_core.model import Places
from epora_core.phrases import listed, quoted
from epora_core.problems import Problem, Question

Matches = dict[Mention, tuple[str, ...]]
_LONG_LIST, _MOST_LOOKED_UP = 1000, 100


def is_of_zips(located: Located) -> bool:
    """Many ZIP codes are also some county's code, but among a list of them others aren't."""
    header = located.header or ""
    if headers.is_postal(header) or is_headed_county(header):
        return headers.is_postal(header)
    codes = [m.text for m in located.distinct if len(m.text) == 5 and m.text.isdigit() and m.text[2:] != "000"]
    strangers = sum(not find_counties(code) for code in codes)
    return len(codes) >= MOST * len(located.distinct) and strangers > max(1, (1 - MOST) * len(codes))


class CountyMatcher:
    def __init__(self, files: Sequence[Located], state: str | None, diagnostics: Diagnostics) -> None:
        self.diagnostics, self.only = diagnostics, state
        self.likely_states: list[str] = []
        # Thousands of sites or points needn't each be looked up, if a sample of them has no county.
        long = [] if state else [located for located in files if len(located.distinct) > _LONG_LIST]
        self.labels = [f for f in long if not any(find_counties(m.text) or find_counties(m.name) for m in f.sample)]
        self.labels = [f for f in self.labels if not any(mention.state for mention in f.sample)]
        self.inferred = None if state else self._infer_state(files)
        self.state = state or self.inferred

    def match(self, located: Located) -> Matches:
        """Each mention's possible counties."""
        if located in self.labels:
            return dict.fromkeys(located.distinct, ())
        if is_of_zips(located):
            return {m: find_counties(m.name, self.state) if m.name else () for m in located.distinct}
        found = {mention: self._candidates(mention) for mention in located.distinct}
        # Beside "Baltimore City", plain "Baltimore" is the county.
        certain = {codes[0] for codes in found.values() if len(codes) == 1}
        for mention, codes in found.items():
            if len(codes) == 2 and codes[0][:2] == codes[1][:2] and len(left := set(codes) - certain) == 1:
                found[mention] = tuple(left)
        return found | self._confirmed_by_coordinates(located, found)

    def share_matched(self, located: Located, matches: Matches) -> float:
        if located in self.labels:
            return 0
        # Other states' totals, and rows that stand for a whole state, aren't failures to match.
        real = [codes for mention, codes in matches.items() if codes or not self._is_total(mention, matches)]
        return sum(len(codes) == 1 for codes in real) / len(real) if real else float(not matches)

    def set_aside_others(self, located: Located, matches: Matches) -> None:
        """Other states' rows, totals, and marks that stand for no value."""
        missed = {mention for mention, codes in matches.items() if not codes}
        if self.only:
            away = {m for m, codes in matches.items() if self._state_of(m, codes) not in (None, self.only)}
            located.set_aside(away, OUT_OF_STATE, warn=not located.is_pairs)
        if not located.is_pairs:
            located.set_aside({m for m in missed if self._is_total(m, matches)}, TOTAL)
        vague = {m for m in missed if m.text and is_placeholder(m.label) and is_placeholder(m.text)}
        located.set_aside(vague, UNKNOWN)

    def assign(self, located: Located, matches: Matches) -> None:
        records = located.records
        self.set_aside_others(located, matches)
        for row in records.live:
            codes = matches[located.mentions[row]]
            located.keys[row] = codes[0] if len(codes) == 1 else ""
        unmatched = {mention: row for mention, row in located.distinct.items() if not located.keys[row]}
        if located.is_pairs:
            # A list of neighbours may be older or newer than the bundled counties.
            unmatched = {mention: row for mention, row in unmatched.items() if not county_code(mention.text)}
        else:
            self._note_surprises(located)
        stateless = [m for m in unmatched if len({code[:2] for code in matches[m]}) > 1]
        if stateless and self.likely_states and not records.reading.skip_unmatched:
            self._ask_state(located, stateless)
            records.drop(located.rows_with(set(stateless)))
            unmatched = {mention: row for mention, row in unmatched.items() if mention not in stateless}
        if located.by_coordinates:
            report_unmatched(located, unmatched, lambda m: (f"{quoted(m.label)} lies in no US county.", ()))
        else:
            report_unmatched(located, unmatched, lambda mention: self._explain(mention, matches))

    def places(self, keys: set[str]) -> Places:
        found = [counties()[key] for key in sorted(keys)]
        if self.inferred:
            self.diagnostics.warn(
                f"County names were read as counties of {STATES[self.inferred]}, the state they fit best. "
                "You can name the state yourself (--state)."
            )
        lon, lat = np.array([c.lon for c in found]), np.array([c.lat for c in found])
        return Places("counties", tuple(c.fips for c in found), tuple(c.title for c in found), lon, lat)

    def _candidates(self, mention: Mention) -> tuple[str, ...]:
        if mention.state and mention.state not in STATES and not county_code(mention.text):
            return ()
        state = mention.state if mention.state in STATES else self.state
        # Small whole numbers are county codes only where the file or the user gives the state.
        is_short = mention.text.isdigit() and len(mention.text) < 4 and state == self.inferred and not mention.state
        found = () if is_short else find_counties(mention.text, state)
        code = county_code(mention.text) or ""
        if not mention.name or code.endswith("000") or (found and code):
            return found
        # Some states number their counties in their own way, so a name outranks a short code.
        named = find_counties(mention.name, state)
        return found if found and (not named or found[0] in named) else named

    def _confirmed_by_coordinates(self, located: Located, found: Matches) -> Matches:
        """A misspelt or ambiguous name needs no question if its row's coordinates lie in a county that it may mean."""
        doubtful = {m: row for m, row in located.distinct.items() if m.text and len(found[m]) != 1}
        if (
            not located.has_points
            or located.names_sites
            or not 0 < len(doubtful) <= min(len(found) / 2, _MOST_LOOKED_UP)
        ):
            return {}
        import shapely

        meant: Matches = {}
        for mention, row in doubtful.items():
            state = mention.state if mention.state in STATES else self.state
            for code in found[mention] or similar_counties(mention.label, state):
                if shapely.contains_xy(area_shape(code), located.lon[row], located.lat[row]):
                    meant[mention] = (code,)
        if meant:
            read = listed(sorted(f"{mention.label} as {counties()[code].title}" for mention, (code,) in meant.items()))
            self.diagnostics.warn(f"{located.records.file}: some names were settled by their coordinates: {read}.")
        return meant

    def _infer_state(self, files: Sequence[Located]) -> str | None:
        bare, stated = {}, set()
        areas = [f for f in files if not f.is_pairs and not f.names_sites and f not in self.labels]
        for mention in {mention for located in areas for mention in located.distinct}:
            code = county_code(mention.text)
            own = STATE_OF_FIPS.get(code[:2]) if code else mention.state or split_state(mention.label)[1]
            if own:
                stated.add(own)
            elif not mention.label.isdigit():
                bare[mention.label.casefold()] = {STATE_OF_FIPS[c[:2]] for c in find_counties(mention.label)}
        fits = Counter(state for states in bare.values() for state in states)
        self.likely_states = sorted(fits, key=lambda state: (-fits[state], state not in stated, state))
        best = [state for state in self.likely_states if fits[state] == fits[self.likely_states[0]]]
        best = [state for state in best if state in stated] or best
        known = sum(map(bool, bare.values()))
        return best[0] if len(best) == 1 and fits[best[0]] >= max(0.75 * known, 0.3 * len(bare)) else None

    def _is_total(self, mention: Mention, matches: Matches) -> bool:
        """Whether what is no county is the state of some of the others, or says that it adds them up."""
        if state := state_named(mention):
            return any(codes and codes[0][:2] == FIPS_OF_STATE[state] for codes in matches.values())
        return bool(totalled(mention.label)) and any(matches.values())

    def _state_of(self, mention: Mention, codes: tuple[str, ...]) -> str | None:
        if codes:
            return counties()[codes[0]].state
        if mention.state in STATES:
            return mention.state
        return split_state(mention.label)[1] or state_named(mention)

    def _note_surprises(self, located: Located) -> None:
        renamed, by_name, differing = [], [], []
        for mention, row in located.distinct.items():
            is_plain = not mention.name and mention.text == located.keys[row]
            if is_plain or located.by_coordinates or not (key := located.keys[row]):
                continue
            county, code = counties()[key], county_code(mention.text, counties()[key].state)
            if code in FORMER_CODES:
                renamed.append(f"{code} as {county.title}")
            elif mention.name and key not in find_counties(mention.text, county.state):
                by_name.append(f"{mention.text} as {county.title}")
            elif mention.name and not {key, NEW_YORK_CITY} & set(find_counties(mention.name, county.state) or (key,)):
                differing.append(f"{mention.text} ({mention.name}) as {county.title}")
        for found, why in (
            (renamed, "former county codes were read as the present county"),
            (by_name, "some codes aren't the county's FIPS code, so the name beside them was used"),
            (differing, "some codes and names disagree, and the code was used"),
        ):
            if found:
                self.diagnostics.warn(f"{located.records.file}: {why}: {listed(sorted(found))}.")

    def _ask_state(self, located: Located, mentions: list[Mention]) -> None:
        message = f"Several states have counties called {listed(mention.label for mention in mentions)}."
        remedy = f"Choose the state (--state {self.likely_states[0]}), or add a state column or FIPS codes."
        where = located.records.file, located.records.table.numbers[located.distinct[mentions[0]]], located.header
        question = Question("Which state are these counties in?", "state", tuple(self.likely_states))
        self.diagnostics.problem(Problem(message, remedy, *where, question, code="which_state"))

    def _explain(self, mention: Mention, matches: Matches) -> tuple[str, tuple[str, ...]]:
        codes = matches[mention]
        state = mention.state if mention.state in STATES else self.state
        if mention.state and mention.state not in STATES and not county_code(mention.text):
            return f"{quoted(mention.label)} is in {quoted(mention.state)}, which isn't a US state.", ()
        if codes:
            return f"{quoted(mention.label)} could be more than one place.", tuple(counties()[c].title for c in codes)
        where = f"a county of {STATES[state]}" if state and not county_code(mention.text) else "a US county"
        if state_named(mention):
            return f"{quoted(mention.label)} is a state, and the other locations are counties.", ()
        states = {found[0][:2] for found in matches.values() if len(found) == 1}
        near = similar_counties(mention.label, state, None if mention.state else states)
        similar = near or find_counties(mention.label)[:3]
        return f"{quoted(mention.label)} isn't {where}.", tuple(counties()[code].title for code in similar)
