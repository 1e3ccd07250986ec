"""Why s* is what it is: too few arrivals, too little supply, or supply out of reach."""

from epora_core.planning.bottleneck import Bottleneck, find_bottleneck, unserved_by_place

__all__ = ["Bottleneck", "find_bottleneck", "unserved_by_place"]
