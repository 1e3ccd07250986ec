"""Demand that is in no targeted group."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from epora_core import limits
from epora_core.model import Groups, Types
from epora_core.model.dataset import Record
from epora_core.model.folding import fold
from epora_core.model.membership import membership, untargeted_labels
from epora_core.problems import InputError, Problem


def with_own_shares(types: Types, groups: Groups, record: Record | None) -> tuple[Groups, Record | None]:
    """Add each untargeted group, with its share of arrivals as its target, to the groups and to the record."""
    extra = untargeted_labels(types, groups)
    if len(groups) + len(extra) > limits.GROUPS:
        message = f"With the untargeted groups there are more than the limit of {limits.GROUPS:,} groups."
        raise InputError(Problem(message, "Merge some groups, or give them what is left over (--untargeted leftover)."))
    keys = [(attribute, {fold(label)}) for attribute, label in extra.values()]
    members = membership(types, keys)
    if record is not None:
        record = replace(record, members=_stacked(record.members, membership(record, keys)))
    groups = Groups(
        groups.names + tuple(extra),
        groups.attributes + tuple(attribute for attribute, _ in extra.values()),
        np.concatenate([groups.target, np.maximum(members @ types.demand / types.demand.sum(), 1e-12)]),
        _stacked(groups.members, members),
    )
    return groups, record


def _stacked(above: csr_array, below: csr_array) -> csr_array:
    return csr_array(vstack([above, below], format="csr"))
