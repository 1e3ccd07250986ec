"""When people are expected, which sets the clock that policies read."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from epora_core.model.instance import Floats

# A date may have a time of day with it. Both are counted in seconds.
TimeKind = Literal["numbers", "times of day", "dates"]
DAY = 86_400
# The clock never quite reaches 1, since policies divide by the time left.
LAST = float(np.nextafter(1.0, 0.0))


@dataclass(frozen=True, eq=False)
class Traffic:
    """By each of the rising `times`, the share `due` of the period's people should have come."""

    kind: TimeKind
    times: Floats
    due: Floats
    day_first: bool = False

    @classmethod
    def of(cls, kind: TimeKind, start: Floats, end: Floats, weight: Floats, day_first: bool = False) -> "Traffic":
        """Each stretch's weight is spread evenly over it. Stretches that overlap add up."""
        times, at = np.unique(np.append(start, end), return_inverse=True)

        def in_force(amounts: Floats) -> Floats:
            return np.bincount(at, np.append(amounts, -amounts)).cumsum()[:-1]

        # Rounding error in the running rate must not move the clock while everything is closed.
        rate = np.maximum(in_force(weight / (end - start)), 0) * (in_force(np.sign(weight)) > 0)
        due = np.append(0, (rate * np.diff(times)).cumsum())
        return cls(kind, times, due / due[-1], day_first)

    def clock(self, times: Floats) -> Floats:
        """The share of the period gone by. It stands still while nobody is expected."""
        return np.minimum(np.interp(times, self.times, self.due), LAST)
