"""Which groups steer the decisions and which are only watched, and where their targets come from."""

from dataclasses import dataclass, replace

from epora_core.diagnostics import Diagnostics
from epora_core.intake.tables.census import census_targets, has_races, shares_of_adults
from epora_core.intake.tables.groups import match_targets
from epora_core.intake.tables.rules import Rule, equal_shares, in_order, shares_of_demand
from epora_core.intake.tables.targets import Targets
from epora_core.intake.tables.watching import EVERYONE, watched_attributes
from epora_core.model import Labels, Places, Types
from epora_core.model.dataset import CensusGroup, Record
from epora_core.model.folding import fold
from epora_core.phrases import listed
from epora_core.problems import bad_input
from epora_core.scenario import Reading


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

    def with_everyone(self, people: Types | Record) -> dict[str, Labels]:
        return dict(people.attributes) | ({self.everyone: (EVERYONE,) * len(people)} if self.everyone else {})


def choose_targets(
    targets: Targets | None,
    types: Types,
    places: Places,
    reading: Reading,
    aliases: dict[str, str],
    place_attributes: Labels,
    diagnostics: Diagnostics,
) -> Targeting:
    """Beside `targets_from`, a targets file speaks only for the watched attributes."""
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
    if shown and all(rule.attribute in hidden for rule in rules):
        is_equal = reading.targets_from == "equal"
        rules += [rule for name in shown for rule in (equal_shares if is_equal else shares_of_demand)(types, name)]
        how = "an equal share for each group" if is_equal else "each group's share of demand"
        sources.append(f"{how}, by {' and '.join(shown)}" if hidden else how)
    taken = {(rule.attribute, label) for rule in rules for label in rule.labels}
    for attribute in hidden:
        rules += [rule for rule in shares_of_demand(types, attribute) if (attribute, *rule.labels) not in taken]
    everyone = None if shown else "people" if "group" in hidden else "group"
    if everyone:
        rules.append(Rule(everyone, EVERYONE, frozenset([fold(EVERYONE)]), 1.0))
        diagnostics.warn("Every attribute is watched, so decisions treat everyone as one group.")
    rules = in_order(rules)
    return Targeting(
        [rule for rule in rules if rule.attribute not in hidden],
        [rule for rule in rules if rule.attribute in hidden],
        tuple(hidden),
        everyone,
        census,
        f"Targets are estimates: {'; and '.join(sources)}." if sources else "",
    )
