"""Which types are in which groups."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
from scipy.sparse import csr_array

from epora_core.model.dataset import Record
from epora_core.model.folding import fold
from epora_core.model.instance import Bools, Groups, Types
from epora_core.model.markers import UNKNOWN_GROUP as UNKNOWN_GROUP
from epora_core.model.markers import is_unknown as is_unknown


def unknown_mask(people: Types | Record, attribute: str) -> Bools:
    values = people.attributes[attribute]
    unknown = set(filter(is_unknown, set(values)))
    return np.array([value in unknown for value in values], bool)


def membership(people: Types | Record, groups: Sequence[tuple[str, Collection[str]]]) -> csr_array:
    """The groups × types (or entries) matrix, for groups given as an attribute and its folded labels."""
    index = {(attribute, label): at for at, (attribute, labels) in enumerate(groups) for label in labels}
    rows, columns = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for attribute, values in people.attributes.items():
        group_of = {value: index.get((attribute, fold(value)), -1) for value in set(values)}
        group = np.array([group_of[value] for value in values], np.int32)
        rows.append(group[group >= 0])
        columns.append(np.flatnonzero(group >= 0).astype(np.int32))
    pairs = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.ones(len(pairs[0])), pairs), (len(groups), len(people)))


def is_untargeted(types: Types, groups: Groups) -> Bools:
    return (groups.members.sum(axis=0) == 0) & (types.demand > 0)


def untargeted_labels(types: Types, groups: Groups) -> dict[str, tuple[str, str]]:
    """Name -> (attribute, label), for the most targeted attribute's values that hold untargeted demand."""
    counts = Counter(groups.attributes)
    attribute = max(types.attributes, key=counts.__getitem__)
    values = types.attributes[attribute]
    labels = sorted({values[at] for at in np.flatnonzero(is_untargeted(types, groups))})
    taken = set(map(fold, groups.names))
    return {f"{attribute}: {label}" if fold(label) in taken else label: (attribute, label) for label in labels}
