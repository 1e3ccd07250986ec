"""How two lists are compared."""

from dataclasses import dataclass

import numpy as np

from epora_core.model import Floats, Ints
from epora_core.shipping.pro_rata import in_whole
from epora_core.shipping.region import Region
from epora_core.shipping.terms import Terms


@dataclass(frozen=True, eq=False)
class Merit:
    packs: Ints
    # The groups' ASRs, and the people served as a share of demand.
    levels: Floats
    used: float
    # Units away from the even list.
    distance: float

    @classmethod
    def of(cls, packs: Ints, region: Region, terms: Terms, by_group: Floats, served: float) -> "Merit":
        distance = (np.abs(packs - terms.preferred) @ region.receivers.pack).sum()
        return cls(packs, region.levels(by_group), served / region.zone_demand.sum(), float(distance))

    @property
    def worst(self) -> float:
        return float(self.levels.min())

    def beats(self, other: "Merit", negligible: float) -> bool:
        """The first difference that isn't negligible decides, from the worst-off group up."""
        gains = np.append(np.sort(self.levels) - np.sort(other.levels), self.used - other.used)
        telling = gains[np.abs(gains) > negligible]
        return bool(telling[0] > 0) if len(telling) else self.distance < other.distance - 1e-6


def rounded(x: Floats, terms: Terms) -> Ints:
    """A fractional list in whole packs, by largest remainder."""
    exact = x[: terms.low.size].reshape(terms.low.shape)
    return np.column_stack([in_whole(column, column) for column in exact.T])
