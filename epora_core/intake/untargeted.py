"""Demand that is in no targeted group."""

from collections import Counter

import numpy as np
from scipy.sparse import csr_array, vstack

from epora_core import limits
from epora_core.intake.groups import membership
from epora_core.intake.labels import fold
from epora_core.model import Bools, Groups, Types
from epora_core.problems import InputError, Problem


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


def with_own_shares(types: Types, groups: Groups) -> Groups:
    """Add each untargeted group, with its share of arrivals as its target."""
    extra = untargeted_labels(types, groups)
    if len(groups) + len(extra) > limits.GROUPS:
        message = f"With the untargeted groups there are more than the limit of {limits.GROUPS:,} groups."
        raise InputError(Problem(message, "Merge some groups, or give them what is left over (--untargeted leftover)."))
    members = membership(types, [(attribute, fold(label)) for attribute, label in extra.values()])
    return Groups(
        groups.names + tuple(extra),
        groups.attributes + tuple(attribute for attribute, _ in extra.values()),
        np.concatenate([groups.target, np.maximum(members @ types.demand / types.demand.sum(), 1e-12)]),
        csr_array(vstack([groups.members, members], format="csr")),
    )
