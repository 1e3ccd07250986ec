"""What intake hands on: the files' contents as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from epora_core.model.instance import Eligibility, Floats, Groups, Ints, Labels, Places, Sites, Types
from epora_core.model.reconciliation import Reconciliation
from epora_core.model.traffic import Traffic
from epora_core.problems import Problem, as_flag
from epora_core.schema import TABLES, Role

Pairs = tuple[Ints, Ints]


@dataclass(frozen=True, eq=False)
class ArrivalLog:
    """One entry an arrival, in order of time. `row` is its row number in the file."""

    time: Floats
    type: NDArray[np.int32]
    row: Ints
    time_text: Labels

    def __len__(self) -> int:
        return len(self.time)


@dataclass(frozen=True, eq=False)
class Record:
    """People already served: one entry a location × attribute values × day. A place of -1 isn't known."""

    place: Ints
    attributes: Mapping[str, Labels]
    served: Floats
    # Groups × entries, for the dataset's groups and for its watched groups.
    members: csr_array
    watched_members: csr_array | None = None
    # Days since 1970, if the file has dates.
    day: Floats | None = None

    def __len__(self) -> int:
        return len(self.place)


@dataclass(frozen=True, eq=False)
class OwnList:
    """The agency's own draft of the shipments. A site of '' is the whole location, and a resource of '' is unnamed."""

    place: Ints
    site: Labels
    resource: Labels
    units: Floats
    file: str


@dataclass(frozen=True)
class CensusGroup:
    """A group of the Census, and the labels that its people were counted under, out of those that there are."""

    name: str
    share: float
    labels: Labels
    options: Labels


@dataclass(frozen=True, eq=False)
class Dataset:
    """What the files say, before any setting is applied."""

    places: Places
    sites: Sites
    types: Types
    groups: Groups
    warnings: tuple[str, ...] = ()
    # The labels of demand that is in no targeted group.
    untargeted: Labels = ()
    reconciliation: dict[Role, Reconciliation] = field(default_factory=dict)
    log: ArrivalLog | None = None
    # From an edges file, which takes the place of the reach setting.
    pairs: Pairs | None = None
    record: Record | None = None
    # No type has a watched attribute, so `members` holds each group's share of each type's demand.
    watched: Groups | None = None
    # A sentence for each table that is an estimate and not a count.
    estimates: Mapping[Role, str] = field(default_factory=dict)
    # A line for each row of the tables that were typed or pasted, since no published file backs them.
    typed: Mapping[Role, Labels] = field(default_factory=dict)
    # The travel time of each of `pairs`, where the edges file gives it.
    minutes: Floats | None = None
    traffic: Traffic | None = None
    # Groups, then watched groups, × places of Census adults, for an audit with no demand to spread its targets by.
    residents: Floats | None = None
    # The attributes that describe a location, and so are the same for everyone in it.
    place_attributes: Labels = ()
    census: tuple[CensusGroup, ...] = ()
    # Each attribute's values, those of watched attributes included.
    labels: Mapping[str, Labels] = field(default_factory=dict)
    # A band's name -> what it stands for, such as "RPL_THEMES over 0.75".
    meanings: Mapping[str, str] = field(default_factory=dict)
    # The people who live in each place, and a phrase that says whose count it is.
    population: Floats | None = None
    population_source: str = ""
    # Those of the warnings that put the targets themselves in doubt.
    doubts: Labels = ()
    # What the readers of any further tables gave.
    further: Mapping[Role, Any] = field(default_factory=dict)

    @property
    def eligibility(self) -> Eligibility:
        return self.further.get("eligibility", {})

    @property
    def own_list(self) -> OwnList | None:
        return self.further.get("own_list")

    @property
    def can_plan(self) -> bool:
        """False for an audit's dataset, which may have no sites or no types."""
        return bool(len(self.sites) and len(self.types))


def missing_table(role: Role) -> Problem:
    remedy = ", or ".join(filter(None, (f"Add one ({as_flag(role)})", TABLES[role].instead)))
    return Problem(f"There is no {role} file.", f"{remedy}.", code="missing_table", values={"role": role})
