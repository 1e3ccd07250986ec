"""Demand that is in no targeted group."""

import numpy as np
from scipy.sparse import csr_array, vstack

from epora_core import limits
from epora_core.model import Groups, Types
from epora_core.model.folding import fold
from epora_core.model.membership import membership, untargeted_labels
from epora_core.problems import InputError, Problem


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
