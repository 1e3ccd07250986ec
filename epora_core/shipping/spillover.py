"""Until advice/first_look.py uses `policies.steady_flow`."""

from epora_core.policies.base import Means
from epora_core.policies.steady_flow import SteadyFlow
from epora_core.shipping.region import Region


class OpenDoor:
    def __init__(self, region: Region) -> None:
        self._flow = SteadyFlow(region.instance)

    def means(self, _: object) -> Means:
        return self._flow.means()
