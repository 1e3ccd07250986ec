"""Which place each record is about."""

from epora_core.intake.places.locations import resolve_places
from epora_core.intake.places.mentions import Located

__all__ = ["Located", "resolve_places"]
