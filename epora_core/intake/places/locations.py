"""Decides what the locations are (counties, states, features, points or labels) and resolves every row."""

from collections.abc import Sequence
from typing import Any

from epora_core.diagnostics import Diagnostics
from epora_core.geography.areas import at_population_centres
from epora_core.geography.county_names import find_counties
from epora_core.geography.reach import reach_km
from epora_core.geography.shapes import state_shapes, tiling_shapes
from epora_core.geography.states import STATE_OF_FIPS, STATES, find_state
from epora_core.intake.cells.labels import UNKNOWN
from epora_core.intake.cells.numbers import is_placeholder
from epora_core.intake.places.county_checks import (
    are_mostly_strangers,
    check_states_agree,
    note_both_systems,
    note_possible_zips,
    refuse_other_places,
    report_strangers,
)
from epora_core.intake.places.county_matching import CountyMatcher, is_of_zips
from epora_core.intake.places.levels import (
    counties_to_states,
    is_of_tracts,
    keep_tracts_of,
    set_aside_counties_of_tracts,
    tracts_to_counties,
)
from epora_core.intake.places.mentions import MOST, Located, Mention, tables_among
from epora_core.intake.places.new_york import settle_city
from epora_core.intake.places.non_places import set_aside_non_places
from epora_core.intake.places.outlines import check_total, settle_outline
from epora_core.intake.places.plain_labels import as_labels
from epora_core.intake.places.positions import (
    check_degrees,
    check_positions,
    is_pinned,
    locate,
    place_unnamed_sites,
    unnamed_sites,
)
from epora_core.intake.places.state_matching import as_states, is_headed_state, is_of_states, states_known
from epora_core.model import Places
from epora_core.model.folding import fold
from epora_core.phrases import quoted
from epora_core.problems import Question, bad_input
from epora_core.progress import checkpoint
from epora_core.scenario import Scenario


def chosen_state(scenario: Scenario) -> str | None:
    text = scenario.reading.state
    if text and not find_state(text):
        question = Question("Which state is the data from?", "state", tuple(STATES))
        remedy = "Give its name or postal code, such as MN (--state MN)."
        raise bad_input("unknown_state", f"{quoted(text)} isn't a US state.", remedy, question=question)
    return find_state(text) if text else None


def resolve_places(files: Sequence[Located], scenario: Scenario, diagnostics: Diagnostics) -> Places:
    """Fill in each file's `keys`. Only an edges file is left with rows in use that have none."""
    state = chosen_state(scenario)
    if "boundaries" in scenario.files:
        from epora_core.intake.places.features import match_features

        places = match_features(files, scenario.files["boundaries"], state, diagnostics)
    else:
        places = _Resolver(files, scenario, state, diagnostics).places()
    check_positions(tables_among(files), places)
    for located in tables_among(files):
        check_total(located)
    return at_population_centres(places) if scenario.reading.centres == "population" else places


