"""Targets from the bundled Census population, matched to the labels that the user's file has."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epora_core.diagnostics import Diagnostics
from epora_core.geography.areas import area_codes, census_counties
from epora_core.geography.counties import adults
from epora_core.geography.states import STATE_OF_FIPS, STATES
from epora_core.intake.cells.labels import is_not_hispanic, races, usual_attribute
from epora_core.intake.tables.rules import Rule
from epora_core.model import Floats, Labels, Places, Types
from epora_core.model.dataset import CensusGroup
from epora_core.model.folding import fold
from epora_core.phrases import counted, listed, quoted
from epora_core.problems import as_flag, bad_input
from epora_core.scenario import Reading

_GROUP_OF_RACE = {
    "native": "American Indian",
    "asian": "Asian/Pacific Islander",
    "pacific": "Asian/Pacific Islander",
    "black": "Black/African American",
    "hispanic": "Hispanic",
    "white": "White",
    # The 2020 Census had no such group, and counted these people as White.
    "middle eastern": "White",
    "multiple": "Other or multiple races",
    "other": "Other or multiple races",
}
_OTHERWISE = f"take them from demand ({as_flag('targets_from', 'demand')}), or add a targets file (--targets)."


@dataclass(frozen=True)
class CensusTargets:
    rules: list[Rule]
    groups: tuple[CensusGroup, ...]
    sentence: str


def census_targets(types: Types, places: Places, reading: Reading, diagnostics: Diagnostics) -> CensusTargets:
    """Each group's share of the adults of the places. A Census group that the file lacks is left out."""
    people, area = _adults(places)
    matches = {fold(group): fold(label) for group, label in reading.group_matches.items()}
    homes = {name: _homes(sorted(set(values)), list(people), matches) for name, values in types.attributes.items()}
    attribute = max(homes, key=lambda name: len({label for own in homes[name].values() for label in own}))
    home, labels = homes[attribute], sorted(set(types.attributes[attribute]))
    if not has_races({attribute: types.attributes[attribute]}, reading):
        message = f"The Census targets are by race and ethnicity, and none of the groups is one: {listed(labels)}."
        raise bad_input("no_census_groups", message, f"Match them (--match-group), {_OTHERWISE}")
    for group in people:
        if not home[group] and matches.get(fold(group), "") not in ("", fold(group)):
            message = f"The Census group {quoted(group)} is matched to a label that the file lacks."
            raise bad_input("match_not_in_file", message, f"Match it to one of {listed(labels, 12)} (--match-group).")
    total, merged = people.total(), defaultdict[tuple[str, ...], int](int)
    for group, count in people.items():
        merged[home[group]] += count
    rules = [
        Rule(attribute, " + ".join(own), frozenset(map(fold, own)), count / total)
        for own, count in merged.items()
        if own and count
    ]
    if left := [group for group in people if not home[group] and people[group] and fold(group) not in matches]:
        # No publisher counts White people as "Other".
        rest = home[_GROUP_OF_RACE["other"]] if left[0] != "White" else ()
        offer = f" ({as_flag('group_matches', rest[0], key=left[0])})" if rest else " (--match-group)"
        apart = (
            " A file that asks about Hispanic origin separately counts Hispanic people under every race, mostly "
            "White and Other, which then look further ahead than they are: add its ethnicity column if it has one."
        )
        diagnostics.warn(
            f"The Census has {listed(left, 6)} ({sum(people[group] for group in left) / total:.1%} of adults), which "
            f"no label in {quoted(attribute)} matches, so they have no target.{apart * ('Hispanic' in left)} "
            f"If the file counts them all under one other label, match them to it{offer}."
        )
    groups = tuple(CensusGroup(group, count / total, home[group], tuple(labels)) for group, count in people.items())
    return CensusTargets(rules, groups, f"each group's share of the {total:,} adults of {area} in the 2020 Census")


