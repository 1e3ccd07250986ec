"""Race and Hispanic origin asked as two questions, and the Census's groups that they make together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from epora_core.intake.cells.headers import words
from epora_core.intake.cells.labels import is_not_hispanic, races, usual_attribute
from epora_core.intake.tables.targets import Targets
from epora_core.model import Floats, Labels, Types
from epora_core.model.dataset import Record
from epora_core.model.markers import is_unknown
from epora_core.phrases import figure, quoted

People = TypeVar("People", Types, Record)


@dataclass(frozen=True)
class TwoQuestions:
    """The two attributes, and the label that Hispanic people of any race get."""

    race: str
    ethnicity: str
    label: str

    def combined(self, people: People) -> People:
        """The race attribute with everyone who is Hispanic moved into one group, and no ethnicity attribute."""
        race, origin = people.attributes[self.race], people.attributes[self.ethnicity]
        hispanic = {label for label in set(origin) if _says_hispanic(label, self.ethnicity)}
        both = tuple(self.label if own in hispanic else label for label, own in zip(race, origin, strict=True))
        rest = {name: labels for name, labels in people.attributes.items() if name != self.ethnicity}
        return replace(people, attributes=rest | {self.race: both})

    def described(self, attributes: Mapping[str, Labels], amounts: Floats) -> str:
        rows = zip(attributes[self.race], attributes[self.ethnicity], amounts, strict=True)
        unknown = {
            label for name in (self.race, self.ethnicity) for label in set(attributes[name]) if is_unknown(label)
        }
        unsure = math.fsum(amount for race, origin, amount in rows if origin in unknown and race not in unknown)
        return (
            f"{quoted(self.race)} and {quoted(self.ethnicity)} were combined as the Census combines them: Hispanic "
            "people of any race are one group, and everyone else is counted by race."
        ) + (f" That includes {figure(unsure)} of unknown ethnicity, some of whom may be Hispanic." if unsure else "")


def two_questions(attributes: Mapping[str, Labels]) -> TwoQuestions | None:
    """An attribute that says only whether people are Hispanic, if another holds races."""
    known = {name: {label for label in set(own) if not is_unknown(label)} for name, own in attributes.items()}
    race = [name for name, labels in known.items() if any(map(_is_race, labels))]
    for name, labels in known.items():
        yes = sorted(label for label in labels if _says_hispanic(label, name))
        is_only_that = all(is_not_hispanic(label) or label.casefold() in ("no", "n") for label in labels - {*yes})
        if yes and is_only_that and len(race) == 1:
            spelt = hispanic_label(known[race[0]]) or hispanic_label(labels) or "Hispanic"
            return TwoQuestions(race[0], name, spelt)
    return None


def hispanic_label(labels: set[str]) -> str | None:
    return min((label for label in labels if races(label) == {"hispanic"}), default=None)


def lists_hispanic_among_races(targets: Targets) -> str | None:
    """The label for Hispanic people in targets that set them beside the races, as one breakdown."""
    found = [target for target in targets.groups if races(target.meant) == {"hispanic"}]
    if len(found) != 1 or any(is_not_hispanic(target.meant) for target in targets.groups):
        return None
    peers = [target for target in targets.groups if target.attribute == found[0].attribute and races(target.meant)]
    # Races whose shares are already whole are a breakdown of their own.
    rest = math.fsum(targets.records.total(target.rows) for target in peers if target is not found[0])
    is_whole = any(math.isclose(rest, whole, rel_tol=0.01) for whole in (1, 100))
    return found[0].meant if len(peers) > 1 and not is_whole else None


def _is_race(label: str) -> bool:
    return usual_attribute(label) == "race" and bool(races(label) - {"hispanic", "other", "multiple"})


def _says_hispanic(label: str, attribute: str) -> bool:
    asks = not {"hispanic", "latino", "latinx"}.isdisjoint(words(attribute))
    return races(label) == {"hispanic"} or (asks and label.casefold() in ("yes", "y"))