class _Resolver:
    def __init__(
        self, files: Sequence[Located], scenario: Scenario, state: str | None, diagnostics: Diagnostics
    ) -> None:
        self.files, self.scenario, self.state, self.diagnostics = files, scenario, state, diagnostics
        self.tables = tables_among(files)
        self.has_edges = len(self.tables) < len(files)
        reach = "all" if "edges" in scenario.files else scenario.settings.reach
        self.is_adjacent, self.is_same, self.by_distance = reach == "adjacent", reach == "same", bool(reach_km(reach))
        # Whether reach depends on the files' places being the same ones.
        self.must_join = self.is_adjacent or self.is_same

    def places(self) -> Places:
        linked = frozenset(fold(m.text) for f in self.files if f not in self.tables for m in f.distinct)
        for located in self.tables:
            checkpoint()
            check_degrees(located)
            if unnamed_sites(located):
                place_unnamed_sites(located, *self._areas_like(located))
            set_aside_non_places(located, linked)
            set_aside_counties_of_tracts(located)
            settle_outline(located)
        checkpoint()
        tracts = self._settle_tracts()
        self._match()
        by_state = [f for f in self.tables if is_of_states(f) and (is_headed_state(f) or self.shares[f] < 1)]
        planned = [f for f in self.tables if f.schema.defines_places] or self.tables
        if any(located in planned for located in by_state):
            return self._with_states(by_state)
        for located in by_state:
            if not located.schema.requires("location") and any(self.shares[f] >= MOST for f in planned):
                self._count_by_state(located)
        checkpoint()
        if settle_city(self.files, self.matches, self.must_join):
            self._match()
        if tracts or not self._are_counties():
            return as_labels(self.files, self._counties_known(self.named))
        return self._with_counties()

    def _areas_like(self, located: Located) -> tuple[dict[str, Any], str]:
        """The shapes of the kind of area that a table's other rows name, and what to call one."""
        if is_of_states(located):
            return {STATES[STATE_OF_FIPS[code]]: shape for code, shape in state_shapes().items()}, "state"
        named = [m for f in self.tables if not f.names_sites for m in f.sample if not is_placeholder(m.text)]
        found = [find_counties(mention.text) or find_counties(mention.name) for mention in named]
        if is_of_zips(located) or not sum(map(bool, found)) >= MOST * len(found) > 0:
            return {}, ""
        return tiling_shapes({codes[0] for codes in found if len(codes) == 1}), "county"

    def _match(self) -> None:
        self.matcher = CountyMatcher(self.files, self.state, self.diagnostics)
        self.matches = {located: self.matcher.match(located) for located in self.files}
        self.shares = {located: self.matcher.share_matched(located, self.matches[located]) for located in self.tables}
        self.pins = [located for located in self.tables if is_pinned(located, self.shares[located])]
        self.named = [located for located in self.tables if located not in self.pins]

    def _settle_tracts(self) -> list[Located]:
        """The files that stay by tract. The rest go by county."""
        tracts = [located for located in self.tables if is_of_tracts(located)]
        keep_tracts_of(self.state, tracts)
        lacks_points = self.by_distance and not all(f.has_points for f in tracts)
        # Groups of places may differ within a county, so with them tracts stay apart and use their county's supply.
        has_groups = "places" in self.scenario.files or bool(self.scenario.reading.bands)
        stays = has_groups and all(f in tracts or (f.schema.lists_sites and not f.names_sites) for f in self.tables)
        is_mixed = len(tracts) < len(self.tables) and not stays and bool(self.is_same or self.state)
        if not (self.is_adjacent or lacks_points or is_mixed):
            return tracts
        for located in tracts:
            tracts_to_counties(located)
        return []

    def _with_states(self, by_state: list[Located]) -> Places:
        finer = [located for located in self.named if located not in by_state]
        if self.must_join or self.state:
            for located in (f for f in finer if self.shares[f] >= MOST):
                counties_to_states(located, self.matches[located])
        elif finer or self.pins:
            known = self._counties_known(finer) | states_known(by_state, None)
            return as_labels(self.files, known)
        pins = [located for located in self.pins if located not in by_state]
        return as_states(self.files, pins, self.state, self.is_adjacent)

    def _count_by_state(self, located: Located) -> None:
        """A record by state, beside a plan by county, is of people whose county isn't known."""
        states_known([located], self.state)
        located.set_aside(set(located.distinct), UNKNOWN)
        self._match()

    def _are_counties(self) -> bool:
        if self.state or self.is_adjacent:
            refuse_other_places(self.named, self.matches, self.state)
            return True
        least = min((self.shares[located] for located in self.named), default=0)
        # Without coordinates of their own, names have a distance between them only as counties.
        needs_centres = self.by_distance and least > 0 and not any(located.has_points for located in self.named)
        needs_centres &= not any(are_mostly_strangers(located, self.matches[located]) for located in self.named)
        fits = least == 1 or needs_centres or (self.scenario.reading.skip_unmatched and least >= 0.8)
        return fits and not (self.pins and self.has_edges)

    def _counties_known(self, files: Sequence[Located]) -> dict[Mention, str]:
        """The counties in each file that is mostly of counties, and in an edges file beside one."""
        mostly = [located for located in files if self.shares[located] >= MOST]
        for located in mostly:
            self.matcher.set_aside_others(located, self.matches[located])
        report_strangers(mostly, self.matches, self.matcher.state, self.is_same)
        ends = [located for located in self.files if mostly and located not in self.tables]
        found = (pair for f in (*mostly, *ends) for pair in self.matches[f].items() if pair[0] in f.distinct)
        return {mention: codes[0] for mention, codes in found if len(codes) == 1}

    def _with_counties(self) -> Places:
        for located in self.files:
            if located in self.pins:
                used = {code for other in self.named for codes in self.matches[other].values() for code in codes}
                shapes = tiling_shapes(used)
                self.matches[located] = locate(located, list(shapes), list(shapes.values()), "county")
            self.matcher.assign(located, self.matches[located])
        places = self.matcher.places({f.keys[row] for f in self.tables for row in f.distinct.values()})
        check_states_agree(self.tables)
        note_both_systems(self.tables)
        if not self.state:
            note_possible_zips(self.tables, places, self.diagnostics)
        return places
