"""Everything the user gave and chose."""

from epora_core.scenario.reading import Reading
from epora_core.scenario.scenario import Scenario
from epora_core.scenario.settings import Settings, SupplyChange
from epora_core.scenario.shipping import Shipping
from epora_core.scenario.simulation import Simulation
from epora_core.scenario.source import Source

__all__ = ["Reading", "Scenario", "Settings", "Shipping", "Simulation", "Source", "SupplyChange"]
