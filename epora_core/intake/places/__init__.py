"""Which place each record is about."""

from epora_core.intake.places.joining import rows_by_place
from epora_core.intake.places.locations import chosen_state, resolve_places
from epora_core.intake.places.mentions import Located

__all__ = ["Located", "chosen_state", "resolve_places", "rows_by_place"]
