"""Decides what the locations are (counties, features, points or labels) and resolves every row."""

from collections.abc import Sequence
from itertools import permutations

from epora_core.findings import Findings, listed, quoted
from epora_core.geography.shapes import tiling_shapes
from epora_core.geography.states import STATE_OF_FIPS, STATES, find_state
from epora_core.intake.places.county_matching import CountyMatcher, Matches
from epora_core.intake.places.mentions import Located
from epora_core.intake.places.non_places import set_aside_non_places
from epora_core.intake.places.pins import is_pinned, locate
from epora_core.intake.places.plain_labels import as_labels
from epora_core.intake.records import other_locations
from epora_core.model import Places
from epora_core.model.folding import fold
from epora_core.problems import InputError, Problem, Question
from epora_core.scenario import Scenario


def chosen_state(scenario: Scenario) -> str | None:
    text = scenario.reading.state
    if text and not find_state(text):
        question = Question("Which state is the data from?", "state", tuple(STATES))
        remedy = "Give its name or postal code, such as MN (--state MN)."
        raise InputError(Problem(f"{quoted(text)} isn't a US state.", remedy, question=question))
    return find_state(text) if text else None


def resolve_places(files: Sequence[Located], scenario: Scenario, findings: Findings) -> Places:
    """Fill in each file's `keys`. Only an edges file is left with rows in use that have none."""
    state = chosen_state(scenario)
    tables = [located for located in files if located.records.role != "edges"]
    if "boundaries" in scenario.files:
        from epora_core.intake.places.features import match_features

        return match_features(files, scenario.files["boundaries"], state, findings)
    linked = frozenset(fold(m.text) for located in files if located not in tables for m in located.distinct)
    for located in tables:
        set_aside_non_places(located, linked)
        located.check_coordinates()
    needs_borders = scenario.settings.reach == "adjacent" and "edges" not in scenario.files
    matcher = CountyMatcher(files, state, findings)
    matches = {located: matcher.match(located) for located in files}
    shares = {located: matcher.share_matched(located, matches[located]) for located in tables}
    pins = [located for located in tables if is_pinned(located, shares[located])]
    named = [located for located in tables if located not in pins]
    least = min((shares[located] for located in named), default=0)
    has_edges = len(tables) < len(files)
    # Without coordinates of their own, names have a distance between them only as counties.
    needs_centres = scenario.settings.reach.endswith("km") and not has_edges and least > 0
    needs_centres &= not any("lat" in located.records.layout.columns for located in named)
    is_counties = least == 1 or needs_centres or (scenario.reading.skip_unmatched and least >= 0.8)
    if state or needs_borders:
        _refuse_other_places(named, matches, state)
    elif not is_counties or (pins and has_edges):
        _warn_of_near_counties(named, matches, findings)
        # Beside a file of points, a file of counties lies at their centres.
        whole = [matches[located] for located in named if shares[located] == 1]
        return as_labels(files, {m: codes[0] for own in whole for m, codes in own.items() if codes})
    for located in files:
        if located in pins:
            shapes = tiling_shapes({code for own in named for codes in matches[own].values() for code in codes})
            matches[located] = locate(located, list(shapes), list(shapes.values()), "county")
        matcher.assign(located, matches[located])
    places = matcher.places({located.keys[row] for located in tables for row in located.distinct.values()})
    _check_states_agree(tables)
    return places


def _refuse_other_places(files: Sequence[Located], matches: dict[Located, Matches], state: str | None) -> None:
    """One clear problem, where a file isn't about counties at all, in place of one for each row."""
    problems = []
    for located in files:
        found, role, rivals = matches[located], located.records.role, other_locations(located.records.layout)
        # A few strangers beside a file of counties are more likely misspellings.
        witnesses = [located] if rivals or len(found) >= 5 else files
        if len(found) < 2 or any(any(matches[other].values()) for other in witnesses):
            continue
        message = (
            f"Its locations, such as {listed([mention.label for mention in found][:3])}, aren't US "
            f"counties, which {'naming a state' if state else 'adjacent reach'} needs."
        )
        remedy = (
            f"{'Leave the state unset, and choose' if state else 'Choose'} another reach (--reach same, all, or "
            "40km with lat and lon columns), or add a boundaries file (--boundaries) or an edges file "
            f"(--edges). If another column has counties, choose it (--{role}-column "
            f"'location={rivals[0] if rivals else 'Header'}')."
        )
        question = Question("Which column holds the county?", "columns", tuple(rivals), role, "location")
        problems.append(
            Problem(message, remedy, located.records.file, None, located.header, question if rivals else None)
        )
    if problems:
        raise InputError(problems)


def _warn_of_near_counties(files: Sequence[Located], matches: dict[Located, Matches], findings: Findings) -> None:
    found = {mention.label: codes for located in files for mention, codes in matches[located].items()}
    missed = sorted(label for label, codes in found.items() if len(codes) != 1)
    if missed and len(missed) <= 0.3 * len(found):
        findings.warn(
            f"Most locations look like US counties, but {listed(missed)} can't be matched to one, so all "
            "were read as plain labels. To have them checked and mapped, choose the state (--state)."
        )


def _check_states_agree(files: Sequence[Located]) -> None:
    """A national file beside a state's must be cut down; a few counties over the border may be meant."""
    own = {f.records.role: f for f in files if f.records.role in ("supply", "demand") and f.records.live}
    if len(own) < 2:
        return
    states = {f: [STATE_OF_FIPS[f.keys[row][:2]] for row in f.distinct.values()] for f in own.values()}
    for located, other in permutations(states):
        records, covered = located.records, set(states[other])
        if not (extra := [state for state in states[located] if state not in covered]):
            continue
        message = f"covers states that the {other.records.role} file doesn't ({listed(sorted(set(extra)))})"
        header, shared = records.layout.columns.get("state"), sorted(covered.intersection(states[located]))
        is_decided = header in map(records.table.find, records.source.filters)
        if header and shared and not is_decided and 2 * len(extra) > len(states[located]):
            remedy = f"Keep one (--state {shared[0]}), or all (--{records.role}-filter '{header}=*')."
            options = (*shared, "*") if len(covered) == 1 else ("*", *shared)
            question = Question("Which state should be used?", "filters", options, records.role, header)
            records.findings.problem(Problem(f"It {message}.", remedy, records.file, None, header, question))
        else:
            records.findings.warn(
                f"The {records.role} file {message}, and they count in the {records.role} total. "
                "You can keep to one state (--state)."
            )
