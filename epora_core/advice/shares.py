"""Which groups get less than their target share, judged among the people whose group is known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epora_core.advice.confidence import LARGE, SLIGHT, margin
from epora_core.model import Bools, Floats, Groups, Instance, ratio
from epora_core.model.dataset import Record
from epora_core.model.markers import is_unknown
from epora_core.model.membership import unknown_mask
from epora_core.simulation.estimates import Outcome, Standing

# Targets that add up to this much are meant to describe everyone.
_NEARLY_EVERYONE = 0.9
# A group that is turned away less often than this is short of arrivals, not of service.
_HARDLY_EVER = 0.005


@dataclass(frozen=True, eq=False)
class Shares:
    """One policy's fairness to some groups, counting those served before. Indices are worst first."""

    groups: Groups
    # By group: its share of those served and not set apart, the people it lacks for its target share, and
    # the people turned away.
    share: Floats
    missing: Floats
    refused: Floats
    under_served: tuple[int, ...]
    # Below their share although nearly all who come are served.
    under_represented: tuple[int, ...]
    # Neither found short nor cleared.
    in_doubt: tuple[int, ...]
    # Whether the first of `under_served` is surely worse off than the rest.
    has_clear_worst: bool
    # The groups' shortfalls together. Attributes describe the same people, so only the widest one counts.
    gap: float

    @property
    def fairness(self) -> Floats:
        return self.share / self.groups.target


class Apart(NamedTuple):
    """The shares of everyone, expected or served before, that an attribute's groups are judged without."""

    unknown: float
    # Those in groups with no target, if they are far more than the targets leave room for, as when "Other" is
    # what a busy clerk ticks. Otherwise 0.
    untargeted: float


def set_apart(instance: Instance, record: Record | None, groups: Groups, before: Floats) -> dict[str, Apart]:
    demand, everyone, found = instance.types.demand, instance.total_before + instance.demand_total, {}
    people = before + groups.members @ demand
    for attribute in dict.fromkeys(groups.attributes):
        peers, unknown = _peers(groups, attribute), _unknown(instance, demand, record, groups, people, attribute)
        known, inside, wanted = everyone - unknown, people[peers].sum(), groups.target[peers].sum()
        crowded = peers.sum() > 1 and wanted >= _NEARLY_EVERYONE and inside < (1 - SLIGHT) * min(wanted, 1) * known
        found[attribute] = Apart(unknown / everyone, float(known - inside) / everyone if crowded else 0.0)
    return found


def shares_under(instance: Instance, outcome: Outcome, record: Record | None, watched: bool = False) -> Shares:
    groups, before = instance.groups, instance.group_before
    standing: Standing = outcome
    if watched:
        assert instance.watched and outcome.watched
        groups, standing, before = instance.watched, outcome.watched, instance.watched_before
    served, everyone = before + standing.group_means, instance.total_before + outcome.means.total
    judged, base, room = np.zeros(len(groups), bool), np.zeros(len(groups)), np.ones(len(groups))
    for attribute, apart in set_apart(instance, record, groups, before).items():
        peers = _peers(groups, attribute)
        unknown = _unknown(instance, outcome.means.by_type, record, groups, served, attribute)
        judged |= peers
        base[peers] = served[peers].sum() if apart.untargeted else everyone - unknown
        # Targets that add up to more than everyone can't all be met, so each counts in proportion.
        room[peers] = max(groups.target[peers].sum(), 1)

    due = base * groups.target / room
    fairness = ratio(served, due)
    comes = groups.members @ (instance.types.demand * instance.has_supply_in_reach) > 0
    # The base is noisy too: it is taken as a binomial share of everyone, and its error is added in full.
    base_error = np.sqrt(ratio(np.maximum(1 - ratio(base, everyone, 1), 0), base * max(outcome.runs, 1), 0))
    error = standing.rsr.error * ratio(everyone * room, base) + fairness * base_error
    slack = 0 * error if outcome.is_exact else margin(error, outcome.runs, len(groups), ratio(comes, due))
    low, high = fairness - slack, fairness + slack

    def worst_first(mask: Bools) -> tuple[int, ...]:
        return tuple(at for at in np.argsort(fairness, kind="stable").tolist() if mask[at])

    short, welcomed = judged & (high < 1 - SLIGHT), _hardly_refused(instance, groups, outcome)
    under_served = worst_first(short & ~welcomed)
    rivals = judged & ~welcomed
    rivals[list(under_served[:1])] = False
    return Shares(
        groups,
        ratio(served, base),
        base * groups.target - served,
        groups.members @ (outcome.means.arrived - outcome.means.by_type),
        under_served,
        worst_first(short & welcomed),
        worst_first((due > 0) & ~short & ~welcomed & ~(low >= 1 - LARGE)),
        bool(under_served and (low[rivals] > high[under_served[0]]).all()),
        float(np.bincount(np.unique(groups.attributes, return_inverse=True)[1], (due - served).clip(0) * judged).max()),
    )


def _peers(groups: Groups, attribute: str) -> Bools:
    """An attribute's groups, less any that stands for people whose group isn't known."""
    pairs = zip(groups.attributes, groups.names, strict=True)
    return np.array([own == attribute and not is_unknown(name) for own, name in pairs])


def _hardly_refused(instance: Instance, groups: Groups, outcome: Outcome) -> Bools:
    """A group that no run met counts as refused if any of it is out of reach of supply."""
    members, seen = groups.members, outcome.simulated
    stranded = ratio(
        members @ (instance.types.demand * ~instance.has_supply_in_reach), members @ instance.types.demand, 0
    )
    refused = ratio(members @ (seen.arrived - seen.by_type), members @ seen.arrived, 0)
    return np.maximum(refused, stranded) < _HARDLY_EVER


def _unknown(
    instance: Instance, by_type: Floats, record: Record | None, groups: Groups, by_group: Floats, attribute: str
) -> float:
    """People of unknown group: by their labels or, for a watched attribute that types lack, by a group of them."""
    count = by_type[unknown_mask(instance.types, attribute)].sum() if attribute in instance.types.attributes else 0
    if record and attribute in record.attributes:
        count += record.served[unknown_mask(record, attribute)].sum()
    return float(max(count, by_group[(np.array(groups.attributes) == attribute) & ~_peers(groups, attribute)].sum()))
