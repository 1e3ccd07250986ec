"""Places, boundaries and reach."""

from epora_core.geography.distance import distance_km
from epora_core.geography.shapes import place_shapes
from epora_core.geography.states import STATES

__all__ = ["STATES", "distance_km", "place_shapes"]
