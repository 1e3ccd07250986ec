"""People as staff at a site see them: by where they live and what they say. No type has a watched attribute."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epora_core.model import Instance, Labels
from epora_core.model.markers import is_unknown


class Kind(NamedTuple):
    place: int
    labels: Labels


@dataclass(frozen=True, eq=False)
class Kinds:
    # Those with no target come first, and of them those that aren't required.
    attributes: Labels
    # Those that settle who may use a resource, so that nobody can withhold them.
    required: Labels
    # Each kind's types: several, where a location's people are spread over its shape.
    types: dict[Kind, list[int]]
    # By place, in order of their claim to stand in for someone who withholds their group or isn't expected.
    at_place: dict[int, list[Kind]]

    def stand_in(self, kind: Kind) -> Kind | None:
        """Whose rule applies to someone from this kind's place, with its required labels, who says no more."""
        asked = [self.attributes.index(name) for name in self.required]
        fitting = (own for own in self.at_place[kind.place] if all(own.labels[at] == kind.labels[at] for at in asked))
        return next(fitting, None)


def kinds_of(instance: Instance) -> Kinds:
    types, targeted = instance.types, set(instance.groups.attributes)
    required = _required(instance, sorted(types.attributes, key=lambda name: (name in targeted, name)))
    attributes = tuple(sorted(types.attributes, key=lambda name: (name in targeted, name in required, name)))
    found: dict[Kind, list[int]] = defaultdict(list)
    rows = zip(types.place.tolist(), *map(types.attributes.__getitem__, attributes), strict=True)
    for at, (place, *labels) in enumerate(rows):
        found[Kind(place, tuple(labels))].append(at)
    unknown = {label for name in attributes for label in set(types.attributes[name]) if is_unknown(label)}
    asked, demand = sum(name not in targeted for name in attributes), types.demand.tolist()

    # The forecast's own people of unknown group if it has any, and otherwise the commonest kind.
    def claim(kind: Kind) -> tuple[int, float, Labels]:
        expected = sum(demand[at] for at in found[kind])
        return sum(label in unknown for label in kind.labels[asked:]), round(expected, 9), kind.labels

    at_place: dict[int, list[Kind]] = defaultdict(list)
    for kind in sorted(found, key=claim, reverse=True):
        at_place[kind.place].append(kind)
    return Kinds(attributes, required, dict(found), dict(at_place))


def _required(instance: Instance, attributes: list[str]) -> Labels:
    """The fewest attributes that, with their place, tell what resources people may use."""
    if not instance.eligible:
        return ()
    types, needed = instance.types, list(attributes)
    may_use = [row.tobytes() for row in np.column_stack(list(instance.eligible.values()))]
    for name in reversed(attributes):
        others = [types.attributes[other] for other in needed if other != name]
        known = list(zip(types.place.tolist(), *others, strict=True))
        if len(set(known)) == len(set(zip(known, may_use, strict=True))):
            needed.remove(name)
    return tuple(needed)
