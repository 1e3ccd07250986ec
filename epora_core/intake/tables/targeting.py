"""Which groups steer the decisions and which are only watched, and where their targets come from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells.labels import races, usual_attribute
from epora_core.intake.tables.census import census_targets, has_races, shares_of_adults
from epora_core.intake.tables.groups import SUM_TOLERANCE, match_targets
from epora_core.intake.tables.rules import Rule, amounts_by_label, equal_shares, in_order, shares_of_demand
from epora_core.intake.tables.targets import Targets
from epora_core.intake.tables.watching import watched_attributes
from epora_core.model import Labels, Places, Types
from epora_core.model.dataset import CensusGroup, Record
from epora_core.model.folding import fold
from epora_core.model.markers import EVERYONE, is_unknown
from epora_core.phrases import listed, percent, quoted
from epora_core.problems import bad_input
from epora_core.scenario import Scenario

# A catch-all group at this many times its target is taken as a sign of a bad match.
IMPLAUSIBLE = 2.5


@dataclass(frozen=True)
class Targeting:
    steering: list[Rule]
    watched: list[Rule]
    hidden: Labels
    # Set where every attribute is watched: the one to add, with Everyone as its only value.
    everyone: str | None
    census: tuple[CensusGroup, ...]
    # Empty if every steering target was given.
    estimate: str
    doubts: Labels

    def with_everyone(self, people: Types | Record) -> dict[str, Labels]:
        return dict(people.attributes) | ({self.everyone: (EVERYONE,) * len(people)} if self.everyone else {})


def choose_targets(
    targets: Targets | None,
    types: Types,
    places: Places,
    scenario: Scenario,
    aliases: dict[str, str],
    place_attributes: Labels,
    diagnostics: Diagnostics,
) -> Targeting:
    """Beside `targets_from`, a targets file speaks only for the watched attributes."""
    reading = scenario.reading
    if types.demand.sum() < 1e-12 and (reading.targets_from or reading.watch):
        raise bad_input("no_demand", "There is nobody to set targets for: every amount is zero.", "Check the columns.")
    hidden = watched_attributes(reading.watch, types, aliases)
    shown = [attribute for attribute in types.attributes if attribute not in hidden]
    rules = match_targets(targets, types, aliases) if targets else []
    if reading.targets_from and (unused := [rule.title for rule in rules if rule.attribute not in hidden]):
        diagnostics.warn(f"The targets file's shares for {listed(unused)} were not used, since targets are estimated.")
        rules = [rule for rule in rules if rule.attribute in hidden]
    sources: list[str] = []
    census: tuple[CensusGroup, ...] = ()
    if reading.targets_from == "census":
        unset = [name for name in types.attributes if name not in {rule.attribute for rule in rules}]
        by_place = [
            rule for name in unset if name in place_attributes for rule in shares_of_adults(types, places, name)
        ]
        if by_place:
            names = " and ".join(dict.fromkeys(rule.attribute for rule in by_place))
            sources.append(f"by {names}, each group's share of the adults in its locations in the 2020 Census")
        personal = {name: types.attributes[name] for name in unset if name not in place_attributes}
        if has_races(personal, reading) or not by_place:
            found = census_targets(
                replace(types, attributes=personal or types.attributes), places, reading, diagnostics
            )
            rules = [rule for rule in rules if rule.attribute != found.rules[0].attribute] + found.rules
            census, sources = found.groups, [*sources, found.sentence]
        rules += by_place
    is_equal = reading.targets_from == "equal"
    # An audit alone has nobody to plan for, and so nobody whose claim needs keeping.
    shares_all = "demand" in scenario.files and (reading.unknown_share or scenario.settings.untargeted == "share")

    def estimated(name: str) -> list[Rule]:
        # A location that lacks an index is still a location, and keeps its share.
        keeps_unknown = shares_all or name in place_attributes
        return equal_shares(types, name) if is_equal else shares_of_demand(types, name, keeps_unknown)

    if shown and all(rule.attribute in hidden for rule in rules):
        rules += [rule for name in shown for rule in estimated(name)]
        how = "an equal share for each group" if is_equal else "each group's share of demand"
        sources.append(f"{how}, by {' and '.join(shown)}" if hidden else how)
    for name in hidden:
        own = [rule for rule in rules if rule.attribute == name]
        rules += _left_out(own, types) if own else estimated(name)
    everyone = None if shown else "people" if "group" in hidden else "group"
    if everyone:
        rules.append(Rule(everyone, EVERYONE, frozenset([fold(EVERYONE)]), 1.0))
        diagnostics.warn("Every attribute is watched, so decisions treat everyone as one group.")
    rules = in_order(rules)
    doubts = tuple(_doubts(rules, types))
    for doubt in doubts:
        diagnostics.warn(doubt)
    return Targeting(
        [rule for rule in rules if rule.attribute not in hidden],
        [rule for rule in rules if rule.attribute in hidden],
        tuple(hidden),
        everyone,
        census,
        f"Targets are estimates: {'; and '.join(sources)}." if sources else "",
        doubts,
    )


def _left_out(given: list[Rule], types: Types) -> list[Rule]:
    """Watched groups with no target get their shares of demand, as far as the others' targets leave room."""
    taken, room = {label for rule in given for label in rule.labels}, 1 - math.fsum(rule.target for rule in given)
    rest = [rule for rule in shares_of_demand(types, given[0].attribute) if taken.isdisjoint(rule.labels)]
    whole = math.fsum(rule.target for rule in rest)
    return [rule._replace(target=rule.target * min(room / whole, 1)) for rule in rest] if room > SUM_TOLERANCE else []


def _doubts(rules: list[Rule], people: Types) -> Iterator[str]:
    """Signs that the targets don't describe the people whom the file counts."""
    for attribute in sorted({rule.attribute for rule in rules} & people.attributes.keys()):
        own = [rule for rule in rules if rule.attribute == attribute]
        if (total := math.fsum(rule.target for rule in own)) > 1 + SUM_TOLERANCE + 1e-9:
            yield (
                f"The targets for {quoted(attribute)} add up to {percent(total, 0)}, so they can't all be met: some "
                "group will always look short. Check them, or scale them to 100%."
            )
        known = {label: n for label, n in amounts_by_label(people, attribute).items() if not is_unknown(label)}
        # A named group far above its target is a finding. "Other" far above it is a difference of definitions.
        for rule in own if any(races(label) - {"other", "multiple"} for label in known) else ():
            inside = {label: n for label, n in known.items() if fold(label) in rule.labels}
            share = math.fsum(inside.values()) / (math.fsum(known.values()) or 1)
            is_other = any(
                usual_attribute(label) == "race" and races(label) <= {"other", "multiple"} for label in inside
            )
            if is_other and share >= max(IMPLAUSIBLE * rule.target, rule.target + SUM_TOLERANCE):
                yield (
                    f"{quoted(rule.title)} is {percent(share)} of the people of known {attribute}, which is "
                    f"{percent(share / rule.target, 0)} of its target of {percent(rule.target)}. The file probably "
                    "counts people there whom the targets count under another group, such as Hispanic. If so, the "
                    "other groups look further behind than they are."
                )
