"""Groups as rules about labels, so that one rule finds its people in the demand and in the record."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from epora_core import limits
from epora_core.model import Groups, Types
from epora_core.model.dataset import Record
from epora_core.model.folding import fold
from epora_core.model.markers import is_unknown
from epora_core.model.membership import membership
from epora_core.problems import bad_input


class Rule(NamedTuple):
    attribute: str
    title: str
    # Folded. People with any of these values of the attribute are in the group.
    labels: frozenset[str]
    target: float


def amounts_by_label(types: Types, attribute: str) -> dict[str, float]:
    parts = defaultdict(list)
    for label, amount in zip(types.attributes[attribute], types.demand.tolist(), strict=True):
        parts[label].append(amount)
    return {label: math.fsum(own) for label, own in sorted(parts.items())}


def shares_of_demand(types: Types, attribute: str, with_unknown: bool = False) -> list[Rule]:
    amounts = _by_group(types, attribute, with_unknown)
    total = math.fsum(amounts.values())
    return [_own(attribute, label, amount / total) for label, amount in amounts.items()]


def equal_shares(types: Types, attribute: str) -> list[Rule]:
    labels = _by_group(types, attribute, with_unknown=False)
    return [_own(attribute, label, 1 / len(labels)) for label in labels]


def _by_group(types: Types, attribute: str, with_unknown: bool) -> dict[str, float]:
    """Where nobody's group is known, those of unknown group are all that there is to give a target."""
    amounts = {label: amount for label, amount in amounts_by_label(types, attribute).items() if amount > 0}
    return {label: amount for label, amount in amounts.items() if with_unknown or not is_unknown(label)} or amounts


def in_order(rules: Sequence[Rule]) -> list[Rule]:
    """Sorted, and with the attribute before each title that several groups share."""
    if len(rules) > limits.GROUPS:
        message = f"That makes {len(rules):,} groups, over the limit of {limits.GROUPS:,}."
        raise bad_input("too_many_groups", message, "Merge some groups, or check the group column.")
    repeats = Counter(fold(rule.title) for rule in rules)
    named = [r._replace(title=f"{r.attribute}: {r.title}") if repeats[fold(r.title)] > 1 else r for r in rules]
    return sorted(named, key=lambda rule: (rule.attribute, rule.title.casefold()))


def members_of(rules: Sequence[Rule], people: Types | Record) -> csr_array:
    return membership(people, [(rule.attribute, rule.labels) for rule in rules])


def groups_of(rules: Sequence[Rule], types: Types) -> Groups:
    titles, attributes = tuple(rule.title for rule in rules), tuple(rule.attribute for rule in rules)
    target, labels = np.array([rule.target for rule in rules]), tuple(rule.labels for rule in rules)
    return Groups(titles, attributes, target, members_of(rules, types), labels)


def _own(attribute: str, label: str, target: float) -> Rule:
    return Rule(attribute, label, frozenset([fold(label)]), max(target, 1e-12))
