"""What to look for in a file, given the rest of the scenario."""

from dataclasses import dataclass, replace
from functools import cached_property

from epora_core.intake.cells.headers import words
from epora_core.intake.cells.labels import age_band
from epora_core.model.folding import fold
from epora_core.scenario import Reading


@dataclass(frozen=True)
class Hints:
    """All folded: group labels, and the names of attributes."""

    labels: frozenset[str] = frozenset()
    attributes: frozenset[str] = frozenset()
    watched: frozenset[str] = frozenset()

    def given(self, reading: Reading) -> "Hints":
        """With what the settings ask for too. The Census gives targets by race."""
        attributes = self.attributes | ({"race"} if reading.targets_from == "census" else set())
        return replace(self, attributes=attributes, watched=frozenset(map(fold, reading.watch)))

    def names(self, label: str) -> bool:
        """Whether a label is looked for, as it is written or as an age band."""
        return fold(label) in self.labels or (bool(self._bands) and age_band(label) in self._bands)

    def wants(self, header: str) -> bool:
        """Whether a header names an attribute that is targeted or watched. Any attribute may be called a group."""
        return not (self.watched | (self.attributes - {"group"})).isdisjoint((fold(header), *words(header)))

    @cached_property
    def _bands(self) -> set[tuple[float, float]]:
        return {band for label in self.labels if (band := age_band(label))}
