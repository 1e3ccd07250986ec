"""What intake hands on: the files' contents as arrays."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from epora_core.model.instance import Floats, Groups, Ints, Labels, Places, Sites, Types
from epora_core.model.reconciliation import Reconciliation
from epora_core.problems import Role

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
