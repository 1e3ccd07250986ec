"""People as staff at a site see them: by where they live and what they say. No type has a watched attribute."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from epora_core.model import Instance, Labels
from epora_core.model.membership import is_unknown


class Kind(NamedTuple):
    place: int
    labels: Labels


@dataclass(frozen=True, eq=False)
class Kinds:
    # Those with no target come first.
    attributes: Labels
    # One of each kind's types.
    type: dict[Kind, int]
    # By place: whose rule applies to someone who withholds their group, or whose group isn't expected there.
    stand_in: dict[int, Kind]


def kinds_of(instance: Instance) -> Kinds:
    types, targeted = instance.types, set(instance.groups.attributes)
    attributes = tuple(sorted(types.attributes, key=lambda name: (name in targeted, name)))
    example: dict[Kind, int] = {}
    demand: dict[Kind, float] = defaultdict(float)
    rows = zip(types.place.tolist(), types.demand.tolist(), *map(types.attributes.__getitem__, attributes), strict=True)
    for at, (place, expected, *labels) in enumerate(rows):
        example.setdefault(kind := Kind(place, tuple(labels)), at)
        demand[kind] += expected
    unknown = {label for name in attributes for label in set(types.attributes[name]) if is_unknown(label)}
    asked = sum(name not in targeted for name in attributes)

    # The forecast's own people of unknown group if it has any, and otherwise the commonest kind.
    def claim(kind: Kind) -> tuple[int, float, Labels]:
        return sum(label in unknown for label in kind.labels[asked:]), round(demand[kind], 9), kind.labels

    return Kinds(attributes, example, {kind.place: kind for kind in sorted(example, key=claim)})
