"""Groups' shares of some people, against their targets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import betainc

from epora_core.model import Bools, Floats, Groups, Ints, Types, ratio
from epora_core.model.dataset import Record
from epora_core.model.membership import unknown_mask

# The chance of flagging anything at all, when chance alone is at work.
FALSE_ALARM = 0.05


@dataclass(frozen=True, eq=False)
class Standing:
    """Shares are of the people whose group is known. That may be a different number for each attribute."""

    groups: Groups
    total: float
    served: Floats
    known: Floats

    def __add__(self, other: "Standing") -> "Standing":
        return Standing(self.groups, self.total + other.total, self.served + other.served, self.known + other.known)

    def __mul__(self, factor: float) -> "Standing":
        return Standing(self.groups, self.total * factor, self.served * factor, self.known * factor)

    @property
    def share(self) -> Floats:
        return ratio(self.served, self.known)

    @property
    def rsr(self) -> Floats:
        return self.share / self.groups.target

    @property
    def gap(self) -> Floats:
        """People short of the target share. It is negative for a group that is ahead."""
        return self.groups.target * self.known - self.served

    @property
    def gap_points(self) -> Floats:
        return 100 * (self.groups.target - self.share)

    @property
    def unknown(self) -> Floats:
        return self.total - self.known

    @property
    def share_low(self) -> Floats:
        """If none of the people of unknown group belong to it."""
        return ratio(self.served, self.total)

    @property
    def share_high(self) -> Floats:
        """If all of them do."""
        return ratio(self.served + self.unknown, self.total)

    @cached_property
    def behind(self) -> Ints:
        """The groups that are at least a whole person short, the lowest against its target first."""
        short = np.flatnonzero(self.gap >= 1 - 1e-9)
        return short[np.argsort(self.rsr[short], kind="stable")]

    @property
    def focus(self) -> int:
        """The group to speak of first: the furthest behind, or else the nearest to falling short."""
        return int(self.behind[0] if len(self.behind) else np.nan_to_num(self.rsr, nan=np.inf).argmin())

    @property
    def is_beyond_chance(self) -> Bools:
        return is_beyond_chance(self.served, self.known, self.groups.target, len(self.groups))

    @property
    def is_surely_behind(self) -> Bools:
        """Short whoever the people of unknown group are."""
        return self.groups.target * self.total - self.served - self.unknown >= 1 - 1e-9

    @property
    def total_gap(self) -> float:
        """The groups' shortfalls together. Attributes describe the same people, so only the widest one counts."""
        attribute = np.unique(self.groups.attributes, return_inverse=True)[1]
        return float(np.bincount(attribute, np.maximum(self.gap, 0)).max())


class GroupCounter:
    """Counts amounts, one for each of some entries or types, by group."""

    def __init__(self, groups: Groups, members: csr_array, people: Types | Record) -> None:
        self.groups, self.members = groups, members
        names, self.attribute_of_group = np.unique(groups.attributes, return_inverse=True)
        # Attributes × entries. A label such as Unknown that has a target is a group like any other.
        self.is_targeted = np.array(
            [members[self.attribute_of_group == at].sum(axis=0) > 0 for at in range(len(names))]
        )
        self.is_known = self.is_targeted | [
            ~unknown_mask(people, name) if name in people.attributes else np.zeros(len(people), bool) for name in names
        ]

    def standing(self, amounts: Floats) -> Standing:
        known = (self.is_known @ amounts)[self.attribute_of_group]
        return Standing(self.groups, float(amounts.sum()), self.members @ amounts, known)


def is_beyond_chance(count: Floats, out_of: Floats, chance: Floats, tests: int) -> Bools:
    """The exact binomial test, two-sided, allowing for the number of tests made together."""
    count, chance = np.clip(count, 0, out_of), np.clip(np.nan_to_num(chance), 0, 1)
    at_least = np.where(count > 0, betainc(np.maximum(count, 1e-9), out_of - count + 1, chance), 1)
    at_most = np.where(count < out_of, betainc(np.maximum(out_of - count, 1e-9), count + 1, 1 - chance), 1)
    return np.minimum(at_least, at_most) < FALSE_ALARM / 2 / tests
