"""Watched attributes are taken out of the demand types, so that no decision can depend on them."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from epora_core.intake.cells.headers import words
from epora_core.intake.cells.labels import usual_attribute
from epora_core.model import Floats, Groups, Ints, Labels, Types, ratio, totals
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import as_flag, bad_input


def watched_attributes(names: Collection[str], types: Types, aliases: dict[str, str]) -> list[str]:
    found = []
    for name in names:
        if len(meant := attributes_called(aliases.get(fold(name), name), types.attributes)) != 1:
            options = meant or list(types.attributes)
            remedy = f"Choose from {listed(options, 8)} ({as_flag('watch', options[0])})."
            raise bad_input(
                "no_such_attribute",
                f"There is no one attribute {quoted(name)} to watch.",
                remedy,
                values={"options": options},
            )
        found += meant
    return sorted(set(found))


def attributes_called(name: str, attributes: Mapping[str, Labels]) -> list[str]:
    """The attributes that may be meant. "race" also finds a column headed Race/Ethnicity, or one that holds races."""
    exact = [own for own in attributes if fold(own) == fold(name)]
    partly = [own for own in attributes if words(name) and set(words(name)) <= set(words(own))]
    return exact or partly or [own for own, values in attributes.items() if _holds(set(values), fold(name))]


def merged_over(types: Types, attributes: Collection[str]) -> tuple[Types, Ints]:
    """The types without these attributes, and which of them each of the given types became."""
    kept = {name: values for name, values in types.attributes.items() if name not in attributes}
    parts = defaultdict(list)
    for at, key in enumerate(zip(types.place.tolist(), *kept.values(), strict=True)):
        parts[key].append(at)
    ordered = sorted(parts)
    into = np.zeros(len(types), np.int64)
    for at, key in enumerate(ordered):
        into[parts[key]] = at
    demand = np.array([math.fsum(types.demand[parts[key]]) for key in ordered])
    values = {name: tuple(key[at] for key in ordered) for at, name in enumerate(kept, 1)}
    share, first = _shares(types, into), np.array([parts[key][0] for key in ordered], np.int64)
    # Offsets from the first part leave a point that all the parts share exactly where it was.
    lon, lat = (x[first] + totals(into, share * (x - x[first][into]), len(first)) for x in (types.lon, types.lat))
    return Types(types.place[first], values, demand, lon, lat), into


def as_shares(groups: Groups, types: Types, into: Ints) -> Groups:
    """Groups of `types`, as shares of the demand of the types that they were merged into."""
    shape = len(types), int(into.max(initial=-1)) + 1
    members = csr_array(groups.members @ csr_array((_shares(types, into), (np.arange(len(types)), into)), shape))
    members.sort_indices()
    return replace(groups, members=members)


def _shares(types: Types, into: Ints) -> Floats:
    whole = totals(into, types.demand, 0)[into]
    return np.where(whole > 0, ratio(types.demand, whole), 1 / np.bincount(into)[into])


def _holds(labels: set[str], kind: str) -> bool:
    return 2 * sum(usual_attribute(label) == kind for label in labels) >= len(labels)
