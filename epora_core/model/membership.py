"""Which types are in which groups."""

from collections import Counter

import numpy as np
from scipy.sparse import csr_array

from epora_core.model.folding import fold
from epora_core.model.instance import Bools, Groups, Types


def membership(types: Types, groups: list[tuple[str, str]]) -> csr_array:
    """The groups × types matrix, for groups given as (attribute, folded label)."""
    index = {key: at for at, key in enumerate(groups)}
    rows, columns = [], []
    for attribute, values in types.attributes.items():
        group_of = {value: index.get((attribute, fold(value)), -1) for value in set(values)}
        group = np.array([group_of[value] for value in values], np.int32)
        rows.append(group[group >= 0])
        columns.append(np.flatnonzero(group >= 0).astype(np.int32))
    pairs = np.concatenate(rows), np.concatenate(columns)
    return csr_array((np.ones(len(pairs[0])), pairs), (len(groups), len(types)))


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