def has_races(attributes: Mapping[str, Labels], reading: Reading) -> bool:
    labels = {label for values in attributes.values() for label in set(values)}
    groups = set(map(fold, _GROUP_OF_RACE.values()))
    matched = {fold(label) for group, label in reading.group_matches.items() if fold(group) in groups}
    # "Other" alone is a value of many attributes besides race.
    return any(_group_of(label) not in (None, _GROUP_OF_RACE["other"]) or fold(label) in matched for label in labels)


def _homes(labels: list[str], groups: list[str], matches: dict[str, str]) -> dict[str, tuple[str, ...]]:
    """Census group -> the labels that its people are counted under. Two groups' labels are equal or disjoint."""
    own = {group: tuple(label for label in labels if _group_of(label) == group) for group in groups}
    if not any(own[group] for group in groups if group != "Hispanic"):
        rest = tuple(label for label in labels if is_not_hispanic(label))
        own |= {group: rest for group in groups if group != "Hispanic"}
    chosen = {}
    for group in groups:
        meant = matches.get(fold(group))
        if label := next((label for label in labels if fold(label) == meant), None):
            chosen[group] = next((usual for usual in own.values() if label in usual), (label,))
        elif meant not in (None, fold(group)):
            chosen[group] = ()
    return own | chosen


def _group_of(label: str) -> str | None:
    found = {_GROUP_OF_RACE[race] for race in races(label)} if usual_attribute(label) == "race" else set()
    return found.pop() if len(found) == 1 else None


def _adults(places: Places) -> tuple[Counter[str], str]:
    """The adults of each group, and the area that they live in."""
    codes = set(census_counties(places))
    states = {code[:2] for code in codes}
    whole = {code for code in adults() if code[:2] in states}
    if not codes:
        message = "Census targets need locations in US counties, and these can't be placed in any."
        raise bad_input("no_census_places", message, f"Give counties or coordinates, {_OTHERWISE}")
    people = Counter[str]()
    for code in sorted(codes):
        people.update(adults()[code])
    where = STATES[STATE_OF_FIPS[min(states)]] if len(states) == 1 else counted(len(states), "state")
    return (
        people,
        where if codes == whole else f"{len(codes):,} {'counties' if len(codes) > 1 else 'county'} in {where}",
    )


def shares_of_adults(types: Types, places: Places, attribute: str) -> list[Rule]:
    """Groups of places, each with its locations' share of the adults. Empty if the Census lacks a location."""
    label_of = {
        at: label for at, label in zip(types.place.tolist(), types.attributes[attribute], strict=True) if at >= 0
    }
    people, counts = _adults_by_place(places), Counter[str]()
    if not all(people[at] for at in label_of):
        return []
    for at, label in label_of.items():
        counts[label] += people[at].total()
    return [Rule(attribute, label, frozenset([fold(label)]), count / counts.total()) for label, count in counts.items()]


def residents(rules: Sequence[Rule], people: Types, places: Places, census: Sequence[CensusGroup]) -> Floats | None:
    """Groups × places of adults, with zeros for a group that the Census lacks. None if it lacks a place."""
    by_place = _adults_by_place(places)
    if not by_place or not all(by_place):
        return None
    counts = np.zeros((len(rules), len(places)))
    for at, rule in enumerate(rules):
        labels = {label for label in set(people.attributes.get(rule.attribute, ())) if fold(label) in rule.labels}
        chosen = {group.name for group in census if labels.intersection(group.labels)}
        for group in chosen or set(filter(None, map(_group_of, labels))):
            counts[at] += [own[group] for own in by_place]
    return counts


def _adults_by_place(places: Places) -> list[Counter[str]]:
    """Empty for a place that is no whole county or state of the Census."""
    found: dict[str, Counter[str]] = {code: Counter() for code in area_codes(places)}
    for county, people in adults().items():
        for code in {county, county[:2]} & found.keys():
            found[code].update(people)
    return [found[code] for code in area_codes(places)]


def adults_of(places: Places, people: Types) -> Floats | None:
    """Each place's adults. None unless every place that has people is a whole county or state."""
    if not any(area_codes(places)):
        return None
    counts = np.array([own.total() for own in _adults_by_place(places)], float)
    return counts if counts[people.place[(people.place >= 0) & (people.demand > 0)]].all() else None
