"""What to say when the files aren't plainly all about the same counties."""

from collections.abc import Sequence
from itertools import permutations

from epora_core.diagnostics import Diagnostics
from epora_core.geography.counties import TWO_WAYS, counties
from epora_core.geography.county_names import find_counties, similar_counties
from epora_core.geography.states import STATE_OF_FIPS, STATES
from epora_core.intake.places.county_matching import Matches, is_of_zips
from epora_core.intake.places.mentions import Located, is_headed_county
from epora_core.intake.places.unmatched import report_unmatched
from epora_core.intake.records import other_locations
from epora_core.model import Places
from epora_core.phrases import listed, quoted
from epora_core.problems import InputError, Problem, Question, as_flag


def are_mostly_strangers(located: Located, matches: Matches) -> bool:
    """Whether most places are no county of any state. The few that are, such as Fairfield, are then namesakes."""
    if located.records.reading.skip_unmatched or located.records.reading.state:
        return False
    named = [mention for mention in matches if mention.text]
    strangers = sum(not (matches[mention] or find_counties(mention.label)) for mention in named)
    return strangers > max(2, len(named) / 2)


def refuse_other_places(files: Sequence[Located], matches: dict[Located, Matches], state: str | None) -> None:
    """One clear problem, where a file isn't about counties at all, in place of one for each row."""
    problems = []
    for located in files:
        found, role, rivals = matches[located], located.records.role, other_locations(located.records.layout)
        # A few strangers beside a file of counties are more likely misspellings.
        witnesses = [located] if rivals or len(found) >= 5 else files
        has_no_county = len(found) > 1 and not any(any(matches[other].values()) for other in witnesses)
        if not (has_no_county or are_mostly_strangers(located, found)):
            continue
        kind = "look like ZIP codes, and aren't" if is_of_zips(located) else "aren't"
        examples = listed([mention.label for mention, codes in found.items() if not codes][:3])
        message = (
            f"{'Its' if has_no_county else 'Most of its'} locations, such as {examples}, {kind} US "
            f"counties, which {'naming a state' if state else 'adjacent reach'} needs."
        )
        has_points = all(other.has_points for other in files)
        near = "go by distance (--reach 10mi)" if has_points else "keep people to their own location (--reach same)"
        remedy = (
            f"{'Leave the state unset. Then' if state else 'Instead,'} {near}, let people use any site (--reach all), "
            "or add a boundaries file (--boundaries) or an edges file (--edges)."
        )
        if rivals:
            flag = as_flag("columns", rivals[0], role, "location")
            remedy = f"If another column has counties, choose it ({flag}). {remedy}"
        question = Question("Which column holds the county?", "columns", tuple(rivals), role, "location")
        where = located.records.file, None, located.header
        problems.append(Problem(message, remedy, *where, question if rivals else None, code="not_counties"))
    if problems:
        raise InputError(problems)


def report_strangers(
    files: Sequence[Located], matches: dict[Located, Matches], state: str | None, must_join: bool
) -> None:
    """A few labels among counties stay places of their own, unless that would keep a county from its own supply."""
    used = {located: {codes[0] for codes in matches[located].values() if len(codes) == 1} for located in files}
    for located in files:
        found, lacking = matches[located], set().union(*used.values()) - used[located]
        strangers = {m: row for m, row in located.distinct.items() if m.text and len(found[m]) != 1}
        meant = {}
        for mention in list(strangers)[:50] if must_join and lacking else ():
            near = found[mention] or similar_counties(mention.label, state)
            if options := tuple(counties()[code].title for code in near if code in lacking):
                meant[mention] = f"{quoted(mention.label)} doesn't name one county.", options
        report_unmatched(located, {mention: strangers.pop(mention) for mention in meant}, meant.__getitem__)
        if strangers:
            names = listed(sorted(mention.label for mention in strangers))
            located.records.diagnostics.warn(
                f"{located.records.file}: most locations are US counties, but {names} can't be matched to one. Each "
                "such label was kept as a place of its own. To have them checked, choose the state (--state)."
            )


def note_possible_zips(files: Sequence[Located], places: Places, diagnostics: Diagnostics) -> None:
    """One city's ZIP codes share their first three digits, and a few of them may all be counties' codes too."""
    is_bare = all(
        located.header
        and not is_headed_county(located.header)
        and all(mention == (located.keys[row], "", "") for mention, row in located.distinct.items())
        for located in files
    )
    if is_bare and len({key[:3] for key in places.keys}) == 1 and len(places) > 1:
        state = STATE_OF_FIPS[places.keys[0][:2]]
        diagnostics.warn(
            f"The codes {listed(places.keys, 3)} were read as counties of {STATES[state]}, such as "
            f"{places.names[0]}. If they are ZIP codes, head their column ZIP. If they are counties, you can say so "
            f"({as_flag('state', state)})."
        )


def note_both_systems(files: Sequence[Located]) -> None:
    """A table that spans the years may give Connecticut by its old counties and again by its planning regions."""
    for located in (located for located in files if located.records.amounts):
        records = located.records
        for ways in TWO_WAYS:
            rows = [[row for row in records.live if located.keys[row] in way] for way in ways]
            if all(map(records.total, rows)):
                names = [counties()[min(located.keys[row] for row in own)].title for own in rows]
                records.diagnostics.warn(
                    f"{records.file} divides the same ground in two ways, as with {listed(names)}, and both were "
                    f"counted. If they count the same people, leave one way out (--{records.role}-filter)."
                )


def check_states_agree(files: Sequence[Located]) -> None:
    """A national file beside a state's must be cut down; a few counties over the border may be meant."""
    own = {f.records.role: f for f in files if f.schema.defines_places and f.records.live}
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
            remedy = f"Keep one (--state {shared[0]}), or all ({as_flag('filters', '*', records.role, header)})."
            options = (*shared, "*") if len(covered) == 1 else ("*", *shared)
            question = Question("Which state should be used?", "filters", options, records.role, header)
            problem = Problem(f"It {message}.", remedy, records.file, None, header, question, code="other_states")
            records.diagnostics.problem(problem)
        else:
            records.diagnostics.warn(
                f"The {records.role} file {message}, and they count in the {records.role} total. "
                "You can keep to one state (--state)."
            )
