"""Where to ship: a stock into whole packs by site, beside the rules that agencies use. See docs/shipping.md."""

from epora_core.shipping.receivers import with_receivers
from epora_core.shipping.shipments import Shipments, ship, simulated

__all__ = ["Shipments", "ship", "simulated", "with_receivers"]
